"""The random-intercept logistic model, by maximum likelihood."""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import logit

from icc_bayes.arguments import SCALES, one_of, whole_number
from icc_bayes.estimators.algebra import dot
from icc_bayes.estimators.base import Fit, root
from icc_bayes.estimators.logistic_likelihood import LogisticLikelihood
from icc_bayes.estimators.mixed import MixedModel
from icc_bayes.estimators.optimise import Objective, curvature, minimise, solve
from icc_bayes.estimators.sample import Sample
from icc_bayes.estimators.scales import cluster_sd, dilation, latent_icc, observed_icc
from icc_bayes.estimators.variation import outcome_varies

NODE_COUNTS = (5, 9, 15, 25, 45, 81, 141)
LARGEST_LATENT_ICC = 0.999
_SETTLED = 2e-5  # change in the latent ICC from one node count to the next; well under the 0.0001 promised
_LEAST_STRETCH = 1e-10  # stands for zero, where the slope in the variance would be 0/0
_TRUSTED_SHIFT = 0.7  # in log sigma; a contour is only straight nearby
_TOLERANCE, _RESAMPLE_TOLERANCE = 1e-12, 1e-7
_SEPARATED = 0.01  # minus the log likelihood, when the covariates alone tell every outcome

# By sample and nodes, so that both scales and the check of the model share one fit.
_solutions: WeakKeyDictionary[Sample, dict[int | None, tuple[np.ndarray, int, bool]]] = WeakKeyDictionary()


class Logistic(MixedModel):
    """The parameters of a fit are the coefficients and the stretch."""

    def __init__(self, sample: Sample, scale: str = "latent", nodes: int | None = None) -> None:
        super().__init__(sample)
        self.scale = one_of("`scale`", scale, SCALES)
        self._asked_nodes = None if nodes is None else whole_number("`nodes`", nodes, 1, 200)
        self.likelihood = LogisticLikelihood(sample)
        self.information = sample.counts @ sample.sizes / sample.counts.sum() * sample.mean * (1 - sample.mean)
        self.most_stretch = float(np.log1p(self.information * cluster_sd(np.array(LARGEST_LATENT_ICC)) ** 2))
        self._lower = np.append(np.full(sample.n_coefficients, -np.inf), _LEAST_STRETCH)
        self._upper = np.append(np.full(sample.n_coefficients, np.inf), self.most_stretch)

    @property
    def cost(self) -> int:
        return super().cost + len(self.sample.y)

    @property
    def nodes(self) -> int:
        return self._solution[1]

    @cached_property
    def full(self) -> Fit:
        return self._as_fit(self.sample.counts[None], self._solution[0])

    def fit(self, weights: np.ndarray) -> Fit:
        start, hessian = self._warm_start
        hessians = hessian * (weights.sum(axis=1) / self.sample.counts.sum())[:, None, None]
        events, people = weights @ self.sample.totals, weights @ self.sample.sizes
        starts = np.tile(start, (len(weights), 1))
        usable = (events > 0) & (events < people) & (people > weights.sum(axis=1))
        usable &= outcome_varies(self.sample, weights)
        parameters = np.full_like(starts, np.nan)
        if usable.any():
            found, minimum = self._maximise(
                weights[usable], starts[usable], hessians[usable], self.nodes, _RESAMPLE_TOLERANCE
            )
            parameters[usable] = np.where(minimum[:, None] > _SEPARATED, found, np.nan)
        return self._as_fit(weights, parameters)

    def icc_of(self, fit: Fit) -> np.ndarray:
        assert fit.parameters is not None
        return self._as_fit(fit.weights, fit.parameters).icc

    def standard_error(self, fit: Fit) -> np.ndarray:
        """By the delta method."""
        assert fit.parameters is not None
        errors, inside = np.full(len(fit.icc), np.nan), self.is_interior(fit)
        if inside.any():
            parameters, weights = fit.parameters[inside], fit.weights[inside]
            hessian = curvature(self._objective(weights, self.nodes), parameters)
            slope = _slopes(lambda at: self._icc(at[:, :-1], self.sigma(at[:, -1]), weights), parameters)
            errors[inside] = root(dot(slope, solve(hessian, slope)))
        return errors

    def profile(self, fit: Fit, stretch: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        assert fit.parameters is not None
        weights, sigma = fit.weights[rows], self.sigma(np.maximum(stretch, _LEAST_STRETCH))
        beta = fit.parameters[rows, :-1] * (dilation(sigma) / dilation(self.sigma(fit.parameters[rows, -1])))[:, None]
        beta, sigma, value = self._along_contour(weights, beta, sigma, np.zeros_like(beta))
        if self.scale == "observed":
            # The observed ICC depends on the coefficients too, so sigma must move with them to hold it still.
            point = np.column_stack([beta, np.log(sigma)])
            slope = _slopes(lambda at: np.log(self._icc(at[:, :-1], np.exp(at[:, -1]), weights)), point)
            tilted = self._along_contour(weights, beta, sigma, -slope[:, :-1] / slope[:, -1:])
            better = tilted[2] < value
            beta[better], sigma[better], value[better] = (part[better] for part in tilted)
        return 2 * value, np.where(stretch > _LEAST_STRETCH, self._icc(beta, sigma, weights), 0)

    def doubts(self) -> list[str]:
        doubts = super().doubts()
        if not doubts and not self._solution[2]:
            doubts.append(f"The estimate was still changing at {self.nodes} quadrature nodes; it is approximate.")
        return doubts

    def sigma(self, stretch: np.ndarray) -> np.ndarray:
        return np.sqrt(np.expm1(stretch) / self.information)

    @cached_property
    def _solution(self) -> tuple[np.ndarray, int, bool]:
        """The parameters of the full fit, the number of nodes, and whether more would leave the estimate alone."""
        known = _solutions.setdefault(self.sample, {})
        if self._asked_nodes not in known:
            known[self._asked_nodes] = self._solve()
        return known[self._asked_nodes]

    def _solve(self) -> tuple[np.ndarray, int, bool]:
        weights = self.sample.counts[None]

        def refit(nodes: int, start: np.ndarray) -> np.ndarray:
            start = start if np.isfinite(start).all() else self._cold_start
            hessian = curvature(self._objective(weights, nodes), start)
            return self._maximise(weights, start, hessian, nodes, _TOLERANCE)[0]

        parameters = refit(self._asked_nodes or NODE_COUNTS[0], self._cold_start)
        if self._asked_nodes:
            return parameters, self._asked_nodes, True
        for nodes, more in pairwise(NODE_COUNTS):
            finer = refit(more, parameters)
            if abs(latent_icc(self.sigma(finer[0, -1])) - latent_icc(self.sigma(parameters[0, -1]))) < _SETTLED:
                return parameters, nodes, True
            parameters = finer
        return parameters, NODE_COUNTS[-1], False

    @property
    def _cold_start(self) -> np.ndarray:
        start = np.zeros((1, self.sample.n_coefficients + 1))
        start[0, 0], start[0, -1] = logit(self.sample.mean), np.log1p(0.3 * self.information)
        return start

    @cached_property
    def _warm_start(self) -> tuple[np.ndarray, np.ndarray]:
        start = self._solution[0] if np.isfinite(self._solution[0]).all() else self._cold_start
        return start, curvature(self._objective(self.sample.counts[None], self.nodes), start)

    def _maximise(
        self, weights: np.ndarray, start: np.ndarray, hessian: np.ndarray, nodes: int, tolerance: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The parameters, and minus the log likelihood there."""
        points, values = minimise(self._objective(weights, nodes), start, hessian, tolerance, self._lower, self._upper)
        return np.where(np.isnan(values)[:, None], np.nan, points), values

    def _objective(self, weights: np.ndarray, nodes: int) -> Objective:
        def objective(parameters: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            stretch = parameters[:, -1]
            sigma = self.sigma(stretch)
            value, gradient = self.likelihood(parameters[:, :-1], sigma, nodes, weights[rows])
            gradient[:, -1] *= np.exp(stretch) / (2 * sigma * self.information)
            return -value, -gradient

        return objective

    def _along_contour(
        self, weights: np.ndarray, beta: np.ndarray, sigma: np.ndarray, tilt: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Maximise over the coefficients, with log sigma moving by ``tilt`` per unit of each."""
        # A limit can lie at a far larger sigma than the estimate, where more nodes are needed.
        nodes = self._asked_nodes or min(max(self.nodes, 5 + int(6 * sigma.max() ** 2)), NODE_COUNTS[-1])

        def moved(at: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """Sigma, and its slope in the shift that ``tilt`` asks for."""
            bent = np.tanh(dot(tilt[rows], at - beta[rows]) / _TRUSTED_SHIFT)
            shifted = sigma[rows] * np.exp(_TRUSTED_SHIFT * bent)
            return shifted, shifted * (1 - bent**2)

        def objective(at: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            shifted, slope = moved(at, rows)
            value, gradient = self.likelihood(at, shifted, nodes, weights[rows])
            return -value, -gradient[:, :-1] - (gradient[:, -1] * slope)[:, None] * tilt[rows]

        best, value = minimise(objective, beta, curvature(objective, beta), 1e-9)
        return best, moved(best, np.arange(len(best)))[0], value

    def _icc(self, beta: np.ndarray, sigma: np.ndarray, weights: np.ndarray) -> np.ndarray:
        if self.scale == "latent":
            return latent_icc(sigma)
        return observed_icc(beta @ self.sample.x, self.sample.segments.spread(weights) * self.sample.trials, sigma)

    def _as_fit(self, weights: np.ndarray, parameters: np.ndarray) -> Fit:
        icc = self._icc(parameters[:, :-1], self.sigma(parameters[:, -1]), weights)
        return Fit(weights, np.where(parameters[:, -1] < 1e-7, 0, icc), parameters)


def _slopes(function: Callable[[np.ndarray], np.ndarray], points: np.ndarray) -> np.ndarray:
    here = function(points)
    return np.column_stack([(function(points + nudge) - here) / 1e-6 for nudge in 1e-6 * np.eye(points.shape[1])])
