"""Finding a number such as 999.9 in a column that stores it with fewer digits, as 999.900024."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import pandas as pd

_LARGEST_SINGLE = float(np.finfo(np.float32).max)


def is_single_precision(numbers: np.ndarray) -> bool:
    """Whether every number could have been stored in four bytes."""
    finite = numbers[np.isfinite(numbers)]
    return bool((np.abs(finite) <= _LARGEST_SINGLE).all() and (finite.astype(np.float32) == finite).all())


def is_among(numbers: np.ndarray, codes: Iterable[float]) -> np.ndarray:
    """Which of ``numbers`` are one of ``codes``, exactly or as a file of lower precision holds it."""
    forms, rounded = _forms_of(tuple(map(float, codes)))
    if rounded.size and is_single_precision(numbers):
        forms = np.concatenate([forms, rounded])
    # NumPy's isin would sort the numbers; pandas' is quicker, but matches NaN with NaN.
    return pd.Index(numbers, dtype=float).isin(forms) & ~np.isnan(numbers)


@lru_cache(16)
def _forms_of(codes: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Those that stand for a code in any column, and those that do only in one of single precision."""
    forms, rounded = list(codes), []
    for code in codes:
        if not abs(code) <= _LARGEST_SINGLE or (single := float(np.float32(code))) == code:
            continue
        if code.is_integer():  # 999999999 becomes 1000000000, which elsewhere is a value of its own
            rounded.append(single)
        else:
            forms += _shortened(code, single)
    return np.array(forms), np.array(rounded)


def _shortened(code: float, single: float) -> list[float]:
    exported = [float(f"{single:.{digits}g}") for digits in range(8, 18)]  # single precision, written out as text
    fraction, exponent = math.frexp(code)
    # SAS stores a number in 4 to 7 bytes by cutting off its last bits.
    cut = [math.ldexp(math.trunc(fraction * 2**bits), exponent - bits) for bits in range(21, 53)]
    return [*exported, *cut]
