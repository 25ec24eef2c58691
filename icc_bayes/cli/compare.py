"""``icc-bayes compare``."""

from pathlib import Path
from typing import Annotated

import typer

import icc_bayes as ib
from icc_bayes.cli.console import Format, FormatOption, OutOption, SeedOption, check_outputs, deliver, option, progress
from icc_bayes.comparison.methods import METHODS
from icc_bayes.data import EXAMPLES
from icc_bayes.files import protect_input
from icc_bayes.structures.layered import NAMES

_COLUMNS, _READING, _METHODS = "The columns", "Reading the file", "The methods"


def compare(
    file: Annotated[
        str | None, typer.Argument(help="CSV, Excel, Stata, SPSS, SAS, R or Parquet; - for standard input.")
    ] = None,
    example: Annotated[str | None, option(f"In place of a file: {', '.join(EXAMPLES)}.", _COLUMNS)] = None,
    outcome: Annotated[str | None, option("Binary, continuous, a count or ordinal.", _COLUMNS)] = None,
    cluster: Annotated[
        list[str] | None, option("Each row's cluster. Repeat it if several columns together name one.", _COLUMNS)
    ] = None,
    trials: Annotated[str | None, option("How many people a row's events are out of.", _COLUMNS)] = None,
    exposure: Annotated[
        str | None, option("Person-time, or expected events: it makes a count a rate.", _COLUMNS)
    ] = None,
    arm: Annotated[str | None, option("Each cluster's arm.", _COLUMNS)] = None,
    subcluster: Annotated[
        str | None, option("A level inside the cluster, such as a school's classes.", _COLUMNS)
    ] = None,
    period: Annotated[str | None, option("Each row's period. The arm may then switch.", _COLUMNS)] = None,
    person: Annotated[str | None, option("With --period, if the same people are measured again.", _COLUMNS)] = None,
    covariate: Annotated[list[str] | None, option("A column to adjust for. Repeatable.", _COLUMNS)] = None,
    categorical: Annotated[list[str] | None, option("A numeric covariate that holds categories.", _COLUMNS)] = None,
    event: Annotated[str | None, option("Which of the outcome's two values counts as 1.", _COLUMNS)] = None,
    nested: Annotated[
        bool, typer.Option("--nested", help="Cluster labels start again in each arm.", rich_help_panel=_COLUMNS)
    ] = False,
    outcome_type: Annotated[str | None, option("binary, continuous, count or ordinal.", _COLUMNS)] = None,
    sheet: Annotated[
        str | None, option("The sheet of a workbook, or the data frame of an .RData file.", _READING)
    ] = None,
    encoding: Annotated[str | None, option("Such as utf-8 or cp1252.", _READING)] = None,
    separator: Annotated[str | None, option("The character between fields.", _READING)] = None,
    decimal: Annotated[str | None, option("The decimal mark: . or ,", _READING)] = None,
    header: Annotated[
        int | None, option("The row that holds the names, counting from 1; 0 if there is none.", _READING)
    ] = None,
    missing: Annotated[
        list[str] | None, option("A code for missing: COLUMN=-99, or -99 for all columns.", _READING)
    ] = None,
    method: Annotated[list[str] | None, option(f"Repeatable; by default all: {', '.join(METHODS)}.", _METHODS)] = None,
    structure: Annotated[
        str | None, option(f"With --period; by default all that the data allow: {', '.join(NAMES)}.", _METHODS)
    ] = None,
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
    """Estimate the ICC, and any other correlations or k, by every method, side by side."""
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
    with progress() as report:
        result = ib.compare(
            data, outcome=outcome, cluster=cluster or None, trials=trials, exposure=exposure, arm=arm,
            covariates=covariate or (), categorical=categorical or (), event=event, nested=nested,
            outcome_type=outcome_type, subcluster=subcluster, period=period, person=person, structure=structure,
            methods=method or None, level=level, resamples=resamples,
            prior=list(map(ib.load, prior or ())), engine=engine, draws=draws, chains=chains, rng=seed,
            progress=report,
        )  # fmt: skip
    deliver(result, form, out)
