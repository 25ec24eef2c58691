"""What the compiled kernels share."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numba import cfunc, njit, types

from icc_bayes.core.caches import make_room_for_pymc
from icc_bayes.inference.bayes.kernels.cache import cached

make_room_for_pymc()  # so that Numba has somewhere to keep what it compiles

# Stated types stop Numba compiling a copy for each kind of array and each constant that it meets.
IN = types.Array(types.float64, 1, "C", readonly=True)
OUT, REAL, INDEX = types.float64[::1], types.float64, types.int64


def compiled(*arguments: Any, inner: bool = True) -> Callable[[Any], Any]:
    lean: dict[str, Any] = {"no_cpython_wrapper": inner, "no_cfunc_wrapper": True}
    return partial(cached, partial(njit, arguments, error_model="numpy", **lean))


def for_sampler(function: Callable[..., Any]) -> Any:
    """A log posterior that is called by its address. Otherwise each of nutpie's wrappers compiles all of it again."""
    return cached(partial(cfunc, types.UniTuple(OUT, 3)(IN, IN)), function)


inlined = njit(inline="always", error_model="numpy")  # for what runs on every row: a call that passes arrays is slow


@compiled(IN, INDEX)
def part(values: np.ndarray, index: int) -> np.ndarray:
    return values[int(values[index]) : int(values[index + 1])]


@compiled(REAL)
def softplus(x: float) -> tuple[float, float]:
    """log(1 + exp(x)) and its slope."""
    small = math.exp(-abs(x))
    return max(x, 0.0) + math.log1p(small), (1.0 if x > 0 else small) / (1 + small)


@inlined
def row_times(matrix: np.ndarray, row: int, vector: np.ndarray) -> float:
    total = 0.0
    for j in range(len(vector)):
        total += matrix[row * len(vector) + j] * vector[j]
    return total


@inlined
def add_row(matrix: np.ndarray, row: int, factor: float, vector: np.ndarray) -> None:
    for j in range(len(vector)):
        vector[j] += factor * matrix[row * len(vector) + j]


@compiled(IN, REAL, REAL, REAL)
def tabulated(table: np.ndarray, start: float, step: float, at: float) -> tuple[float, float]:
    """A prior's log density and its slope, from a table, so that any will do. Its ends extend as straight lines."""
    position = (at - start) / step
    cell = int(min(position, len(table) - 2)) if position > 0 else 0
    rise = table[cell + 1] - table[cell]
    return table[cell] + (position - cell) * rise, rise / step
