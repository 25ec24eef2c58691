"""Any library's table, or a path, as a pandas frame."""

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.data.formats.arrow import from_arrow, from_polars
from icc_bayes.data.formats.reading import read_data


def as_frame(data: Any) -> pd.DataFrame:
    """Return ``data`` as a pandas frame, which callers must not change, since it may be the user's own.

    Parameters
    ----------
    data : DataFrame, dict or path
        A pandas, Polars or Arrow table, a dict of columns, or a file for `read_data`.
    """
    if isinstance(data, str | os.PathLike):
        return read_data(data)
    if isinstance(data, pd.DataFrame):
        # After set_index or groupby, the cluster is often in the index.
        levels = [name for name in data.index.names if name is not None and name not in data.columns]
        return data.reset_index(list(dict.fromkeys(levels))) if levels else data
    try:
        if isinstance(data, Mapping):
            return pd.DataFrame(dict(data))
        if hasattr(data, "collect_schema"):
            return from_polars(data)
        if hasattr(data, "__arrow_c_stream__") and not isinstance(data, pd.Series):
            return from_arrow(data)
    except Exception as error:
        raise DataError(f"The {type(data).__name__} given as data cannot be used as a table: {error}") from error
    raise DataError(f"The data must be a pandas, Polars or Arrow table, or a file's path; got {type(data).__name__}.")
