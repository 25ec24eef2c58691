"""``icc-bayes reestimate``: a saved plan's size again, from interim data."""

from pathlib import Path
from typing import Annotated

import typer

import icc_bayes as ib
from icc_bayes.cli.columns import CLUSTER_HELP, COLUMNS, TRIALS_HELP, Frequency
from icc_bayes.cli.console import Format, FormatOption, OutOption, check_outputs, deliver, option
from icc_bayes.cli.reading import Decimal, Encoding, Header, Missing, Separator, Sheet
from icc_bayes.core.files import protect_input

_LOOK = "The second look"


def reestimate(
    plan: Annotated[Path, typer.Argument(help="The plan, saved as .json by `icc-bayes plan`.")],
    file: Annotated[str, typer.Argument(help="The data of the clusters that have finished.")],
    outcome: Annotated[
        str, option("The outcome's column. It must be the kind of outcome that was planned for.", COLUMNS)
    ],
    cluster: Annotated[list[str], option(CLUSTER_HELP, COLUMNS)],
    trials: Annotated[str | None, option(TRIALS_HELP, COLUMNS)] = None,
    frequency: Frequency = None,
    exposure: Annotated[str | None, option("The column of person-time, for a rate.", COLUMNS)] = None,
    status: Annotated[
        str | None, option("The column that says whether the event was seen, for a time to an event.", COLUMNS)
    ] = None,
    event: Annotated[str | None, option("Which of two values counts as 1.", COLUMNS)] = None,
    subcluster: Annotated[
        str | None, option("The column of sub-clusters, for a plan of three levels.", COLUMNS)
    ] = None,
    arm: Annotated[
        str | None, option("The column of trial arms. Without it, the new size is worked out blind.", _LOOK)
    ] = None,
    control: Annotated[str | None, option("With --arm, the control arm's label.", _LOOK)] = None,
    recruited: Annotated[
        int | None, option("Clusters in all, if more are recruited than have finished.", _LOOK)
    ] = None,
    prior: Annotated[Path | None, option("A saved prior for the ICC, to combine with the data.", _LOOK)] = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    separator: Separator = None,
    decimal: Decimal = None,
    header: Header = None,
    missing: Missing = None,
    form: FormatOption = Format.table,
    out: OutOption = None,
) -> None:
    """Size a trial again from interim data, never below what is recruited.

    Example: icc-bayes reestimate plan.json interim.csv --outcome score --cluster school
    """
    if not isinstance(first := ib.load(plan), ib.Plan):
        raise ib.DataError(f"'{plan}' holds no plan. Save one with `icc-bayes plan` and --out plan.json.")
    data = ib.read_data(
        file, sheet=sheet, encoding=encoding, separator=separator, decimal=decimal, header=header, missing=missing or ()
    )
    for path in filter(None, [plan, prior]):
        protect_input(path)
    check_outputs(out)
    result = first.reestimate(
        data,
        outcome=outcome,
        cluster=cluster,
        trials=trials,
        frequency=frequency,
        exposure=exposure,
        status=status,
        event=event,
        subcluster=subcluster,
        arm=arm,
        control=control,
        recruited=recruited,
        prior=prior and ib.load(prior),
    )
    deliver(result, form, out)
