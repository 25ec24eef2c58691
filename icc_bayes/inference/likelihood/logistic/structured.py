"""The logistic model with normal effects of clusters, cells and people, by maximum likelihood."""

from copy import copy
from functools import cached_property

import numpy as np

from icc_bayes.core import limits
from icc_bayes.core.arguments import whole_number
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.inference.estimator import Fit
from icc_bayes.inference.likelihood.logistic.structured_likelihood import Integral, Mode, Nodes
from icc_bayes.inference.likelihood.structured import StructuredModel
from icc_bayes.inference.sample import Sample
from icc_bayes.model.logistic_scales import (
    LOGISTIC_VARIANCE,
    cluster_sd,
    dilation,
    intercept_for,
    observed_correlations,
    observed_to_latent,
)
from icc_bayes.model.quantities import LATENT, Estimand
from icc_bayes.numerics.algebra import dot
from icc_bayes.numerics.optimise import Objective

UNCHECKED_SHAPE = Note(
    Code.NORMAL_LOG_ODDS_ASSUMED,
    "The observed scale rests on normal log odds, which are not checked with periods or sub-clusters, and can be far "
    "out in large clusters. Method 'robust' assumes no shape.",
)
_LAPLACE = Nodes(1, 1)
_NODES = (Nodes(5, 5), Nodes(7, 9), Nodes(9, 15), Nodes(13, 25), Nodes(27, 35, True), Nodes(41, 51, True))
_MOST_NODES = Nodes(61, 81, True)  # too slow to search with, so they only check the last of those
_SETTLED = 3e-4  # in the latent ICCs
_TOLERANCE = 1e-7
_SMALL_CELL = 5  # events, or non-events, expected in it
_LARGEST_CORRELATION = 0.98  # latent; past it, neither Laplace's method nor these nodes come near the integral
_LEAST_ICC = 1e-6  # at which a ratio of two observed correlations is still accurate


class StructuredLogistic(StructuredModel):
    def __init__(self, sample: Sample, estimand: Estimand = LATENT, nodes: int | None = None) -> None:
        super().__init__(sample, estimand, sample.n_coefficients, LOGISTIC_VARIANCE * sample.mean * (1 - sample.mean))
        self._can_nest = self.structure.is_nested
        self._asked_nodes = None if nodes is None else whole_number("`nodes`", nodes, 1, limits.NODES)
        if (self._asked_nodes or 1) > 1 and not self._can_nest:
            raise DataError("With `person`, or a decay, there is only Laplace's method. Leave out `nodes`.")
        self._nodes, self._is_settled, self._is_uniform = _LAPLACE, True, False  # until `full` finds otherwise

    @property
    def cost(self) -> int:
        return 4 * len(self.layout.y) * max(self._nodes.cell, self.layout.n_periods * self.structure.has_persons, 4)

    @property
    def effort(self) -> float:
        return (32 if self._can_nest else 16) * self.cost  # before it is known how many nodes there will be

    @cached_property
    def full(self) -> Fit:
        """Laplace's estimate is refined with more and more nodes, until the latent ICCs stay where they are."""
        laplace = super().full
        assert laplace.parameters is not None
        icc, _, iac = self.correlations(laplace.parameters)
        self._is_uniform = bool(max(icc[0], iac[0]) > _LARGEST_CORRELATION)
        if self._is_uniform:
            return self.as_fit(laplace.weights, np.full_like(laplace.parameters, np.nan))
        if not self._can_nest or self._asked_nodes == 1:
            return laplace
        point = laplace.parameters if np.isfinite(laplace.parameters).all() else self.starts[:1]
        hessian = self.hessian(self.objective(laplace.weights), point)
        for nodes in [Nodes(self._asked_nodes, self._asked_nodes)] if self._asked_nodes else _NODES:
            self._nodes = nodes
            finer, value = self.minimise(self.objective(laplace.weights), point, hessian, _TOLERANCE)
            icc, persistence, _ = self.correlations(np.vstack([point, finer]))
            moved, point = np.abs(np.diff([icc, icc * persistence])).max(), finer
            self._is_settled = bool(self._asked_nodes or moved < _SETTLED)
            if self._is_settled and np.isfinite(value[0]):
                break
        return self.as_fit(laplace.weights, np.where(np.isnan(value), np.nan, point))

    def first_guess(self, pooled_icc: float) -> tuple[np.ndarray, float]:
        """The slopes are those of a linear fit, carried to the log odds."""
        sample, icc = self.sample, float(observed_to_latent(pooled_icc, self.sample.mean))
        sigma, slopes = cluster_sd(np.array(icc)), sample.least_squares()[1:]
        slopes = np.clip(slopes / (sample.mean * (1 - sample.mean)), -2, 2) * dilation(sigma)
        return np.append(intercept_for(sample.mean, sigma), slopes), icc

    def objective(self, weights: np.ndarray) -> Objective:
        layout, p, nodes = self.layout, self.n_coefficients, self._nodes
        last_modes = np.zeros((len(weights), len(layout.y)))

        def integral(points: np.ndarray, start: np.ndarray, with_slope: bool) -> tuple[Integral, Mode]:
            mode = Mode(layout, points[:, :p] @ layout.x, self.correlations(points), start)
            return mode.laplace(with_slope) if nodes == _LAPLACE else mode.quadrature(nodes, with_slope), mode

        def objective(points: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            (value, by_predictor), mode = integral(points, last_modes[rows], True)
            last_modes[rows] = np.nan_to_num(mode.total)
            by_coefficients = (by_predictor * layout.rows_of_clusters.spread(weights[rows])) @ layout.x.T

            def nearby(at: np.ndarray, source: np.ndarray) -> np.ndarray:
                return dot(weights[rows[source]], integral(at, mode.total[source], False)[0].value)

            others = self.slopes(nearby, points, p)
            return -dot(weights[rows], value), -np.hstack([by_coefficients, others])

        return objective

    def with_more_nodes(self) -> "StructuredLogistic | None":
        if self._asked_nodes or self._nodes not in _NODES[:-1]:
            return None
        finer = copy(self)
        finer._nodes = _NODES[_NODES.index(self._nodes) + 1]
        return finer

    def closer_value(self, points: np.ndarray, weights: np.ndarray) -> np.ndarray | None:
        """By more nodes; or, with a decay, by the next term of Laplace's series."""
        if self._asked_nodes or self.structure.has_persons:  # the latter always gets a note
            return None
        fixed = points[:, : self.n_coefficients] @ self.layout.x
        mode = Mode(self.layout, fixed, self.correlations(points), np.zeros_like(fixed))
        if self._nodes == _LAPLACE:
            return -dot(weights, mode.laplace(False).value + mode.next_term())
        return -dot(weights, mode.quadrature((*_NODES, _MOST_NODES)[_NODES.index(self._nodes) + 1], False).value)

    def value(self, parameters: np.ndarray, weights: np.ndarray) -> np.ndarray:
        latent = self.correlations(parameters)
        if self.estimand.scale == "latent":
            return latent.quantity(self.estimand.quantity)
        if self.estimand.is_share_of_icc:
            latent = latent._replace(icc=np.maximum(latent.icc, _LEAST_ICC))
        eta = parameters[:, : self.n_coefficients] @ self.layout.x
        people = self.layout.trials * self.layout.rows_of_clusters.spread(weights)
        return observed_correlations(latent, eta, people).quantity(self.estimand.quantity)

    def doubts(self) -> list[Note]:
        doubts, rarer = super().doubts(), min(self.sample.mean, 1 - self.sample.mean)
        if self._is_uniform:
            return [
                Note(
                    Code.NO_ESTIMATE,
                    "The outcome hardly varies within cells or people, so the model cannot be fitted. Try 'gee'.",
                )
            ]
        if np.isnan(self.full.icc[0]):
            return doubts
        if self.estimand.scale == "observed":
            doubts.append(UNCHECKED_SHAPE)
        if not self._is_settled:
            doubts.append(
                Note(
                    Code.LIKELIHOOD_APPROXIMATE,
                    "The estimate was still changing at the most quadrature nodes; it is approximate.",
                )
            )
        cells = self.layout.cells_of_clusters.spread(self.sample.counts)
        is_small = np.median(np.repeat(self.layout.cell_sizes, cells.astype(int))) * rarer < _SMALL_CELL
        if self._nodes == _LAPLACE and (is_small or self.structure.has_persons):
            what = "Each person has" if self.structure.has_persons else "The cells have"
            doubts.append(
                Note(
                    Code.LAPLACE_ROUGH,
                    f"{what} too few events for Laplace's method, which can then be far out, and is usually too low. "
                    "Compare it with method 'bayes', which needs no such approximation.",
                )
            )
        return doubts
