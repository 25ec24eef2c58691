"""Checks of the values that several of a plan's keywords take: a pair, or a positive number."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.distributions.checks import positive_number

Value = TypeVar("Value")


def is_several(value: Any) -> bool:
    return isinstance(value, list | tuple) or np.ndim(value) > 0


def two(name: str, value: Any) -> list[Any]:
    values = list(value) if is_several(value) else [value, value]
    if len(values) != 2:
        raise DataError.about(name, f"must be one number or a (control, treated) pair; got {len(values)} values.")
    return values


def checked_pair(name: str, value: Any, check: Callable[[str, Any], Value]) -> tuple[Value, Value]:
    control, treated = two(name, value)
    return check(name, control), check(name, treated)


def checked_positive(name: str, value: object) -> float:
    number = checked_as_keyword(name, value, positive_number)
    if not 1e-100 < number < 1e100:
        raise DataError.about(name, f"of {number:g} is too extreme to compute with. Change the outcome's units.")
    return number


def checked_as_keyword(name: str, value: object, check: Callable[[str, Any], Value]) -> Value:
    """For the priors' checks, whose messages start with the name but do not mark it as a keyword."""
    try:
        return check(name, value)
    except DataError as error:
        raise DataError.about(name, str(error).removeprefix(f"{name} ")) from None
