"""The restricted likelihood of crossed subjects and raters, with the error's variance profiled out.

It has three ratios: the subjects' variance over the error's, gamma; the raters' over the error's, lambda; and the
interaction's over the residual's. The subjects and the mean are absorbed, which leaves a sum of squares Q0, a matrix M
of raters by raters, and the raters' totals t:

    -2 log L = sum log(1 + m gamma) + log sum A + log |I + lambda M| + (N - 1) log Q
    Q = Q0 - lambda t'(I + lambda M)^-1 t

Here m is the weight of a subject's ratings, and A = m / (1 + m gamma). With raters ignored, M and t are 0.
"""

from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from icc_bayes.raters.estimators.cells import Cells

_BLOCK = 4_000_000  # numbers held at once
_KEPT = 4  # layouts, each for one interaction ratio


class Ratios(NamedTuple):
    subjects: float
    raters: float
    interaction: float


class Likelihood(Protocol):
    def on_grid(self, gamma: np.ndarray, lam: np.ndarray, interaction: float) -> tuple[np.ndarray, np.ndarray]:
        """The deviance and log Q, each with a row for each lambda and a column for each gamma."""


class Residuals(NamedTuple):
    """For each subject, once the raters' predicted effects are taken off."""

    weight: np.ndarray  # m
    mean: np.ndarray  # less the overall mean
    cell_squares: np.ndarray  # of its cells about that, weighted
    replicate_squares: np.ndarray  # weighted too
    error: float  # the variance


class CrossedLikelihood:
    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        self._layouts: dict[float, _Layout] = {}

    def on_grid(self, gamma: np.ndarray, lam: np.ndarray, interaction: float) -> tuple[np.ndarray, np.ndarray]:
        """One decomposition of M serves every lambda."""
        layout, k = self._layout(interaction), self.cells.n_raters
        determinants, squares = [], []
        for block in np.array_split(gamma, min(len(gamma), 1 + len(gamma) * k * max(k, len(lam)) // _BLOCK)):
            of_subjects, Q0, M, t = layout.absorbed(block)
            d, vectors = np.linalg.eigh(M)
            # The first is 0, as the mean takes whatever is added to every rater.
            d, rotated = np.maximum(d[:, 1:], 0), np.einsum("gjd,gj->gd", vectors[:, :, 1:], t)
            inflation = 1 + lam[:, None, None] * d
            determinants.append(of_subjects + np.log(inflation).sum(-1))
            squares.append(np.maximum(Q0 - lam[:, None] * (rotated**2 / inflation).sum(-1), 1e-15 * Q0))
        log_Q = np.log(np.hstack(squares))
        return np.hstack(determinants) + (self.cells.n_ratings - 1) * log_Q, log_Q

    def deviance(self, ratios: Ratios) -> float:
        return self._solved(ratios)[0]

    def residuals(self, ratios: Ratios) -> Residuals:
        cells, layout = self.cells, self._layout(ratios.interaction)
        _, Q, effects = self._solved(ratios)
        adjusted = cells.mean - effects[cells.rater]
        means = cells.by_subject(layout.weight * adjusted) / layout.m
        return Residuals(
            layout.m,
            means - np.average(means, weights=layout.m / (1 + layout.m * ratios.subjects)),
            cells.by_subject(layout.weight * (adjusted - means[cells.subject]) ** 2),
            cells.by_subject(cells.replicate_squares) * (1 + ratios.interaction),
            Q / (cells.n_ratings - 1),
        )

    def _solved(self, ratios: Ratios) -> tuple[float, float, np.ndarray]:
        """The deviance, Q and the raters' predicted effects at one point, for which no decomposition is needed."""
        from scipy.linalg import lu_factor, lu_solve

        (of_subjects,), (Q0,), (M,), (t,) = self._layout(ratios.interaction).absorbed(np.array([ratios.subjects]))
        factors = lu_factor(np.eye(len(t)) + ratios.raters * M, check_finite=False)
        effects = ratios.raters * lu_solve(factors, t, check_finite=False)
        Q = max(Q0 - t @ effects, 1e-15 * Q0)
        of_raters = np.log(np.abs(np.diag(factors[0]))).sum()
        return of_subjects + of_raters + (self.cells.n_ratings - 1) * np.log(Q), Q, effects

    def _layout(self, interaction: float) -> "_Layout":
        if interaction not in self._layouts:
            self._layouts = dict(list(self._layouts.items())[-_KEPT:]) | {interaction: _Layout(self.cells, interaction)}
        return self._layouts[interaction]


class _Layout:
    """The sums that do not depend on gamma. Subjects of the same weight m are summed together."""

    def __init__(self, cells: Cells, interaction: float) -> None:
        from scipy.sparse import csr_array

        k, residual_share = cells.n_raters, 1 / (1 + interaction)
        self.weight = 1 / (1 - residual_share + residual_share / cells.count)  # the error over a cell mean's variance
        self.m = cells.by_subject(self.weight)
        share = self.weight / self.m[cells.subject]
        means = cells.by_subject(share * cells.mean)
        deviations = cells.mean - means[cells.subject]

        group, distinct = pd.factorize(self.m.round(9))
        self._m, groups = np.bincount(group, self.m) / np.bincount(group), len(distinct)
        self._moments = np.array([np.bincount(group), np.bincount(group, means), np.bincount(group, means**2)])
        place = group[cells.subject] * k + cells.rater
        self._shares = np.bincount(place, share, groups * k).reshape(groups, k)
        self._scores = np.bincount(place, share * means[cells.subject], groups * k).reshape(groups, k)
        pairs = csr_array((share, (place, cells.subject)), shape=(groups * k, cells.n_subjects)) @ cells.matrix(share)
        self._pairs = pairs.toarray().reshape(groups, -1) if groups * k**2 < _BLOCK else pairs.reshape(groups, k**2)

        # What is left as gamma grows without end, from which the rest is built up without cancellation.
        self._Q = self.weight @ deviations**2 + cells.replicate_squares.sum() / residual_share
        self._M = np.diag(cells.by_rater(self.weight)) - (self._m[None] @ self._pairs).reshape(k, k)
        self._t = cells.by_rater(self.weight * deviations)
        of_replicates = (cells.n_ratings - len(share)) * np.log(residual_share)
        self._of_cells = of_replicates + np.log(cells.count / self.weight).sum()

    def absorbed(self, gamma: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """For each gamma: the log determinant without the raters, Q0, M and t."""
        inflation = 1 + gamma[:, None] * self._m
        A = self._m / inflation
        total, of_means, of_squares = self._moments @ A.T
        mean, shares, k = of_means / total, A @ self._shares, len(self._t)
        M = self._M + (A @ self._pairs).reshape(-1, k, k) - shares[:, :, None] * (shares / total[:, None])[:, None]
        t = self._t + A @ self._scores - mean[:, None] * shares
        determinant = self._of_cells + np.log(inflation) @ self._moments[0] + np.log(total)
        return determinant, self._Q + of_squares - total * mean**2, M, t
