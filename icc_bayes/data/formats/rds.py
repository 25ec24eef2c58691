"""Data frames saved by R's saveRDS() or save()."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.core.process_settings import silenced
from icc_bayes.data.columns.cells import listing
from icc_bayes.data.formats.grid import refuse_repeated_names
from icc_bayes.data.formats.source import damaged
from icc_bayes.data.formats.tidying import record_value_labels
from icc_bayes.data.times.stored import record_date_format

Convert = Callable[[Any], Any]


def read_r(
    content: bytes, is_workspace: bool, encoding: str | None = None, sheet: str | int | None = None
) -> pd.DataFrame:
    """Read a data frame, tibble or data.table, with its factors and the value labels of the package haven."""
    import rdata

    from icc_bayes.data.formats.altrep import EXPANDERS

    # Columns are converted one by one: rdata's own frames lose value labels, missing codes and repeated names.
    constructors: dict[str | bytes, Any] = {"factor": _factor, "haven_labelled": _labelled, "integer64": _integer64}
    with silenced():  # it warns of each R class that it reads as a plain vector
        # After its first line, a workspace is an .rds file that holds a list of named objects.
        serialised = content.partition(b"\n")[2] if is_workspace else content
        parsed = rdata.parser.parse_data(serialised, extension=".rds", altrep_constructor_dict=EXPANDERS)
        # Files of format 2, as in most R packages, do not state their encoding.
        encoding = encoding or parsed.extra.encoding or "utf-8"
        convert = partial(rdata.conversion.convert, constructor_dict=constructors, default_encoding=encoding)
        if is_workspace:
            return _frame(_choose_frame(_linked_list(parsed.object, convert), sheet, convert), convert)
        if not _is_frame(parsed.object, convert):
            raise DataError("It holds an R object that is not a data frame. Convert it with as.data.frame() in R.")
        return _frame(parsed.object, convert)


def _choose_frame(objects: dict[str, Any], sheet: str | int | None, convert: Convert) -> Any:
    names = [name for name, node in objects.items() if _is_frame(node, convert)]
    if not names:
        held = f"only {listing(list(objects))}" if objects else "nor anything else"
        raise DataError(f"It holds no data frame, {held}. Make one with as.data.frame() in R, and save that.")
    if sheet is None and len(names) == 1:
        return objects[names[0]]
    exact = [name for name in names if name == sheet]
    by_name = [name for name in names if name.casefold() == str(sheet).strip().casefold()]
    by_position = [name for position, name in enumerate(names, 1) if str(position) == str(sheet)]
    if sheet is not None and len(chosen := exact or by_name or by_position) == 1:
        return objects[chosen[0]]
    problem = "It holds several data frames:" if sheet is None else f"It has no data frame {sheet!r}, only"
    raise DataError(f"{problem} {listing(names, 20)}. Choose one with `sheet`, by name or counting from 1.")


def _is_frame(node: Any, convert: Convert) -> bool:
    classes = _linked_list(node.attributes, convert).get("class")
    return classes is not None and "data.frame" in convert(classes)


def _frame(node: Any, convert: Convert) -> pd.DataFrame:
    names = [str(name) for name in convert(_linked_list(node.attributes, convert)["names"])]
    refuse_repeated_names(names)
    columns = {
        name: column
        for name, column in zip(names, node.value, strict=True)
        if column.info.type.name != "VEC"  # no analysis can use a column of lists
    }
    vectors = {name: _column(column, convert) for name, column in columns.items()}
    if len({len(vector) for vector in vectors.values()}) > 1:  # pandas would pad the short ones
        raise damaged("R", "its columns differ in length")
    frame = pd.DataFrame(vectors)
    for name, column in columns.items():
        if labels := _linked_list(column.attributes, convert).get("labels"):
            texts = convert(_linked_list(labels.attributes, convert)["names"])
            pairs = zip(_series(convert(labels)), texts, strict=True)
            record_value_labels(frame, name, {code: label for code, label in pairs if pd.notna(code)})
        if classes := _linked_list(column.attributes, convert).get("class"):
            for each in convert(classes):
                record_date_format(frame, name, "R", str(each))
    return frame


def _column(node: Any, convert: Convert) -> pd.Series:
    if node.info.type.name != "STR" or node.attributes is not None:
        return _series(convert(node))
    # As an array, every cell would take as much memory as the longest text.
    distinct = {(cell.value, cell.info.gp): cell for cell in node.value}
    texts = {key: convert(cell) for key, cell in distinct.items()}
    return pd.Series([texts[cell.value, cell.info.gp] for cell in node.value], dtype=object)


def _linked_list(link: Any, convert: Convert) -> dict[str, Any]:
    """The items by name, unconverted, of the kind of list in which R stores attributes and workspaces."""
    found = {}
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
    is_ordered = "ordered" in attributes["class"]
    return pd.Series(pd.Categorical.from_codes(np.append(place, -1)[from_zero], levels, is_ordered))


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
