"""Numbering the distinct values of any column, and the combinations of several."""

import numpy as np
import pandas as pd

UNHASHABLE = (TypeError, ValueError, NotImplementedError)  # what pandas and Arrow raise for cells that hold lists


def codes_of(cells: pd.Series) -> np.ndarray | None:
    """Each row's value as a code from 0, or -1 if missing. None for lists and the like, which label nothing."""
    try:
        return pd.factorize(cells)[0]
    except UNHASHABLE:
        return None


def combined_codes(first: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """A code from 0 for each combination of the codes, in order of first appearance. -1 is a value like any other."""
    combined = first.astype(np.int64) if others else pd.factorize(first)[0]
    for codes in others:
        combined = pd.factorize(combined * (int(codes.max()) + 2) + codes)[0]
    return combined


def count_combinations(*codes: np.ndarray) -> int:
    return int(combined_codes(*codes).max()) + 1
