"""The dates, territories, groups and values that an atlas uses from a file, written anew with no other cell."""

import logging
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Flags, Floats
from sitegen.basics.notices import quietly
from sitegen.config import Counts
from sitegen.config.counts import LONGEST_PERIOD
from sitegen.config.options import InTotals
from sitegen.data.read.counts import Counted, describe, open_counts, read_counts, read_described
from sitegen.data.read.dates.days import ONE_DAY, Days
from sitegen.data.read.groups import by_group, read_groups
from sitegen.data.read.layout.beside import PARTS, read_alone
from sitegen.data.read.layout.duplicates import one_row_each
from sitegen.data.read.layout.observations import IN_GROUP, Described, Observations, observations
from sitegen.data.read.layout.places import Known, only_known
from sitegen.data.read.measurements import NON_DETECT
from sitegen.data.read.periods import read_lengths, stated_period
from sitegen.data.read.revisions.history import one_row_an_issue
from sitegen.data.read.revisions.report_dates import read_reports
from sitegen.data.read.suggest.description import suggest_reading
from sitegen.data.read.suggest.vocabulary import NO_DATE
from sitegen.data.read.tables import Cells, Table, each_distinct, texts
from sitegen.errors import DataError
from sitegen.model.groups import ALL
from sitegen.starter.recipes import keys_in_totals

log = logging.getLogger("sitegen")
LINE = re.compile(rb"[^\r\n]*[^\s,;|][^\r\n]*")  # matches a line that is not blank
NUMBER = re.compile(r"[\d\W]*(\d[eE][-+]?\d+)?")


@dataclass(frozen=True)
class Extract:
    rows: pd.DataFrame
    counted: Counted

    @property
    def csv(self) -> str:
        rows = self.rows.assign(
            **{name: self.rows[name].map(_no_formula) for name in {"territory", "group", "name"} & {*self.rows}}
        )
        return rows.to_csv(index=False, lineterminator="\n", float_format="%.15g")


def extract(table: Table, source: Counts, known: Known, with_zeros: bool) -> Extract:
    """Extracts the totals. `with_zeros` writes a line list's dates with no case as 0, for when `absent` is unset."""
    described = only_known(describe(table, suggest_reading(table, source)), known)
    counted = read_described(described)
    reading, rows = counted.reading, _rows(replace(described, reading=counted.reading), counted)
    keys = list(rows)[: list(rows).index("count")]
    if with_zeros and reading.layout == "cases" and reading.issued is None and counted.series.spans is None:
        every = pd.MultiIndex.from_product([counted.ids, counted.dates], names=keys)
        rows = rows.set_index(keys).reindex(every).fillna({"count": "0", **dict.fromkeys(PARTS, 0)}).reset_index()
    if reading.group is not None:
        rows = pd.concat([rows.assign(group=ALL), *_of_groups(counted)])[[*keys, "group", *list(rows)[len(keys) :]]]
    for name, values in (("name", counted.names), ("population", counted.populations)):
        if values:
            rows[name] = rows["territory"].map(values)
    made = Extract(rows.sort_values(keys, kind="stable"), counted)
    if reading.vintage is not None:
        _check(made, reading.source)
    return made


def _of_groups(counted: Counted) -> Iterator[pd.DataFrame]:
    """The rows of each group that the atlas would use. Any other label stays out of git, and its cases in the total."""
    if groups := read_groups(counted):
        apart = quietly(by_group, counted)
        rows = _rows(replace(apart, reading=quietly(read_described, apart).reading), counted)
        rows[["territory", "group"]] = rows["territory"].str.rsplit(IN_GROUP, n=1, expand=True)
        for label in groups.labels:
            yield rows[(rows["group"] == label) & rows["territory"].isin(counted.ids)]


def _rows(described: Described, counted: Counted) -> pd.DataFrame:
    reading, source = described.reading, described.reading.source
    seen = quietly(_observations, described)
    second = {} if seen.issued is None else {"reported" if reading.vintage is None else "vintage": seen.issued}
    column, day, used = _dates(seen, counted, source, by_onset=reading.by_onset or "reported" in second)
    rows = pd.DataFrame({"territory": seen.territory, column: day})
    rows = rows.assign(**second, count=_written(seen.value, seen.withheld, source.holds_counts))
    if source.holds_counts:
        rows = rows.assign(**{name: seen.parts.get(name, 0.0) for name in PARTS})
    if reading.denominator is not None:
        sizes = read_alone(reading, reading.denominator)
        rows["denominator"] = quietly(_observations, replace(described, reading=sizes)).value
    return rows[used]


def columns_of_totals(keys: Mapping[str, object]) -> dict[str, str]:
    """The keys that read the extract of a file with these keys. They name no date column, as those vary."""
    names = ["territory", "count"]
    names += [key for key in ("group", "denominator") if key in keys]
    names += list(PARTS) if keys.get("kind") in (None, "count") else []
    return {name: name for name in names}


def warn_of_unused(source: Counts, of_totals: Counts) -> None:
    for key in ("group", "denominator"):
        if getattr(source, key) and not getattr(of_totals, key):
            log.warning('the totals have a %s: to use it, add %s = "%s" beside their `source`', key, key, key)


def _dates(seen: Observations, counted: Counted, source: Counts, by_onset: bool) -> tuple[str, Cells | Days, Flags]:
    """Returns a name for the date column, each row's date in a form that needs no `week_dates`, and the rows used."""
    column, day, starts = "onset" if by_onset else "date", seen.day, source.week_dates == "start"
    if counted.series.spans is None and not stated_period(source):
        day = day + source.days_to_the_end(counted.series.step) * ONE_DAY
        return column, day, np.isin(day, counted.dates)
    used = (day <= counted.dates[-1]) & (day >= counted.dates[0] - LONGEST_PERIOD * ONE_DAY)
    if (lengths := read_lengths(seen)) is not None:
        first, last = (ends.astype(str).astype(object) for ends in (day - (lengths - 1) * ONE_DAY, day))
        return column, first + "/" + last, used
    if source.week_dates == "middle":
        day = day + source.days_to_the_end(counted.series.period_days) * ONE_DAY
    return column + "_week_start" * starts, day, used


def _observations(described: Described) -> Observations:
    """Returns one observation per territory, date and any date of report or vintage."""
    seen = observations(described)
    if seen.issued is not None:
        return read_reports(seen).newest if described.reading.vintage is None else one_row_an_issue(seen)
    (row, codes), (days, date) = each_distinct(seen.territory), np.unique(seen.day, return_inverse=True)
    return one_row_each(seen, row * len(days) + date, (len(codes), len(days)))


def _written(values: Floats, withheld: Floats, of_counts: bool) -> list[str]:
    """Formats the values for the CSV. Ranges and limits of detection are kept, and any other mark becomes a blank."""
    if not of_counts:
        return [
            f"<{most:.15g}" if most else f"{value:.15g}" if np.isfinite(value) else ""
            for value, most in zip(values.tolist(), withheld[:, 1].tolist(), strict=True)
        ]
    return [
        f"{value:.15g}" if np.isfinite(value) else f"{least:.0f}-{most:.0f}" if 0 < most < np.inf else ""
        for value, (least, most) in zip(values.tolist(), withheld.tolist(), strict=True)
    ]


def _check(made: Extract, source: Counts) -> None:
    """Checks that the totals read back as the same counts. They may not, if vintages list only groups that changed."""
    kept = source.model_dump(include=set(keys_in_totals(InTotals.AND_A_TABLE)), exclude_unset=True)
    kept |= {"group": "group"} if source.group else {}
    plain = Counts.model_validate({"source": "the totals", "count": "count", "vintage": "vintage", **kept})
    again = quietly(read_counts, quietly(open_counts, made.csv.encode(), plain), plain).series.counts
    if not np.array_equal(again[:, 1:], made.counted.series.counts[:, 1:], equal_nan=True):
        advice = "{file}: its vintages cannot be added up; keep one row for each count with {key.filter}"
        raise DataError.of(advice, file=source.filename)


def _no_formula(code: str) -> str:
    """Wraps a code that Excel would run as a formula in ="...", which our reader removes again."""
    return '="' + code.replace('"', '""') + '"' if code.startswith(("=", "+", "-", "@")) else code


def holds_nothing_else(data: bytes, described: Described, counted: Counted) -> bool:
    """Whether the file is plain text in which every line is used, and every cell is a date, a territory or a count.

    Any other format has room for more: sheets, comments, the name of its author.
    """
    table, reading = described.table, counted.reading
    labelled = reading.layout == "cases" or reading.origin is not None or reading.group is not None or reading.markers
    if not table.delimiter or counted.summary.left_out or labelled:
        return False
    lines = LINE.findall(data.replace(b"\0", b""))
    if len(lines) != len(table.lines) + 1 or data.startswith((b"\x1f\x8b", b"PK\x03")):
        return False
    cells = {cell for at in (*reading.values, *reading.beside) for cell in texts(table.cells.distinct(at))}
    return all(any(form.fullmatch(cell) for form in (NUMBER, NO_DATE, NON_DETECT)) for cell in cells)
