"""Data frames saved by R's saveRDS."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.data.formats.grid import refuse_repeated_names
from icc_bayes.data.tidying import record_value_labels
from icc_bayes.errors import DataError


def read_rds(content: bytes, encoding: str | None = None) -> pd.DataFrame:
    """Read a data frame, tibble or data.table, with its factors and the value labels of the package haven."""
    import rdata

    # Columns are converted one by one: rdata's own frames lose value labels, missing codes and repeated names.
    constructors: dict[str | bytes, Any] = {"factor": _factor, "haven_labelled": _labelled, "integer64": _integer64}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it warns of each R class that it reads as a plain vector
        parsed = rdata.parser.parse_data(content, extension=".rds")
        convert = partial(
            rdata.conversion.convert, constructor_dict=constructors, default_encoding=encoding or parsed.extra.encoding
        )
        attributes = _attributes(parsed.object, convert)
        if "class" not in attributes or "data.frame" not in convert(attributes["class"]):
            raise DataError("It holds an R object that is not a data frame. Convert it with as.data.frame() in R.")
        names = [str(name) for name in convert(attributes["names"])]
        refuse_repeated_names(names)
        columns = {
            name: column
            for name, column in zip(names, parsed.object.value, strict=True)
            if column.info.type != rdata.parser.RObjectType.VEC  # no analysis can use a column of lists
        }
        frame = pd.DataFrame({name: _series(convert(column)) for name, column in columns.items()})
        for name, column in columns.items():
            if labels := _attributes(column, convert).get("labels"):
                pairs = zip(_series(convert(labels)), convert(_attributes(labels, convert)["names"]), strict=True)
                record_value_labels(frame, name, {code: label for code, label in pairs if pd.notna(code)})
    return frame


def _attributes(node: Any, convert: Callable[[Any], Any]) -> dict[str, Any]:
    """An R object's attributes by name, unconverted. R stores them as a linked list."""
    found, link = {}, node.attributes
    while link is not None and link.tag is not None:
        found[convert(link.tag)], link = link.value
    return found


def _series(vector: Any) -> pd.Series:
    if isinstance(vector, pd.Series):
        return vector
    values = np.ma.asarray(vector)
    if values.ndim == 2 and values.shape[1] == 1:  # as scale() leaves a column
        values = values[:, 0]
    if values.ndim == 1 and values.dtype.kind in "iuf":
        return pd.Series(np.ma.filled(values.astype(float), np.nan) if np.ma.is_masked(values) else values.data)
    return pd.Series(values.tolist(), dtype=object)


def _factor(codes: Any, attributes: Mapping[str, Any]) -> pd.Series:
    place, levels = pd.factorize(_series(attributes["levels"]))
    from_zero = _series(codes).fillna(0).to_numpy(dtype=int) - 1
    return pd.Series(pd.Categorical.from_codes(np.append(place, -1)[from_zero], levels))


def _labelled(vector: Any, attributes: Mapping[str, Any]) -> pd.Series:
    values = _series(vector)
    declared_missing = values.isin(_series(attributes.get("na_values", [])))
    if "na_range" in attributes:
        declared_missing |= values.between(*_series(attributes["na_range"]))
    return values.mask(declared_missing)


def _integer64(vector: np.ndarray, _: object) -> pd.Series:
    # The package bit64 keeps each integer in the bits of a double, with the smallest for NA.
    integers = np.ma.getdata(vector).astype(np.float64).view(np.int64)
    return pd.Series(integers, dtype="Int64").mask(integers == np.iinfo(np.int64).min)
