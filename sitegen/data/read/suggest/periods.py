"""Suggests the period that each value covers, from the spacing of the dates."""

import numpy as np

from sitegen.basics.notices import Message, Notice, notify
from sitegen.config import Counts
from sitegen.config.counts import LONGEST_PERIOD, Period
from sitegen.data.read.dates.days import Days
from sitegen.data.read.dates.periods import month_of
from sitegen.errors import DataError, UndecidedError
from sitegen.model.thresholds import LONGEST_REPORT

FEWEST_GAPS = 3  # with fewer gaps between dates, regular spacing could be a coincidence
IRREGULAR = Message("if each value covers the days since the one before, set {key.period:irregular}")


def period_of(days: Days, source: Counts, name: str) -> Period | None:
    """Returns the stated period, or the one that the spacing of `days` shows. None means plain days or weeks."""
    if source.period or source.rolling:
        return source.period or 7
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
