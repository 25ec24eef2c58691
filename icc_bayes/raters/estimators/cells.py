"""Ratings reduced to cells. A cell is one subject with one rater, and holds one rating or several replicates."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Cells:
    """An entry for each cell that has a rating, in the order of the subjects."""

    subject: np.ndarray
    rater: np.ndarray
    count: np.ndarray
    mean: np.ndarray  # less the mean of all the ratings
    replicate_squares: np.ndarray  # about the cell's mean

    @classmethod
    def of(cls, subject: np.ndarray, rater: np.ndarray, score: np.ndarray) -> "Cells":
        """Subjects and raters count from 0, with none left out."""
        raters, centred = int(rater.max()) + 1, score - score.mean()
        keys, cell, count = np.unique(subject * raters + rater, return_inverse=True, return_counts=True)
        mean = np.bincount(cell, centred) / count
        return cls(keys // raters, keys % raters, count, mean, np.bincount(cell, (centred - mean[cell]) ** 2))

    @cached_property
    def n_subjects(self) -> int:
        return int(self.subject[-1]) + 1

    @cached_property
    def n_raters(self) -> int:
        return int(self.rater.max()) + 1

    @cached_property
    def n_ratings(self) -> int:
        return int(self.count.sum())

    @property
    def is_crossed(self) -> bool:
        """Otherwise the raters are ignored, and all of a subject's ratings are in one cell."""
        return self.n_raters > 1

    @property
    def has_replicates(self) -> bool:
        return self.is_crossed and self.n_ratings > len(self.count)

    def by_subject(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.subject, values, self.n_subjects)

    def by_rater(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.rater, values, self.n_raters)

    def matrix(self, values: np.ndarray) -> Any:
        """Sparse, of subjects by raters."""
        from scipy.sparse import csr_array

        return csr_array((values, self.rater, self._starts), shape=(self.n_subjects, self.n_raters))

    @cached_property
    def _starts(self) -> np.ndarray:
        return np.searchsorted(self.subject, np.arange(self.n_subjects + 1))
