"""Reads the declared columns of a publisher's table, and says how a file differs from them."""

import io
import zlib
from collections.abc import Mapping
from typing import Literal

import pandas as pd

from sitegen.errors import DataError

Columns = Mapping[str, Literal["text", "date", "number"]]


def read_columns(content: bytes, name: str, columns: Columns, only: Mapping[str, str] | None = None) -> pd.DataFrame:
    """The `columns` of a CSV or Parquet file, in the rows that have the values in `only`. Codes stay text."""
    only = only or {}
    table = _table(content, name)
    if missing := [column for column in (*columns, *only) if column not in table]:
        found = ", ".join(map(str, table.columns))
        raise DataError(f"{name} has no column {', '.join(missing)}: its columns are {found}")
    for column, value in only.items():
        table = table[table[column] == value]
    if table.empty:
        raise DataError(f"{name} has no row" + " and".join(f" with {key} = {value}" for key, value in only.items()))
    return pd.DataFrame({column: _typed(table[column], kind, name) for column, kind in columns.items()})


def _table(content: bytes, name: str) -> pd.DataFrame:
    try:
        if content.startswith(b"PAR1"):
            return pd.read_parquet(io.BytesIO(content))
        return pd.read_csv(io.BytesIO(content), dtype=str, compression="gzip" if content[:2] == b"\x1f\x8b" else None)
    except (ValueError, OSError, EOFError, zlib.error) as error:
        raise DataError(f"{name} cannot be read as a table: {str(error).strip()}") from None


def _typed(cells: pd.Series, kind: str, name: str) -> pd.Series:
    """A number may be blank, but a date may not."""
    if kind == "text":
        return cells
    if kind == "date":
        values = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True).dt.tz_localize(None).dt.normalize()
        wrong = values.isna()
    else:
        values = pd.to_numeric(cells, errors="coerce").astype(float)
        wrong = values.isna() & cells.notna()
    if wrong.any():
        raise DataError(f"{name} has {cells[wrong].iloc[0]!r} in its column {cells.name}, which is not a {kind}")
    return values
