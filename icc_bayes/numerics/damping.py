"""Shortening the steps of many fixed-point iterations, where they swing to and fro."""

import numpy as np

from icc_bayes.numerics.algebra import dot

MOST_STEPS = 2000
_ROUND = 40  # iterations between two looks at each row's progress
_MOST_UNSTEADY_STEPS = 200


class Damping:
    """Every so often, a row whose steps reverse has them halved. One that creeps steadily closer is left to arrive."""

    def __init__(self, rows: int, size: int) -> None:
        self._last_step, self._round_began_at = np.zeros((rows, size)), np.full(rows, np.inf)
        self._share, self._is_steady = np.ones(rows), np.ones(rows, dtype=bool)
        self._has_reversed = np.zeros(rows, dtype=bool)

    def __call__(self, iteration: int, rows: np.ndarray, step: np.ndarray) -> np.ndarray:
        """The steps to take for these rows."""
        if iteration % _ROUND >= _ROUND // 2:  # the first steps of a round may turn once and then settle
            self._has_reversed[rows] |= ~(dot(step, self._last_step[rows]) > 0)
        self._last_step[rows] = step
        if iteration % _ROUND == _ROUND - 1:
            length = np.abs(step).max(axis=1)
            self._is_steady[rows] &= ~self._has_reversed[rows] & (length < 0.9 * self._round_began_at[rows])
            self._share[rows] /= np.where(self._has_reversed[rows], 2, 1)
            self._round_began_at[rows], self._has_reversed[rows] = length, False
        return step * self._share[rows, None]

    def has_hope(self, iteration: int, rows: np.ndarray) -> np.ndarray:
        """Only a row that has come closer in every round, without swinging, is given the most steps."""
        return self._is_steady[rows] | (iteration + 1 < _MOST_UNSTEADY_STEPS)
