"""Generalised estimating equations for several correlations, and their bias correction, MAEE."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from icc_bayes.core.arguments import one_of
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.core.rounding import without_rounding_error
from icc_bayes.inference.cells.effects import RowEffects
from icc_bayes.inference.cells.estimator import StructuredEstimator
from icc_bayes.inference.estimator import Fit, ratio
from icc_bayes.inference.gee.exchangeable import CONVENTIONS, Gee
from icc_bayes.inference.gee.pair_correlations import Pairs
from icc_bayes.inference.sample import Sample
from icc_bayes.inference.variation import outcome_varies
from icc_bayes.model.quantities import OBSERVED, Estimand
from icc_bayes.model.structures.structure import Correlations
from icc_bayes.numerics.algebra import apply, sweep
from icc_bayes.numerics.damping import MOST_STEPS, Damping

MAEE = "maee"
_TOLERANCE, _RESAMPLE_TOLERANCE = 1e-9, 1e-5  # a change in any coefficient or correlation
_LARGEST_WORKING = 0.999
_NUDGE = 1e-5


class _Equations(NamedTuple):
    scores: np.ndarray  # (sets, coefficients, clusters)
    inverse: np.ndarray  # of the information
    sums: np.ndarray  # of `Pairs`


def one_level_gee(sample: Sample, link: str | None = None, convention: str = CONVENTIONS[0]) -> "Gee | StructuredGee":
    if one_of("`convention`", convention, (*CONVENTIONS, MAEE)) == MAEE:
        return StructuredGee(sample, link=link, convention=convention)
    return Gee(sample, link, convention)


class StructuredGee(StructuredEstimator):
    """The parameters of a fit are the coefficients, and then the three moments of `Pairs.correlations`."""

    def __init__(
        self, sample: Sample, estimand: Estimand = OBSERVED, link: str | None = None, convention: str = CONVENTIONS[0]
    ) -> None:
        super().__init__(sample, estimand)
        self._corrects = one_of("With several correlations, `convention`", convention, (CONVENTIONS[0], MAEE)) == MAEE
        self._pooled, self._pairs = Gee(sample, link), Pairs(self.layout)
        self.link = self._pooled.link
        # MAEE's products already make up for the coefficients.
        self._df_lost = (0 if self._corrects else sample.n_coefficients) if sample.family.has_dispersion else None

    @property
    def cost(self) -> int:
        return self.layout.x.size * max(1, self.layout.n_periods * self.structure.has_persons)

    def correlations(self, parameters: np.ndarray) -> Correlations:
        icc, second, iac = parameters[:, -3:].T
        return Correlations(icc, second if self.structure.decays else ratio(second, icc), iac)

    def value(self, parameters: np.ndarray, weights: np.ndarray) -> np.ndarray:
        if self.estimand.quantity == "icc_between":  # which has a value even if the CAC has none
            return parameters[:, -2]
        return super().value(parameters, weights)

    @cached_property
    def full(self) -> Fit:
        return self._solve(self.sample.counts[None], np.append(self._pooled.start(), [0, 0, 0]), _TOLERANCE)

    def fit(self, weights: np.ndarray) -> Fit:
        assert self.full.parameters is not None
        return self._solve(weights, self.full.parameters[0], _RESAMPLE_TOLERANCE)

    @np.errstate(all="ignore")
    def standard_error(self, fit: Fit) -> np.ndarray:
        """The sandwich: each cluster moves the estimate by its own sums, and by way of the coefficients."""
        assert fit.parameters is not None
        errors, p = np.full(len(fit.icc), np.nan), self.sample.n_coefficients
        for row in np.flatnonzero(np.isfinite(fit.icc)):
            point, weights = fit.parameters[[row]], fit.weights[row]
            (scores,), (inverse,), (sums,) = self._equations(point, weights[None])
            by_sums = self._slopes(sums @ weights, sums.T)
            changes = [
                self._equations(point + step, weights[None]).sums - self._equations(point - step, weights[None]).sums
                for step in _NUDGE * np.eye(p, p + 3)
            ]
            by_coefficients = self._slopes(sums @ weights, np.vstack(changes) @ weights / (2 * _NUDGE))
            influence = by_sums + by_coefficients @ inverse @ scores
            errors[row] = np.sqrt(weights @ (influence - np.average(influence, weights=weights)) ** 2)
        return without_rounding_error(errors, 1e4)  # the nudges magnify it

    def doubts(self) -> list[Note]:
        assert self.full.parameters is not None
        if np.isnan(self.full.parameters).any():
            return [self._pooled.not_converged()]
        if self.estimand.quantity == "decay" and self.full.icc[0] in (0, 1):
            return [
                Note(
                    Code.DECAY_HELD,
                    f"The products of the residuals put the decay at {self.full.icc[0]:.0f} or beyond, so it was held.",
                )
            ]
        return super().doubts()

    def _slopes(self, totals: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Of the estimand, as the sums over all clusters move in each direction."""
        above, below = (
            self.value(self._pairs.correlations(totals + step * directions, self._df_lost), totals)
            for step in (_NUDGE, -_NUDGE)
        )
        return (above - below) / (2 * _NUDGE)

    @np.errstate(all="ignore")
    def _solve(self, weights: np.ndarray, start: np.ndarray, tolerance: float) -> Fit:
        """A step of Fisher scoring, and new moments, in turn."""
        points, solved = np.tile(start, (len(weights), 1)), np.zeros(len(weights), dtype=bool)
        active = np.flatnonzero(outcome_varies(self.sample, weights) & np.isfinite(start).all())
        least, most = self.sample.family.pearson_range
        damping = Damping(*points.shape)
        for iteration in range(MOST_STEPS):
            if not active.size:
                break
            scores, inverse, sums = self._equations(points[active], weights[active])
            totals = apply(sums, weights[active])
            moments = self._pairs.correlations(totals, self._df_lost)
            step = np.hstack([apply(inverse, apply(scores, weights[active])), moments - points[active, -3:]])
            longest = np.abs(step).max(axis=1)
            points[active] += damping(iteration, active, step / np.maximum(longest[:, None], 1))
            is_sound = (least < totals[:, 0]) & (totals[:, 0] < most)
            solved[active] = (longest < tolerance) & is_sound
            active = active[(longest >= tolerance) & is_sound & damping.has_hope(iteration, active)]
        points[:, -3:] = without_rounding_error(points[:, -3:])
        return self.as_fit(weights, np.where(solved[:, None], points, np.nan))

    def _equations(self, points: np.ndarray, weights: np.ndarray) -> _Equations:
        layout, clusters, p = self.layout, self.layout.rows_of_clusters, self.sample.n_coefficients
        residual, square, slope = self._pooled.residuals(layout, points[:, :p])
        icc, persistence, iac = map(np.nan_to_num, self.correlations(points))
        working = Correlations(icc.clip(0, _LARGEST_WORKING), persistence.clip(0, 1), iac.clip(0, _LARGEST_WORKING))
        # D, and R⁻¹D up to a factor that cancels, for each person of a row. Both are over the outcome's SD.
        d = slope[:, None] * layout.x
        solved = d - RowEffects(layout, working, np.broadcast_to(layout.trials, slope.shape)).solve(d * layout.trials)
        scores = clusters.total(solved * residual[:, None])
        information = (solved * (layout.trials * clusters.spread(weights))[:, None]) @ d.mT
        corrected = residual
        if self._corrects:
            # By Woodbury's identity, (I - H)⁻¹e adds D times the change in the coefficients that the cluster makes.
            own = np.stack([clusters.total(solved * (layout.trials * d[:, [j]])) for j in range(p)], axis=1)
            others = information[:, None] - np.moveaxis(own, -1, 1) * (weights > 0)[..., None, None]
            others *= np.abs(others) > 1e-10 * np.abs(information[:, None])  # what one cluster alone informs
            change = apply(sweep(others.reshape(-1, p, p), p).inverse, scores.mT.reshape(-1, p))
            shift = (d * clusters.spread(change.reshape(len(points), -1, p).mT)).sum(axis=1)
            corrected, square = residual + layout.trials * shift, square + residual * shift
        return _Equations(scores, sweep(information, p).inverse, self._pairs.sums(residual, corrected, square))
