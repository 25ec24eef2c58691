"""R's compact forms of a vector (ALTREP), where the package rdata would expand them wrongly."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, CharFlags, RObject, RObjectInfo, RObjectType

from icc_bayes.data.formats.source import check_size

_DIGITS = 15  # as many as R's as.character() keeps


def _info(kind: RObjectType, flags: int = 0) -> RObjectInfo:
    return RObjectInfo(type=kind, object=False, attributes=False, tag=False, gp=flags, reference=0)


def _sequence(kind: RObjectType, state: RObject) -> tuple[RObjectInfo, np.ndarray]:
    """Expand 1:12 or 12:1."""
    length, first, step = map(int, state.value)
    check_size(8 * length)
    values = first + step * np.arange(length)
    return _info(kind), values.astype(np.int32 if kind == RObjectType.INT else float)


def _numbers_as_text(state: RObject) -> tuple[RObjectInfo, list[RObject]]:
    """Expand as.character() of numbers, in which NA stays missing."""
    numbers, penalty = np.ma.asarray(state.value[0].value), int(state.value[1].value[0])
    texts = [_spell(number, penalty) for number in numbers.tolist()]
    letters = _info(RObjectType.CHAR, CharFlags.ASCII)
    return _info(RObjectType.STR), [RObject(info=letters, value=text, attributes=None) for text in texts]


def _spell(number: float | None, penalty: int) -> bytes | None:
    """R writes a double with an exponent if that saves more than ``penalty`` characters, and an integer never."""
    if number is None or np.isnan(number):
        return None
    if isinstance(number, int):
        return str(number).encode()
    rounded = number if number.is_integer() else float(f"{number:.{_DIGITS}g}")
    fixed, scientific = np.format_float_positional(rounded, trim="-"), np.format_float_scientific(rounded, trim="-")
    return (scientific if len(fixed) > len(scientific) + penalty else fixed).encode()


EXPANDERS: dict[bytes, Callable[[RObject], tuple[RObjectInfo, Any]]] = {
    **DEFAULT_ALTREP_MAP,
    b"compact_intseq": partial(_sequence, RObjectType.INT),
    b"compact_realseq": partial(_sequence, RObjectType.REAL),
    b"deferred_string": _numbers_as_text,
    b"wrap_list": DEFAULT_ALTREP_MAP[b"wrap_real"],
}
