"""Reads a table by group. Each group of each territory is read as a territory of its own would be."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Floats
from sitegen.basics.notices import Message, Notice, notify, quietly
from sitegen.data.read.counts import Counted, describe, read_described
from sitegen.data.read.formats.table import column_key
from sitegen.data.read.layout.columns import quoted
from sitegen.data.read.layout.observations import IN_GROUP, Described
from sitegen.data.read.layout.places import FEWEST_PER_PLACE
from sitegen.data.read.suggest.groups import is_a_group, labels_in, without_total
from sitegen.errors import DataError
from sitegen.model.bands import band_of, in_order
from sitegen.model.groups import Groups
from sitegen.model.series import GRIDS, Series
from sitegen.records.notices import message_of

MOST_LABELS = 24  # five-year bands to 100, and a few more
AS_A_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d+[-./] ?[^\W\d]{3}|[^\W\d]{3}[-./ ]\d\d|\d+[./]\d+[./]\d+")


def read_groups(counted: Counted, suppress_below: int | None = None) -> Groups | None:
    """The groups on the territories and dates of `counted`. If they cannot be read, a notice says why."""
    if not counted.grouped:
        return None
    try:
        return _groups(counted, suppress_below or 0)
    except DataError as error:
        notify(unused_groups(message_of(error)).about(counted.summary.file))
        return None


def unused_groups(reason: object) -> Notice:
    return Notice("groups-unused", "{key.group} is not used: {reason}", reason=reason)


def by_group(counted: Counted) -> Described:
    """Describes all rows of the table, with the group in the code of each territory."""
    assert counted.grouped and counted.reading.group is not None
    whole, reading, column = counted.grouped, counted.reading, counted.reading.group
    index, labels = labels_in(whole.table, column)
    stated = whole.table.holding(without_total(reading.source)[1])
    totals = {labels[at] for at in np.unique(index[stated])} | {label for at, label in reading.totals if at == column}
    first, groups = dict[object, str](), {}
    for label, rows in zip(labels, np.bincount(index), strict=True):
        if is_a_group(label) and label not in totals:
            band = band_of(label)
            if band or rows >= FEWEST_PER_PLACE or reading.layout != "cases":
                groups[label] = first.setdefault(band or column_key(label), label)
    if not 0 < len(first) <= MOST_LABELS:
        many = Message("over {most} labels; put ages into bands, such as 0-4 and 5-14", most=MOST_LABELS)
        raise DataError.of("{name!r} has {what}", name=reading.header[column], what=many if first else "no group")
    reading = replace(reading, groups=groups, adds_groups=False, totals=(), notes=())
    return describe(whole.table, reading.stating(leave_out=[], name=None, population=None), whole.as_of, whole.ids)


def _groups(counted: Counted, below: int) -> Groups:
    def respell(code: str) -> str:
        territory, _, group = code.rpartition(IN_GROUP)
        return counted.respell(territory) + IN_GROUP + group

    described = quietly(by_group, counted)
    found, labels = quietly(read_described, described, respell), in_order({*described.reading.groups.values()})
    rows = pd.Index(found.ids).get_indexer([code + IN_GROUP + label for code in counted.ids for label in labels])
    series = _on_dates(found, counted).on_rows(rows)
    groups = Groups(tuple(labels), replace(series, ids=tuple(np.repeat(counted.ids, len(labels)).tolist())))
    kept = np.asarray(groups.present.any(axis=0))
    if series.kind.is_count:  # a label of a few cases may describe one person, and gets no estimate in any case
        cases = np.nan_to_num(series.filled(series.counts)).clip(0)
        cases = groups.by_territory(np.where((cases > 0) & (cases < below), 1, cases)).sum(axis=(0, 2))
        kept &= (cases >= FEWEST_PER_PLACE) | [band_of(label) is not None for label in labels]
    if not kept.any():
        raise DataError("no group has more than a few cases")
    if not kept.all():
        template = "left out the labels of {key.group} that have no value or under {fewest} cases"
        notify(Notice("small-groups", template, fewest=FEWEST_PER_PLACE).about(counted.summary.file))
    if any(map(band_of, labels)) and (dates := list(filter(AS_A_DATE.fullmatch, labels))):
        template = (
            "the groups {labels} look like bands such as 5-14 that a spreadsheet took for dates; save them as text"
        )
        notify(Notice("bands-as-dates", template, labels=quoted(dates)).about(counted.summary.file))
    return groups.only(kept)


def _on_dates(found: Counted, counted: Counted) -> Series:
    """The groups may begin earlier than the total, or end later. Their releases serve only if the dates are alike."""
    series, columns = found.series, pd.Index(found.dates).get_indexer(pd.Index(counted.dates))
    if series.step != counted.series.step or (columns < 0).all():
        raise DataError("the groups are not reported on the dates of the total")
    if np.array_equal(found.dates, counted.dates):
        return series

    def laid(grid: Floats) -> Floats:
        return np.insert(grid, grid.shape[1], np.nan, axis=1)[:, columns]

    grids = {name: laid(grid) for name in GRIDS if (grid := getattr(series, name)) is not None}
    return replace(series, **grids, first_day=counted.series.first_day, releases=None)  # type: ignore[arg-type]
