"""The regular calendar that holds a file's dates, and the dates that do not belong on it."""

import datetime as dt
import os

import numpy as np

from sitegen.basics.arrays import Flags, Indices
from sitegen.basics.notices import Message, Notice, Private, notify
from sitegen.basics.wording import some
from sitegen.config import Counts
from sitegen.data.read.dates.days import ONE_DAY, Days, other_calendar
from sitegen.errors import ConfigError, DataError
from sitegen.model.thresholds import LONGEST_REPORT

STRAY_DAYS = 300  # a date or two this far from all the others is a typing error, however many rows have it
APART_DAYS = 60  # a first case, or any case of a line list, may well lie this far from the next
THIN_DAYS = 7  # for a last date with few rows; any later, and the other territories would be too old for the map
MOST_STRAYS = 6  # the most dates that can be stray at each end
NEARBY = 10  # this many gaps next to an end show how often the file normally has a date
SLOWER = 3  # the gap to a stray date must be over this many times the longest of those
EARLIEST_ZONE = dt.timedelta(hours=14)  # ahead of UTC


def now() -> dt.datetime:
    epoch = os.environ.get("SOURCE_DATE_EPOCH")
    try:
        return dt.datetime.fromtimestamp(int(epoch), dt.UTC) if epoch else dt.datetime.now(dt.UTC)
    except (ValueError, OverflowError, OSError):
        raise ConfigError(f"SOURCE_DATE_EPOCH must be a number of seconds since 1970, not {epoch!r}") from None


def present_day(source: Counts | None = None) -> np.datetime64:
    if source and source.is_in_memory:
        return np.datetime64("9000-01-01")
    return np.datetime64((now() + EARLIEST_ZONE).date())


def unended(weeks: Days, source: Counts) -> Flags:
    """Flags the weeks that have begun but have not ended yet."""
    ends, today = weeks + source.days_to_the_end() * ONE_DAY, present_day(source)
    return np.asarray((ends > today) & (ends < today + 7 * ONE_DAY))


def running_ahead(days: Days, source: Counts) -> Flags:
    """Flags the future dates of a series that runs on into them, so that its dates up to today are in doubt too.

    A mistyped date follows a gap, and a period in progress has begun. Neither is flagged.
    """
    distinct, today = np.unique(days), present_day(source)
    past, future = distinct[distinct <= today], distinct[distinct > today]
    if len(past) < 2 or not len(future):
        return np.full(len(days), not len(past))
    gap = int(np.diff(past[-NEARBY:]).max().astype(int))
    begun = today + (gap - 1 - source.days_to_the_end(gap)) * ONE_DAY if gap > 1 else today
    return np.asarray((days > begun) & (future[0] - past[-1] <= gap * ONE_DAY))


def stray_rows(days: Days, lines: Indices, name: str, source: Counts) -> Flags:
    """Flags the rows whose date is in the future or far from the rest. It never flags all rows, or a blank date.

    A build with `--as-of` blanks the later dates first, so that they do not affect which dates are stray.
    """
    distinct, rows = np.unique(days[~np.isnat(days)], return_counts=True)
    out = np.zeros(len(days), dtype=bool)
    if not len(distinct):
        return out

    def tell(dates: Days, code: str, finding: str | Message) -> None:
        found = np.unique(lines[np.isin(days, dates)]).tolist()
        template = (
            "{name}, lines {lines}: {dates} {finding}" if found[1:] else "{name}, line {lines}: {dates} {finding}"
        )
        notify(
            Notice(
                code, template, name=name, lines=some(found, 5), dates=Private(some(list(dates), 5)), finding=finding
            )
        )

    def leave_out(dates: Days, code: str, why: str) -> None:
        if len(dates):
            other = other_calendar(str(dates[0]))
            template = "left out as {why}; the year may be of {other}" if other else "left out as {why}"
            tell(dates, code, Message(template, why=why, other=other))
            out[np.isin(days, dates)] = True

    today = present_day(source)
    future = distinct[distinct > today]
    if len(future) == len(distinct):  # a simulation, or a clock that is wrong
        tell(distinct[:1], "all-dates-ahead", "and every other date are in the future")
        future = future[:0]
    distinct, rows = distinct[: len(distinct) - len(future)], rows[: len(distinct) - len(future)]

    sparse = source.absent == "zero" or source.rows == "cases" or source.values.is_sample
    numbers = distinct.astype(int)
    early = _apart(-numbers[::-1], rows[::-1], sparse=True)
    end = len(distinct) - _apart(numbers[early:], rows[early:], sparse)
    leave_out(distinct[:early], "stray-early", f"stray, long before the other dates, which start on {distinct[early]}")
    leave_out(distinct[end:], "stray-late", f"stray, long after the other dates, which end on {distinct[end - 1]}")
    distinct, rows, weekday = distinct[early:end], rows[early:end], numbers[early:end] % 7

    usual = np.bincount(weekday).argmax()
    odd = weekday != usual
    weekly = len(distinct) > 1 and not odd.any()
    if 0 < odd.sum() <= 2 and (~odd).sum() >= NEARBY / 2 and not sparse:
        if weekly := bool(2 * rows[odd].max() <= np.median(rows)):
            leave_out(distinct[odd], "stray-weekday", "stray, not on the weekday of the other dates")
        else:
            tell(distinct[odd], "odd-weekday", "not on the weekday of the other dates, so the step is a day")

    if weekly and distinct[0] <= today:
        dates = np.concatenate([distinct[~odd], future])
        current = dates[unended(dates, source) & (dates.astype(int) % 7 == usual)]
        future = np.setdiff1d(future, current)
        if not source.drop_last:  # `drop_last` drops this week; if it went here, a complete week would be lost
            leave_out(current, "week-not-ended", "a week that has not ended")
    leave_out(future, "dates-ahead", "in the future")
    return out


def _apart(days: Indices, rows: Indices, sparse: bool) -> int:
    """Counts the stray dates at the end of the ascending `days`. `sparse` says that long gaps are normal."""
    gaps = np.diff(days)
    for count in range(min(MOST_STRAYS, (len(days) - 1) // 3), 0, -1):
        gap, pace = gaps[-count], gaps[:-count][-NEARBY:].max()
        close = gaps[len(gaps) - count + 1 :] <= SLOWER * pace
        if gap <= SLOWER * pace or (close[1:] & close[:-1]).any():  # three dates in step: reporting has resumed
            continue
        most = rows[-count:].max()
        thin = 2 * most <= np.median(rows[:-count][-NEARBY:])
        if most > 2 and not thin:
            allowed = STRAY_DAYS
        else:
            allowed = APART_DAYS if sparse else THIN_DAYS if thin else LONGEST_REPORT
        if gap > allowed:
            return count
    return 0


def calendar(days: Days, lines: Indices, name: str) -> tuple[Days, int]:
    """Every day from the first to the last, or every seventh where all dates are whole weeks apart."""
    distinct = np.unique(days)
    gaps = np.diff(distinct).astype(int)
    for at in np.flatnonzero(gaps > STRAY_DAYS)[::-1]:
        before, after = at + 1, len(gaps) - at
        if min(before, after) <= 2 or gaps[at] > 10 * 365:
            stray, nearest = (distinct[at + 1], distinct[at]) if after <= before else (distinct[at], distinct[at + 1])
            raise DataError.of(
                "{name}, line {line}: the date {stray} is {gap} days from the rest ({nearest}); "
                "correct it or remove it",
                name=name,
                line=lines[np.argmax(days == stray)],
                stray=Private(stray),
                gap=Private(f"{gaps[at]:,}"),
                nearest=Private(nearest),
            )
    step = 7 if len(gaps) and not (gaps % 7).any() else 1
    return np.arange(distinct[0], distinct[-1] + ONE_DAY, step * ONE_DAY), step
