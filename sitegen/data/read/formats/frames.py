"""Parquet files and DataFrames."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa

from sitegen.basics import limits
from sitegen.basics.codes import text
from sitegen.data.read.formats.cells import TEXT, Column, Grid
from sitegen.data.read.formats.table import Table
from sitegen.errors import DataError


def read_parquet(data: bytes, name: str) -> Table:
    import pyarrow.parquet

    try:
        meta = pyarrow.parquet.read_metadata(io.BytesIO(data))
        limits.check(name, meta.num_columns, limits.COLUMNS, "columns")
        limits.check(name, meta.num_rows * meta.num_columns, limits.TABLE_CELLS, "cells")
        size = sum(meta.row_group(group).total_byte_size for group in range(meta.num_row_groups))
        limits.check(name, size, limits.UNPACKED_BYTES, "bytes unpacked")
        table = pyarrow.parquet.ParquetFile(io.BytesIO(data)).read()
        table.validate(full=True)
        frame = table.to_pandas()
        return from_frame(frame if pd.api.types.is_integer_dtype(frame.index) else frame.reset_index(), name)
    except DataError:
        raise
    except Exception:  # pandas trusts the file's metadata and fails in many ways, with messages that may quote a cell
        raise DataError(f"{name} cannot be read as Parquet: it is damaged, cut short, or has nested columns") from None


def from_frame(frame: pd.DataFrame, name: str) -> Table:
    if not len(frame):
        raise DataError(f"{name} has no rows")
    grid = Grid([_column(frame.iloc[:, at]) for at in range(frame.shape[1])], len(frame))
    return Table(name, [text(column) for column in frame.columns], grid, np.arange(1, len(frame) + 1))


def _column(values: pd.Series) -> Column:
    if isinstance(values.dtype, pd.StringDtype):
        written = pa.table({"": values}).column(0).cast(pa.string()).fill_null("")
        return Column([chunk.dictionary_encode().cast(TEXT) for chunk in written.chunks])
    return Column.typed(values)
