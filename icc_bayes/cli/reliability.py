"""``icc-bayes reliability`` and ``icc-bayes reliability-plan``."""

from pathlib import Path
from typing import Annotated

import icc_bayes as ib
from icc_bayes.cli import columns
from icc_bayes.cli.console import (
    Format,
    FormatOption,
    OutOption,
    SeedOption,
    check_outputs,
    deliver,
    named_option,
    option,
)
from icc_bayes.cli.plan_values import value_reader
from icc_bayes.cli.reading import Decimal, Encoding, Header, Missing, Separator, Sheet
from icc_bayes.core.files import protect_input
from icc_bayes.raters.forms import FORMS
from icc_bayes.raters.methods import RATER_METHODS
from icc_bayes.raters.plans.calculator import METHODS

_LONG, _WIDE = "If each rating has a row", "If each rater has a column"
_WHICH, _HOW, _GOAL, _STUDY = "Which ICC", "The method", "The goal", "The study"


def reliability(
    file: columns.File = None,
    example: columns.Example = None,
    outcome: Annotated[str | None, option("The column of the ratings.", _LONG)] = None,
    subject: Annotated[str | None, option("The column that says who or what was rated.", _LONG)] = None,
    rater: Annotated[
        str | None, option("The column that says who rated. Leave it out if each subject has raters of its own.", _LONG)
    ] = None,
    raters: Annotated[
        list[str] | None, option("If each rater has a column, those columns, as a,b,c. Or repeat it for each.", _WIDE)
    ] = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    separator: Separator = None,
    decimal: Decimal = None,
    header: Header = None,
    missing: Missing = None,
    form: Annotated[str | None, option(f"One of {', '.join(FORMS)}.", _WHICH)] = None,
    average: Annotated[
        bool,
        named_option(
            "--average", "Give the reliability of the mean of a subject's raters, and not of one rating.", _WHICH
        ),
    ] = False,
    average_of: Annotated[float | None, option("Give the reliability of the mean of this many raters.", _WHICH)] = None,
    fixed_raters: Annotated[
        bool, named_option("--fixed-raters", "Only these raters or occasions matter.", _WHICH)
    ] = False,
    method: Annotated[str, option(f"One of {', '.join(RATER_METHODS)}.", _HOW)] = "robust",
    compare: Annotated[bool, named_option("--compare", "Show every other method too.", _HOW)] = False,
    level: Annotated[float, option("The level of the intervals.", _HOW)] = 0.95,
    prior: Annotated[Path | None, option("A prior for the ICC, saved by `icc-bayes prior`.", _HOW)] = None,
    resamples: Annotated[int, option("The number of bootstrap resamples, with --compare.", _HOW)] = 2000,
    draws: Annotated[int, option("The number of draws in each chain, for the method bayes.", _HOW)] = 1000,
    chains: Annotated[int, option("The number of chains, for the method bayes.", _HOW)] = 4,
    seed: SeedOption = None,
    shown_as: FormatOption = Format.table,
    out: OutOption = None,
) -> None:
    """Find how well raters, devices or occasions agree, and which ICC to report.

    Example: icc-bayes reliability --example wound-ratings --out reliability.html
    """
    reading = {"sheet": sheet, "encoding": encoding, "separator": separator, "decimal": decimal, "header": header}
    data = columns.table(file, example, **reading, missing=missing or ())
    if prior:
        protect_input(prior)
    check_outputs(out)
    result = ib.reliability(
        data,
        outcome=outcome,
        subject=subject,
        rater=rater,
        raters=raters[0].split(",") if raters and len(raters) == 1 else raters or None,
        form=form,
        average=average if average_of is None else average_of,
        fixed_raters=fixed_raters,
        method=method,
        compare=compare,
        level=level,
        prior=ib.load(prior) if prior else None,
        resamples=resamples,
        draws=draws,
        chains=chains,
        rng=seed,
    )
    deliver(result, shown_as, out)


def reliability_plan(
    icc: Annotated[str, option("A number, a prior such as beta:16,4, or a saved prior or pilot.", _STUDY)],
    raters: Annotated[int, option("How many rate each subject.", _STUDY)],
    rater_share: Annotated[
        float | None,
        option("To plan for agreement: the share of the error variance that is the raters' biases.", _STUDY),
    ] = None,
    fixed_raters: Annotated[
        bool, named_option("--fixed-raters", "Only the study's own raters matter.", _STUDY)
    ] = False,
    width: Annotated[float | None, option("The full width that the interval must not exceed.", _GOAL)] = None,
    above: Annotated[float | None, option("Or a value that the ICC must be shown to exceed.", _GOAL)] = None,
    power: Annotated[float, option("The chance of achieving --width or --above.", _GOAL)] = 0.8,
    level: Annotated[float, option("The level of the interval, with --width.", _GOAL)] = 0.95,
    alpha: Annotated[float, option("The level of the one-sided test, with --above.", _GOAL)] = 0.05,
    method: Annotated[str, option(f"One of {', '.join(METHODS)}.", _GOAL)] = "exact",
    shown_as: FormatOption = Format.table,
    out: OutOption = None,
) -> None:
    """Find how many subjects a study of reliability needs.

    Example: icc-bayes reliability-plan --icc 0.8 --raters 3 --above 0.6 --rater-share 0.1
    """
    assumed = value_reader()("icc", icc)
    check_outputs(out)
    plan = ib.reliability_plan(
        icc=assumed,
        raters=raters,
        width=width,
        above=above,
        power=power,
        method=method,
        rater_share=rater_share,
        fixed_raters=fixed_raters,
        level=level,
        alpha=alpha,
    )
    deliver(plan, shown_as, out)
