"""The order or the times that the user gave as `period_order`."""

import math
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.data.columns.cells import as_number, as_text, listing

GivenOrder = list[str] | dict[str, float | str]

_MIDNIGHT = re.compile(r"(?<=\d)[ T]00:00(:00(\.0+)?)?(Z|[+-]\d\d:\d\d)?$|(?<=days) 00:00:00$|,? 0:00:00$")
_FORMS = "a list of the periods' labels in order, or a mapping from each label to its time"


def checked_order(order: Any) -> GivenOrder | None:
    """`period_order` as JSON values, which is how results save it."""
    if order is None:
        return None
    if isinstance(order, pd.Series) and order.index.dtype.kind not in "iu":
        order = order.to_dict()
    if isinstance(order, str | bytes | set | frozenset) or not isinstance(order, Iterable):
        raise DataError(f"`period_order` must be {_FORMS}; got {listing([order])}.")
    labels = list(map(as_text, order))
    if len(labels) < 2:
        raise DataError(f"`period_order` must be {_FORMS}, for two periods or more; got {listing(labels) or 'none'}.")
    keys = list(map(key_of, labels))
    if twice := [label for at, label in enumerate(labels) if keys.index(keys[at]) < at]:
        raise DataError(f"`period_order` has {listing(twice)} more than once. Give each period once.")
    if not isinstance(order, Mapping):
        return labels
    return {label: _time(label, time) for label, time in zip(labels, order.values(), strict=True)}


def order_as_typed(entries: list[str]) -> list[str] | dict[str, str] | None:
    """From each period's label, or from LABEL=TIME for each."""
    if not all("=" in entry for entry in entries):
        return entries
    times = {label.strip(): time for label, _, time in (entry.rpartition("=") for entry in entries)}
    if len(times) < len(entries):
        raise DataError("`period_order` gives a label more than one time. Give each period once, as LABEL=TIME.")
    return times or None


def _time(label: str, time: object) -> float | str:
    if isinstance(time, np.timedelta64):
        time = pd.Timedelta(time)
    number = float(time) if isinstance(time, Real) else as_number(as_text(time))
    if not pd.api.types.is_scalar(time) or pd.isna(time) or math.isinf(number):
        raise DataError(f"`period_order` gives {label!r} the time {time!r}. Give a number, a date or a length of time.")
    return as_text(time) if math.isnan(number) else int(number) if number.is_integer() else number


def without_midnight(label: str) -> str:
    """A date as people write it."""
    return _MIDNIGHT.sub("", label) or label


def key_of(label: str) -> str:
    """The spelling under which a label in `period_order` is one in the data."""
    return without_midnight(label).casefold()


def places_in(order: GivenOrder, spellings: list[list[str]], name: str) -> np.ndarray:
    """Where each of the column's labels stands in the order. It may go by any of its ``spellings``."""
    place: dict[str | float, int] = {
        number: at for at, number in enumerate(map(as_number, order)) if not math.isnan(number)
    }
    place |= {key_of(label): at for at, label in enumerate(order)}
    found = [
        next((place[key] for each in ways for key in (key_of(each), as_number(each)) if key in place), -1)
        for ways in spellings
    ]
    if absent := [without_midnight(ways[0]) for ways, at in zip(spellings, found, strict=True) if at < 0]:
        unused = [label for at, label in enumerate(order) if at not in found]
        raise DataError(
            f"Column {name!r} has {listing(absent)}, which `period_order` lacks. "
            + f"It has {listing(unused)}, which the column lacks. " * bool(unused)
            + "Give every period, spelt as in the data."
        )
    return np.array(found)
