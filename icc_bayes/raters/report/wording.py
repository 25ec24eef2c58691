"""Which ICC it is, in words."""

import math
from typing import TYPE_CHECKING

from icc_bayes.core.formatting import format_icc, format_interval, format_level
from icc_bayes.core.version import __version__
from icc_bayes.raters.fits import FIXED, RANDOM
from icc_bayes.raters.forms import AGREEMENT, CONSISTENCY, ONE_WAY, WITHIN_RATER
from icc_bayes.raters.methods import RATER_METHODS
from icc_bayes.raters.rows import CHANGE_IN_SEMS, ReliabilityRow

if TYPE_CHECKING:
    from icc_bayes.raters.result import Reliability

INTERVALS = {"f": "F", "modified-large-sample": "modified large-sample", "bca": "BCa"}
WHICH_FORM = [
    "Agreement is the one to report if different raters' scores will be used in place of each other, or against a "
    "fixed threshold. Consistency is enough if the same raters will score everyone, and only the order matters.",
    "Report the ICC of one rating, unless the mean of several raters is what will be used in practice.",
    "Take the raters as fixed if only these matter, as with two devices or a test and its retest. Take them as random "
    "if they stand for others.",
]


def meaning(row: ReliabilityRow) -> str:
    """Such as "one rater's score, with raters like these, counting their biases as error"."""
    count = f"{row.average:.3g}"
    if row.form == WITHIN_RATER.name:
        score = "one score" if row.average == 1 else f"the mean of {count} scores"
        return f"{score}, when the same rater scores the same subject again"
    score = "one rater's score" if row.average == 1 else f"the mean of {count} raters' scores"
    if row.form == ONE_WAY.name:
        return f"{score}, when each subject has raters of its own"
    if row.form == CONSISTENCY.name:
        return f"{score}, when the same raters score every subject, so that their biases are not error"
    raters = "these very raters" if row.raters == FIXED else "raters like these"
    return f"{score}, with {raters}, counting their biases as error"


def names_of(row: ReliabilityRow) -> str:
    named = [(row.shrout_fleiss, "Shrout and Fleiss"), (row.mcgraw_wong, "McGraw and Wong")]
    return " and ".join(f"{name} of {authors}" for name, authors in named if name)


def in_units(*values: float, scale: float) -> list[str]:
    """To the decimals that give ``scale`` three figures."""
    decimals = max(2 - math.floor(math.log10(scale)), 0) if 0 < scale < math.inf else 2
    return [
        "-" if math.isnan(value) else f"{value:z,.{decimals}f}" if decimals < 9 else f"{value:.3g}" for value in values
    ]


def with_interval(estimate: float, low: float, high: float) -> str:
    shown = in_units(estimate, low, high, scale=estimate)
    return shown[0] if math.isnan(low) else f"{shown[0]} ({shown[1]} to {shown[2]})"


def interval_of(result: "Reliability") -> str:
    row = result.rows[0]
    kind = "credible" if row.interval == "credible" else "confidence"
    return f"{format_level(result.level)} {kind} interval {format_interval(row.low, row.high)}"


def answer(result: "Reliability") -> list[str]:
    row, names = result.rows[0], names_of(result.rows[0])
    figures = f"ICC for {_short(row)}: {format_icc(row.estimate)} ({interval_of(result)})."
    lines = [figures, f"It is the reliability of {meaning(row)}." + f" That is {names}." * bool(names)]
    return lines + [measurement_error(row)] * (result.ratings.steps != 2)


def measurement_error(row: ReliabilityRow) -> str:
    sem = (row.sem, row.sem_low, row.sem_high)
    change = with_interval(*(CHANGE_IN_SEMS * each for each in sem))
    return f"The standard error of measurement is {with_interval(*sem)}, and the smallest detectable change {change}."


def for_the_paper(result: "Reliability") -> str:
    row, ratings = result.rows[0], result.ratings
    cells, method, names = ratings.cells, RATER_METHODS[row.method], names_of(row)
    design = f"{cells.n_subjects:,} subjects received {cells.n_ratings:,} ratings"
    design += f" from {cells.n_raters:,} raters" if cells.is_crossed else ""
    design += ", some of them repeated" * cells.has_replicates
    model = {FIXED: "two-way mixed-effects", RANDOM: "two-way random-effects"}.get(row.raters, "two-way")
    model = "one-way random-effects" if row.form == ONE_WAY.name else model
    kind = {AGREEMENT.name: ", absolute agreement", CONSISTENCY.name: ", consistency"}.get(row.form, "")
    prior = result.settings.get("prior") if method.takes_prior else None
    sentences = [
        f"In all, {design}.",
        f"The intraclass correlation ({model} model{kind}{'; ' * bool(names)}{names}) was {format_icc(row.estimate)} "
        f"({interval_of(result)}). This is the reliability of {meaning(row)}.",
        measurement_error(row).replace(" is ", " was ") * (ratings.steps != 2),
        f"Two raters agreed exactly in {ratings.exact_agreement:.0%} of pairs of ratings." if ratings.steps else "",
        f"The correlation was estimated by {method.clause} (icc_bayes {__version__}).",
        f"Its prior was {prior.origin_for_protocol}." if prior else "Its priors were vague." * method.takes_prior,
        method.standing,
        "Subjects that some raters did not rate were kept." * bool(ratings.gaps),
    ]
    return " ".join(filter(None, sentences))


def _short(row: ReliabilityRow) -> str:
    form = {ONE_WAY.name: "the one-way model", WITHIN_RATER.name: "the same rater"}.get(row.form, row.form)
    return form if row.average == 1 else f"{form}, of a mean"
