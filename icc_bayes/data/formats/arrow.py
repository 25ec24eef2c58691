"""Arrow tables, Polars tables and Parquet files."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from icc_bayes.data.formats.source import check_size


def from_arrow(data: Any) -> pd.DataFrame:
    """Convert anything that Arrow can take as a table."""
    import pyarrow as pa

    table = pa.table(data)
    for index, field in enumerate(table.schema):
        if pa.types.is_dictionary(field.type) and pa.types.is_unsigned_integer(field.type.index_type):
            # Polars numbers its categories without a sign, which older versions of pyarrow cannot convert.
            signed = pa.dictionary(pa.int32(), field.type.value_type, field.type.ordered)
            table = table.set_column(index, field.with_type(signed), table.column(index).cast(signed))
    # By default, integers beside a missing value become floats, which merges long identifiers.
    exact = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
    has_gaps = any(column.null_count and column.type in exact for column in table.columns)
    frame = table.to_pandas(ignore_metadata=True, types_mapper=exact.get if has_gaps else None)
    for field in table.schema:
        if pa.types.is_dictionary(field.type) and any(key.startswith(b"_PL_") for key in field.metadata or {}):
            _order_as_polars_does(frame, field)
    return frame


def from_polars(data: Any) -> pd.DataFrame:
    """Convert a Polars table, lazy or not. Its enums are in order, but its categories merely as they first came."""
    kinds = data.collect_schema()
    loose = {name: str for name, kind in kinds.items() if type(kind).__name__ == "Categorical"}
    frame = from_arrow(data.lazy().cast(loose).collect().to_arrow())
    for name, kind in kinds.items():
        if type(kind).__name__ == "Enum":
            frame[name] = _in_order(frame[name], kind.categories)
    return frame


def read_parquet(content: bytes) -> pd.DataFrame:
    """Read a Parquet file, if it is within the limit on size once unpacked."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(content))
    stored = sum(file.metadata.row_group(group).total_byte_size for group in range(file.metadata.num_row_groups))
    # Runs of one value are stored once, so count the cells too.
    check_size(max(stored, file.metadata.num_rows * file.metadata.num_columns))
    table = file.read()
    table.validate(full=True)
    frame = from_arrow(table)
    if (file.metadata.created_by or "").startswith("Polars"):  # early versions do not mark their categories
        for field in table.schema:
            if pa.types.is_dictionary(field.type):
                _order_as_polars_does(frame, field)
    for column in (table.schema.pandas_metadata or {}).get("columns", ()):
        # Parquet keeps categories only if they are text, but pandas records which other columns were categorical.
        name = column.get("field_name")
        if column.get("pandas_type") == "categorical" and name in frame and frame[name].dtype != "category":
            frame[name] = frame[name].astype("category")
    return frame


def _order_as_polars_does(frame: pd.DataFrame, field: Any) -> None:
    """Give a column that Polars exported the form that ``from_polars`` would."""
    cells, marks = frame[field.name], field.metadata or {}
    packed = [value for key, value in marks.items() if key.startswith(b"_PL_ENUM_VALUES")]
    if packed:
        frame[field.name] = _in_order(cells, _unpack_levels(packed[0]))
    elif field.type.ordered or b"ENUM" in marks.values():
        frame[field.name] = cells.cat.as_ordered()
    else:
        frame[field.name] = cells.astype(object)


def _in_order(cells: pd.Series, levels: Iterable[str]) -> pd.Series:
    return cells.astype("category").cat.set_categories(list(levels), ordered=True)


def _unpack_levels(packed: bytes) -> list[str]:
    """Read b"3;low4;high", in which each level follows its length."""
    levels = []
    while packed:
        length, _, rest = packed.partition(b";")
        levels.append(rest[: int(length)].decode())
        packed = rest[int(length) :]
    return levels
