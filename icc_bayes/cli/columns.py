"""The options that name a table and its columns, which the commands share."""

from typing import Annotated, Any

import pandas as pd
import typer

import icc_bayes as ib
from icc_bayes.cli.console import named_option, option
from icc_bayes.data import EXAMPLES
from icc_bayes.data.times.given import order_as_typed

COLUMNS = "The columns"
CLUSTER_HELP = "The column of cluster labels. Repeat it if several columns together name a cluster."
TRIALS_HELP = "The column with the number of people that each row's events are out of."

File = Annotated[str | None, typer.Argument(help="CSV, Excel, Stata, SPSS, SAS, R or Parquet; - for standard input.")]
Example = Annotated[str | None, option(f"In place of a file: {', '.join(EXAMPLES)}.", COLUMNS)]
Cluster = Annotated[list[str] | None, option(CLUSTER_HELP, COLUMNS)]
Trials = Annotated[list[str] | None, option(TRIALS_HELP, COLUMNS)]
Frequency = Annotated[
    str | None, option("In a frequency table, the column with the number of people that each row stands for.", COLUMNS)
]
Exposure = Annotated[
    list[str] | None, option("The column of person-time, or of expected events. The outcome is then a rate.", COLUMNS)
]
Status = Annotated[
    list[str] | None,
    option("The column that says whether the event was seen. The outcome is then a survival time.", COLUMNS),
]
Strata = Annotated[
    list[str] | None, option("The column of strata, or matched sets, within which clusters were randomised.", COLUMNS)
]
Arm = Annotated[str | None, option("The column of trial arms.", COLUMNS)]
Subcluster = Annotated[
    str | None, option("The column of groups inside the cluster, such as a school's classes.", COLUMNS)
]
Period = Annotated[
    str | None, option("The column of periods. A cluster's arm may then change, as in a stepped wedge.", COLUMNS)
]
PeriodOrder = Annotated[
    list[str] | None, option("The periods in order, as a,b,c; or with their times, as a=0,b=3,c=12.", COLUMNS)
]
Person = Annotated[
    str | None, option("The column that identifies people, if the same ones are measured in several periods.", COLUMNS)
]
Covariate = Annotated[list[str] | None, option("A column to adjust for. Repeatable.", COLUMNS)]
Categorical = Annotated[list[str] | None, option("A numeric covariate that holds categories.", COLUMNS)]
Event = Annotated[
    list[str] | None, option("Which of the two values of the outcome, or of --status, counts as 1.", COLUMNS)
]
Nested = Annotated[bool, named_option("--nested", "Cluster labels start again in each arm.", COLUMNS)]
OutcomeType = Annotated[list[str] | None, option("binary, continuous, count or ordinal.", COLUMNS)]


def table(file: str | None, example: str | None, **reading: Any) -> pd.DataFrame:
    if (file is None) == (example is None):
        raise ib.DataError("Give either a data file or --example, such as: icc-bayes compare --example rat-litters")
    return ib.load_example(str(example)) if file is None else ib.read_data(file, **reading)


def by_outcome(outcomes: list[str], **given: list[str] | None) -> dict[str, Any]:
    """The keywords that may differ from outcome to outcome."""
    return {name: _by_outcome(name, values or [], outcomes) for name, values in given.items()}


def of_design(
    cluster: list[str] | None,
    strata: list[str] | None,
    covariates: list[str] | None,
    categorical: list[str] | None,
    period_order: list[str] | None,
) -> dict[str, Any]:
    """The other keywords whose options can be repeated."""
    keywords: dict[str, Any] = {"cluster": cluster or None, "strata": strata or None, "covariates": covariates or ()}
    return keywords | {"categorical": categorical or (), "period_order": _period_order(period_order or [])}


def _period_order(values: list[str]) -> list[str] | dict[str, str] | None:
    """From one value with commas, or from one for each period, whose labels may then hold commas."""
    entries = [entry.strip() for entry in (values[0].split(",") if len(values) == 1 else values)]
    return order_as_typed(entries)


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
