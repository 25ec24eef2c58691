"""Checks of the settings that several entry points share."""

import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Literal

import numpy as np

from icc_bayes.core.errors import DataError

Scale = Literal["observed", "latent", "rank", "k", "icc_between", "cac", "decay", "iac"]  # of a prior
Rng = int | np.random.Generator | None


def seed_from(rng: Rng) -> int:
    """Reduce ``rng`` to one whole number, so that every result can record the seed that repeats it."""
    if rng is None or isinstance(rng, np.random.Generator):
        return int(np.random.default_rng(rng).integers(2**31))
    return whole_number("The seed (<rng>)", rng, 0, 2**128)


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """Return ``value`` as an int from ``low`` to ``high``, both included."""
    is_whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or not low <= int(value) <= high:  # type: ignore[call-overload]
        allowed = f"from {low:,} to {high:,}" if high < 10**12 else f"of {low:,} or more"
        raise DataError.about(name, f"must be a whole number {allowed}; got {value!r}.")
    return int(value)  # type: ignore[call-overload]


def finite_number(name: str, value: object) -> float:
    """Return ``value`` as a float, refusing text, booleans, NaN and infinity."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise DataError.about(name, f"must be a finite number; got {value!r}.")
    return float(value)


def probability(name: str, value: object) -> float:
    """Return ``value`` as a float strictly between 0 and 1."""
    number = finite_number(name, value)
    if not 0 < number < 1:
        hint = percent_hint(number) if 1 < number < 100 else ""
        raise DataError.about(name, f"must lie between 0 and 1; got {number:g}.{hint}")
    return number


def fraction(name: str, value: object) -> float:
    """Return ``value`` as a float from 0 up to, but not including, 1."""
    number = finite_number(name, value)
    if not 0 <= number < 1:
        hint = percent_hint(number) if 1 <= number < 100 else ""
        raise DataError.about(name, f"must be 0 or more, and below 1; got {number:g}.{hint}")
    return number


def percent_hint(number: float) -> str:
    """A further sentence, for a number that was probably meant as a percentage."""
    return f" For {number:g}%, write {number / 100:g}."


def true_or_false(name: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise DataError.about(name, f"must be True or False; got {value!r}.")


def one_of(name: str, value: object, choices: Iterable[str]) -> str:
    """Return ``value`` if it is among ``choices``; else suggest the nearest."""
    allowed = list(choices)
    if isinstance(value, str) and value in allowed:
        return value
    nearest = difflib.get_close_matches(str(value).lower(), allowed, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise DataError.about(name, f"cannot be {value!r}; choose from {', '.join(allowed)}.{hint}")
