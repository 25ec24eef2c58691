"""``icc-bayes compare``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import icc_bayes as ib
from icc_bayes.cli.console import Format, FormatOption, OutOption, SeedOption, check_outputs, deliver, progress
from icc_bayes.comparison.methods import METHODS
from icc_bayes.data import EXAMPLES
from icc_bayes.files import protect_input


def _option(panel: str, text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel)


def compare(
    file: Annotated[
        str | None, typer.Argument(help="CSV, Excel, Stata, SPSS, SAS, R or Parquet; - for standard input.")
    ] = None,
    example: Annotated[str | None, _option("Columns", f"In place of a file: {', '.join(EXAMPLES)}.")] = None,
    outcome: Annotated[
        str | None, _option("Columns", "Binary or continuous; with --trials, a count of events.")
    ] = None,
    cluster: Annotated[str | None, _option("Columns", "Each row's cluster.")] = None,
    trials: Annotated[str | None, _option("Columns", "How many people a row's events are out of.")] = None,
    arm: Annotated[str | None, _option("Columns", "Each cluster's arm.")] = None,
    covariate: Annotated[list[str] | None, _option("Columns", "A column to adjust for. Repeatable.")] = None,
    categorical: Annotated[list[str] | None, _option("Columns", "A numeric covariate that holds categories.")] = None,
    event: Annotated[str | None, _option("Columns", "Which of the outcome's two values counts as 1.")] = None,
    nested: Annotated[bool, _option("Columns", "Cluster labels start again in each arm.", "--nested")] = False,
    outcome_type: Annotated[str | None, _option("Columns", "binary or continuous, to override detection.")] = None,
    sheet: Annotated[str | None, _option("Reading the file", "The sheet of a workbook.")] = None,
    encoding: Annotated[str | None, _option("Reading the file", "Such as utf-8 or cp1252.")] = None,
    separator: Annotated[str | None, _option("Reading the file", "The character between fields.")] = None,
    decimal: Annotated[str | None, _option("Reading the file", "The decimal mark: . or ,")] = None,
    header: Annotated[int | None, _option("Reading the file", "The row that holds the names, counting from 1.")] = None,
    missing: Annotated[
        list[str] | None, _option("Reading the file", "A code for missing: COLUMN=-99, or -99 for all columns.")
    ] = None,
    method: Annotated[
        list[str] | None, _option("Methods", f"Repeatable; by default all: {', '.join(METHODS)}.")
    ] = None,
    level: Annotated[float, _option("Methods", "Of the intervals.")] = 0.95,
    resamples: Annotated[int, _option("Methods", "For the bootstrap; 0 leaves it out.")] = 2000,
    engine: Annotated[str, _option("Methods", "pymc, or the far quicker quadrature.")] = "pymc",
    prior: Annotated[Path | None, _option("Methods", "A prior saved by `icc-bayes prior`.")] = None,
    draws: Annotated[int, _option("Methods", "Per chain.")] = 1000,
    chains: Annotated[int, _option("Methods", "Of MCMC.")] = 4,
    seed: SeedOption = None,
    form: FormatOption = Format.table,
    out: OutOption = None,
) -> None:
    """Estimate the ICC by every method, side by side."""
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
    if prior:
        protect_input(prior)
    check_outputs(out)
    with progress() as report:
        result = ib.compare(
            data, outcome=outcome, cluster=cluster, trials=trials, arm=arm, covariates=covariate or (),
            categorical=categorical or (), event=event, nested=nested, outcome_type=outcome_type,
            methods=method or None, level=level, resamples=resamples, prior=ib.load(prior) if prior else None,
            engine=engine, draws=draws, chains=chains, rng=seed, progress=report,
        )  # fmt: skip
    deliver(result, form, out)
