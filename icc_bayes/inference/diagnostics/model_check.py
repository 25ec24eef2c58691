"""Whether the data contradict what a model assumes of the clusters' effects."""

from abc import ABC, abstractmethod

import numpy as np

from icc_bayes.core.notes import Note
from icc_bayes.inference.robust.corrected_likelihood import CorrectedLikelihood
from icc_bayes.inference.sample import Sample

_FEWEST_CLUSTERS = 8
_MOST_SCORES = 2000  # any more would find departures too slight to matter


class ModelCheck(ABC):
    """A family's model, held against one sample. ``alpha`` bounds each test's chance of a false alarm."""

    def __init__(self, robust: CorrectedLikelihood) -> None:
        self.robust = robust

    @property
    @abstractmethod
    def scores(self) -> np.ndarray | None:
        """Where the clusters lie among those that the model expects, sorted: standard normal if the model is right."""

    @abstractmethod
    def fault(self, alpha: float) -> str | None:
        """What is wrong with the model, and what follows from it."""

    def notes(self) -> list[Note]:
        """On what else the model assumes."""
        return []

    def explains(self, cluster: int, rest: Sample, alpha: float) -> bool:
        """Whether the model expects a cluster like this one, although its mean stands apart from the rest."""
        return False


def is_not_normal(scores: np.ndarray, alpha: float) -> bool:
    """Shapiro and Wilk's test of the clusters' normal scores."""
    from scipy.stats import shapiro

    if len(scores) < _FEWEST_CLUSTERS or np.ptp(scores) < 1e-9:
        return False
    count = min(len(scores), _MOST_SCORES)
    thinned = np.sort(scores)[((np.arange(count) + 0.5) * len(scores) / count).astype(int)]
    return bool(shapiro(thinned).pvalue < alpha)
