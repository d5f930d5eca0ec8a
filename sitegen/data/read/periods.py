"""Values that cover other periods than a day or a week: fortnights, months, irregular spans, rolling windows."""

import datetime as dt
from dataclasses import replace

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.basics.notices import Private
from sitegen.config import Counts
from sitegen.config.counts import Period
from sitegen.data.read.dates.cells import range_ends
from sitegen.data.read.dates.days import ONE_DAY, ONE_MONTH, Days
from sitegen.data.read.dates.timeline import present_day
from sitegen.data.read.layout.beside import moved
from sitegen.data.read.layout.observations import Observations
from sitegen.errors import DataError, NothingYetError
from sitegen.model.series import Series


def in_words(series: Series) -> str:
    """Describes the periods, such as "weekly", for the line that says what was read."""
    if series.spans is None:
        return "weekly" if series.step == 7 else "daily"
    least, most = (int(extreme(series.spans)) * series.step for extreme in (np.nanmin, np.nanmax))
    days = f"{least} days" if least == most else f"{least} to {most} days"
    return f"rolling windows of {days}" if series.rolling else f"periods of {days}"


def stated_period(source: Counts) -> Period | None:
    return source.period or (7 if source.rolling else None)


def is_monthly(source: Counts) -> bool:
    return source.period == "month"


def last_days(days: Days, source: Counts) -> Days:
    """The last day of each date's period, as far as the keys and the weekdays tell it."""
    period = source.period or (1 if np.ptp(days.astype(int) % 7) else 7)
    if period == "month":
        return month_of(days)[0]
    return days if period == "irregular" else days + source.days_to_the_end(period) * ONE_DAY


def read_lengths(seen: Observations) -> Indices | None:
    """Returns the length in days of each observation's range of dates, or None for plain days, weeks and months."""
    if not (columns := seen.reading.dates) or columns.form != "ranges":
        return None
    cells = columns.cells(seen.table.where(seen.row))
    first, last = range_ends(cells, columns.writing)
    lengths = (last - first).astype(np.intp) + 1
    known = ~np.isnat(last)
    weeks = lengths[known] == 7
    if (lengths[known] == 1).all() or (weeks.all() and len(set(last[known].astype(int) % 7)) == 1):
        return None
    if 0.5 < weeks.mean() < 1 and seen.source.period != "irregular":
        at = int(np.argmax((lengths != 7) & known))
        raise DataError.of(
            "{place} covers {days} days, not a week; correct it, or if it is right set {key.period:irregular}",
            place=cells.place(at),
            days=lengths[at],
        )
    return np.asarray(lengths[cells.index])


def over_periods(
    series: Series,
    dates: Days,
    written: Days,
    period: Period | Floats,
    source: Counts,
    as_of: dt.date | None = None,
) -> tuple[Series, Days, int, dict[str, int]]:
    """Converts the series to the form that `model.periods` describes.

    It returns that, its new dates, how many of the file's periods come after those, and what was left out.
    On entry, each value stands on the date that the file gives it. `written` are the dates that have any row. Where the
    file gives both ends of each period, `period` is a grid of their lengths in days.
    """
    row, column = np.nonzero((np.isfinite(series.counts) | series.is_withheld) & np.isin(dates, written))
    last, length = _bounds(
        row, dates[column], written, period[row, column] if isinstance(period, np.ndarray) else period, source
    )
    if series.carried:  # the rise in a running total covers all the days since the total before
        before = np.where(np.diff(row, prepend=-1) == 0, np.roll(last, 1), last - length * ONE_DAY)
        length = (last - before).astype(int)
    ends = np.unique(last[length > 0])
    # A file that lies wholly in the future is a simulation.
    today = present_day(source) if written[0] <= present_day(source) else np.datetime64(dt.date.max)
    kept = ends[ends <= min(today, np.datetime64(as_of or dt.date.max))]
    kept = kept[kept >= np.datetime64(source.start or dt.date.min)]
    if not len(kept := kept[: max(len(kept) - source.drop_last, 0)]):
        problem = f"{source.filename} has no period left that has a first day and has ended"
        raise (NothingYetError if as_of else DataError)(problem)
    left_out = {
        "values whose period has no known start or end": int((length <= 0).sum()),
        "periods not ended, or outside `start`, `drop_last` or the replay": len(ends) - len(kept),
    }
    keep = (length > 0) & np.isin(last, kept)
    row, column, last, length = row[keep], column[keep], last[keep], length[keep]
    overlaps = (np.diff(row) == 0) & (np.diff(last).astype(int) < length[1:])
    rolling = bool(overlaps.any() and (source.rolling or isinstance(period, np.ndarray)) and not np.ptp(length))
    if overlaps.any() and not rolling:
        at = int(overlaps.argmax())
        raise DataError.of(
            "{name}: the periods that end on {ends} overlap; if they are rolling sums, set {key.rolling:sum}, and if "
            "not, correct the dates or {key.period}",
            name=source.filename,
            ends=Private(f"{last[at]} and {last[at + 1]}"),
        )

    step = 1 if (length % 7).any() or ((last - kept[-1]).astype(int) % 7).any() else 7
    start = last.min() if rolling else (last - (length - step) * ONE_DAY).min()
    new_dates, spans = np.arange(start, kept[-1] + ONE_DAY, step * ONE_DAY), length // step
    drawn = np.ones_like(spans) if rolling else spans  # the columns that show each value
    at = np.repeat((last - start).astype(int) // step - np.cumsum(drawn) + 1, drawn) + np.arange(drawn.sum())
    divisor = spans if series.kind.adds_up and source.rolling != "mean" else np.ones_like(spans)

    def laid(values: Floats, divisor: Indices) -> Floats:
        grid = np.full((len(series.counts), len(new_dates), *values.shape[1:]), np.nan)
        grid[np.repeat(row, drawn), at] = np.repeat((values.T / divisor).T, drawn, axis=0)
        return grid

    releases = series.releases if rolling and step == series.step and len(new_dates) == len(dates) else None
    series = replace(
        moved(series, lambda grid: laid(grid[row, column], divisor), lambda grid: laid(grid[row, column], spans)),
        releases=releases and replace(releases, triangle=releases.triangle / np.float32(divisor[0])),
        spans=laid(1.0 * spans, np.ones_like(spans)) if (spans > 1).any() else None,
        rolling=rolling,
        carried=False,
        step=step,
        first_day=(start - (step - 1) * ONE_DAY).item(),
    )
    return series, new_dates, int((ends > kept[-1]).sum()), left_out


def _bounds(row: Indices, day: Days, written: Days, period: Period | Floats, source: Counts) -> tuple[Days, Indices]:
    """Returns the last day of each value's period, and its length in days, which is 0 if unknown."""
    if isinstance(period, np.ndarray):
        return day, period.astype(np.intp)
    if period == "month":
        return month_of(day)
    if period != "irregular":
        return day + source.days_to_the_end(period) * ONE_DAY, np.full(len(day), period)
    at = np.searchsorted(written, day)
    if source.week_dates == "start":
        following = np.where(np.diff(row, append=-1) == 0, np.roll(day, -1), written.take(at + 1, mode="clip"))
        return np.asarray(following - ONE_DAY, day.dtype), (following - day).astype(np.intp)
    before = np.where(np.diff(row, prepend=-1) == 0, np.roll(day, 1), written.take(at - 1, mode="clip"))
    return day, (day - before).astype(np.intp)


def month_of(days: Days) -> tuple[Days, Indices]:
    """Returns the last day of each date's month, and the length of that month."""
    month = days.astype("datetime64[M]")
    first, following = month.astype("datetime64[D]"), (month + ONE_MONTH).astype("datetime64[D]")
    return following - ONE_DAY, (following - first).astype(np.intp)
