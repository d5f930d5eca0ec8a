"""A series as it stood when one of its columns was the last."""

from dataclasses import replace

import numpy as np

from sitegen.model.nowcast.triangle import Releases
from sitegen.model.series import Series


def is_as_published(series: Series, end: int) -> bool:
    """Whether the series holds the release that ended at that column, and not only today's revised values."""
    return end == series.counts.shape[1] - 1 or (series.releases is not None and end in series.releases.ends)


def as_it_stood(series: Series, end: int) -> Series:
    """The series as it was known at the column `end`: that release if it was kept, and else today's values, which are
    complete. A signal lags as much as today, and never passes that date."""
    past = series.columns(0, end + 1)
    if end == series.counts.shape[1] - 1:
        past = replace(past, releases=series.releases)
    elif series.releases and is_as_published(series, end):
        past = _as_released(past, series.releases, end)
    else:
        past = replace(past, by_onset=False)
    signals, days = [], series.counts.shape[1] * series.step
    for signal in series.signals:
        other = signal.series
        stop = min(days - other.days_after(series), other.counts.shape[1] * other.step) - days + (end + 1) * series.step
        if (last := stop // other.step - 1) >= 0:
            delay = signal.delay if is_as_published(other, last) else ()
            signals.append(replace(signal, series=as_it_stood(other, last), delay=delay))
    return replace(past, signals=tuple(signals))


def last_days(series: Series, days: int | None) -> Series:
    """Only the last `days` of the series and of each signal, with their releases. None keeps them all."""
    if days is None:
        return series
    start, releases = max(series.counts.shape[1] - days // series.step, 0), series.releases
    if releases and (kept := releases.ends >= start).any():
        shown = None if releases.shown is None else releases.shown[kept]
        triangle = np.where(releases.columns[:, None] >= start, releases.triangle, np.nan)[kept]
        releases = Releases(releases.ends[kept] - start, triangle, releases.origin, shown)
    else:
        releases = None
    signals = tuple(replace(signal, series=last_days(signal.series, days)) for signal in series.signals)
    return replace(series.columns(start, series.counts.shape[1]), releases=releases, signals=signals)


def _as_released(past: Series, releases: Releases, end: int) -> Series:
    """Gives a series that ends at the column `end` the counts and ranges of that release, and the earlier ones.

    A release does not keep its imports, so today's stand in for them, as far as its counts had room.
    """
    at = int(np.searchsorted(releases.ends, end))
    release = (releases.triangle[at, ..., None] if releases.shown is None else releases.shown[at])[:, : end + 1]
    said = np.flatnonzero(np.isfinite(release).any(axis=(0, 2)))  # a release may hold only its last dates
    counts, withheld = past.counts.copy(), past.withheld
    counts[:, end - said] = release[:, said, 0]
    if releases.shown is not None and withheld is not None:
        withheld = withheld.copy()
        withheld[:, end - said] = release[:, said, 1:]
    imported = None if past.imported is None else np.minimum(past.imported, counts.clip(0))
    return replace(past, counts=counts, withheld=withheld, imported=imported, releases=releases.before(at, counts))
