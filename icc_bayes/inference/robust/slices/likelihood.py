"""The linear model's exact restricted log likelihood, and the scales of its correlations on which it is smooth."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from icc_bayes.inference.likelihood.normal.structured import StructuredReml
from icc_bayes.model.structures.structure import Correlations

LARGEST_CORRELATION = 0.999  # of the ICC and the IAC
_BLOCK = 200_000


@dataclass(frozen=True)
class Axis:
    """A correlation's *position* is log((correlation + below)/(1 - correlation + above)).

    The likelihood changes with the log of each variance until that is too small for the data to show, and is level from
    there. The two offsets are roughly where that happens, so that it is smooth in the position right up to 0 and 1.
    """

    below: float
    above: float | np.ndarray  # for the persistence, a column with a value for each slice
    least: float
    most: float  # the same as `least` if the structure lacks this correlation

    @property
    def varies(self) -> bool:
        return self.most > self.least

    @property
    def ends(self) -> np.ndarray:
        return self.position(np.array([self.least, self.most]))

    def position(self, correlation: np.ndarray) -> np.ndarray:
        return np.log((correlation + self.below) / (1 - correlation + self.above))

    def value(self, position: np.ndarray) -> np.ndarray:
        return np.clip(expit(position) * (1 + self.below + self.above) - self.below, self.least, self.most)


class ExactLikelihood:
    """The exact function, its REML estimates, and the axes that suit it."""

    def __init__(self, reml: StructuredReml) -> None:
        self.reml, sample, layout = reml, reml.sample, reml.layout
        assert reml.full.parameters is not None
        self.estimates = reml.correlations(reml.full.parameters)  # NaN if the search failed
        self._cells = np.average(layout.cells_of_clusters.lengths, weights=sample.counts)
        cluster_size = np.average(sample.sizes, weights=sample.counts)
        # Times the odds of the ICC, this is a cell's variance over that of its mean's error.
        self._cell_precision = cluster_size / self._cells / (1 - np.nan_to_num(self.estimates.iac[0]))
        self.icc_axis = Axis(1 / (self._cells * self._cell_precision), 0.0, 0.0, LARGEST_CORRELATION)

    def axes(self, icc: np.ndarray) -> tuple[Axis, Axis]:
        """Of the persistence and of the IAC, in slices at these ICCs."""
        structure, between_over_error = self.reml.structure, self._cell_precision * (icc / (1 - icc))[:, None]
        # A slow decay builds up over the whole trial, and a small CAC over all of a cluster's cells.
        below, span = (1.0, self.reml.layout.distances.max()) if structure.decays else (1 / self._cells, 1.0)
        return (
            Axis(below, 1 / (span * (1 + between_over_error)), 0.0 if structure.has_persistence else 1.0, 1.0),
            Axis(1 / self._cells, 0.0, 0.0, LARGEST_CORRELATION if structure.has_persons else 0.0),
        )

    def ends(self, icc: np.ndarray) -> np.ndarray:
        """The windows that hold everything: (slices, the two axes, the two ends)."""
        return np.stack([np.broadcast_to(axis.ends, (len(icc), 2)) for axis in self.axes(icc)], axis=1)

    def __call__(self, icc: np.ndarray, persistence: np.ndarray, iac: np.ndarray) -> np.ndarray:
        """The arguments broadcast."""
        points = np.array(np.broadcast_arrays(icc, persistence, iac))
        count = points[0].size
        blocks = np.array_split(points.reshape(3, -1), min(1 + count * self.reml.cost // _BLOCK, count), axis=1)
        deviance = np.concatenate([self.reml.deviance(Correlations(*block)) for block in blocks])
        # It has no value where the effects leave nothing over, which is beyond the best fit that has one.
        deviance[np.isnan(deviance)] = np.fmin.reduce(deviance)
        return -deviance.reshape(points.shape[1:]) / 2
