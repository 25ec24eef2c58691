"""The posteriors of the linear model, from a dense grid of exact likelihoods. Nothing here is interpolated.

It takes from the package only a sample's arrays, the formula for kappa and the clusters' scores. The likelihood is
worked out in another way, from each cluster's eigenvalues, which gives it at hundreds of ICCs for the price of one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, softmax

from icc_bayes.inference.sample import Sample

LARGEST = 0.999  # ICC and IAC, with periods or sub-clusters
_SHARES = (0.025, 0.5, 0.975)


class RestrictedLikelihood:
    """Over a measurement's own variance, a cluster's is V = I + p·PP′ + g·ZCZ′, where P and Z mark people and cells."""

    def __init__(self, sample: Sample) -> None:
        self.sample, cell_index = sample, sample.cell_index
        assert cell_index is not None
        k, cells = len(sample.counts), cell_index.cell.max() + 1
        cluster = sample.segments.spread(np.arange(k))
        columns = np.vstack([sample.x * sample.trials, sample.y]).T  # summed over each row's people
        times = np.arange(cells) if cell_index.times is None else cell_index.times
        self._distance = np.abs(times[:, None] - times)
        self._products = (columns.T / sample.trials * sample.counts[cluster]) @ columns
        self._products[-1, -1] += sample.counts @ sample.within_patterns
        self._sizes, self._sums = np.zeros((k, cells)), np.zeros((k, cells, columns.shape[1]))
        np.add.at(self._sizes, (cluster, cell_index.cell), sample.trials)
        np.add.at(self._sums, (cluster, cell_index.cell), columns)
        person = np.zeros(len(cluster), dtype=int) if cell_index.person is None else cell_index.person
        self._visits, self._own_sums = (np.zeros((k, person.max() + 1, n)) for n in (cells, columns.shape[1]))
        np.add.at(self._visits, (cluster, person, cell_index.cell), sample.trials)
        np.add.at(self._own_sums, (cluster, person), columns)

    def __call__(self, icc: np.ndarray, persistence: np.ndarray, iac: np.ndarray) -> np.ndarray:
        """The log likelihood at every combination: (ICCs, persistences, IACs)."""
        return np.stack([self._at_iac(icc, persistence, each) for each in iac], axis=2)

    def _at_iac(self, icc: np.ndarray, persistence: np.ndarray, iac: float) -> np.ndarray:
        sample, counts, p = self.sample, self.sample.counts, iac / (1 - iac)
        visits = self._visits.sum(axis=2)
        taken = (p / (1 + p * visits))[..., None]  # (I + p·PP′)⁻¹ = I - P·diag(taken)·P′
        information = self._sizes[..., None] * np.eye(len(self._distance)) - self._visits.mT @ (taken * self._visits)
        sums = self._sums - self._visits.mT @ (taken * self._own_sums)
        products = self._products - np.tensordot(counts, self._own_sums.mT @ (taken * self._own_sums), 1)
        of_people, g = counts @ np.log1p(p * visits).sum(axis=1), (icc / (1 - icc) / (1 - iac))[:, None]
        weights, df, found = np.repeat(counts, len(self._distance)), sample.people.sum() - len(sample.x), []
        for each in persistence:
            values, vectors = np.linalg.eigh(sample.structure.between_cells(each, self._distance))
            root = vectors * np.sqrt(values.clip(0))
            eigenvalues, rotation = np.linalg.eigh(root.T @ information @ root)
            rotated = (rotation.mT @ root.T @ sums).reshape(len(weights), -1)
            inflation = 1 + g * eigenvalues.ravel().clip(0)
            outer = (rotated[:, :, None] * rotated[:, None]).reshape(len(weights), -1)
            whitened = products - (weights * g / inflation @ outer).reshape(-1, *products.shape)
            # The last pivot is the root of the residual sum of squares, and the rest give |X′V⁻¹X|.
            pivots = np.log(np.diagonal(np.linalg.cholesky(whitened), axis1=1, axis2=2))
            found.append(-(np.log(inflation) @ weights + of_people) / 2 - pivots[:, :-1].sum(1) - df * pivots[:, -1])
        return np.column_stack(found)


@dataclass(frozen=True)
class Grid:
    edges: list[np.ndarray]  # of the bins of the ICC, the persistence and the IAC
    middles: list[np.ndarray]
    mass: np.ndarray

    def limits(self, axis: int) -> np.ndarray:
        margin = self.mass.sum(axis=tuple(j for j in range(3) if j != axis))
        return np.interp(_SHARES, np.append(0, np.cumsum(margin)), self.edges[axis])

    def draws(self, count: int) -> list[np.ndarray]:
        """Each bin has its share of them, spread at random within it."""
        chosen = np.searchsorted(np.cumsum(self.mass), (np.arange(count) + 0.5) / count)
        rng, bins = np.random.default_rng(1), np.unravel_index(chosen, self.mass.shape)
        return [rng.uniform(edges[at], edges[at + 1]) for edges, at in zip(self.edges, bins, strict=True)]

    @property
    def points(self) -> list[np.ndarray]:
        return [each.ravel() for each in np.meshgrid(*self.middles, indexing="ij")]


Corrected = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From the ICCs and the log likelihood on a grid, to the one that is to be used."""


def dense_grid(likelihood: RestrictedLikelihood, corrected: Corrected = lambda icc, values: values) -> Grid:
    """Under the default priors. A coarse grid closes in on the mass, and a fine one is then laid over that."""
    structure = likelihood.sample.structure
    has = np.array([True, structure.has_persistence, structure.has_persons])
    whole = np.array([[-14, logit(LARGEST)], [-9, 18], [-9, logit(LARGEST)]])
    coarse, fine = ((70, 12, 10), (100, 36, 28)) if has.all() else ((150, 24, 24), (300, 100, 100))
    if likelihood.sample.cell_index.times is None:  # many sub-clusters make the narrowest ridges, and have few terms
        coarse, fine = (600, 24, 1), (1500, 100, 1)
    box = whole
    for _ in range(12):
        grid = _grid(likelihood, corrected, box, whole, np.where(has, coarse, 1))
        better = np.array([_holding(grid, j, box[j]) for j in range(3)]).clip(whole[:, :1], whole[:, 1:])
        is_settled, box = (np.abs(better - box) < 0.2 * np.diff(box))[has].all(), better
        if is_settled:
            break
    return _grid(likelihood, corrected, box, whole, np.where(has, fine, 1))


def _grid(
    likelihood: RestrictedLikelihood, corrected: Corrected, box: np.ndarray, whole: np.ndarray, bins: np.ndarray
) -> Grid:
    edges, middles = [], []
    for (low, high), (least, _), count, if_absent in zip(box, whole, bins, (0, 1, 0), strict=True):
        logits = _spaced(low, high, np.arange(2 * count + 1) / (2 * count))
        edges.append(np.append(0 if low == least else expit(low), expit(logits[2::2])))
        middles.append(expit(logits[1::2]) if count > 1 else np.array([if_absent]))
    icc, persistence, iac = np.log(np.diff(np.sqrt(edges[0]))), np.log(np.diff(edges[1])), np.log(np.diff(edges[2]))
    log_prior = icc[:, None, None] + persistence[:, None] + iac  # the root of a Beta(0.5, 1) is uniform
    return Grid(edges, middles, softmax(corrected(middles[0], likelihood(*middles)) + log_prior))


def _spaced(low: float, high: float, shares: np.ndarray) -> np.ndarray:
    """Logits between two, somewhat closer together near 0, where a step moves the correlation most."""
    first, last = np.arcsinh([low / 3, high / 3])
    return 3 * np.sinh(first + (last - first) * shares)


def _holding(grid: Grid, axis: int, box: np.ndarray) -> np.ndarray:
    margin = grid.mass.sum(axis=tuple(j for j in range(3) if j != axis))
    first, last = np.searchsorted(np.cumsum(margin), [1e-6, 1 - 1e-6])
    spare = np.where([first == 0, last == len(margin) - 1], len(margin) / 3, 0.5 + len(margin) / 50)
    return _spaced(*box, np.array([first - spare[0], last + 1 + spare[1]]) / len(margin))
