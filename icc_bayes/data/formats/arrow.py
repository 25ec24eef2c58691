"""Arrow tables and Parquet files."""

from typing import Any

import pandas as pd

from icc_bayes.data.formats.source import check_size


def from_arrow(data: Any) -> pd.DataFrame:
    """Convert anything that Arrow can take as a table."""
    import pyarrow as pa

    table = pa.table(data)
    # By default, integers beside a missing value become floats, which merges long identifiers.
    exact = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
    has_gaps = any(column.null_count and column.type in exact for column in table.columns)
    return table.to_pandas(ignore_metadata=True, types_mapper=exact.get if has_gaps else None)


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
    return from_arrow(table)
