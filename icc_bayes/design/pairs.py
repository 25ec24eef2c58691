"""Keywords that are one value, or a (control, treated) pair."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from icc_bayes.errors import DataError

Value = TypeVar("Value")


def is_several(value: Any) -> bool:
    return isinstance(value, list | tuple) or np.ndim(value) > 0


def two(name: str, value: Any) -> list[Any]:
    values = list(value) if is_several(value) else [value, value]
    if len(values) != 2:
        raise DataError(f"{name} must be one number or a (control, treated) pair; got {len(values)} values.")
    return values


def checked_pair(name: str, value: Any, check: Callable[[str, Any], Value]) -> tuple[Value, Value]:
    control, treated = two(name, value)
    return check(name, control), check(name, treated)
