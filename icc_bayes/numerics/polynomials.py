"""Many polynomials in several variables, with their first two derivatives."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations_with_replacement
from math import comb

import numpy as np


def n_terms(variables: int, degree: int) -> int:
    return comb(variables + degree, degree)


@dataclass(frozen=True)
class Monomials:
    """All those up to a degree, lowest first. Points are (count, variables), and coefficients (terms, count)."""

    variables: int
    degree: int

    def at(self, points: np.ndarray) -> np.ndarray:
        """(terms, count). Each is one of the degree before, times a variable."""
        values, z = np.empty((n_terms(self.variables, self.degree), len(points))), np.ascontiguousarray(points.T)
        values[0], start = 1, 1
        for degree in range(1, self.degree + 1):
            before = values[:start]
            for j in range(self.variables):
                count = n_terms(self.variables - j - 1, degree - 1)  # those that have no variable before j
                np.multiply(before[-count:], z[j], out=values[start : start + count])
                start += count
        return values

    def derivatives(self, coefficients: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and the Hessian of each polynomial, at its own point.

        A term's slope in z is its power of z, times the term, over z. So one matrix product gives them all.
        """
        z = np.where(np.abs(points) < 1e-20, 1e-20, points)
        terms = self.at(z)
        terms *= coefficients
        sums = terms.T @ self._multipliers
        first, second = np.triu_indices(self.variables)
        hessian = np.empty((len(z), self.variables, self.variables))
        hessian[:, first, second] = hessian[:, second, first] = sums[:, self.variables :] / (z[:, first] * z[:, second])
        return sums[:, : self.variables] / z, hessian

    @cached_property
    def _multipliers(self) -> np.ndarray:
        """What differentiating brings down from each term: once in each variable, and then once in each of a pair."""
        factors = (
            each
            for degree in range(self.degree + 1)
            for each in combinations_with_replacement(range(self.variables), degree)
        )
        powers = np.array([np.bincount(np.array(each, dtype=int), minlength=self.variables) for each in factors])
        first, second = np.triu_indices(self.variables)
        return np.hstack([powers, powers[:, first] * (powers[:, second] - (first == second))], dtype=float)


monomials = cache(Monomials)
