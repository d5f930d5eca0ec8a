"""The cells of a table, held by column as distinct values and an index, so that millions of rows stay small."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from sitegen.basics.arrays import Indices
from sitegen.basics.codes import text
from sitegen.basics.notices import Message, Private

Cells = NDArray[np.object_]  # text, or the numbers and dates of a typed format; "" where blank
TEXT = pa.dictionary(pa.int32(), pa.string())
FEW_ROWS = 0.01  # below this fraction of a column's rows, looking cells up one by one beats decoding them all


class _Indexed(np.ndarray[Any, np.dtype[np.object_]]):
    """A column that remembers its index and distinct values. Arrays derived from it do not inherit them."""

    encoded: tuple[Indices, Cells] | None = None

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False, /) -> Any:
        return array[()] if return_scalar else np.asarray(array)

    def __setitem__(self, key: Any, value: Any) -> None:
        self.encoded = None
        super().__setitem__(key, value)


def each_distinct(cells: Cells) -> tuple[Indices, Cells]:
    """Indices and distinct values, so that a column is parsed once per value and not once per row."""
    if isinstance(cells, _Indexed) and cells.encoded:
        index, used = pd.factorize(cells.encoded[0])
        return index, cells.encoded[1][used]
    cells = np.asarray(cells)
    index, distinct = pd.factorize(cells.ravel())
    return index.reshape(cells.shape), distinct


def texts(cells: Cells) -> Cells:
    index, distinct = each_distinct(cells)
    tidy, values = pd.factorize(objects(map(text, distinct)))
    return _spread(tidy[index], values) if index.ndim == 1 else values[tidy][index]


def cell_at(name: str, line: int, column: str, cell: str) -> Message:
    """Quotes a cell for a message, after its file, its line and any column."""
    template = "{name}, line {line}, column {column!r}: {cell!r}" if column else "{name}, line {line}: {cell!r}"
    return Message(template, name=name, line=line, column=column, cell=Private(cell[:60]))


def objects(values: Iterable[Any]) -> Cells:
    return np.fromiter(values, dtype=object)


def _spread(index: Indices, values: Cells) -> Cells:
    cells = values[index].view(_Indexed)
    cells.encoded = index, values
    return cells


class Column:
    """A column held in pieces. Text stays in Arrow's memory until it is needed, so an unused column costs little."""

    def __init__(self, pieces: Sequence[pa.DictionaryArray | tuple[Indices, Cells]]) -> None:
        self.pieces = list(pieces)

    @staticmethod
    def of(cells: Sequence[Any] | Cells) -> "Column":
        return Column([each_distinct(cells if isinstance(cells, np.ndarray) else objects(cells))])

    @staticmethod
    def typed(values: Any) -> "Column":
        """The column of an array or a pandas Series, with a blank for each missing value."""
        index, distinct = pd.factorize(values)
        merged, cells = pd.factorize(objects([*distinct.tolist(), ""]))
        return Column([(merged[index], cells)])

    @staticmethod
    def joined(columns: Iterable["Column"]) -> "Column":
        return Column([piece for column in columns for piece in column.pieces])

    @cached_property
    def _text(self) -> pa.ChunkedArray | None:
        return None if any(isinstance(piece, tuple) for piece in self.pieces) else pa.chunked_array(self.pieces, TEXT)

    @cached_property
    def encoded(self) -> tuple[Indices, Cells]:
        pieces = [
            piece
            if isinstance(piece, tuple)
            else (piece.indices.to_numpy(), piece.dictionary.to_numpy(zero_copy_only=False))
            for piece in (self.pieces if self._text is None else [self._text.combine_chunks()])
        ]
        if len(pieces) == 1:
            return pieces[0]
        merged, values = pd.factorize(np.concatenate([values for _, values in pieces]))
        starts = np.cumsum([0, *(len(values) for _, values in pieces[:-1])])
        return np.concatenate([merged[at + index] for at, (index, _) in zip(starts, pieces, strict=True)]), values

    def take(self, rows: Indices | None) -> Cells:
        lazy = None if "encoded" in vars(self) else self._text
        if rows is not None and lazy is not None and len(rows) < FEW_ROWS * len(lazy):
            return objects(lazy[row].as_py() for row in rows.tolist())
        index, values = self.encoded
        return _spread(index if rows is None else index[rows], values)


class Grid:
    """Columns that are indexed like a 2-D array of objects. Only the cells that are asked for are created."""

    def __init__(self, columns: Sequence[Column], height: int, rows: Indices | None = None) -> None:
        self.columns, self.rows = list(columns), rows
        self.shape = (height if rows is None else len(rows), len(self.columns))

    @staticmethod
    def of(cells: "Cells | Grid") -> "Grid":
        return cells if isinstance(cells, Grid) else Grid([Column.of(column) for column in cells.T], len(cells))

    def where(self, keep: Any) -> "Grid":
        if isinstance(keep, slice):
            rows = np.arange(*keep.indices(len(self)))
        elif (rows := np.asarray(keep)).dtype == bool:
            if rows.all():
                return self
            rows = np.flatnonzero(rows)
        return Grid(self.columns, len(self), rows.astype(np.intp) if self.rows is None else self.rows[rows])

    def only(self, columns: Iterable[int]) -> "Grid":
        return Grid([self.columns[at] for at in columns], len(self), self.rows)

    def row_by_row(self, columns: Sequence[int]) -> Cells:
        """The cells of these columns, one row after another."""
        if len(columns) == 1:
            return self.columns[columns[0]].take(self.rows)
        index, values = Column.joined(self.columns[at] for at in columns).encoded
        index = index.reshape(len(columns), -1).T
        return _spread((index if self.rows is None else index[self.rows]).ravel(), values)

    def distinct(self, column: int) -> Cells:
        """The distinct cells of a column, in order of appearance."""
        index, values = self.columns[column].encoded
        return np.asarray(values[pd.unique(index if self.rows is None else index[self.rows])])

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Any:
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        if isinstance(rows, int | np.integer):
            return self[[range(len(self))[rows]], columns][0]
        chosen = self if isinstance(rows, slice) and rows == slice(None) else self.where(rows)
        if isinstance(columns, int | np.integer):
            return self.columns[columns].take(chosen.rows)
        positions = np.arange(self.shape[1])[columns]
        cells = np.empty((len(chosen), len(positions)), dtype=object)
        for at, position in enumerate(positions):
            cells[:, at] = self.columns[position].take(chosen.rows)
        return cells

    def __array__(self, dtype: object = None, copy: object = None) -> Cells:
        return self[:, :]
