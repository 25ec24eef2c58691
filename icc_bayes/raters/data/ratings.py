"""Checked ratings."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from icc_bayes.core.saving import Record
from icc_bayes.data.columns.cells import counted, listing
from icc_bayes.raters.estimators.cells import Cells
from icc_bayes.raters.estimators.mean_squares import MeanSquares, mean_squares

_MOST_STEPS = 11  # distinct scores, up to which they are the steps of a scale


@dataclass(frozen=True, eq=False)
class Ratings(Record):
    """An entry for each rating. Subjects and raters count from 0, and the subjects' labels are not kept."""

    subject: np.ndarray
    rater: np.ndarray  # all 0 if the raters are not known, or are each subject's own
    score: np.ndarray
    rater_labels: tuple[str, ...]
    outcome: str  # the column, or "" for a wide table
    origin: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def cells(self) -> Cells:
        return Cells.of(self.subject, self.rater, self.score)

    @cached_property
    def pooled(self) -> Cells:
        """With the raters ignored."""
        return Cells.of(self.subject, np.zeros_like(self.rater), self.score)

    @cached_property
    def anova(self) -> MeanSquares:
        return mean_squares(self.cells)

    @cached_property
    def steps(self) -> int:
        """How many values the scores take, if they are those of a short scale; else 0."""
        distinct = len(np.unique(self.score))
        return distinct if distinct <= _MOST_STEPS and len(self.score) >= 3 * distinct else 0

    @property
    def gaps(self) -> int:
        """The pairs of a subject and a rater that have no rating."""
        return self.cells.n_subjects * self.cells.n_raters - len(self.cells.count)

    @property
    def pairs(self) -> np.ndarray | None:
        """With two raters and no replicates, a row of their scores for each subject that both rated."""
        if self.cells.n_raters != 2 or self.cells.has_replicates:
            return None
        table = np.full((self.cells.n_subjects, 2), np.nan)
        table[self.subject, self.rater] = self.score
        return table[np.isfinite(table).all(1)]

    @property
    def exact_agreement(self) -> float:
        """Of the pairs of ratings of one subject by different raters, the share that are equal."""
        value = np.unique(self.score, return_inverse=True)[1]

        def pairs(*keys: np.ndarray) -> float:
            joint = np.ravel_multi_index(keys, [key.max() + 1 for key in keys])
            counts = np.unique(joint, return_counts=True)[1]
            return float(counts @ (counts - 1))

        rater = self.rater if self.cells.is_crossed else np.arange(len(value))
        equal = pairs(self.subject, value) - pairs(self.subject, rater, value)
        return equal / (pairs(self.subject) - pairs(self.subject, rater))

    def facts(self) -> list[str]:
        cells, of = self.cells, f" of {self.outcome}" if self.outcome else ""
        line = f"{counted(cells.n_ratings, 'rating')}{of} on {counted(cells.n_subjects, 'subject')}"
        if cells.is_crossed:
            line += f", by {counted(cells.n_raters, 'rater')} ({listing(self.rater_labels, 4, quoted=False)})"
        each = np.bincount(cells.subject) if cells.is_crossed else cells.count
        spread = f"{each.min()}" if each.min() == each.max() else f"{each.min()} to {each.max()}"
        lines = [f"{line}; each subject has {spread} {'raters' if cells.is_crossed else 'ratings'}"]
        if cells.has_replicates:
            lines.append(f"A rater rated the same subject up to {cells.count.max()} times")
        if self.steps:
            equal = f"{self.exact_agreement:.0%}"
            lines.append(f"The scores take {self.steps} values, and two raters agree exactly {equal} of the time")
        return lines
