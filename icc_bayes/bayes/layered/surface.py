"""The linear model's restricted likelihood over up to three correlations, on a grid that follows the posterior."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, logit, logsumexp, softmax

from icc_bayes.bayes.marginal import first_guess
from icc_bayes.bayes.model_prior import LOGIT_RANGE, LogDensity
from icc_bayes.estimators.layered.reml import LayeredReml
from icc_bayes.structures.layered import Correlations

# By whether there is an IAC: the knots at which the likelihood is computed, and the bins in which it is interpolated.
_GRIDS = {False: ((20, 16, 1), (140, 90, 1)), True: ((16, 12, 8), (80, 50, 56))}
_PIECES = 40  # of a bin, over which a prior is summed, so that it may be sharper than the bin
_LARGEST_ODDS = 999
_BLOCK = 200_000
_IRRATIONALS = np.array([(1 + np.sqrt(5)) / 2, np.sqrt(2)])

Box = np.ndarray
"""(3, 2): the least and the most of each axis's stretch."""

Correction = Callable[["Surface"], np.ndarray]
"""From a surface to the log likelihood that is to be used in its bins."""


@dataclass(frozen=True)
class Axis:
    """A correlation, laid out along a *stretch* in which the log likelihood is smooth, and 0 where its variance is."""

    value: Callable[[np.ndarray], np.ndarray]
    most: float  # 0 if the structure lacks this correlation


class Surface:
    """Its arrays run over the ICC, the persistence and the IAC. One that the structure lacks has a single bin."""

    def __init__(self, reml: LayeredReml, axes: Sequence[Axis], box: Box, fineness: float = 1) -> None:
        self.reml, self.axes, self.box = reml, axes, box
        counts = (fineness * np.array(_GRIDS[reml.structure.has_persons])).astype(int)
        knots, bins = np.where([axis.most > 0 for axis in axes], counts, 1)
        self._knots = [np.linspace(low, high, count) for (low, high), count in zip(box, knots, strict=True)]
        self.edges = [np.linspace(low, high, count + 1) for (low, high), count in zip(box, bins, strict=True)]
        self.middles = [(edges[1:] + edges[:-1]) / 2 for edges in self.edges]

    @classmethod
    def first(cls, reml: LayeredReml) -> "Surface":
        """About a guess from the clusters' means alone."""
        sample, structure = reml.sample, reml.structure
        cells = sample.counts @ reml.layout.cells_of_clusters.lengths
        size, cells_each = sample.people.sum() / cells, cells / sample.counts.sum()
        of_clusters, error = first_guess(sample)
        most = np.log1p(size * _LARGEST_ODDS)
        guess = min(np.log1p(np.expm1(of_clusters) / cells_each), most)
        signal = max(2 * np.expm1(guess), 1)  # a cell's variance over that of its mean's error, or somewhat more
        axes = [
            Axis(lambda at: np.expm1(at) / (np.expm1(at) + size), most),
            Axis(lambda at: (1 - np.expm1(at) / signal).clip(0, 1), np.log1p(signal) * structure.has_persistence),
            Axis(lambda at: -np.expm1(-at), np.log1p(_LARGEST_ODDS) * structure.has_persons),
        ]
        box = np.array([[guess - 6 * error, guess + 0.5 + 10 * error], [0, np.inf], [0, 2]])
        return cls(reml, axes, box.clip(0, [[axis.most] for axis in axes]))

    def correlations(self, stretches: np.ndarray) -> Correlations:
        """``stretches`` is (3, any number)."""
        return Correlations(*(axis.value(at) for axis, at in zip(self.axes, stretches, strict=True)))

    @cached_property
    def log_likelihood(self) -> np.ndarray:
        """In each bin."""
        from scipy.interpolate import make_interp_spline

        knots = self._knots
        points = np.reshape(np.meshgrid(*knots, indexing="ij"), (3, -1))
        blocks = np.array_split(points, min(1 + points.shape[1] * self.reml.cost // _BLOCK, points.shape[1]), axis=1)
        deviance = np.concatenate([self.reml.regression(self.correlations(block))[0] for block in blocks])
        # It has no value where the effects leave nothing over, which is beyond the best fit that has one.
        best = deviance[np.isfinite(deviance)].min(initial=np.inf)
        values = np.nan_to_num((best - deviance) / 2).reshape([len(each) for each in knots])
        for j in np.flatnonzero([axis.most for axis in self.axes]):
            values = make_interp_spline(knots[j], values, k=5, axis=j)(self.middles[j])
        return values

    def covering(self, correction: Correction, priors: Sequence[LogDensity]) -> "Surface":
        """One that holds all of this posterior, and not far more."""
        surface = self
        for _ in range(12):
            mass = surface.mass(correction(surface), priors)
            box = np.array([surface._better_range(j, margin(mass, j)) for j in range(3)])
            if np.array_equal(box, surface.box):
                break
            surface = Surface(self.reml, self.axes, box)
        return surface

    def mass(self, log_likelihood: np.ndarray, priors: Sequence[LogDensity]) -> np.ndarray:
        """The posterior probability of each bin."""
        icc, persistence, iac = (logsumexp(self._pieces(j, prior)[1], axis=1) for j, prior in enumerate(priors))
        return softmax(log_likelihood + icc[:, None, None] + persistence[:, None] + iac)

    def draws(self, log_likelihood: np.ndarray, priors: Sequence[LogDensity], count: int) -> Correlations:
        """Points spread evenly through the posterior, which stand in for random draws. The ICC rises.

        Each correlation is a quantile of its distribution given the bins of those before it.
        """
        mass, turn = self.mass(log_likelihood, priors), np.arange(count) + 0.5
        shares, given, values = (turn / count, *(turn * _IRRATIONALS[:, None] % 1)), np.zeros(count, dtype=int), []
        for j, (axis, prior) in enumerate(zip(self.axes, priors, strict=True)):
            bins = mass.shape[j]
            conditional = mass.sum(axis=tuple(range(j + 1, 3))).reshape(-1, bins)
            place = _quantiles(conditional, np.arange(bins + 1.0), given, shares[j])
            index = np.minimum(place.astype(int), bins - 1)
            logits, log_mass = self._pieces(j, prior)
            drawn = _quantiles(softmax(log_mass, axis=1), logits, index, place - index)
            values.append(expit(drawn) if axis.most else axis.value(np.zeros(count)))
            given = given * bins + index
        return Correlations(*values)

    def error(self, priors: Sequence[LogDensity]) -> float:
        """How far a median or a 95% limit moves on a finer grid, as a share of its interval's width."""
        other = Surface(self.reml, self.axes, self.box, fineness=1.4)
        first, second = (
            np.quantile(each.draws(each.log_likelihood, priors, 20_000), [0.025, 0.5, 0.975], axis=1)
            for each in (self, other)
        )
        return float(np.max(np.abs(first - second) / np.maximum(first[2] - first[0], 1e-300)))

    def _pieces(self, j: int, prior: LogDensity) -> tuple[np.ndarray, np.ndarray]:
        """For each bin, the logits that divide it into pieces, and the prior's log mass in each."""
        edges = logit(self.axes[j].value(self.edges[j])).clip(*LOGIT_RANGE)
        logits = np.linspace(edges[:-1], edges[1:], _PIECES + 1, axis=1)
        widths = np.maximum(np.abs(np.diff(logits)), 1e-300)
        return logits, prior((logits[:, 1:] + logits[:, :-1]) / 2) + np.log(widths)

    def _better_range(self, j: int, mass: np.ndarray) -> np.ndarray:
        (low, high), most, rim = self.box[j], self.axes[j].most, max(1, len(mass) // 25)
        spills = np.array([low > 0 and mass[:rim].sum() > 3e-4, high < most and mass[-rim:].sum() > 3e-4])
        if spills.any():
            return np.clip(self.box[j] + spills * [-0.6, 0.6] * (high - low), 0, most)
        first, last = self.edges[j][np.searchsorted(np.cumsum(mass), [1e-5, 1 - 1e-5]) + np.arange(2)]
        if last - first >= 0.3 * (high - low):
            return self.box[j]
        return np.clip([first - 0.3 * (last - first), last + 0.3 * (last - first)], 0, most)


def _quantiles(masses: np.ndarray, edges: np.ndarray, rows: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Each of these shares, in its own row of ``masses``, which lie evenly between the ``edges``."""
    cumulative = np.cumsum(np.insert(masses, 0, 0, axis=1), axis=1)
    # Each row runs from 0 to 1, so adding twice its number makes one rising table.
    table = cumulative / np.maximum(cumulative[:, -1:], 1e-300) + 2 * np.arange(len(masses))[:, None]
    return np.interp(2 * rows + shares, table.ravel(), np.broadcast_to(edges, table.shape).ravel())


def margin(mass: np.ndarray, axis: int) -> np.ndarray:
    return mass.sum(axis=tuple(j for j in range(3) if j != axis))
