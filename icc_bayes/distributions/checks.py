"""Checks of the arguments that the makers of priors share."""

from collections.abc import Iterable
from typing import Any, cast

import numpy as np

from icc_bayes.core.arguments import Scale, finite_number, one_of, percent_hint, probability
from icc_bayes.core.errors import DataError
from icc_bayes.core.notes import Note
from icc_bayes.model.quantities import PRIOR_SCALES

_LARGEST_K = 10


def checked_scale(scale: object) -> Scale:
    return cast(Scale, one_of("scale", scale, PRIOR_SCALES))


def texts(name: str, values: Iterable[str]) -> tuple[str, ...]:
    """One piece of text or several, without repeats."""
    if isinstance(values, str):
        return (values,)
    if not isinstance(values, Iterable):
        raise DataError(f"{name} must be text or a list of texts; got {values!r}.")
    return tuple(dict.fromkeys(each if isinstance(each, Note) else str(each) for each in values))


def positive_number(name: str, value: object) -> float:
    number = finite_number(name, value)
    if number <= 0:
        raise DataError(f"{name} must be above 0; got {number:g}.")
    return number


def stated_value(name: str, value: object, scale: str) -> float:
    """A correlation above 0 and below 1, or a k above 0."""
    if scale != "k":
        return probability(name, value)
    k = positive_number(name, value)
    if k > _LARGEST_K:
        raise DataError(f"{name} is {k:g}, far above any real k.{percent_hint(k)}")
    return k


def number_array(name: str, values: Any) -> np.ndarray:
    """Numbers of any shape as floats, with none missing."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must be a number or an array of numbers; got a {type(values).__name__}.") from error
    if np.isnan(array).any():
        raise DataError(f"{name} has {np.isnan(array).sum():,} missing value(s). Leave them out.")
    return array


def unit_array(name: str, values: Any) -> np.ndarray:
    """Numbers of any shape from 0 to 1, both included."""
    array = number_array(name, values)
    outside = array[(array < 0) | (array > 1)]
    if outside.size:
        hint = " Write a percentage as a fraction." if outside[0] > 1 else ""
        raise DataError(f"{name} must lie from 0 to 1; got {outside[0]:g}.{hint}")
    return array


def plain(values: np.ndarray) -> Any:
    """A float for a single number, else the array."""
    return float(values) if np.ndim(values) == 0 else values
