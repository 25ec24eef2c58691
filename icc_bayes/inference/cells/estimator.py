"""What every estimator of several correlations shares."""

from abc import abstractmethod
from copy import copy

import numpy as np

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.inference.cells.layout import Layout
from icc_bayes.inference.estimator import Estimator, Fit
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import OBSERVED, Estimand
from icc_bayes.model.structures.structure import Correlations


class StructuredEstimator(Estimator):
    """One fit gives every quantity of the structure, and ``estimand`` picks the one that is reported."""

    def __init__(self, sample: Sample, estimand: Estimand = OBSERVED) -> None:
        super().__init__(sample)
        self.estimand, self.layout = estimand, Layout(sample)
        self.structure = self.layout.structure

    @property
    def effort(self) -> float:
        """Roughly the time of one refit, in that which GEE spends on each of `cost` numbers."""
        return self.cost

    def for_estimand(self, estimand: Estimand) -> "StructuredEstimator":
        """One that shares this one's fit."""
        assert self.full.parameters is not None
        other = copy(self)
        other.estimand = estimand
        other.full = other.as_fit(self.full.weights, self.full.parameters)
        return other

    @abstractmethod
    def correlations(self, parameters: np.ndarray) -> Correlations: ...

    def value(self, parameters: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The estimand, for each row of parameters."""
        return self.correlations(parameters).quantity(self.estimand.quantity)

    def icc_of(self, fit: Fit) -> np.ndarray:
        assert fit.parameters is not None
        return self.as_fit(fit.weights, fit.parameters).icc

    def as_fit(self, weights: np.ndarray, parameters: np.ndarray) -> Fit:
        usable = np.isfinite(parameters).all(axis=1) & self._has_pairs(weights)
        if self.estimand.is_share_of_icc:
            usable &= self.correlations(parameters).icc > 0
        values = np.full(len(weights), np.nan)
        if usable.any():
            values[usable] = self.value(parameters[usable], weights[usable])
        return Fit(weights, values, parameters)

    def _has_pairs(self, weights: np.ndarray) -> np.ndarray:
        """Whether each resample keeps the pairs that the estimand is about. Without them any value fits as well."""
        needed = [self.layout.has_two_in_a_cell]
        if self.estimand.quantity != "icc":
            needed.append(self.layout.cells_of_clusters.lengths > 1)
        if self.estimand.quantity == "iac":
            needed.append(self.layout.persons_of_clusters.lengths < self.layout.rows_of_clusters.lengths)
        return np.all([weights @ in_cluster > 0 for in_cluster in needed], axis=0)

    def doubts(self) -> list[Note]:
        assert self.full.parameters is not None
        if self.estimand.is_share_of_icc and self.correlations(self.full.parameters).icc[0] <= 0:
            return [
                Note(
                    Code.ICC_NOT_POSITIVE,
                    f"The ICC was estimated as 0 or less, and the {self.estimand.symbol} is a share of it. These data "
                    "say nothing of that share: take it from other studies.",
                )
            ]
        return []
