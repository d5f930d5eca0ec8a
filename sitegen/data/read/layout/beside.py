"""The columns that stand beside the values: how many were imported, and the denominator.

The rest of the reader carries them along, and leaves their rules to this module.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from sitegen.basics.arrays import Flags, Floats
from sitegen.basics.notices import Notice, Private
from sitegen.data.read.formats.table import Table
from sitegen.data.read.layout.columns import marked, numbers_in
from sitegen.data.read.reading import Origin, Reading
from sitegen.errors import DataError
from sitegen.model.series import Series

PARTS = ("imported",)  # the keys whose column counts some of the cases, and so is 0 where it is silent
BESIDE = (*PARTS, "denominator")
Parts = Mapping[str, Floats]  # how much of each value is of some sort. Parts are combined as their values are.


def of_origin(table: Table, reading: Reading, origin: Origin) -> Flags:
    labels = frozenset(label for label, meaning in reading.origins.items() if meaning == origin)
    return marked(table, {} if reading.origin is None else {reading.origin: labels})


def with_parts(table: Table, counts: Floats, reading: Reading) -> tuple[Floats, Parts]:
    """Returns all the cases of each row, local and imported together, and how many of them are imported."""
    if reading.origin is not None:
        return counts, {"imported": counts * of_origin(table, reading, "imported")}
    if reading.imported is None:
        return counts, {}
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
    return counts, {"imported": np.where(np.isnan(counts), np.nan, imports)}


def with_beside(series: Series, parts: Parts, reading: Reading, grid_of: Callable[[int], Floats]) -> Series:
    """Adds the parts of the counts, and any denominator. `grid_of` lays out a column of the table as the counts are."""
    if "imported" in parts:
        imported = np.nan_to_num(parts["imported"]).clip(0, np.nan_to_num(series.counts).clip(0))
        series = replace(series, imported=imported if imported.any() else None)
    return series if reading.denominator is None else replace(series, denominator=grid_of(reading.denominator))


def unusable_beside(series: Series) -> Iterator[Notice]:
    if series.kind.is_count and (sizes := series.denominator) is not None:
        ever = np.isfinite(sizes).any(axis=1, keepdims=True)  # a territory that never has one keeps its plain counts
        if lacking := int(((series.counts > 0) & ~(sizes > 0) & ever).sum()):
            blank = "{many:,} counts have a {key.denominator} that is blank or not above 0, and tell nothing of R"
            yield Notice("no-denominator", blank, many=lacking)


def read_alone(reading: Reading, column: int) -> Reading:
    """The reading in which a column beside the values takes their place."""
    return replace(reading, count=column, imported=None).stating(logarithm=None, non_detect_where={})


def blanked(series: Series, where: Flags) -> Series:
    """Removes these values, with their ranges and their parts."""
    return replace(
        series,
        counts=np.where(where, np.nan, series.counts),
        withheld=None if series.withheld is None else np.where(where[..., None], np.nan, series.withheld),
        imported=None if series.imported is None else np.where(where, 0, series.imported),
    )


def moved(series: Series, as_values: Callable[[Floats], Floats], as_totals: Callable[[Floats], Floats]) -> Series:
    """Lays the values and all that is beside them on other dates. A denominator is a total, whatever the values are."""
    return replace(
        series,
        counts=as_values(series.counts),
        withheld=None if series.withheld is None else as_values(series.withheld),
        imported=None if series.imported is None else np.nan_to_num(as_values(series.imported)),
        denominator=None if series.denominator is None else as_totals(series.denominator),
    )
