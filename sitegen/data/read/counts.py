"""The one reader of counts, for `estimate` and `build` alike."""

import datetime as dt
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sitegen import limits
from sitegen.config import Counts
from sitegen.data.read.cumulation import doubts_about_cumulation, new_from_cumulative
from sitegen.data.read.dates.days import Days
from sitegen.data.read.dates.timeline import calendar, unended
from sitegen.data.read.layout.breakdowns import total_among
from sitegen.data.read.layout.case_checks import doubts_about_cases
from sitegen.data.read.layout.decision import decide
from sitegen.data.read.layout.duplicates import to_grid
from sitegen.data.read.layout.observations import (
    STRAY,
    Observations,
    expected_columns,
    observations,
    strays,
    territories,
    usable_rows,
)
from sitegen.data.read.measurements import SET_KIND, beyond_the_whole, lacking_denominators, why_no_counts
from sitegen.data.read.numbers import kind_error, parse_numbers
from sitegen.data.read.reading import Reading, Summary
from sitegen.data.read.revisions.history import Axes, ending_alike
from sitegen.data.read.revisions.report_dates import Reports, read_reports
from sitegen.data.read.revisions.vintages import Vintages, read_vintages
from sitegen.data.read.tables import Cells, Files, Table, column_key, each_distinct, read_table, texts
from sitegen.errors import DataError, NothingYetError
from sitegen.model.choices import ADDITIVE
from sitegen.model.problem import Flags, Floats, Indices
from sitegen.model.releases import Releases
from sitegen.model.series import Series
from sitegen.wording import some

Screen = Callable[[Table, Reading, dict[str, int]], tuple[Table, Reading]]  # takes out rows, and says how many


@dataclass(frozen=True)
class Counted:
    ids: list[str]
    dates: Days
    series: Series
    names: dict[str, str]
    populations: dict[str, float]
    later_dates: int  # those of the file left out by a replay or as unended: the rest had that long to fill in
    reading: Reading
    summary: Summary
    order: list[str]  # the territories as they follow each other in the file, if each has a block of rows
    kind_in_doubt: bool  # no `kind` is given, and the values do not look like counts


def open_counts(data: bytes | Files, source: Counts, warnings: list[str]) -> Table:
    return read_table(data, source, expected_columns(source), warnings).filtered(source)


def territory_codes(table: Table, source: Counts) -> list[str]:
    """As the file writes them."""
    reading = decide(table, source)
    if reading.layout == "territories across":
        return [table.header[at] for at in reading.across]
    return sorted(set(territories(table, reading, source)) - {""})


def read_counts(
    table: Table,
    source: Counts,
    warnings: list[str],
    *,
    as_of: dt.date | None = None,
    ids: Cells | None = None,
    respell: Callable[[str], str] = str,
    screen: Screen | None = None,
) -> Counted:
    """`ids` gives each row's territory if the table does not, and `respell` turns a code into its id."""
    reading, left_out = decide(table, source, ids), dict[str, int]()
    stated_week_dates, source = source.week_dates, reading.completing(source)
    if screen:
        table, reading = screen(table, reading, left_out)
    warnings.extend(f"{table.name}: {note}" for note in reading.notes)
    if reading.layout == "cases":
        source = source.model_copy(update={"duplicates": "sum", "absent": _absent_cases(source)})
        warnings.extend(f"{table.name}: {doubt}" for doubt in doubts_about_cases(table, reading))
    history = _history(table, reading, source, ids, as_of, left_out, warnings)
    seen, source = (
        (history.newest, history.rules) if history else (observations(table, reading, source, ids, warnings), source)
    )
    begun = np.unique(seen.day[unended(seen.day, source) & np.isfinite(seen.value)])
    if not isinstance(history, Reports):  # which has looked at both of its dates
        stray = strays(seen.day, seen.lines, np.datetime64(as_of or dt.date.max), table.name, source, warnings)
        seen = seen.leaving_out(stray, STRAY)
        history = history and replace(history, newest=seen)
    last_count = seen.day[np.isfinite(seen.value)].max(initial=seen.day.min())
    if as_of is not None:
        if seen.day.min() > np.datetime64(as_of):
            raise NothingYetError(f"{table.name} has nothing on or before {as_of}; it starts on {seen.day.min()}")
        seen = seen.where(seen.day <= np.datetime64(as_of))
    dates, step = calendar(seen.day, seen.lines, table.name)
    index, codes = each_distinct(seen.territory)
    limits.check_shape(table.name, len(codes), len(dates) * step)
    order, places = pd.factorize(np.array([respell(code) for code in codes], dtype=object), sort=True)
    territory = order[index]
    seen = replace(seen, territory=places[territory])
    if alike := _spelled_alike(places):
        warnings.append(
            f"{table.name}: {some(alike, 5)} differ only in case, spacing or a final dot, and were kept apart; "
            "if they are one place, spell them alike or join them with `codes`"
        )
    cell = territory * len(dates) + (seen.day - dates[0]).astype(int) // step
    kind, shape, doubt = source.kind or "count", (len(places), len(dates)), _doubt_about_kind(seen, source)
    try:
        grid, withheld, imported, parts = to_grid(seen, cell, shape, source, warnings)
    except DataError as error:
        if doubt:  # replicates, above all, must not be taken for parts of a sum
            raise kind_error(f"{doubt}. Read as counts: {error}") from None
        raise
    warnings.extend([doubt] if doubt else [f"{table.name}: {each}" for each in beyond_the_whole(grid, kind)])
    denominator = _denominators(seen, cell, grid, source, warnings)
    if np.isnan(grid).all():
        raise DataError(f"{table.name} has no counts: every one is blank")
    if kind in ADDITIVE:
        warnings.extend(f"{table.name}: {each}" for each in doubts_about_cumulation(grid, source.cumulative))
    if source.cumulative:
        grid, imported = new_from_cumulative(grid), None if imported is None else new_from_cumulative(imported)
    written = dates
    if step == 7 and source.week_dates == "start":
        dates = dates + 6
        if not stated_week_dates:
            table = table.noting("each date as the start of its week")
    keep = _wanted(dates, source, as_of)
    if not keep.any():
        raise (NothingYetError if as_of else DataError)(f"{table.name} has no date left after `start` and `drop_last`")
    grid, dates, withheld = grid[:, keep], dates[keep], withheld[:, keep]
    if imported is not None:
        imported = np.nan_to_num(imported[:, keep]).clip(0, np.nan_to_num(grid).clip(0))
    beyond = int((written[keep][-1] - last_count).astype(int)) // step
    releases = None
    if history:
        grids = history.grids(Axes(list(places), respell, written[keep][0], step), warnings)
        releases = Releases.of(ending_alike(grids, beyond), len(dates), step, history.origin)
    ranged = (withheld[..., 1] > 0) & np.isfinite(withheld[..., 1])
    series = Series(
        grid,
        step,
        source.cumulative,
        withheld=np.where(ranged[..., None], withheld, np.nan) if ranged.any() and not source.cumulative else None,
        ids=tuple(places),
        first_day=(dates[0] - (step - 1)).item(),
        releases=releases,
        imported=imported if imported is not None and imported.any() else None,
        by_onset=reading.by_onset,
        kind=kind,
        denominator=None if denominator is None else denominator[:, keep],
    )

    names, populations = {}, {}
    latest = pd.Series(seen.day).groupby(territory).idxmax().to_numpy()
    rows = seen.row[latest]
    if source.name:
        names = dict(zip(places, texts(seen.table.column(source.name)[rows]), strict=True))
    if source.population:
        sizes = parse_numbers(
            seen.table.column(source.population)[rows], seen.lines[latest], table, source.decimal, warnings
        )
        populations = dict(zip(places, sizes.tolist(), strict=True))
    skipped = len(table.header) - len(reading.across) - sum(map(len, reading.columns.values()))
    left_out |= seen.left_out | {
        "parts of totals": parts,
        "dates outside `start`, `drop_last` or the replay": int((~keep).sum()),
        "other columns": skipped - len({source.name, source.population} - {None}),
    }
    totals = total_among(list(places), grid) if source.holds_counts else frozenset()
    parts_only = ~np.isin(places, list(totals))
    summary = Summary(
        table.name,
        reading.layout,
        reading.columns,
        len(places),
        str(dates[0]),
        str(dates[-1]),
        step,
        float(np.nansum(grid[parts_only])) if source.holds_counts else None,
        0.0 if imported is None else float(imported[parts_only].sum()),
        reading.dates.calendar if reading.dates else None,
        (*table.notes, *(f"{code!r} is the sum of the other territories, and not added to them" for code in totals)),
        {what: many for what, many in left_out.items() if many > 0},
        kind,
        () if source.holds_counts else [float(extreme.reduce(grid, axis=None)) for extreme in (np.fmin, np.fmax)],
    )
    week_left_out = step == 7 and last_count + 7 in begun
    later_dates = max(week_left_out - beyond - source.drop_last, 0)
    return Counted(
        list(places),
        dates,
        series,
        names,
        populations,
        later_dates,
        reading,
        summary,
        _blocks(seen.row, territory, places),
        bool(doubt),
    )


def _doubt_about_kind(seen: Observations, source: Counts) -> str:
    reading, table = seen.reading, seen.table
    if source.kind or reading.layout == "cases":
        return ""
    columns = list(reading.across) if reading.count is None else [reading.count]
    marks = table.cells[np.unique(seen.row[np.isnan(seen.value)])][:, columns].ravel()
    why = why_no_counts(seen.value, marks, table.header[columns[0]] if len(columns) == 1 else "")
    return why and f"{table.name} may not hold counts, since {why}; {SET_KIND}, or to count if it does"


def _denominators(
    seen: Observations, cell: Indices, counts: Floats, source: Counts, warnings: list[str]
) -> Floats | None:
    if (column := seen.reading.denominator) is None:
        return None
    table, name = seen.table, seen.table.header[column]
    sizes = parse_numbers(table.cells[seen.row, column], seen.lines, table, source.decimal, warnings, name)
    given = replace(seen, value=sizes, withheld=np.zeros_like(seen.withheld), imported=None)
    grid = to_grid(given, cell, (len(counts), counts.shape[1]), source, []).counts
    grid = new_from_cumulative(grid) if source.cumulative else grid
    warnings.extend(f"{table.name}: {each}" for each in lacking_denominators(counts, grid, source.holds_counts))
    return grid


def _blocks(rows: Indices, territory: Indices, ids: Cells) -> list[str]:
    spans = pd.Series(rows).groupby(territory).agg(["min", "max"]).sort_values("min")
    return list(ids[spans.index]) if (spans["min"].to_numpy()[1:] > spans["max"].to_numpy()[:-1]).all() else []


def _spelled_alike(ids: Cells) -> list[str]:
    spellings: dict[str, list[str]] = {}
    for code in ids:
        spellings.setdefault(column_key(unicodedata.normalize("NFKC", code)).rstrip("."), []).append(repr(code))
    return [" and ".join(alike) for alike in spellings.values() if len(alike) > 1]


def _absent_cases(source: Counts) -> str:
    """A date with no case in a line list had none, unless `absent` says otherwise."""
    return source.absent if "absent" in source.model_fields_set else "zero"


def _history(
    table: Table,
    reading: Reading,
    source: Counts,
    ids: Cells | None,
    as_of: dt.date | None,
    left_out: dict[str, int],
    warnings: list[str],
) -> Reports | Vintages | None:
    """The earlier releases that the file holds, if it does."""
    column = reading.report_date if reading.vintage is None else reading.vintage
    if column is None:
        return None
    if not (keep := usable_rows(table, reading, [column], left_out, warnings)).all():
        table, ids = table.where(keep), None if ids is None else ids[keep]
    read = read_reports if reading.vintage is None else read_vintages
    return read(table, reading, source, ids, as_of, warnings)


def _wanted(dates: Days, source: Counts, as_of: dt.date | None) -> Flags:
    """From `start` on, less `drop_last`. A week dated by its first day may end after `as_of`, and goes too."""
    keep = (dates >= np.datetime64(source.start or dt.date.min)) & (dates <= np.datetime64(as_of or dt.date.max))
    keep &= np.cumsum(keep) <= keep.sum() - source.drop_last
    return keep
