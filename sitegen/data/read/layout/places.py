"""Which labels of territories may be published. One that few cases share may be somebody's name or address."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Flags, Indices
from sitegen.basics.codes import named_among
from sitegen.basics.notices import Message, Notice, notify
from sitegen.basics.wording import some
from sitegen.data.read.formats.cells import Cells, each_distinct
from sitegen.data.read.layout.columns import cell_numbers, quoted
from sitegen.data.read.layout.observations import Described, Observations
from sitegen.data.read.periods import last_days
from sitegen.errors import DataError
from sitegen.records.dataset import UNPLACED

FEWEST_PER_PLACE = 10  # with fewer cases, a label may be an address or a personal code
FEWEST_SHARING = 3  # rows, however short the file
EVERY = "*"  # confirms every label
CONFIRM = Message('list it in the atlas\'s {key.confirmed}, or set confirmed = "*" for all')


@dataclass(frozen=True)
class Known:
    listed: Collection[str] = ()  # the full list of places, from the boundaries or a table of territories
    confirmed: Collection[str] = ()
    advice: Message = CONFIRM
    published: Callable[[], Collection[str]] = tuple  # those that the site already has; slow, so asked last
    suppress_below: int = 0  # a hidden count is then taken as 1, so that a label's fate says nothing of it
    # Whether the file is yet to be looked at by its owner, so that a stray cell may be among a table's labels.
    for_git: bool = True
    for_a_total: bool = False  # a line list's cases of no known territory are then kept, together, as `UNPLACED`


def only_known(described: Described, known: Known) -> Described:
    """Removes the territories that are not known. For a line list's total, their cases lose only their label."""
    if not (known.for_a_total and described.reading.layout == "cases" and described.reading.territory):
        return _screened(described, known, "left out")
    screened = _screened(described, known, "counted under 'other or unknown places'")
    places = screened.codes
    if not (screened.reading.territory and places):
        return replace(described, reading=replace(described.reading, territory=()))
    if blank := int((described.labels == "").sum()):
        template = "{file}: counted under 'other or unknown places' the rows with no territory ({many:,})"
        notify(Notice("unplaced-rows", template, file=described.table.name, many=blank))
    return _with_only(places, described)


def _with_only(places: list[str], described: Described) -> Described:
    index, labels = each_distinct(described.labels)
    if (placed := np.isin(labels, places)).all():
        return described
    grouped = described.grouped and _with_only(places, described.grouped)
    return replace(described, ids=np.where(placed, labels, UNPLACED)[index], grouped=grouped)


def _screened(described: Described, known: Known, fate: str) -> Described:
    table, reading = described.table, described.reading
    in_header = reading.layout == "territories across"
    if not (reading.territory or in_header) or EVERY in known.confirmed:
        return described
    index, labels = each_distinct(described.labels)
    present = np.ones(len(index), dtype=bool)  # a replay neither counts nor names the rows of later dates
    if described.as_of and reading.dates and not in_header and reading.vintage is None:
        alike = cell_numbers(index, *(table.cells[:, at] for at in reading.dating))  # one observation stands for these
        present = np.isin(alike, alike[_so_far(described).row])
    rows = np.bincount(index[present], minlength=len(labels))
    listed = np.array(named_among(labels, known.listed)) & (rows > 0)
    keep = _safe(described, labels, rows, listed, known)[index]
    if (keep | ~present).all():
        return described if keep.all() else described.where(keep)
    unknown = ~keep & present
    problem = Message(
        "{many:,} {which} is no known territory, on line {lines}: {labels}; "
        "if one is a place that may be published, {advice}",
        many=int(unknown.sum()),
        which="columns whose name"
        if in_header
        else "rows whose " + " and ".join(repr(table.header[at]) for at in reading.territory),
        lines=table.header_line if in_header else some(table.lines[unknown].tolist(), 5),
        labels=quoted(labels[np.unique(index[unknown])]),
        advice=known.advice,
    )
    if listed.any() or keep[present].mean() >= 0.5:
        notify(Notice("unknown-labels", "{file}: {fate} {problem}", file=table.name, fate=fate, problem=problem))
        what = f"{'columns' if in_header else 'rows'} with no known territory"
        described = replace(described, left_out={**described.left_out, what: int(unknown.sum())})
        if in_header:
            across = tuple(np.compress(keep, reading.across).tolist())
            return replace(described, reading=replace(reading, across=across))
        return described.where(keep)
    if reading.layout != "cases":
        raise DataError.of(
            "{file} has {problem}. With so few cases each, they may be people; if so, {as_one}",
            file=table.name,
            problem=problem,
            as_one=Message("add them up in one column" if in_header else "set {key.only:all} and {key.duplicates:sum}"),
        )
    one_area = "{file} is counted as one area, because it has {problem}"
    notify(Notice("counted-as-one-area", one_area, file=table.name, problem=problem))
    return replace(described, reading=replace(reading, territory=()))


def _safe(described: Described, labels: Cells, rows: Indices, listed: Flags, known: Known) -> Flags:
    """Flags the known labels. `rows` says how many rows each has.

    A label that many cases share is unlikely to describe one person or one home. It therefore counts as known in a
    table of counts, and in a line list none of whose labels is listed.
    """
    layout = described.reading.layout
    safe = listed | named_among(labels, known.confirmed) | (labels == "") | (not rows.any())
    safe |= (rows > 0).sum() == 1 and layout != "cases" and not known.for_git  # its owner has made it the atlas
    if not safe.all() and (layout != "cases" or not listed.any()):
        # A label needs half as many rows as the median row's label has, within limits.
        enough = np.clip(np.median(np.repeat(rows, rows)) / 2, FEWEST_SHARING, FEWEST_PER_PLACE)
        shared = layout != "long" or not known.for_git or rows >= enough
        safe |= shared & _of_many(described, labels, known.suppress_below)
    if not safe.all():
        safe |= named_among(labels, known.published())
    return np.asarray(safe)


def _so_far(described: Described) -> Observations:
    """The observations whose day or period had ended by the day of the replay."""
    seen = described.parsed[0]
    return seen.where(last_days(seen.day, seen.source) <= described.last_day) if described.as_of else seen


def _of_many(described: Described, labels: Cells, below: int) -> Flags:
    """Flags the labels that have more than a handful of cases, or whose values are not numbers of cases.

    Where most labels of a table have only 0 and 1, each 1 may be a day of one person's illness, however many there are.
    """
    reading, of_a_table = described.reading, described.reading.layout != "cases"
    if not reading.source.holds_counts or reading.vintage is not None:
        return np.ones(len(labels), dtype=bool)
    seen = _so_far(described)
    values = np.fmax(np.nan_to_num(seen.value), np.maximum(seen.withheld[:, 0], seen.withheld[:, 1] > 0))
    if not len(values) or (values % 1).any():
        return np.ones(len(labels), dtype=bool)
    cases = pd.Series(values).groupby([seen.territory, seen.day]).sum()
    changes = cases.groupby(level=0).diff().groupby(level=0)
    never_fall = (changes.min() >= 0) & (changes.count() > 1)  # one rise is no sign
    if reading.source.cumulative or (of_a_table and never_fall.mean() > 0.5):  # its owner may not have said so
        cases = cases.groupby(level=0).cummax().groupby(level=0).diff().fillna(cases)
    total = cases.mask(cases.between(1, below - 1), 1).groupby(level=0).sum()
    ticks = cases.groupby(level=0).max() <= 1
    many = (total >= FEWEST_PER_PLACE) & ~(ticks & (of_a_table and ticks.mean() > 0.5))
    return np.asarray(many.reindex(labels, fill_value=False))
