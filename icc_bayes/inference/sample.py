"""The arrays that estimators work on: distinct clusters, made of distinct covariate patterns."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, pairwise
from typing import Any

import numpy as np

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.clustered import Covariate
from icc_bayes.model.families.family import Family
from icc_bayes.model.structures import EXCHANGEABLE
from icc_bayes.model.structures.structure import Structure
from icc_bayes.numerics.algebra import CrossProducts, Segments, run_starts

PIECE_ROWS = 8192


@dataclass(frozen=True, eq=False)
class Piece:
    """Some consecutive clusters of a sample, few enough for their rows to stay in the processor's cache."""

    clusters: slice
    x: np.ndarray
    y: np.ndarray
    trials: np.ndarray
    segments: Segments


@dataclass(frozen=True, eq=False)
class CellIndex:
    """Where a sample's rows lie within their clusters."""

    structure: Structure
    cell: np.ndarray  # per row: its period, or its sub-cluster's place in the cluster
    person: np.ndarray | None  # per row: its person's place in the cluster
    times: np.ndarray | None  # per period

    def at(self, rows: np.ndarray) -> "CellIndex":
        return replace(self, cell=self.cell[rows], person=None if self.person is None else self.person[rows])


@dataclass(frozen=True, eq=False)
class Sample:
    """Data for one model. Identical clusters are stored once, and their order depends on content alone.

    So a resample or a simulated data set is just another row of ``counts``, and neither the order of the user's rows
    nor the labels of the clusters can change a seeded result.
    """

    family: Family
    x: np.ndarray  # (coefficients, rows): ones, then centred covariates, per SD or per category
    y: np.ndarray  # per row: events, a midrank, or the standardised outcome
    trials: np.ndarray  # per row: people
    segments: Segments
    counts: np.ndarray  # per distinct cluster: how many of the data's clusters it stands for
    arm: np.ndarray  # per distinct cluster
    resampled_within: np.ndarray  # per distinct cluster: a number for its arm and its randomisation stratum together
    position: np.ndarray  # per cluster of the data: the distinct cluster that stands for it
    y_centre: float
    y_spread: float
    x_centre: np.ndarray  # per coefficient
    x_spread: np.ndarray
    terms: tuple[Covariate, ...]  # what it was asked to adjust for
    kept: np.ndarray  # per column of the terms: False if it was constant or collinear
    expected: np.ndarray | None = None  # per row, of a count: its exposure times the overall rate
    log_rate: float = 0.0  # of a count: that rate, from which the intercept is measured
    scores: np.ndarray | None = None  # per row, of an ordinal outcome: the value behind its midrank
    cell_index: CellIndex | None = None  # unless any two rows of a cluster have the same correlation

    @property
    def column_names(self) -> tuple[str, ...]:
        return ("intercept", *compress(self._term_columns, self.kept))

    @property
    def adjusted_for(self) -> tuple[str, ...]:
        owners = (term.name for term in self.terms for _ in term.column_names)
        return tuple(dict.fromkeys(compress(owners, self.kept)))

    @property
    def notes(self) -> list[Note]:
        dropped = list(compress(self._term_columns, ~self.kept))
        dropped += [term.name for term in self.terms if not term.column_names]
        if not dropped:
            return []
        listed = ", ".join(map(repr, dropped))
        return [
            Note(
                Code.TERMS_LEFT_OUT,
                f"Left out of the model, as constant or collinear with the terms before it: {listed}.",
            )
        ]

    @property
    def structure(self) -> Structure:
        return self.cell_index.structure if self.cell_index else EXCHANGEABLE

    @property
    def has_cells(self) -> bool:
        """Whether its rows are told apart by their cells. With one level of correlation they need not be."""
        return self.cell_index is not None

    @property
    def n_coefficients(self) -> int:
        return len(self.x)

    def in_users_units(self, beta: Any) -> Any:
        """Coefficients for the columns and the outcome as they were given. The last axis of ``beta`` is the term."""
        change = np.diag(self.y_spread / self.x_spread)
        change[:, 0] -= self.y_spread * self.x_centre / self.x_spread
        return beta @ change + (self.y_centre + self.log_rate) * (np.arange(self.n_coefficients) == 0)

    @cached_property
    def pieces(self) -> list[Piece]:
        edges, pieces = self.segments.edges, []
        for first, last in piece_spans(edges):
            rows, segments = slice(edges[first], edges[last]), Segments(self.segments.lengths[first:last])
            pieces.append(Piece(slice(first, last), self.x[:, rows], self.y[rows], self.trials[rows], segments))
        return pieces

    @cached_property
    def copies(self) -> np.ndarray:
        """The distinct cluster behind each of the data's clusters, in an order that depends on content alone."""
        return np.repeat(np.arange(len(self.counts)), self.counts.astype(int))

    @cached_property
    def sizes(self) -> np.ndarray:
        return self.segments.total(self.trials)

    @cached_property
    def totals(self) -> np.ndarray:
        return self.segments.total(self.y)

    @cached_property
    def squares(self) -> np.ndarray:
        """Each cluster's sum of squared outcomes."""
        return self.segments.total(self.family.squares(self.y))

    @cached_property
    def people(self) -> np.ndarray:
        """How many of the data's people each row stands for."""
        return self.trials * self.segments.spread(self.counts)

    @cached_property
    def mean(self) -> float:
        return float(self.counts @ self.totals / (self.counts @ self.sizes))

    @cached_property
    def mean_size(self) -> float:
        return float(self.counts @ self.sizes / self.counts.sum())

    @cached_property
    def means(self) -> np.ndarray:
        """Cluster means of the columns of ``x`` and, last, of the outcome."""
        return np.vstack([np.hstack([p.segments.total(p.x * p.trials) for p in self.pieces]), self.totals]) / self.sizes

    @cached_property
    def between(self) -> CrossProducts:
        """Cross-products of `means`."""
        return CrossProducts.of_clusters(self.means)

    def within(self, weights: np.ndarray) -> np.ndarray:
        """Cross-products of the columns of ``x`` and the outcome, about their cluster means."""
        is_the_data = len(weights) == 1 and np.array_equal(weights[0], self.counts)
        products = self._within_the_data.copy() if is_the_data else self._within_rows(weights)
        products[:, -1, -1] += weights @ self.within_patterns
        return products

    def products(self, weights: np.ndarray) -> np.ndarray:
        """Cross-products of the columns of ``x`` and the outcome, over all the people."""
        return self.within(weights) + self.between(weights * self.sizes)

    def least_squares(self) -> np.ndarray:
        """The coefficients of a linear fit that ignores the clusters."""
        weighted = self.x * self.people
        return np.linalg.solve(weighted @ self.x.T, weighted @ (self.y / self.trials))

    @cached_property
    def within_patterns(self) -> np.ndarray:
        """Each cluster's sum of squares among people who share a row."""
        return self.segments.total(self.family.squares_within_rows(self.y, self.trials))

    def without_cluster(self, index: int) -> "Sample":
        """With one copy fewer of this distinct cluster, which keeps its place even if none is left."""
        return replace(self, counts=self.counts - (np.arange(len(self.counts)) == index))

    def pooled(self, *values: np.ndarray, apart: Sequence[np.ndarray] = ()) -> tuple[np.ndarray, Segments, np.ndarray]:
        """Group each cluster's rows that share their covariates, and the columns ``apart``.

        Returns a row of each group, how the groups divide into clusters, and each of ``values`` summed over them.
        """
        pattern = row_digests([*self.x[1:], *apart], np.zeros(len(self.y), dtype=np.uint64))
        order, starts, segments = self._grouped(pattern)
        return order[starts], segments, np.array([np.add.reduceat(each[order], starts) for each in values])

    def with_rows(self, x: np.ndarray, y: np.ndarray, trials: np.ndarray, segments: Segments) -> "Sample":
        """The same clusters, made of other rows."""
        return replace(self, x=x, y=y, trials=trials, segments=segments, expected=None, scores=None)

    def coarsened(self, beta: np.ndarray, step: float) -> "Sample":
        """With each cluster's rows pooled into bands of the linear predictor, each band at its mean covariates."""
        order, starts, segments = self._grouped(np.floor(beta @ self.x / step))
        x, y, trials = (np.add.reduceat(v[..., order], starts, -1) for v in (self.x * self.trials, self.y, self.trials))
        return self.with_rows(x / trials, y, trials, segments)

    def without_row(self, row: int) -> "Sample":
        """With this row gone from every copy of its cluster, which must have others."""
        lengths = self.segments.lengths.copy()
        lengths[self.segments.cluster_of(row)] -= 1
        x, y, trials = (np.delete(values, row, axis=-1) for values in (self.x, self.y, self.trials))
        rest = self.with_rows(x, y, trials, Segments(lengths))
        return replace(rest, cell_index=self.cell_index.at(np.arange(len(self.y)) != row)) if self.cell_index else rest

    @cached_property
    def _within_the_data(self) -> np.ndarray:
        return self._within_rows(self.counts[None])

    @cached_property
    def _within_rows(self) -> CrossProducts:
        pieces = ((within_columns(p.x, p.y, p.trials, p.segments), p.segments) for p in self.pieces)
        return CrossProducts(pieces, len(self.counts))

    @property
    def _term_columns(self) -> list[str]:
        return [name for term in self.terms for name in term.column_names]

    def _grouped(self, key: np.ndarray) -> tuple[np.ndarray, np.ndarray, Segments]:
        """Group each cluster's rows by ``key``: the rows' order, where each group starts, and each cluster's groups."""
        cluster = self.segments.cluster_of_rows
        order = np.lexsort([key, cluster])
        starts = run_starts(cluster, key[order])
        return order, starts, Segments(np.bincount(cluster[starts]))


def within_columns(x: np.ndarray, y: np.ndarray, trials: np.ndarray, segments: Segments) -> np.ndarray:
    """The columns of ``x`` and the outcome about their segments' means, scaled to count each row's people."""
    columns = np.vstack([x, y / trials])
    # Measured from the segment's first row, what is constant within segments becomes exactly zero.
    columns -= segments.spread(columns[:, segments.edges[:-1]])
    columns -= segments.spread(segments.total(columns * trials) / segments.total(trials))
    return columns * np.sqrt(trials)


def piece_spans(edges: np.ndarray) -> Iterator[tuple[int, int]]:
    """The first and after-last cluster of each piece, given the row at which each cluster starts."""
    return pairwise(np.unique([*np.searchsorted(edges, np.arange(0, edges[-1], PIECE_ROWS)), len(edges) - 1]))


def row_digests(columns: Iterable[np.ndarray], start: np.ndarray) -> np.ndarray:
    """A 64-bit digest of each row; two different rows share one about once in 10^19."""
    digest = start.copy()
    for column in columns:
        digest += (column + 0.0).view(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
        for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
            digest ^= digest >> np.uint64(31)
            digest *= np.uint64(multiplier)
        digest ^= digest >> np.uint64(31)
    return digest
