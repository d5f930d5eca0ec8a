"""The cells of a table's counts, or of its other values, as numbers with their bounds."""

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.data.read.formats.cells import Cells, each_distinct, objects
from sitegen.data.read.formats.table import Table
from sitegen.data.read.measurements import as_measured, bare
from sitegen.data.read.numbers import NumberCells, read_numbers, withheld_ranges
from sitegen.data.read.reading import Reading

ValueCells = tuple[Cells, NumberCells]


def value_cells(table: Table, reading: Reading) -> ValueCells:
    """Returns the cells row by row, blank where they are marked as missing, and the numbers in them."""
    source, width = reading.source, len(reading.values)
    cells = table.cells.row_by_row(reading.values)
    if source.missing_where:
        cells = np.where(np.repeat(table.holding(source.missing_where), width), "", cells)
    plain = cells
    if not source.holds_counts:
        index, distinct = each_distinct(cells)
        plain = objects(bare(cell, source.values.is_sample) for cell in distinct)[index]
    column = "" if reading.count is None else table.header[reading.count]
    return cells, NumberCells.of(plain, np.repeat(table.lines, width), table.name, column)


def read_values(table: Table, reading: Reading, scanned: ValueCells | None) -> tuple[Floats, Floats]:
    source, (cells, numbers) = reading.source, scanned or value_cells(table, reading)
    values = read_numbers(numbers, reading.notations[reading.values[0]])
    if source.holds_counts:
        return values, withheld_ranges(cells, values)
    undetected = table.holding(source.non_detect_where) & ~table.holding(source.missing_where)
    return as_measured(values, cells, np.repeat(undetected, len(reading.values)), source)
