"""How many of each row's cases were imported."""

import numpy as np

from sitegen.basics.arrays import Flags, Floats
from sitegen.basics.notices import Private
from sitegen.data.read.formats.table import Table
from sitegen.data.read.layout.columns import marked, numbers_in
from sitegen.data.read.reading import Origin, Reading
from sitegen.errors import DataError


def of_origin(table: Table, reading: Reading, origin: Origin) -> Flags:
    labels = frozenset(label for label, meaning in reading.origins.items() if meaning == origin)
    return marked(table, {} if reading.origin is None else {reading.origin: labels})


def with_imports(table: Table, counts: Floats, reading: Reading) -> tuple[Floats, Floats | None]:
    """Returns all the cases of each row, local and imported together, and how many of them are imported."""
    if reading.origin is not None:
        return counts, counts * of_origin(table, reading, "imported")
    if reading.imported is None:
        return counts, None
    imports = numbers_in(table, reading.imported, reading)
    if not reading.source.cumulative:  # a running total that lacks a part would show a false drop
        imports = np.nan_to_num(imports)
    if reading.count_is_local:
        counts = counts + imports
    elif (over := imports > np.maximum(counts, 0)).any():
        at = over.argmax()
        raise DataError.of(
            "{file}, line {line}: {imports} imported cases are more than the count of {count}, which must include "
            "them; if it does not, call its column 'local'",
            file=table.name,
            line=table.lines[at],
            imports=Private(f"{imports[at]:.15g}"),
            count=Private(f"{counts[at]:.15g}"),
        )
    return counts, np.where(np.isnan(counts), np.nan, imports)
