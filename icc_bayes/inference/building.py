"""From checked data and the terms of a model to a `Sample`."""

from collections.abc import Sequence

import numpy as np

from icc_bayes.core import limits
from icc_bayes.core.errors import DataError
from icc_bayes.data.clustered import ClusteredData, Covariate
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.inference.sample import PIECE_ROWS, CellIndex, Sample, piece_spans, row_digests
from icc_bayes.model.structures.cells import owners, units_within
from icc_bayes.numerics.algebra import Segments, block_slices, run_starts, sweep

_FEW_COLUMNS = 8


def arm_term(data: ClusteredData) -> tuple[Covariate, ...]:
    """The arm as a covariate, or nothing if there are no arms."""
    if data.arm_name is None:
        return ()
    names = tuple(f"{data.arm_name}: {label}" for label in data.arm_labels[1:])
    return (Covariate(data.arm_name, data.cluster_arm[data.cluster], names, cluster_level=True),)


def design_terms(data: ClusteredData) -> tuple[Covariate, ...]:
    """What a model adjusts for before any covariate: the arm, the periods and the strata."""
    return (*arm_term(data), *(data.levels.terms if data.levels else ()), *filter(None, [data.strata]))


def build_sample(data: ClusteredData, terms: Sequence[Covariate] = ()) -> Sample:
    """Arrange ``data`` for a model that adjusts for ``terms``."""
    data, pattern, group = data.for_terms(terms), _pattern(terms, len(data.y)), _arm_and_stratum(data)
    cell_index = _cell_index(data, pattern)
    places = [each for each in (cell_index.cell, cell_index.person) if each is not None] if cell_index else []
    source, y, trials, digest = _distinct_rows(data, row_digests(places, pattern))
    rows = Segments(np.bincount(data.cluster[source], minlength=data.n_clusters))
    signature = np.add.reduceat(digest, rows.edges[:-1])
    keys = np.stack([signature, *map(_ranks, (rows.total(y), rows.total(trials), group, rows.lengths))])
    order = np.lexsort(keys)
    is_new = np.concatenate([[True], np.diff(keys[:, order]).any(axis=0)])
    position = np.empty(data.n_clusters, dtype=int)
    position[order] = np.cumsum(is_new) - 1
    distinct = order[is_new]

    chosen, segments = rows.rows_of(distinct)
    counts = np.bincount(position).astype(float)
    y, trials, source = y[chosen], trials[chosen], source[chosen]
    share = trials * segments.spread(counts) / data.n
    centre, spread = _standardise(y, share) if data.family.has_units else (0.0, 1.0)
    x = np.ones((_checked_width(terms, len(y)), len(y)))
    x_centre, x_spread = np.zeros(len(x)), np.ones(len(x))
    for j, column in enumerate((column for term in terms for column in term.at(source).columns()), start=1):
        x[j] = column
        x_centre[j], x_spread[j] = _standardise(x[j], share, two_values_as_category=True)
    spans = block_slices(len(y), PIECE_ROWS)
    kept = sweep(np.sum([(x[:, at] * share[at]) @ x[:, at].T for at in spans], axis=0)[None], len(x)).kept[0]
    sample = Sample(
        family=data.family,
        x=x if kept.all() else x[kept],
        y=y,
        trials=trials,
        segments=segments,
        counts=counts,
        arm=data.cluster_arm[distinct],
        resampled_within=group[distinct],
        position=position,
        y_centre=centre,
        y_spread=spread,
        x_centre=x_centre[kept],
        x_spread=x_spread[kept],
        terms=tuple(terms),
        kept=kept[1:],
        cell_index=cell_index.at(source) if cell_index else None,
    )
    return Outcome.of(data.family).completed(sample, None if data.exposure is None else data.exposure[source])


def _arm_and_stratum(data: ClusteredData) -> np.ndarray:
    """A number for each cluster."""
    if data.strata is None:
        return data.cluster_arm
    return data.cluster_arm + max(len(data.arm_labels), 1) * owners(data.strata.per_row, data.cluster)


def _checked_width(terms: Sequence[Covariate], rows: int) -> int:
    width = 1 + sum(len(term.column_names) for term in terms)
    if width > limits.COEFFICIENTS or width * rows > limits.MODEL_VALUES:
        limit = f"{limits.COEFFICIENTS:,} coefficients, and {limits.MODEL_VALUES:,} for the two multiplied"
        raise DataError(
            f"Adjusting for {', '.join(repr(term.name) for term in terms)} takes {width:,} coefficients on {rows:,} "
            f"distinct rows. The limits are {limit}. Use fewer or longer periods, one arm at a time, or a random "
            "sample of each cluster's people."
        )
    return width


def _pattern(terms: Sequence[Covariate], rows: int) -> np.ndarray:
    """A digest of each row's columns."""
    digest = np.zeros(rows, dtype=np.uint64)
    for term in terms:
        if term.is_category and len(term.column_names) > _FEW_COLUMNS:  # like rows are then digested once
            _, first, like = np.unique(row_digests([term.per_row], digest), return_index=True, return_inverse=True)
            digest = row_digests(term.at(first).columns(), digest[first])[like]
        else:
            digest = row_digests(term.columns(), digest)
    return digest


def cell_index_of(data: ClusteredData, terms: Sequence[Covariate]) -> CellIndex | None:
    """For each of the data's rows."""
    return _cell_index(data, _pattern(terms, len(data.y)))


def _cell_index(data: ClusteredData, pattern: np.ndarray) -> CellIndex | None:
    """Sub-clusters and people are placed by their content, so labels do not count."""
    if (levels := data.levels) is None or data.structure.is_one_level:
        return None

    def places(label: np.ndarray) -> np.ndarray:
        unit = units_within(data.cluster, label)
        cluster = owners(data.cluster, unit)
        digest = np.zeros(len(cluster), dtype=np.uint64)
        np.add.at(digest, unit, row_digests([data.y, data.trials], pattern))
        return (np.argsort(np.lexsort([digest, cluster])) - np.searchsorted(cluster, cluster))[unit]

    cell = places(levels.cell) if levels.times is None else levels.cell
    return CellIndex(levels.structure, cell, None if levels.person is None else places(levels.person), levels.times)


def _distinct_rows(data: ClusteredData, patterns: np.ndarray) -> list[np.ndarray]:
    """Sort rows by cluster and content, and pool counts of events that have the same covariates.

    Returns each row's source in ``data``, its outcome, its people and a digest of all three.
    """
    is_pooled, bits = data.family.counts_events, np.uint64(data.n_clusters.bit_length())
    by_cluster = np.argsort(data.cluster.astype(np.min_scalar_type(data.n_clusters)), kind="stable")
    exposure = [] if data.exposure is None else [data.exposure]
    edges, parts = Segments(np.bincount(data.cluster)).edges, []
    for first, last in piece_spans(edges):  # sorting a piece at a time keeps the cost linear in the rows
        rows = by_cluster[edges[first] : edges[last]]
        content = [] if is_pooled else [column[rows] for column in (data.y, *exposure)]
        pattern, cluster = row_digests(content, patterns[rows]), data.cluster[rows]
        order = np.argsort(cluster.astype(np.uint64) << (np.uint64(64) - bits) | pattern >> bits)
        rows, pattern = rows[order], pattern[order]
        y, trials = data.y[rows], data.trials[rows]
        if is_pooled:
            starts = run_starts(cluster, pattern)
            rows, pattern = rows[starts], pattern[starts]
            y, trials = np.add.reduceat(y, starts), np.add.reduceat(trials, starts)
        parts.append((rows, y, trials, row_digests([y, trials], pattern)))
    return [np.concatenate(part) for part in zip(*parts, strict=True)]


def _ranks(values: np.ndarray) -> np.ndarray:
    return np.unique(values, return_inverse=True)[1].astype(np.uint64)


def _standardise(values: np.ndarray, share: np.ndarray, two_values_as_category: bool = False) -> tuple[float, float]:
    """Centre and scale ``values`` in place. Returns the mean and the SD that they had."""
    low, high = float(values.min()), float(values.max())
    is_category = two_values_as_category and np.all((values == low) | (values == high))
    values -= low
    if low == high:
        return low, 1.0
    values /= high - low  # going by way of [0, 1] keeps squares of huge and tiny units finite
    mean = float(share @ values)
    values -= mean
    sd = 1.0 if is_category else float(np.sqrt(np.einsum("i,i,i", share, values, values)))
    values /= sd
    return low + mean * (high - low), sd * (high - low)
