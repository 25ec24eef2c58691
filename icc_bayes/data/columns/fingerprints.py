"""Telling whether a column still holds what was read.

pandas keeps ``DataFrame.attrs`` when a column is recoded, so value labels and notes could describe values that are
gone. A fingerprint has two bytes for each row as read. It is text, as pandas copies attrs and saves them as JSON.
"""

import base64
import zlib
from enum import Enum, auto

import numpy as np
import pandas as pd

_BLANK = 0
_LEAST_SHARE_LEFT = 0.75  # with fewer of the rows left, recoded values could fall in the old order by chance


class Verdict(Enum):
    SAME = auto()  # perhaps with rows left out, blanked or moved
    CHANGED = auto()
    UNKNOWN = auto()  # the rows were renumbered, so there is no telling


def column_fingerprint(cells: pd.Series) -> str:
    """The fingerprint of a column that has just been read."""
    return base64.b64encode(zlib.compress(_hashes(cells).tobytes(), 1)).decode()


def compare_with_fingerprint(cells: pd.Series, fingerprint: str | None) -> Verdict:
    """Whether ``cells`` are the values that left ``fingerprint``."""
    if fingerprint is None:
        return Verdict.CHANGED
    before, now = np.frombuffer(zlib.decompress(base64.b64decode(fingerprint)), dtype="<u2"), _hashes(cells)
    present = now != _BLANK
    if isinstance(cells.index.dtype, np.dtype) and cells.index.dtype.kind in "iu":
        rows = cells.index.to_numpy()  # filtering and sorting keep each row's number
        if ((rows >= 0) & (rows < len(before))).all() and (before[rows] == now)[present].all():
            return Verdict.SAME

    same_length = len(now) == len(before)
    before, now = before[before != _BLANK], now[present]
    counts_before, counts_now = (np.bincount(each, minlength=2**16) for each in (before, now))
    if (counts_before[now] == 0).any():
        return Verdict.CHANGED
    if np.array_equal(counts_before, counts_now):
        # The rows were sorted, unless values that are equally common were swapped.
        counts = counts_now[counts_now > 0]
        return Verdict.SAME if len(set(counts)) == len(counts) else Verdict.UNKNOWN
    if same_length:
        return Verdict.CHANGED
    remaining = iter(before.tolist())
    is_filtered = len(now) >= _LEAST_SHARE_LEFT * len(before) and all(each in remaining for each in now.tolist())
    return Verdict.SAME if is_filtered else Verdict.UNKNOWN


def _hashes(cells: pd.Series) -> np.ndarray:
    """A small hash of each cell, which does not depend on how its number or text is stored."""
    if cells.dtype.kind in "iuf":
        codes, distinct = pd.factorize(cells.to_numpy(dtype=float, na_value=np.nan))
    else:
        codes, distinct = pd.factorize(cells)
        distinct = np.array(list(map(str, distinct.tolist())), dtype=object)
    hashes = pd.util.hash_array(distinct, categorize=False) % (2**16 - 1) + 1
    return np.append(hashes.astype("<u2"), _BLANK).astype("<u2")[codes]
