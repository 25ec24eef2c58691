"""Generalised estimating equations with an exchangeable working correlation."""

from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from icc_bayes.core.arguments import one_of
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.core.rounding import without_rounding_error
from icc_bayes.inference.estimator import Estimator, Fit, ratio
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.inference.sample import Sample
from icc_bayes.inference.variation import outcome_varies
from icc_bayes.numerics.algebra import CrossProducts, apply, dot, sweep
from icc_bayes.numerics.damping import MOST_STEPS, Damping

LINKS = ("logit", "log", "identity")
CONVENTIONS = ("liang-zeger", "statsmodels", "geepack")

# Squared length of the next step, in standard errors of the coefficients, at which a fit has converged.
_TOLERANCE, _RESAMPLE_TOLERANCE = 1e-16, 1e-6
_REUSED_STEPS = 4  # steps for which a resample borrows the full fit's derivatives
_SMALLEST_EIGENVALUE = 0.02  # of a cluster's working correlation matrix


class Rows(Protocol):
    @property
    def x(self) -> np.ndarray: ...
    @property
    def y(self) -> np.ndarray: ...
    @property
    def trials(self) -> np.ndarray: ...


class _Residuals(NamedTuple):
    """Pearson residuals, summed over the people in each row, for each row of coefficients."""

    total: np.ndarray
    square: np.ndarray
    slope: np.ndarray  # of the mean in the linear predictor, over the outcome's SD


class _Equations(NamedTuple):
    icc: np.ndarray
    dispersion: np.ndarray
    score: np.ndarray
    squares: np.ndarray  # of the Pearson residuals


class Gee(Estimator):
    """The moment estimate of the working correlation. The parameters of a fit are its coefficients."""

    def __init__(self, sample: Sample, link: str | None = None, convention: str = "liang-zeger") -> None:
        super().__init__(sample)
        family = sample.family
        self.link = one_of("`link`", link or family.links[0], LINKS)
        self.convention = one_of("`convention`", convention, CONVENTIONS)
        Outcome.of(family).check_link(self.link, sample)
        self._is_linear = family.has_constant_variance and self.link == "identity"
        self._offset = sample.y_centre / sample.y_spread if self.link == "log" else 0.0
        self._estimates_dispersion = family.has_dispersion or convention != "liang-zeger"
        # Degrees of freedom that the coefficients take from the counts of people and of pairs.
        self._df_lost = 0 if convention == "geepack" else sample.n_coefficients
        self._pairs = sample.sizes * (sample.sizes - 1) / 2

    @property
    def cost(self) -> int:
        return super().cost + (0 if self._is_linear else len(self.sample.y))

    @cached_property
    def full(self) -> Fit:
        with np.errstate(all="ignore"):
            return self._solve(self.sample.counts[None], self.start(), self.start(), None, _TOLERANCE)

    def start(self) -> np.ndarray:
        """The coefficients that give everyone the overall mean."""
        mean, start = self.sample.mean + self._offset, np.zeros((1, self.sample.n_coefficients))
        start[0, 0] = mean if self.link == "identity" else np.log(mean / (1 - mean) if self.link == "logit" else mean)
        return start

    def fit(self, weights: np.ndarray) -> Fit:
        assert self.full.parameters is not None
        start = np.tile(self.full.parameters, (len(weights), 1))
        with np.errstate(all="ignore"):
            # Every cluster's terms at the full fit are known, so the first step needs no pass over the rows.
            totals, squares, own, slopes, own_products, slope_products = self._terms_at_full_fit
            icc, _ = self._moments(weights, weights @ totals**2, weights @ squares)
            shared = weights * self._sharing(icc)
            inverse = sweep(own_products(weights) - slope_products(shared), start.shape[1]).inverse
            first = start + _capped(apply(inverse, weights @ own.T - shared @ (slopes * totals).T))
            return self._solve(weights, first, start, inverse, _RESAMPLE_TOLERANCE)

    def standard_error(self, fit: Fit) -> np.ndarray:
        """The joint sandwich over the coefficients, the dispersion where it is estimated, and the ICC."""
        assert fit.parameters is not None
        beta, weights, sample = fit.parameters, fit.weights, self.sample
        with np.errstate(all="ignore"):
            totals, squares = self._cluster_sums(beta)
            icc, dispersion = self._moments(weights, dot(weights, totals**2), dot(weights, squares))
            influence = (totals**2 - squares) / (2 * dispersion[:, None]) - icc[:, None] * self._pairs
            influence /= (weights @ self._pairs - self._df_lost)[:, None]
            if self._estimates_dispersion:
                share = icc / (weights @ sample.sizes - self._df_lost)
                influence -= share[:, None] * (squares / dispersion[:, None] - sample.sizes)
            # Each cluster also moves the ICC by way of the coefficients.
            nudges = 1e-6 * np.eye(beta.shape[1])
            slope = [self._equations(beta + h, weights).icc - self._equations(beta - h, weights).icc for h in nudges]
            inverse = sweep(self._information(beta, icc, weights), beta.shape[1]).inverse
            direction, shared = apply(inverse, np.transpose(slope) / 2e-6), self._sharing(icc) * totals
            for piece in sample.pieces:
                residuals = self.residuals(piece, beta)
                working = residuals.total - piece.trials * piece.segments.spread(shared[:, piece.clusters])
                influence[:, piece.clusters] += piece.segments.total((direction @ piece.x) * residuals.slope * working)
            influence -= (dot(weights, influence) / weights.sum(axis=1))[:, None]
            return without_rounding_error(np.sqrt(dot(weights, influence**2)), 100)  # the nudges magnify it

    def doubts(self) -> list[Note]:
        icc = self.full.icc[0]
        if self.sample.counts @ self._pairs <= self._df_lost:
            return [
                Note(Code.NO_ESTIMATE, "There are no more pairs within clusters than coefficients. Use another method.")
            ]
        if np.isnan(icc):
            return [self.not_converged()]
        if 1 + (self.sample.sizes.max() - 1) * icc < _SMALLEST_EIGENVALUE:
            return [
                Note(
                    Code.WORKING_CORRELATION_HELD,
                    "The estimate is about as negative as a correlation can be in the largest clusters, or more so. "
                    "Their working correlation was held at that limit, so other software may differ.",
                )
            ]
        return []

    def not_converged(self) -> Note:
        remedy = Outcome.of(self.sample.family).gee_remedy(self.link, self.sample)
        text = f"The estimating equations did not converge with the {self.link} link. {remedy}."
        return Note(Code.NOT_CONVERGED, text)

    def _solve(
        self, weights: np.ndarray, beta: np.ndarray, last: np.ndarray, inverse: np.ndarray | None, tolerance: float
    ) -> Fit:
        """Fisher scoring, for the rows that have not yet converged. ``last`` holds coefficients known to be valid."""
        # Where the outcome does not vary the residuals shrink to nothing, which would pass for convergence.
        icc, active = np.full(len(weights), np.nan), np.flatnonzero(outcome_varies(self.sample, weights))
        damping = Damping(*beta.shape)
        for iteration in range(MOST_STEPS):
            if not active.size:
                break
            now = self._equations(beta[active], weights[active])
            if inverse is None or iteration >= _REUSED_STEPS:
                current = sweep(self._information(beta[active], now.icc, weights[active]), beta.shape[1]).inverse
            else:
                current = inverse[active]
            step = apply(current, now.score)
            remaining = dot(step, now.score) / now.dispersion
            done, valid = np.abs(remaining) < tolerance, np.isfinite(remaining)
            # Residuals also vanish if the covariates separate a binary outcome. Huge ones have long been diverging.
            least, most = self.sample.family.pearson_range
            is_lost = valid & ((now.squares < least) | (now.squares > most**2))
            fitted = done & ~is_lost & ~(now.squares > most)
            icc[active[fitted]] = now.icc[fitted]
            # A fitted probability left (0, 1): go back half way.
            retreat = (last[active] - beta[active]) / 2
            last[active[valid]] = beta[active[valid]]
            beta[active] += np.where(valid[:, None], damping(iteration, active, _capped(step)), retreat)
            is_moving = damping.has_hope(iteration, active) & (valid | (np.abs(retreat).max(axis=1) > 1e-9))
            active = active[~done & ~is_lost & is_moving]
        return Fit(weights, without_rounding_error(icc), np.where(np.isnan(icc)[:, None], np.nan, last))

    def _equations(self, beta: np.ndarray, weights: np.ndarray) -> _Equations:
        if self._is_linear:
            return self._linear_equations(beta, weights)
        # The score needs the ICC, which needs every piece's residuals, so the pieces are gone through twice.
        totals, squares, kept = np.empty_like(weights), np.zeros(len(weights)), []
        for piece in self.sample.pieces:
            residuals, row_weights = self.residuals(piece, beta), piece.segments.spread(weights[:, piece.clusters])
            totals[:, piece.clusters] = piece.segments.total(residuals.total)
            squares += dot(row_weights, residuals.square)
            kept.append((piece, row_weights * residuals.total, residuals.slope))
        icc, dispersion = self._moments(weights, dot(weights * totals, totals), squares)
        shared, score = weights * totals * self._sharing(icc), np.zeros_like(beta)
        for piece, working, slope in kept:
            working -= piece.segments.spread(shared[:, piece.clusters]) * piece.trials
            working *= slope
            score += working @ piece.x.T
        return _Equations(icc, dispersion, score, squares)

    def _cluster_sums(self, beta: np.ndarray) -> np.ndarray:
        """Of the residuals, and of their squares."""
        sums = [
            [piece.segments.total(part) for part in self.residuals(piece, beta)[:2]] for piece in self.sample.pieces
        ]
        return np.concatenate(sums, axis=-1)

    def _linear_equations(self, beta: np.ndarray, weights: np.ndarray) -> _Equations:
        """The same equations from cluster sums alone."""
        sample, contrast = self.sample, np.column_stack([-beta, np.ones(len(beta))])
        within = apply(sample.within(weights), contrast)
        totals = contrast @ sample.means * sample.sizes
        weighted = weights * totals
        squares = dot(within, contrast) + dot(weighted, totals / sample.sizes)
        icc, dispersion = self._moments(weights, dot(weighted, totals), squares)
        score = within + (weighted * (1 - self._sharing(icc) * sample.sizes)) @ sample.means.T
        return _Equations(icc, dispersion, score[:, :-1], squares)

    def _information(self, beta: np.ndarray, icc: np.ndarray, weights: np.ndarray) -> np.ndarray:
        sample, shared = self.sample, weights * self._sharing(icc)
        if self._is_linear:
            between = sample.between(weights * sample.sizes - shared * sample.sizes**2)
            return (sample.within(weights) + between)[:, :-1, :-1]
        information = np.zeros((len(beta), beta.shape[1], beta.shape[1]))
        for piece in sample.pieces:
            slope = self.residuals(piece, beta).slope
            own = piece.segments.spread(weights[:, piece.clusters]) * piece.trials * slope**2
            sums = np.stack([piece.segments.total(slope * (piece.trials * column)) for column in piece.x], axis=1)
            information += np.stack([(own * column) @ piece.x.T for column in piece.x], axis=1)
            information -= (sums * shared[:, None, piece.clusters]) @ sums.mT
        return information

    def residuals(self, rows: Rows, beta: np.ndarray) -> _Residuals:
        if self.link == "logit":  # the commonest case, in few passes over the rows
            # With odds o, an event has the residual 1/√o and a failure -√o, and the slope is 1/(√o + 1/√o).
            failures = rows.trials - rows.y
            root_odds = np.exp((beta / 2) @ rows.x)
            reciprocal = 1 / root_odds
            up, down = rows.y * reciprocal, failures * root_odds
            total = up - down
            up *= reciprocal
            down *= root_odds
            up += down
            root_odds += reciprocal
            return _Residuals(total, up, np.reciprocal(root_odds, out=root_odds))
        mean = np.exp(beta @ rows.x) if self.link == "log" else beta @ rows.x
        slope = mean if self.link == "log" else np.ones_like(mean)
        total, square, sd = self.sample.family.pearson(rows.y + self._offset, rows.trials, mean)
        return _Residuals(total, square, slope / sd)

    def _moments(self, weights: np.ndarray, squared_totals: np.ndarray, squares: np.ndarray) -> tuple[np.ndarray, ...]:
        """The ICC and the dispersion, from the sums of squared cluster totals and of squared residuals."""
        dispersion = np.ones(len(weights))
        if self._estimates_dispersion:
            dispersion = ratio(squares, weights @ self.sample.sizes - self._df_lost)
        return ratio((squared_totals - squares) / 2, dispersion * (weights @ self._pairs - self._df_lost)), dispersion

    def _sharing(self, icc: np.ndarray) -> np.ndarray:
        """c for each cluster, where the inverse of its working correlation matrix is proportional to I - c 11'."""
        working = working_correlation(icc[:, None], self.sample.sizes)
        return working / (1 + (self.sample.sizes - 1) * working)

    @cached_property
    def _terms_at_full_fit(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, CrossProducts, CrossProducts]:
        assert self.full.parameters is not None
        sample, total = self.sample, self.sample.segments.total
        residual, square, slope = (values[0] for values in self.residuals(sample, self.full.parameters))
        scaled = sample.x * slope
        slopes = total(scaled * sample.trials)
        own_products = CrossProducts([(scaled * np.sqrt(sample.trials), sample.segments)], len(sample.counts))
        return (
            total(residual),
            total(square),
            total(scaled * residual),
            slopes,
            own_products,
            CrossProducts.of_clusters(slopes),
        )


def working_correlation(icc: np.ndarray, sizes: np.ndarray | int) -> np.ndarray:
    """The ICC, held inside the range that a correlation can have in clusters of these sizes."""
    return np.maximum(np.minimum(icc, 1 - 1e-6), (_SMALLEST_EIGENVALUE - 1) / np.maximum(sizes - 1, 1))


def _capped(step: np.ndarray) -> np.ndarray:
    return step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / 2, 1)
