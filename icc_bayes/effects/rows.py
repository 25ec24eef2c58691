"""One arm against the control, by one method."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from icc_bayes.core.notes import Note
from icc_bayes.core.saving import Record
from icc_bayes.effects.analysis import EffectAnalysis
from icc_bayes.effects.measures import Measure
from icc_bayes.inference.intervals.multiplicity import Comparisons


@dataclass(frozen=True)
class EffectRow(Record):
    """What could not be computed is NaN, and ``notes`` says why. For a ratio, ``se`` is that of its log."""

    method: str
    measure: str
    estimand: str  # a key of `ESTIMANDS`
    arm: str
    interval: str = "t"
    estimate: float = np.nan
    se: float = np.nan
    df: float = np.nan
    low: float = np.nan
    high: float = np.nan
    p: float = np.nan
    probability: float = np.nan  # of benefit, or of passing the margin, from a posterior
    icc: float = np.nan
    icc_scale: str = ""
    notes: tuple[Note, ...] = ()


PERSON, CLUSTER, WEIGHTED, CONDITIONAL = "person", "cluster", "weighted", "conditional"
ESTIMANDS = {
    PERSON: "The estimate is marginal, and is the effect on the average person.",
    CLUSTER: "The estimate is marginal, and is the effect on the average cluster, whatever its size.",
    WEIGHTED: "The estimate is marginal. It weights clusters by their precision, and so lies between the effect on the "
    "average person and that on the average cluster.",
    CONDITIONAL: "The estimate is conditional: it compares people in clusters that are otherwise alike.",
}


def t_figures(
    analysis: EffectAnalysis,
    measure: Measure,
    coefficients: np.ndarray,
    se: np.ndarray,
    df: Sequence[float] | np.ndarray,
    covariance: np.ndarray,
) -> list[dict[str, float]]:
    """For each treated arm, a row's numbers. ``covariance`` serves only for the correlations between the arms."""
    count, sds = len(coefficients), np.sqrt(np.diag(covariance))
    comparisons = Comparisons()
    if count > 1:
        # The least of them cannot overstate how much the comparisons share, so the level holds.
        correlation = float(np.abs(covariance / np.outer(sds, sds))[np.triu_indices(count, 1)].min())
        comparisons = Comparisons(count, analysis.options.multiplicity, correlation)
    figures = []
    for value, error, freedom in zip(coefficients, se, np.maximum(df, 1).tolist(), strict=True):
        half_width = error * comparisons.critical(1 - analysis.options.level, 2, freedom)
        estimate, low, high = measure.effect(np.array([value, value - half_width, value + half_width])).tolist()
        p = float(comparisons.adjusted_p(np.array([value / error]), 2, np.array([freedom]))[0])
        figures.append({"estimate": estimate, "se": float(error), "df": freedom, "low": low, "high": high, "p": p})
    return figures
