"""``icc-bayes compare``."""

from pathlib import Path
from typing import Annotated

import icc_bayes as ib
from icc_bayes.cli import columns
from icc_bayes.cli.console import Format, FormatOption, OutOption, SeedOption, check_outputs, deliver, option
from icc_bayes.cli.reading import Decimal, Encoding, Header, Missing, Separator, Sheet
from icc_bayes.core.files import protect_input
from icc_bayes.inference.methods import METHODS
from icc_bayes.model.structures import STRUCTURES
from icc_bayes.results.result import Result

_METHODS = "The methods"


def compare(
    file: columns.File = None,
    example: columns.Example = None,
    outcome: Annotated[
        list[str] | None,
        option("The outcome's column. Repeat it for a table with each outcome's ICC.", columns.COLUMNS),
    ] = None,
    cluster: columns.Cluster = None,
    trials: columns.Trials = None,
    frequency: columns.Frequency = None,
    exposure: columns.Exposure = None,
    status: columns.Status = None,
    strata: columns.Strata = None,
    arm: columns.Arm = None,
    subcluster: columns.Subcluster = None,
    period: columns.Period = None,
    period_order: columns.PeriodOrder = None,
    person: columns.Person = None,
    covariate: columns.Covariate = None,
    categorical: columns.Categorical = None,
    event: columns.Event = None,
    nested: columns.Nested = False,
    outcome_type: columns.OutcomeType = None,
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
    by_arm: Annotated[bool, option("With several outcomes, add a row for each arm.", _METHODS)] = False,
    level: Annotated[float, option("The level of the intervals.", _METHODS)] = 0.95,
    resamples: Annotated[
        int, option("The number of bootstrap resamples. 0 leaves the bootstrap out.", _METHODS)
    ] = 2000,
    engine: Annotated[
        str, option("How to fit the Bayesian model: pymc, or the far quicker quadrature.", _METHODS)
    ] = "pymc",
    prior: Annotated[
        list[Path] | None,
        option("A prior saved by `icc-bayes prior`. Repeat it to add one for the CAC, the decay or the IAC.", _METHODS),
    ] = None,
    draws: Annotated[int, option("The number of draws in each MCMC chain.", _METHODS)] = 1000,
    chains: Annotated[int, option("The number of MCMC chains.", _METHODS)] = 4,
    seed: SeedOption = None,
    form: FormatOption = Format.table,
    out: OutOption = None,
) -> None:
    """Estimate the ICC, and any other correlations or k, by every method, side by side.

    With several outcomes, give each one's recommended ICC. Then --trials, --exposure, --status, --event and
    --outcome-type take one value for all, or OUTCOME=VALUE for each that needs it.
    """
    data = columns.table(
        file,
        example,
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
    keywords = columns.by_outcome(
        outcomes, trials=trials, exposure=exposure, status=status, event=event, outcome_type=outcome_type
    )
    keywords |= columns.of_design(cluster, strata, covariate, categorical, period_order)
    keywords |= {"frequency": frequency, "arm": arm, "nested": nested, "subcluster": subcluster}
    keywords |= {"period": period, "person": person, "structure": structure}
    keywords |= {"level": level, "prior": list(map(ib.load, prior or ()))}
    result: Result
    if len(outcomes) > 1:
        if method and len(method) > 1:
            raise ib.DataError("A table of several outcomes takes one --method, and has ANOVA's estimate beside it.")
        keywords |= {"method": method[0], "rng": seed} if method else {}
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
