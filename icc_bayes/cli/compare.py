"""``icc-bayes compare``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import icc_bayes as ib
from icc_bayes.cli.console import Format, FormatOption, OutOption, SeedOption, check_outputs, deliver, option
from icc_bayes.cli.reading import Decimal, Encoding, Header, Missing, Separator, Sheet
from icc_bayes.core.files import protect_input
from icc_bayes.data import EXAMPLES
from icc_bayes.inference.methods import METHODS
from icc_bayes.model.structures import STRUCTURES
from icc_bayes.results.result import Result

_COLUMNS, _METHODS = "The columns", "The methods"


def compare(
    file: Annotated[
        str | None, typer.Argument(help="CSV, Excel, Stata, SPSS, SAS, R or Parquet; - for standard input.")
    ] = None,
    example: Annotated[str | None, option(f"In place of a file: {', '.join(EXAMPLES)}.", _COLUMNS)] = None,
    outcome: Annotated[
        list[str] | None,
        option("Binary, continuous, a count or ordinal. Repeat it for a table of their ICCs.", _COLUMNS),
    ] = None,
    cluster: Annotated[
        list[str] | None, option("Each row's cluster. Repeat it if several columns together name one.", _COLUMNS)
    ] = None,
    trials: Annotated[list[str] | None, option("How many people a row's events are out of.", _COLUMNS)] = None,
    frequency: Annotated[
        str | None, option("In a frequency table: how many people each row stands for.", _COLUMNS)
    ] = None,
    exposure: Annotated[
        list[str] | None, option("Person-time, or expected events: it makes a count a rate.", _COLUMNS)
    ] = None,
    status: Annotated[
        list[str] | None, option("Whether the event was seen: it makes the outcome a time.", _COLUMNS)
    ] = None,
    strata: Annotated[list[str] | None, option("The strata or matched sets of the randomisation.", _COLUMNS)] = None,
    arm: Annotated[str | None, option("Each cluster's arm.", _COLUMNS)] = None,
    subcluster: Annotated[
        str | None, option("A level inside the cluster, such as a school's classes.", _COLUMNS)
    ] = None,
    period: Annotated[str | None, option("Each row's period. The arm may then switch.", _COLUMNS)] = None,
    period_order: Annotated[
        list[str] | None, option("The periods in order, as a,b,c; or with their times, as a=0,b=3,c=12.", _COLUMNS)
    ] = None,
    person: Annotated[str | None, option("With --period, if the same people are measured again.", _COLUMNS)] = None,
    covariate: Annotated[list[str] | None, option("A column to adjust for. Repeatable.", _COLUMNS)] = None,
    categorical: Annotated[list[str] | None, option("A numeric covariate that holds categories.", _COLUMNS)] = None,
    event: Annotated[
        list[str] | None, option("Which of the two values of the outcome, or of --status, counts as 1.", _COLUMNS)
    ] = None,
    nested: Annotated[
        bool, typer.Option("--nested", help="Cluster labels start again in each arm.", rich_help_panel=_COLUMNS)
    ] = False,
    outcome_type: Annotated[list[str] | None, option("binary, continuous, count or ordinal.", _COLUMNS)] = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    separator: Separator = None,
    decimal: Decimal = None,
    header: Header = None,
    missing: Missing = None,
    method: Annotated[list[str] | None, option(f"Repeatable; by default all: {', '.join(METHODS)}.", _METHODS)] = None,
    structure: Annotated[
        str | None, option(f"With --period; by default all that the data allow: {', '.join(STRUCTURES)}.", _METHODS)
    ] = None,
    by_arm: Annotated[bool, option("With several outcomes: a row for each arm too.", _METHODS)] = False,
    level: Annotated[float, option("Of the intervals.", _METHODS)] = 0.95,
    resamples: Annotated[int, option("For the bootstrap; 0 leaves it out.", _METHODS)] = 2000,
    engine: Annotated[str, option("pymc, or the far quicker quadrature.", _METHODS)] = "pymc",
    prior: Annotated[
        list[Path] | None, option("Saved by `icc-bayes prior`. Repeat it for the CAC, the decay or the IAC.", _METHODS)
    ] = None,
    draws: Annotated[int, option("Per chain.", _METHODS)] = 1000,
    chains: Annotated[int, option("Of MCMC.", _METHODS)] = 4,
    seed: SeedOption = None,
    form: FormatOption = Format.table,
    out: OutOption = None,
) -> None:
    """Estimate the ICC, and any other correlations or k, by every method, side by side.

    With several outcomes, give each one's recommended ICC. Then --trials, --exposure, --status, --event and
    --outcome-type take one value for all, or OUTCOME=VALUE for each that needs it.
    """
    if (file is None) == (example is None):
        raise ib.DataError("Give either a data file or --example, such as: icc-bayes compare --example rat-litters")
    if file is None:
        data = ib.load_example(str(example))
    else:
        data = ib.read_data(
            file,
            sheet=sheet,
            encoding=encoding,
            separator=separator,
            decimal=decimal,
            header=header,
            missing=missing or (),
        )
    for path in prior or ():
        protect_input(path)
    check_outputs(out)
    outcomes = list(dict.fromkeys(outcome or ()))
    own = {"trials": trials, "exposure": exposure, "status": status, "event": event, "outcome_type": outcome_type}
    keywords: dict[str, Any] = {name: _by_outcome(name, values or [], outcomes) for name, values in own.items()}
    keywords |= {
        "cluster": cluster or None,
        "frequency": frequency,
        "strata": strata or None,
        "arm": arm,
        "covariates": covariate or (),
        "categorical": categorical or (),
    }
    keywords |= {"nested": nested, "subcluster": subcluster, "period": period, "person": person, "structure": structure}
    keywords |= {"period_order": _period_order(period_order or [])}
    keywords |= {"level": level, "prior": list(map(ib.load, prior or ()))}
    result: Result
    if len(outcomes) > 1:
        if method:
            raise ib.DataError("--method is for one outcome: a table of several has the robust ICC and ANOVA's.")
        result = ib.icc_table(data, outcomes=outcomes, by_arm=by_arm, **keywords)
    else:
        keywords |= {
            "methods": method or None,
            "resamples": resamples,
            "engine": engine,
            "draws": draws,
            "chains": chains,
        }
        result = ib.compare(data, outcome=next(iter(outcomes), None), rng=seed, **keywords)
    deliver(result, form, out)


def _period_order(values: list[str]) -> list[str] | dict[str, str] | None:
    """From one value with commas, or from one for each period, whose labels may then hold commas."""
    entries = [entry.strip() for entry in (values[0].split(",") if len(values) == 1 else values)]
    if not all("=" in entry for entry in entries):
        return entries
    times = {label.strip(): time for label, _, time in (entry.rpartition("=") for entry in entries)}
    if len(times) < len(entries):
        raise ib.DataError("--period-order gives a label more than one time. Give each period once, as LABEL=TIME.")
    return times or None


def _by_outcome(keyword: str, values: list[str], outcomes: list[str]) -> str | dict[str, str] | None:
    """One value, or with several outcomes, what each is given as OUTCOME=VALUE and else the plain value."""
    given: dict[str | None, str] = {}
    for text in values:
        name = next((name for name in outcomes if len(outcomes) > 1 and text.startswith(f"{name}=")), None)
        value = text if name is None else text.removeprefix(f"{name}=")
        if given.setdefault(name, value) != value:
            raise ib.DataError(
                f"--{keyword.replace('_', '-')} can be given only once{'' if name is None else f' for {name}'}, but "
                f"got '{given[name]}' and '{value}'. Keep one; with several outcomes, write OUTCOME=VALUE for each."
            )
    if given.keys() <= {None}:
        return given.get(None)
    return {name: own for name in outcomes if (own := given.get(name, given.get(None))) is not None}
