"""The shape that every method of estimating an effect has."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.effects.analysis import Clustering, EffectAnalysis, EffectOptions
from icc_bayes.effects.measures import Measure
from icc_bayes.effects.rows import EffectRow

FEW_CLUSTERS = 20
_NO_ERROR = 1e-9  # a standard error, of a log or over the outcome's SD


class EffectMethod(ABC):
    name: str  # as users give it
    title: str
    mid_sentence: str
    has_t_test = True

    @abstractmethod
    def measures(self, analysis: EffectAnalysis) -> tuple[Measure, ...]:
        """Those that it gives for these data, its default first. None if it does not apply."""

    @abstractmethod
    def fit(self, analysis: EffectAnalysis, measure: Measure) -> list[EffectRow]:
        """The first rows are those of this measure, one for each treated arm."""

    @abstractmethod
    def clause(self, analysis: EffectAnalysis, measure: Measure) -> str:
        """For the methods paragraph, after "was estimated by"."""

    def settings(self, options: EffectOptions) -> dict[str, Any]:
        """The keywords that only this method uses."""
        return {}

    def multiplicity_in_words(self, multiplicity: str) -> str:
        """How it adjusts several comparisons when asked for this way; nothing if it does not."""
        return {"dunnett": "Dunnett's method", "bonferroni": "Bonferroni's method"}.get(multiplicity, "")

    def level_doubts(self, analysis: EffectAnalysis) -> list[Note]:
        """Where its test is known to reject too often."""
        return []

    def rows(
        self,
        analysis: EffectAnalysis,
        measure: Measure,
        estimand: str,
        figures: list[dict[str, Any]],
        clustering: Clustering,
        notes: tuple[Note, ...] = (),
    ) -> list[EffectRow]:
        shared: dict[str, Any] = {"icc": clustering.value, "icc_scale": clustering.scale}
        shared["notes"] = (*notes, *self.level_doubts(analysis))
        return [
            EffectRow(self.name, measure.name, estimand, arm, **shared | own)
            for arm, own in zip(analysis.arms.labels[1:], figures, strict=True)
        ]

    def failed_rows(self, analysis: EffectAnalysis, measure: Measure, error: DataError) -> list[EffectRow]:
        """With no numbers, and the reason as their note."""
        why = (Note(Code.NO_EFFECT_ESTIMATE, str(error)),)
        return [EffectRow(self.name, measure.name, "", arm, "", notes=why) for arm in analysis.arms.labels[1:]]


def rejects_too_often(setting: str, rate: str, advice: str) -> Note:
    return Note(
        Code.REJECTS_TOO_OFTEN,
        f"With fewer than {FEW_CLUSTERS} {setting} can give too narrow an interval. In real trials with no effect, its "
        f"5% test rejected up to {rate} of the time. {advice}",
    )


def refuse_no_error(se: np.ndarray) -> None:
    if not (se > _NO_ERROR).all():
        raise DataError(
            "The clusters of each arm agree exactly, so this method has no standard error. Check that the outcome "
            "is not the arm itself, or a cluster's mean."
        )


def structure_in_words(analysis: EffectAnalysis) -> str:
    """The random effects, or the working correlation, in words."""
    levels, structure = analysis.data.levels, analysis.data.structure
    if levels is None or structure.is_one_level:
        return "an exchangeable correlation within clusters"
    cohort = ", and a further correlation between one person's measurements" * structure.has_persons
    return f"a {structure.name.replace('-', ' ')} correlation over each cluster's {levels.summary.cell_word}s{cohort}"
