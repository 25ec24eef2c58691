"""Linear algebra for many weighted copies of one data set at once."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

_DEPENDENT = 1e-10  # a column counts as collinear when this share of its sum of squares is left
_BLOCK_COLUMNS = 32
_TABLE_LIMIT = 20_000_000


class Segments:
    """Sums over the consecutive rows that make up each cluster, along an array's last axis."""

    def __init__(self, lengths: np.ndarray) -> None:
        self.lengths = lengths
        self.edges = np.concatenate([[0], np.cumsum(lengths)])
        self._is_trivial = self.edges[-1] == len(lengths)
        self._runs = list(pairwise([0, *np.flatnonzero(np.diff(lengths)) + 1, len(lengths)]))

    def total(self, values: np.ndarray) -> np.ndarray:
        """From a value per row to its sum per cluster."""
        if self._is_trivial:
            return values
        if len(self.lengths) < 30 * len(self._runs):
            return np.add.reduceat(values, self.edges[:-1], axis=-1)
        # reduceat pays for every cluster, so many small clusters are summed a run of equal lengths at a time.
        sums = [
            values[..., self.edges[first] : self.edges[last]].reshape(*values.shape[:-1], last - first, -1)
            @ np.ones(self.lengths[first])
            for first, last in self._runs
        ]
        return sums[0] if len(sums) == 1 else np.concatenate(sums, axis=-1)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """From a value per cluster to that value on each of its rows."""
        return values if self._is_trivial else np.repeat(values, self.lengths, axis=-1)

    @property
    def cluster_of_rows(self) -> np.ndarray:
        return self.spread(np.arange(len(self.lengths)))

    def cluster_of(self, row: int) -> int:
        return int(np.searchsorted(self.edges, row, side="right")) - 1

    def rows_of(self, clusters: np.ndarray) -> tuple[np.ndarray, "Segments"]:
        """The rows of these clusters, which may repeat, and how those rows divide into clusters."""
        chosen = Segments(self.lengths[clusters])
        return np.arange(chosen.edges[-1]) + chosen.spread(self.edges[clusters] - chosen.edges[:-1]), chosen


def block_slices(count: int, size: int) -> Iterator[slice]:
    """Slices that cover ``count`` items, ``size`` at a time, or one at a time if that is 0."""
    size = max(size, 1)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def run_starts(*keys: np.ndarray) -> np.ndarray:
    """The first row of each run of rows that agree in every key."""
    return np.flatnonzero(np.append(True, np.any([np.diff(key) != 0 for key in keys], axis=0)))


class CrossProducts:
    """The cross-product matrix of some columns, under any weighting of the clusters."""

    def __init__(self, pieces: Iterable[tuple[np.ndarray, Segments]], clusters: int) -> None:
        """Each piece holds some consecutive clusters, as (columns, rows) and how those rows divide into clusters."""
        self._pieces, tables = [], []
        for columns, segments in pieces:
            self._size = len(columns)
            if clusters * self._size**2 <= _TABLE_LIMIT:
                tables.append(np.concatenate([segments.total(columns * column) for column in columns]))
            else:
                self._pieces.append((columns, segments))
        self._table = np.hstack(tables) if tables else None

    @classmethod
    def of_clusters(cls, columns: np.ndarray) -> "CrossProducts":
        """For columns that have one value for each cluster."""
        return cls([(columns, Segments(np.ones(columns.shape[1], dtype=int)))], columns.shape[1])

    def __call__(self, weights: np.ndarray) -> np.ndarray:
        if self._table is not None:
            return (weights @ self._table.T).reshape(len(weights), self._size, self._size)
        products, start = np.zeros((len(weights), self._size, self._size)), 0
        for columns, segments in self._pieces:
            for product, row in zip(products, weights[:, start : start + len(segments.lengths)], strict=True):
                product += (columns * segments.spread(row)) @ columns.T
            start += len(segments.lengths)
        return products


@dataclass(frozen=True)
class Sweep:
    """Least squares on a stack of cross-product matrices."""

    inverse: np.ndarray  # a generalised inverse of the swept block, zero for collinear columns
    coefficients: np.ndarray  # of the columns that were not swept, on those that were
    residual: np.ndarray  # cross-products of the columns that were not swept
    kept: np.ndarray
    log_determinant: np.ndarray

    @property
    def rank(self) -> np.ndarray:
        return self.kept.sum(axis=1)


def sweep(matrices: np.ndarray, count: int) -> Sweep:
    """Regress on the first ``count`` columns. A resample may lack a category, so each matrix has its own rank."""
    floors = np.maximum(_DEPENDENT * np.diagonal(matrices, axis1=1, axis2=2)[:, :count], 1e-300)
    done, kept, log_determinant = (_by_column if count <= _BLOCK_COLUMNS else _by_block)(matrices, floors)
    return Sweep(-done[:, :count, :count], done[:, :count, count:], done[:, count:, count:], kept, log_determinant)


def _by_column(matrices: np.ndarray, floors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The swept matrices, the columns whose pivots passed their ``floors``, and the log of those pivots' product."""
    work = np.moveaxis(matrices, 0, -1).copy()
    kept, log_determinant = np.empty(floors.T.shape, dtype=bool), np.zeros(len(matrices))
    for j, floor in enumerate(floors.T):
        kept[j] = work[j, j] > floor
        pivot = np.where(kept[j], work[j, j], 1.0)
        log_determinant += np.log(pivot)
        row = work[j] * (kept[j] / pivot)
        work -= work[:, j, None] * row
        work[j] = work[:, j] = row
        work[j, j] = -1 * kept[j] / pivot
    return np.moveaxis(work, -1, 0), kept.T, log_determinant


def _by_block(matrices: np.ndarray, floors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same steps with a block in place of each pivot, as matrix products are far quicker on wide matrices."""
    work, kept, log_determinant = matrices.copy(), np.empty(floors.shape, dtype=bool), np.zeros(len(matrices))
    for at in block_slices(floors.shape[1], _BLOCK_COLUMNS):
        minus_inverse, kept[:, at], of_block = _by_column(work[:, at, at], floors[:, at])
        log_determinant += of_block
        rows = -minus_inverse @ work[:, at]
        work -= work[:, :, at] @ rows
        work[:, at], work[:, :, at] = rows, rows.mT
        work[:, at, at] = minus_inverse
    return work, kept, log_determinant


def apply(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Each matrix times its own vector."""
    return np.einsum("bij,bj->bi", matrices, vectors)


def dot(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The inner product of each pair of rows."""
    return np.einsum("bi,bi->b", left, right)


def trace_of_product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """That of each pair of symmetric matrices."""
    return np.einsum("bij,bij->b", left, right)
