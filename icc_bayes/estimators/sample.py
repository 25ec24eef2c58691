"""The arrays that estimators work on: distinct clusters, made of distinct covariate patterns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from icc_bayes.data.clustered import ClusteredData, Covariate
from icc_bayes.estimators.algebra import CrossProducts, Segments, sweep


@dataclass(frozen=True, eq=False)
class Sample:
    """Data for one model. Identical clusters are stored once, and their order depends on content alone.

    So a resample or a simulated data set is just another row of ``counts``, and neither the order of the user's rows
    nor the labels of the clusters can change a seeded result.
    """

    binary: bool
    x: np.ndarray  # (coefficients, rows): ones, then centred covariates, per SD or per category
    y: np.ndarray  # per row: events, or the standardised outcome
    trials: np.ndarray  # per row: people
    segments: Segments
    counts: np.ndarray  # per distinct cluster: how many of the data's clusters it stands for
    stratum: np.ndarray  # per distinct cluster: its arm
    position: np.ndarray  # per cluster of the data: the distinct cluster that stands for it
    y_centre: float
    y_spread: float
    terms: tuple[Covariate, ...]  # what it was asked to adjust for
    kept: np.ndarray  # per column of the terms: False if it was constant or collinear

    @property
    def column_names(self) -> tuple[str, ...]:
        names = (name for term in self.terms for name in term.column_names)
        return ("intercept", *compress(names, self.kept))

    @property
    def adjusted_for(self) -> tuple[str, ...]:
        owners = (term.name for term in self.terms for _ in term.column_names)
        return tuple(dict.fromkeys(compress(owners, self.kept)))

    @property
    def notes(self) -> list[str]:
        dropped = list(compress((name for term in self.terms for name in term.column_names), ~self.kept))
        dropped += [term.name for term in self.terms if not term.column_names]
        if not dropped:
            return []
        listed = ", ".join(map(repr, dropped))
        return [f"Left out of the model, as constant or collinear with the terms before it: {listed}."]

    @property
    def n_coefficients(self) -> int:
        return len(self.x)

    @cached_property
    def sizes(self) -> np.ndarray:
        return self.segments.total(self.trials)

    @cached_property
    def totals(self) -> np.ndarray:
        return self.segments.total(self.y)

    @cached_property
    def squares(self) -> np.ndarray:
        """Each cluster's sum of squared outcomes."""
        return self.totals if self.binary else self.segments.total(self.y**2)

    @cached_property
    def people(self) -> np.ndarray:
        """How many of the data's people each row stands for."""
        return self.trials * self.segments.spread(self.counts)

    @cached_property
    def mean(self) -> float:
        return float(self.counts @ self.totals / (self.counts @ self.sizes))

    @cached_property
    def means(self) -> np.ndarray:
        """Cluster means of the columns of ``x`` and, last, of the outcome."""
        return np.vstack([self.segments.total(self.x * self.trials), self.totals]) / self.sizes

    @cached_property
    def between(self) -> CrossProducts:
        """Cross-products of `means`."""
        return CrossProducts(self.means)

    def within(self, weights: np.ndarray) -> np.ndarray:
        """Cross-products of the columns of ``x`` and the outcome, about their cluster means."""
        products = self._within_rows(weights)
        if self.binary:
            products[:, -1, -1] += weights @ self.segments.total(self.y * (1 - self.y / self.trials))
        return products

    @cached_property
    def _within_rows(self) -> CrossProducts:
        columns = np.vstack([self.x, self.y / self.trials])
        # Measured from the cluster's first row, what is constant within clusters becomes exactly zero.
        columns -= self.segments.spread(columns[:, self.segments.edges[:-1]])
        columns -= self.segments.spread(self.segments.total(columns * self.trials) / self.sizes)
        columns *= np.sqrt(self.trials)
        return CrossProducts(columns, self.segments)


def arm_term(data: ClusteredData) -> tuple[Covariate, ...]:
    """The arm as a covariate, or nothing if there are no arms."""
    if data.arm_name is None:
        return ()
    indicators = data.cluster_arm[data.cluster, None] == np.arange(1, len(data.arm_labels))
    names = tuple(f"{data.arm_name}: {label}" for label in data.arm_labels[1:])
    return (Covariate(data.arm_name, indicators.astype(float), names, cluster_level=True),)


def build_sample(data: ClusteredData, terms: Sequence[Covariate] = ()) -> Sample:
    """Arrange ``data`` for a model that adjusts for ``terms``."""
    binary = data.outcome_type == "binary"
    columns = [column for term in terms for column in term.values.T]
    source, y, trials, pattern = _distinct_rows(data, columns)
    rows = Segments(np.bincount(data.cluster[source], minlength=data.n_clusters))
    signature = np.add.reduceat(_hash([y, trials], pattern), rows.edges[:-1])
    keys = np.stack([signature, *map(_ranks, (rows.total(y), rows.total(trials), data.cluster_arm, rows.lengths))])
    order = np.lexsort(keys)
    is_new = np.concatenate([[True], np.diff(keys[:, order]).any(axis=0)])
    position = np.empty(data.n_clusters, dtype=int)
    position[order] = np.cumsum(is_new) - 1
    distinct = order[is_new]

    chosen, segments = rows.rows_of(distinct)
    counts = np.bincount(position).astype(float)
    y, trials, source = y[chosen], trials[chosen], source[chosen]
    share = trials * segments.spread(counts) / data.n
    y, centre, spread = (y, 0.0, 1.0) if binary else _standardise(y, share)
    x = np.ones((1 + len(columns), len(y)))
    for j, column in enumerate(columns, start=1):
        x[j] = _standardise(column[source], share, two_values_as_category=True)[0]
    kept = sweep(((x * share) @ x.T)[None], len(x)).kept[0]
    x = x if kept.all() else x[kept]
    stratum = data.cluster_arm[distinct]
    return Sample(binary, x, y, trials, segments, counts, stratum, position, centre, spread, tuple(terms), kept[1:])


def _distinct_rows(data: ClusteredData, columns: list[np.ndarray]) -> tuple[np.ndarray, ...]:
    """Sort rows by cluster and content, and pool binary rows with the same covariates into counts."""
    binary = data.outcome_type == "binary"
    pattern = _hash(columns if binary else [*columns, data.y], np.zeros(len(data.y), dtype=np.uint64))
    bits = np.uint64(data.n_clusters.bit_length())
    order = np.argsort(data.cluster.astype(np.uint64) << (np.uint64(64) - bits) | pattern >> bits)
    y, trials, pattern = data.y[order], data.trials[order], pattern[order]
    if not binary:
        return order, y, trials, pattern
    starts = np.flatnonzero(np.concatenate([[True], (np.diff(pattern) != 0) | (np.diff(data.cluster[order]) != 0)]))
    if len(starts) == len(y):
        return order, y, trials, pattern
    return order[starts], np.add.reduceat(y, starts), np.add.reduceat(trials, starts), pattern[starts]


def _hash(columns: list[np.ndarray], start: np.ndarray) -> np.ndarray:
    """A 64-bit digest of each row; two different rows share one about once in 10^19."""
    digest = start.copy()
    for column in columns:
        digest += (column + 0.0).view(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
        for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
            digest ^= digest >> np.uint64(31)
            digest *= np.uint64(multiplier)
        digest ^= digest >> np.uint64(31)
    return digest


def _ranks(values: np.ndarray) -> np.ndarray:
    return np.unique(values, return_inverse=True)[1].astype(np.uint64)


def _standardise(
    values: np.ndarray, share: np.ndarray, two_values_as_category: bool = False
) -> tuple[np.ndarray, float, float]:
    low, high = values.min(), values.max()
    if low == high:
        return np.zeros_like(values), float(low), 1.0
    half_range = high / 2 - low / 2  # going by way of [0, 1] keeps huge and tiny units from overflowing
    unit = (values / 2 - low / 2) / half_range
    is_category = two_values_as_category and np.all((unit == 0) | (unit == 1))
    mean = share @ unit
    unit -= mean
    sd = 1.0 if is_category else float(np.sqrt(share @ unit**2))
    unit /= sd
    return unit, 2 * float(low / 2 + mean * half_range), 2 * sd * float(half_range)
