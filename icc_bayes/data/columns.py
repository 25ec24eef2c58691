"""One column of a table, as numbers or as labels."""

import numpy as np
import pandas as pd

from icc_bayes.errors import DataError


def find_column(frame, name):
    for label in frame.columns:
        if str(label).strip().lower() == str(name).strip().lower():
            return label
    raise DataError(f"There is no column {name!r}. The columns are {list(frame.columns)}.")


def numeric_column(frame, name):
    return np.array(frame[find_column(frame, name)], dtype=float)


def label_column(frame, name):
    codes, labels = pd.factorize(frame[find_column(frame, name)], sort=True)
    return codes, tuple(map(str, labels))
