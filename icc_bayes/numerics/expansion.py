"""Each cluster's log likelihood as a polynomial in the parameters, so that resamples need no pass over the data.

A resample's log likelihood is the sum of its clusters', so its polynomial is a matrix product, and Newton's method
finds the peak. A second polynomial, of one degree less, is the check: where its peak lies elsewhere, or the peak is
outside the region that the polynomials were fitted on, the resample is not *settled*, and must be fitted exactly.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from icc_bayes.numerics.algebra import apply, dot, sweep
from icc_bayes.numerics.polynomials import Monomials, monomials, n_terms

ByCluster = Callable[[np.ndarray], np.ndarray]
"""From rows of parameters to each distinct cluster's log likelihood there."""

_TOLERANCE, _CLEARLY = 0.015, 0.1  # in SDs of the replicates: between the two peaks, and below a variance of 0
_DEGREES = (9, 9, 8, 7, 6, 5, 5, 4, 4, 4, 3, 3, 3, 3, 3, 3)  # for 1, 2, ... parameters: at most about 1,000 terms
_MANY_CLUSTERS, _MOST_COEFFICIENTS = 5000, 10_000_000  # the replicates of so many stay close, so degree 4 will do
_POINTS_PER_TERM = 2
_LEFT_OUT = 0.01  # the share of normal replicates outside the region; a wider one is fitted less closely
_TRIAL_RESAMPLES, _LEAST_SETTLED = 60, 0.5  # with fewer settled, its peaks can mislead even as places to start from
_STEPS, _LONGEST_STEP, _CONVERGED = 12, 0.5, 1e-3
_BLOCK = 1_000_000


class Peaks(NamedTuple):
    parameters: np.ndarray  # NaN where none was found in the region
    hessians: np.ndarray  # of minus the log likelihood
    is_settled: np.ndarray


@dataclass(frozen=True)
class Region:
    """Where the replicates lie: at centre + axes @ z, with z in the unit ball. Only z[0] moves the last parameter."""

    centre: np.ndarray
    axes: np.ndarray
    radius: float  # in SDs of the replicates
    floor: float  # z[0] at the last parameter's lower bound

    @classmethod
    def around(
        cls,
        centre: np.ndarray,
        hessian: np.ndarray,
        by_cluster: ByCluster,
        counts: np.ndarray,
        least_last: float,
    ) -> "Region":
        """From the sandwich covariance, with a little of the model's own in case a few clusters hardly differ."""
        size = len(centre)
        values = by_cluster(centre + 1e-4 * np.eye(size + 1, size))
        scores = (values[:size] - values[size]) / 1e-4
        scores -= np.average(scores, axis=1, weights=counts)[:, None]
        inverse = np.linalg.inv(hessian)
        covariance = inverse @ (scores * counts) @ scores.T @ inverse + 0.05 * inverse
        radius = float(np.sqrt(chdtri(size, _LEFT_OUT)))
        axes = radius * np.linalg.cholesky(covariance[::-1, ::-1])[::-1]
        return cls(centre, axes, radius, (least_last - centre[-1]) / axes[-1, 0])

    def parameters(self, z: np.ndarray) -> np.ndarray:
        return self.centre + z @ self.axes.T

    def scattered(self, count: int) -> np.ndarray:
        """Fixed points, thickest where the replicates are. Those below the floor are folded back."""
        rng = np.random.default_rng(0)
        z = rng.standard_normal((count, len(self.centre)))
        z *= (np.sqrt(rng.random(count)) / np.linalg.norm(z, axis=1))[:, None]
        below = z[:, 0] < self.floor
        z[below, 0] = self.floor + (self.floor - z[below, 0]) ** 2 / 2
        return z


@dataclass(frozen=True)
class Expansion:
    region: Region
    terms: Monomials
    coefficients: np.ndarray  # (terms, clusters), of minus the log likelihood
    coarser: np.ndarray  # the same for one degree less, padded with zeros

    @classmethod
    def of(
        cls,
        by_cluster: ByCluster,
        counts: np.ndarray,
        centre: np.ndarray,
        hessian: np.ndarray,
        bounds: tuple[np.ndarray, np.ndarray],
    ) -> "Expansion | None":
        """About the full fit. None if it has too many parameters, is near a bound but a variance of 0, or fits ill."""
        if len(centre) > len(_DEGREES) or np.linalg.cond(hessian) > 1e8:
            return None
        degree = min(_DEGREES[len(centre) - 1], 4 if len(counts) > _MANY_CLUSTERS else 9)
        if n_terms(len(centre), degree) * len(counts) > _MOST_COEFFICIENTS:
            return None
        region, (lower, upper) = Region.around(centre, hessian, by_cluster, counts, bounds[0][-1]), bounds
        reach = np.linalg.norm(region.axes, axis=1)
        if np.any(centre + reach > upper) or np.any((centre - reach < lower)[:-1]):
            return None
        terms, fewer = monomials(len(centre), degree), n_terms(len(centre), degree - 1)
        z = region.scattered(_POINTS_PER_TERM * n_terms(len(centre), degree) + 20)
        design, at_centre = terms.at(z), by_cluster(centre[None])
        blocks = np.array_split(np.arange(len(z)), 1 + len(z) * len(counts) // _BLOCK)
        moments = np.zeros((len(design), len(counts)))
        for at in blocks:
            moments += design[:, at] @ (at_centre - by_cluster(region.parameters(z[at])))
        products, coarser = design @ design.T, np.zeros_like(moments)
        coarser[:fewer] = np.linalg.solve(products[:fewer, :fewer], moments[:fewer])
        expansion = cls(region, terms, np.linalg.solve(products, moments), coarser)
        trial = np.random.default_rng(0).multinomial(int(counts.sum()), counts / counts.sum(), _TRIAL_RESAMPLES)
        return expansion if expansion.peaks(trial).is_settled.mean() >= _LEAST_SETTLED else None

    @np.errstate(all="ignore")
    def peaks(self, weights: np.ndarray) -> Peaks:
        region, size, polynomials = self.region, self.terms.variables, self.coefficients @ weights.T
        z, hessians = np.zeros((len(weights), size)), np.zeros((len(weights), size, size))
        active = np.arange(len(weights))
        for _ in range(_STEPS):
            gradient, hessians[active] = self.terms.derivatives(polynomials[:, active], z[active])
            step = _newton_step(gradient, hessians[active], region.floor - z[active, 0])
            length = np.linalg.norm(step, axis=1)
            z[active] += step / np.maximum(length / _LONGEST_STEP, 1)[:, None]
            active = active[length > _CONVERGED]
            if not active.size:
                break
        z[active] = np.nan
        z[~(np.linalg.norm(z, axis=1) < 1)] = np.nan

        to_z = np.linalg.inv(region.axes)
        return Peaks(region.parameters(z), to_z.T @ hessians @ to_z, self._is_confirmed(z, weights))

    def _is_confirmed(self, z: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Whether the coarser polynomial has its peak there too."""
        radius, height = self.region.radius, z[:, 0] - self.region.floor
        gradient, hessian = self.terms.derivatives(self.coarser @ weights.T, z)
        gap = _newton_step(gradient, hessian, -height)
        is_close = np.linalg.norm(gap, axis=1) * radius < _TOLERANCE
        # An interval that ends near a variance of 0 may be narrow, so there the error is held to a share of the value.
        is_above_floor = np.abs(gap[:, 0]) < _TOLERANCE * height
        on_floor = is_close & (height < 1e-12)
        on_floor[on_floor] = _newton_step(gradient[on_floor], hessian[on_floor], -np.inf)[:, 0] * radius < -_CLEARLY
        return on_floor | (is_close & is_above_floor)


def _newton_step(gradient: np.ndarray, hessian: np.ndarray, least_first: np.ndarray | float) -> np.ndarray:
    """To the least of each parabola, with a bound on the step in z[0]. NaN if it has no least."""
    order = np.roll(np.arange(gradient.shape[1]), -1)
    others = sweep(hessian[:, order[:, None], order], gradient.shape[1] - 1)
    following = others.coefficients[:, :, 0]  # how far the others move back as z[0] moves on
    slope, bend = gradient[:, 0] - dot(following, gradient[:, 1:]), others.residual[:, 0, 0]
    first = np.maximum(np.where(bend > 0, -slope / bend, -np.sign(slope)), least_first)
    step = np.column_stack([first, -apply(others.inverse, gradient[:, 1:]) - following * first[:, None]])
    return np.where(others.kept.all(axis=1, keepdims=True), step, np.nan)
