"""The calendar of public holidays of each territory, from what the user gave as `holidays`."""

import datetime as dt
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache

from sitegen.basics.codes import Spellings
from sitegen.basics.notices import Notice, notify, quietly
from sitegen.errors import ConfigError
from sitegen.model.forecast.targets import WEEKS_AHEAD
from sitegen.model.series import AT_A_WEEKEND, Calendar, Series
from sitegen.records.notices import Listed

Holidays = str | dt.date | Iterable[object] | Mapping[object, object]

BY_ID = "countries"  # each territory's id is the code of its country
AHEAD_DAYS = 7 * WEEKS_AHEAD  # the calendar runs on as far as the paths of a season do
KOSOVO = {"XKS": "XK", "XKX": "XK"}  # ISO has given it no code, and these are the usual ones
GIVEN = "holiday"  # all dates that the user lists get this one name, so that one effect is fitted for them


def with_holidays(series: Series, ids: Sequence[str], given: Holidays | None) -> Series:
    """Adds each territory's holidays to the series. A total with none gets those that most territories have."""
    if given is None:
        return series
    assert series.first_day
    span = series.first_day, series.counts.shape[1] * series.step + AHEAD_DAYS
    if isinstance(given, Mapping):
        spellings = Spellings(ids)
        found = {spellings.find(str(code)) or str(code): _calendar(each, *span) for code, each in given.items()}
        if unknown := [code for code in found if code not in ids]:
            template = "{key.holidays} names {territories!r}, which the counts lack"
            notice = Notice("holidays-of-unknown-territories", template, territories=Listed(unknown))
            if len(unknown) == len(found):
                template = "{notice}: its keys are the ids of territories, such as {example!r}"
                raise ConfigError.of(template, notice=notice, example=ids[0])
            notify(notice)
        calendars = [found.get(code, ()) for code in ids]
    elif isinstance(given, str) and given == BY_ID:
        calendars = [_of_country(code, *span) or () for code in ids]
        if not any(calendars):
            template = '{key.holidays} is "{word}", but no id is the ISO code of a country; the first is {first!r}'
            raise ConfigError.of(template, word=BY_ID, first=ids[0])
    else:
        calendars = [_calendar(given, *span)] * len(ids)
    seen = Counter(holiday for calendar in calendars for holiday in calendar)
    usual = tuple(sorted(holiday for holiday, times in seen.items() if 2 * times > sum(map(bool, calendars))))
    for row in (*series.totals, *([series.sum.row] if series.sum else [])):
        calendars[row] = calendars[row] or usual
    signals = (
        replace(signal, series=quietly(with_holidays, replace(signal.series, totals=series.totals), ids, given))
        for signal in series.signals
    )
    return replace(series, holidays=tuple(calendars), signals=tuple(signals))


def _calendar(given: object, first_day: dt.date, days: int) -> Calendar:
    if isinstance(given, str) and not given[:1].isdigit():
        if (calendar := _of_country(given, first_day, days)) is None:
            raise ConfigError.of(
                "{key.holidays}: {given!r} is not the ISO code of a country or region that has a calendar, such as "
                '"DE" or "DE-BY"; dates such as 2025-12-25 serve too',
                given=given,
            )
        return calendar
    dates = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return tuple((day, GIVEN) for day in sorted({(_date(date) - first_day).days for date in dates}))


def _date(given: object) -> dt.date:
    try:
        return dt.date.fromisoformat(str(given).strip()[:10])
    except ValueError:
        raise ConfigError.of("{key.holidays}: {given!r} is not a date such as 2025-12-25", given=given) from None


@cache
def _of_country(code: str, first_day: dt.date, days: int) -> Calendar | None:
    import holidays  # slow to load, and most runs need none

    country, _, region = code.strip().upper().partition("-")
    if not (country := _countries().get(country, "")):
        return None
    years = range(first_day.year, (first_day + dt.timedelta(days)).year + 1)
    try:
        with warnings.catch_warnings(action="ignore"):  # it warns of years whose calendar is only partly known
            found = holidays.country_holidays(country, subdiv=region or None, years=years, language="en_US")
    except NotImplementedError:
        return None
    named = {date: AT_A_WEEKEND if date.weekday() in found.weekend else name for date, name in found.items()}
    return tuple(sorted(((date - first_day).days, name) for date, name in named.items()))


@cache
def _countries() -> dict[str, str]:
    """The two-letter code for each code of a country with a calendar. The library's longer codes are not all ISO's."""
    from babel.core import get_global
    from holidays.registry import COUNTRIES

    own = {code: codes[0] for _, *codes in COUNTRIES.values() for code in codes}
    iso = {code: short[0] for code, short in get_global("territory_aliases").items() if len(short) == 1}
    return own | {code: short for code, short in (iso | KOSOVO).items() if len(code) == 3 and short in own}
