"""What the labels under `group` mean: which stands for all groups together, which for none, and which are one."""

import re
from dataclasses import replace

import numpy as np

from sitegen.basics.arrays import Flags, Indices
from sitegen.basics.notices import Private
from sitegen.config import Counts
from sitegen.data.read.formats.cells import each_distinct, texts
from sitegen.data.read.formats.table import Table, column_key
from sitegen.data.read.layout.columns import MOST_GROUPS, marked, quoted, row_numbers
from sitegen.data.read.layout.observations import Described
from sitegen.data.read.suggest.vocabulary import NO_DATE
from sitegen.errors import DataError
from sitegen.model.bands import Band, band_of

EVERYBODY = re.compile(
    r"(grand )?totals?:?|totale|sum|overall|both( sexes)?|0+\+|(ins)?gesamt|ensemble|"
    r"(all|alle|tous|todos|todas( las)?)"
    r"( ?(ages?|age groups?|groups?|sexes|persons|people|altersgruppen|âges|edades))?",
    re.I,
)
NOBODY_KNOWS = re.compile(
    rf"{NO_DATE.pattern}|<na>|(age )?(unknown|missing)( age)?|unspecified|undetermined|"
    r"not (known|stated|specified|reported|recorded|available)|"
    r"n[cdr]|k\. ?a\.|keine angabe|non (renseign|pr[eé]cis)[eé]e?|sin dat\w+|ignorado|onbekend",
    re.I,
)


def without_total(source: Counts) -> tuple[Counts, dict[str, list[str]]]:
    """Takes from `filter` a rule that keeps one label of `group`. That chooses the total, and leaves the groups."""
    rule = {
        column: labels
        for column, labels in source.filter.items()
        if source.rows != "cases" and source.group and column_key(column) == column_key(source.group)
        if len(labels) == 1 and not labels[0].endswith("*")
    }
    rest = {column: labels for column, labels in source.filter.items() if column not in rule}
    return source.model_copy(update={"filter": rest}) if rule else source, rule


def labels_in(table: Table, column: int) -> tuple[Indices, list[str]]:
    index, labels = each_distinct(texts(table.cells[:, column]))
    return index, list(labels)


def is_a_group(label: str) -> bool:
    return not (EVERYBODY.fullmatch(column_key(label)) or NOBODY_KNOWS.fullmatch(label))


def of_all_groups(described: Described) -> Described:
    """Keeps the rows that count each case once: those of the total, and where a date has none, the widest groups."""
    table, reading, source = described.table, described.reading, described.reading.source
    assert reading.group is not None
    kept = replace(described, grouped=described)
    if reading.layout == "cases":
        return kept
    if rule := without_total(source)[1]:
        return kept.where(table.matching(source.model_copy(update={"filter": rule, "exclude": {}})))
    index, labels = labels_in(table, reading.group)
    totals = frozenset(label for label in labels if EVERYBODY.fullmatch(column_key(label)))
    is_total = marked(table, {reading.group: totals})
    if not source.holds_counts and len(labels) > 1:
        if not totals:
            raise DataError.of(
                "{file}: no label of {name!r} ({labels}) stands for all groups together, and {measure} cannot be added "
                "up; call that group 'all', or choose its rows with {key.filter}",
                file=table.name,
                name=table.header[reading.group],
                labels=quoted(labels),
                measure=source.values.measure,
            )
        return kept.where(is_total)
    ids = np.zeros(len(index), dtype=object) if described.ids is None else described.ids
    cell = row_numbers(table, (*reading.territory, *reading.date_columns), ids)
    keep = is_total | ~np.isin(cell, cell[is_total])
    if is_total[keep].all():
        return kept.where(keep)
    bands = {at: band for at, label in enumerate(labels[:MOST_GROUPS]) if (band := band_of(label))}
    keep = _widest(keep, index, cell, bands, labels, table)
    unknown = frozenset(label for label in labels if not is_a_group(label))
    return replace(kept, reading=replace(reading, adds_groups=True, no_group=unknown)).where(keep)


def _widest(
    keep: Flags, index: Indices, cell: Indices, bands: dict[int, Band], labels: list[str], table: Table
) -> Flags:
    """Leaves out each band that has a wider one on its date, and refuses any that overlap after that."""
    keep = keep.copy()

    def beside(one: int, other: int) -> Flags:
        return np.asarray(keep & (index == one) & np.isin(cell, cell[keep & (index == other)]))

    pairs = [(one, other) for one in bands for other in bands if one != other and bands[one].overlaps(bands[other])]
    for one, other in pairs:
        if bands[other].holds(bands[one]):
            keep &= ~beside(one, other)
    for one, other in pairs:
        if beside(one, other).any():
            raise DataError.of(
                "{file}: the bands {one!r} and {other!r} overlap, so their sum would count cases twice; "
                "drop one with {key.exclude}, or add the total as the group 'all'",
                file=table.name,
                one=Private(labels[one]),
                other=Private(labels[other]),
            )
    return keep
