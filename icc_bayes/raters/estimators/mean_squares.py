"""The analysis of variance of ratings.

With gaps it is Henderson's method III: the subjects' sum of squares is adjusted for the raters, and the raters' for the
subjects. Replicates enter by their cell's mean. A complete table gives the textbook mean squares.
"""

from dataclasses import dataclass

import numpy as np

from icc_bayes.raters.estimators.cells import Cells
from icc_bayes.raters.forms import Variances

SUBJECTS, RATERS, ERROR, REPLICATES = range(4)  # the places of the mean squares R, C, E and P


@dataclass(frozen=True, eq=False)
class MeanSquares:
    """One that the design lacks is 0, on 0 degrees of freedom."""

    squares: np.ndarray
    df: np.ndarray
    coefficients: Variances  # each variance is its own row of these, times the squares
    per_subject: float  # the multiple of the subjects' variance in the expectation of R
    per_rater: float = 1  # and of the raters' in that of C
    per_cell: float = 1  # ratings, as a harmonic mean
    bias: np.ndarray | None = None  # each rater's, against the mean of those that they are linked to
    bias_se: np.ndarray | None = None

    def variances(self, squares: np.ndarray | None = None) -> Variances:
        """They can be negative."""
        return Variances(*(row @ (self.squares if squares is None else squares) for row in self.coefficients))

    def satterthwaite(self, weights: np.ndarray) -> float:
        """The degrees of freedom of this combination of the squares."""
        is_used = (weights != 0) & (self.df > 0)
        terms, df = (weights * self.squares)[is_used], self.df[is_used]
        if len(df) == 1 or not terms.any():
            return float(df.max(initial=0))
        return float(terms.sum() ** 2 / (terms**2 / df).sum())


def mean_squares(cells: Cells, copies: np.ndarray | None = None) -> MeanSquares:
    """``copies`` is how many times each subject counts, as in a bootstrap."""
    copies = np.ones(cells.n_subjects) if copies is None else copies
    return _two_way(cells, copies) if cells.is_crossed else _one_way(cells, copies)


def _one_way(cells: Cells, copies: np.ndarray) -> MeanSquares:
    n, ratings = copies.sum(), copies @ cells.count
    grand_mean = copies @ (cells.count * cells.mean) / ratings
    between = copies @ (cells.count * (cells.mean - grand_mean) ** 2)
    n0 = (ratings - copies @ cells.count**2 / ratings) / (n - 1)
    df = np.array([n - 1, 0, 0, ratings - n])
    R, _, _, P = np.eye(4)
    squares = _divided([between, 0, 0, copies @ cells.replicate_squares], df)
    return MeanSquares(squares, df, Variances((R - P) / n0, 0 * P, 0 * P, P), n0)


def _two_way(cells: Cells, copies: np.ndarray) -> MeanSquares:
    weight, ones = copies[cells.subject], np.ones(len(cells.count))
    m = cells.by_subject(ones)  # each subject's raters

    def within_subjects(values: np.ndarray) -> np.ndarray:
        return values - (cells.by_subject(values) / m)[cells.subject]

    # Least squares for the raters' effects, with the subjects' absorbed.
    seen = cells.by_rater(weight)
    shared = (cells.matrix(weight / m[cells.subject]).T @ cells.matrix(ones)).toarray()
    eigenvalues, vectors = np.linalg.eigh(np.diag(seen) - shared)
    is_free = eigenvalues > 1e-9 * max(seen.max(), 1) / cells.n_raters
    inverse = (vectors[:, is_free] / eigenvalues[is_free]) @ vectors[:, is_free].T
    totals = cells.by_rater(weight * within_subjects(cells.mean))
    bias = inverse @ totals

    error = weight @ within_subjects(cells.mean - bias[cells.rater]) ** 2
    rater_means = cells.by_rater(weight * cells.mean) / np.maximum(seen, 1)
    within_raters = weight @ (cells.mean - rater_means[cells.rater]) ** 2
    n, k, filled = copies.sum(), np.count_nonzero(seen), weight.sum()
    groups = k - is_free.sum()  # of raters who are linked by their subjects
    df = np.array([n - groups, k - groups, filled - n - k + groups, weight @ (cells.count - 1)])
    squares = _divided([max(within_raters - error, 0), bias @ totals, error, weight @ cells.replicate_squares], df)

    per_subject, per_rater = max(filled - k, 1) / max(df[SUBJECTS], 1), max(filled - n, 1) / max(df[RATERS], 1)
    per_cell = filled / (weight / cells.count).sum()
    bias_se = np.sqrt(np.diag(inverse) * squares[ERROR])
    coefficients = _coefficients(per_subject, per_rater, per_cell)
    return MeanSquares(squares, df, coefficients, per_subject, per_rater, per_cell, bias, bias_se)


def of_complete_table(n: int, k: int, R: float, C: float, E: float) -> MeanSquares:
    df = np.array([n - 1, k - 1, (n - 1) * (k - 1), 0])
    return MeanSquares(np.array([R, C, E, 0]), df, _coefficients(k, n, 1), k, n)


def _coefficients(per_subject: float, per_rater: float, per_cell: float) -> Variances:
    R, C, E, P = np.eye(4)
    interaction, residual = (E - P / per_cell, P) if per_cell > 1 else (0 * E, E)
    return Variances((R - E) / per_subject, (C - E) / per_rater, interaction, residual)


def _divided(sums: list[float], df: np.ndarray) -> np.ndarray:
    return np.where(df > 0, np.array(sums) / np.maximum(df, 1), 0)
