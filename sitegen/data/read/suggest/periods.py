"""Suggests the period that each value covers, from the dates, and tells rolling windows from daily counts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.basics.notices import Message, Notice, notify
from sitegen.config import Counts
from sitegen.config.counts import LONGEST_PERIOD, Period
from sitegen.data.read.dates.days import Days
from sitegen.data.read.formats.table import column_key
from sitegen.data.read.layout.grids import Placed
from sitegen.data.read.periods import is_monthly, month_of, read_lengths, stated_period
from sitegen.data.read.reading import Reading
from sitegen.data.read.suggest.vocabulary import AVERAGE, ROLLING
from sitegen.errors import DataError, UndecidedError
from sitegen.model.thresholds import LONGEST_REPORT

FEWEST_GAPS = 3  # with fewer gaps between dates, regular spacing could be a coincidence
IRREGULAR = Message("if each value covers the days since the one before, set {key.period:irregular}")
WINDOWS = (7, 14)  # days
FEWEST_DAYS, MOST_DAYS, MOST_ROWS = 28, 182, 50  # the test needs 4 weeks, and uses up to 26 weeks of 50 rows
SLOWEST = 1 / 10  # in cycles a day; slower cycles are ignored, because they may be the epidemic itself
FLOOR = 0.1  # added to the model spectrum, since rounding, revisions and a short series partly fill its gaps
DECISIVE, PER_FREQUENCY = 3, 0.05  # the log likelihood ratio needed for a warning, in total and per frequency


def by_month(reading: Reading, name: str) -> Reading:
    """The reading of a file whose dates are months."""
    if stated_period(reading.source) and not is_monthly(reading.source):
        monthly = "{file} is dated by month, so it takes no other {key.period}, and no {key.rolling}"
        raise DataError.of(monthly, file=name)
    return replace(reading.stating(week_dates=None, period="month"), implied={"period": "month"})


def period_of(placed: Placed) -> Period | Floats | None:
    """The period of each value, as `over_periods` takes it, or None for plain days and weeks."""
    seen, source, dates = placed.seen, placed.seen.source, placed.seen.reading.dates
    if not source.values.is_sample and (lengths := read_lengths(seen)) is not None:
        grid = np.zeros(placed.shape)
        grid.ravel()[placed.cell] = lengths
        return np.where(grid > 0, grid, grid.max(axis=0))
    if (stated := stated_period(source)) or (dates and dates.form in ("weeks", "ranges")):
        return stated  # without it each value is that of its week, however far apart they are
    return _by_spacing(np.unique(seen.day), source, seen.table.name)


def _by_spacing(days: Days, source: Counts, name: str) -> Period | None:
    gaps = np.diff(days).astype(int)
    if not len(gaps) or (usual := int(np.median(gaps))) <= 7:
        return None
    into_month, ends = (days - days.astype("datetime64[M]")).astype(int), month_of(days)[0]
    monthly = 28 <= usual <= 31 and (not np.ptp(into_month) or (days == ends).all())
    regular = len(gaps) >= FEWEST_GAPS and usual <= LONGEST_PERIOD and not (gaps % usual).any()
    sampled = source.values.is_sample or (usual <= LONGEST_REPORT and not source.values.adds_up)
    if (monthly or regular) and not sampled:
        found: Period = "month" if monthly else usual
        template = (
            "{name}: took each value for the total of {what}; {key.period:{found}} confirms it, and {key.period:7} "
            "says that each is the total of one week"
        )
        what = "its calendar month" if monthly else f"{usual} days"
        notify(Notice("period-assumed", template, name=name, what=what, found=found))
        return found
    apart = Message("{name}: the dates are about {days} days apart", name=name, days=usual)
    if usual > LONGEST_REPORT:
        if sampled or usual > LONGEST_PERIOD:
            template = "{apart}, which is too far to tell a trend; if they were misread, set {key.date_format}"
            raise DataError.of(template, apart=apart)
        message = Message("{apart}; {advice}", apart=apart, advice=IRREGULAR)
        raise UndecidedError(message, "period", "Does each value cover the days since the one before?", ["irregular"])
    if len(gaps) >= FEWEST_GAPS and not (sampled or source.cumulative or source.absent == "zero"):
        notify(
            Notice("dates-far-apart", "{apart}, and those between are blank; {advice}", apart=apart, advice=IRREGULAR)
        )
    return None


def rolling_doubts(grid: Floats, name: str) -> Iterator[Notice]:
    """Warns if a daily series looks like rolling sums or averages, by its spectrum or by its column's `name`."""
    window = next((days for days in WINDOWS if _has_gaps(grid, days)), None)
    if not (window or ROLLING.search(column_key(name))):
        return
    days = window or (14 if "14" in name else 7)
    likely, other = ("mean", "sum") if (grid % 1 > 0).any() or AVERAGE.search(column_key(name)) else ("sum", "mean")
    yield Notice(
        "like-rolling",
        "{why} rolling sums or averages of {days} days, which make R look far surer than it is; if so, set "
        '{key.rolling:{likely}}{period}, or "{other}" if they are {other}s; if not, {key.period:1}',
        why=Message("the values move like") if window else Message("{name!r} is named like", name=name),
        days=days,
        likely=likely,
        other=other,
        period="" if days == 7 else Message(" and {key.period:{days}}", days=days),
    )


def _has_gaps(grid: Floats, days: int) -> bool:
    """Tells whether the spectrum has the gaps that a rolling sum over `days` leaves, at multiples of 1 / `days`.

    Whittle's likelihood compares such a sum with two models of daily counts: independent noise, and a random walk.
    """
    values = grid[:, -MOST_DAYS:]
    values = values[np.isfinite(values).all(axis=1) & ((values > 0).mean(axis=1) > 0.9)][:MOST_ROWS]
    if values.shape[1] < max(FEWEST_DAYS, 3 * days):
        return False
    changes = np.diff(np.log1p(values.clip(0)), axis=1)
    frequency = np.fft.rfftfreq(changes.shape[1])
    power = np.abs(np.fft.rfft(changes * np.hanning(changes.shape[1]) ** 0.5, axis=1))[:, frequency > SLOWEST] ** 2
    power, angle = power[power.sum(axis=1) > 1e-9], np.pi * frequency[frequency > SLOWEST]
    rolling, independent, wandering = (
        -(len(angle) * np.log((power / spectrum).mean(axis=1)) + np.log(spectrum).sum())
        for spectrum in (np.sin(days * angle) ** 2 + FLOOR, np.sin(angle) ** 2, np.ones_like(angle))
    )
    ratio = rolling - np.maximum(independent, wandering)
    return bool(ratio.sum() > max(DECISIVE, PER_FREQUENCY * power.size) and np.median(ratio) > 0)
