"""Reading a data file."""

import sys
from pathlib import Path

import pandas as pd

from icc_bayes.data.provenance import ORIGIN
from icc_bayes.files import FilePath, protect_input


def read_data(source: FilePath, *, sheet=None, encoding=None, separator=None, decimal=None, header=None, missing=()):
    """Read a CSV file, or standard input."""
    if source != "-":
        protect_input(source)
    frame = pd.read_csv(
        sys.stdin if source == "-" else source,
        sep=separator or ",",
        encoding=encoding,
        decimal=decimal or ".",
        na_values=list(missing),
    )
    frame.attrs[ORIGIN] = {"file": Path(source).name}
    return frame


def as_frame(data):
    """Any frame or path, as a pandas frame."""
    if isinstance(data, str | Path):
        return read_data(data)
    return data if isinstance(data, pd.DataFrame) else data.to_pandas()
