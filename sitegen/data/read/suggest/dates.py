"""Suggests how a column writes its dates. Cells that fit no form are ignored here, and refused when they are read."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from sitegen.basics.arrays import Indices
from sitegen.basics.notices import Message, Notice, Private
from sitegen.data.read.dates import days as day
from sitegen.data.read.dates import month_names, weeks
from sitegen.data.read.dates.cells import DateCells, Writing, range_ends, read_days, single_days
from sitegen.data.read.dates.days import ONE_DAY, Days
from sitegen.data.read.formats.cells import Cells
from sitegen.errors import DataError, UndecidedError

WEEK = re.compile(r"week|woche|semaine|semana|settimana|(?<![a-z])(?:uge|uke|vecka|wk|kw|sem|se|epiwk|ew)(?![a-z])")
MONTH = re.compile(r"month|monat|maand|(?<![a-z])(?:mois|m[eê]s|mese|mm)(?![a-z])")
SAMPLE = 40  # about this many distinct cells are inspected to tell the form of a column
LONG_YEAR = 2020  # it has every yearless date: a 29 February, and a week 53 in both calendars
ASK_WEEKS = Message('set {key.weeks} to "iso" (Monday to Sunday) or "mmwr" (Sunday to Saturday)')


def sample(tokens: Sequence[str]) -> list[str]:
    """Returns a sample from the whole column, without blanks and words such as `Total`."""
    spread = tokens[:: max(len(tokens) // SAMPLE, 1)]
    return [token for token in spread if any(map(str.isdigit, token))]


def mostly(found: Sequence[object]) -> bool:
    return 2 * sum(map(bool, found)) > len(found)


def looks_like_a_date(cell: str) -> bool:
    """Tells whether a cell looks like a date. Excel's day numbers and Unix times do not, as they may be codes."""
    named_month = day.NAMED_MONTH.fullmatch(cell) and day.first_of_month(cell)
    return plainly_a_date(cell) or could_be_a_week(cell) or bool(named_month)


def plainly_a_date(cell: str) -> bool:
    if day.SPREADSHEET_DAY.fullmatch(cell):
        return False
    if weeks.week_of(cell, weeks.MARKED) or day.is_a_day(cell):
        return True
    ends = day.ends_of(cell)
    return ends is not None and not day.SPREADSHEET_DAY.fullmatch(ends[0])


def without_a_year(cell: str) -> bool:
    """Tells whether a cell would be a week, a month or a day if it had a year. A small number would."""
    return (completed := day.with_year(cell, LONG_YEAR)) != cell and looks_like_a_date(completed)


def could_be_a_week(cell: str) -> bool:
    week = weeks.week_of(cell)
    return week is not None and 1 <= week[1] <= 53


def suggest_writing(
    cells: DateCells,
    date_format: str | None = None,
    calendar: weeks.Calendar | None = None,
    monthly: bool = False,
    assuming: bool = False,
) -> Writing:
    """Describes the dates, within what the user has stated.

    Unless `assuming`, an unknown calendar of weeks or a swapped day and month is an error, and not a stated reason.
    """
    some = sample(cells.tokens)
    _check_era(cells, some, date_format)
    if date_format:
        writing = _by_format(cells, date_format, calendar)
    elif mostly([weeks.week_of(token) for token in some]):
        by_month = monthly and mostly([day.first_of_month(token) for token in some])
        writing = Writing("months") if by_month else _weeks(cells, calendar, assuming)
    elif mostly([day.first_of_month(token) for token in some]):
        writing = Writing("months", language=_language(cells.first_days(), day_first=True))
    elif mostly([day.EPOCH.fullmatch(token) for token in some]):
        writing = Writing("epoch")
    elif mostly([day.ends_of(token) for token in some]):
        first, last = cells.halves(None)
        index = np.r_[cells.index, cells.index + len(last.tokens)]
        both = replace(first, tokens=first.tokens + last.tokens, index=index, lines=np.tile(cells.lines, 2))
        writing = replace(_days(both), form="ranges")
    else:
        writing = _days(cells)
    if writing.form == "epoch":
        return _with_zone(cells, writing, assuming)
    if writing.form == "ranges":
        return replace(writing, end_is_next_start=_end_is_next_start(cells, writing))
    return _unswapped(cells, writing, assuming) if writing.form == "days" else writing


def _check_era(cells: DateCells, some: list[str], date_format: str | None) -> None:
    """Looks for years of other calendars in the parsed date (25670131), or else in the text (1403-02-31)."""
    parsed = [day.with_format(token, date_format) if date_format else day.day_of(token) for token in some]
    others = [day.other_calendar(str(found or token)) for found, token in zip(parsed, some, strict=True)]
    if mostly(others):
        token, other = next(pair for pair in zip(some, others, strict=True) if pair[1])
        raise DataError.of(
            "{place} seems to have a year of {other}; convert the dates to the Gregorian calendar",
            place=cells.place(cells.tokens.index(token)),
            other=other,
        )


def _by_format(cells: DateCells, date_format: str, calendar: weeks.Calendar | None) -> Writing:
    used = set(re.findall("%(.)", date_format)) - {"%"}
    if date_format == "%s":
        return Writing("epoch", date_format=date_format)
    if sorted(re.findall("%.", date_format)) == ["%G", "%V"] and calendar != "mmwr":
        return Writing("weeks", "iso", date_format=date_format)
    if used in [{year, month} for year in "Yy" for month in "mbB"]:
        return Writing("months", date_format=date_format)
    # `strptime` invents missing parts, and ignores a week with no weekday.
    ways = (["cx"], ["Yy", "mbB", "de"], ["Yy", "j"], ["Yy", "UW", "aAuw"], ["G", "V", "aAuw"])
    if not any(all(used.intersection(either) for either in way) for way in ways):
        raise DataError.of(
            "{name}: the {key.date_format} {format!r} does not fix a day; {advice}",
            name=cells.name,
            format=date_format,
            advice=Message("for numbered weeks, remove it and {ask}", ask=ASK_WEEKS)
            if used & set("UVW")
            else 'it needs a year, a month and a day, as in "%d/%m/%Y"',
        )
    ranges = mostly([day.ends_of(token, date_format) for token in sample(cells.tokens)])
    return Writing("ranges" if ranges else "days", date_format=date_format)


def _days(cells: DateCells) -> Writing:
    day_first = _day_first(cells)
    return Writing("days", day_first=day_first, language=_language(cells, day_first))


def _day_first(cells: DateCells) -> bool:
    either = [at for at, token in enumerate(cells.tokens) if day.YEAR_LAST.fullmatch(token)]
    one, other = ([day.day_of(cells.tokens[at], order) for at in either] for order in (True, False))
    if None not in one and None not in other:
        for at, first, second in zip(either, one, other, strict=True):
            token = cells.tokens[at]
            if first != second and "." not in token[:3]:  # dots always mean day first
                mark = "/" if "/" in token else "-"
                year = "%Y" if re.search(r"\d{4}", token) else "%y"
                choices = f"%d{mark}%m{mark}{year}", f"%m{mark}%d{mark}{year}"
                message = Message(
                    '{place} could have the day or the month first; set {key.date_format} to "{choices[0]}" or '
                    '"{choices[1]}"',
                    place=cells.place(at),
                    choices=choices,
                )
                raise UndecidedError(message, "date_format", "Do the dates have the day or the month first?", choices)
    return one.count(None) <= other.count(None)


def _language(cells: DateCells, day_first: bool) -> str | None:
    """Returns the language that reads the most cells, if it reads any that English does not."""
    unread = [at for at, token in enumerate(cells.tokens) if token and not day.day_of(token, day_first)]
    if not any(month_names.has_words(day.without_time(cells.tokens[at])) for at in unread):
        return None
    tokens = [day.without_time(token) for token in cells.tokens]
    languages = month_names.languages_of(tokens)
    readings = [{month_names.day_in(tokens[at], language) for language in languages} for at in unread]
    for at, days in zip(unread, readings, strict=True):
        if len(days) > 1:
            place = cells.place(at)
            raise DataError.of("{place} is a different month in different languages; write it as a number", place=place)
    return languages[0] if any(map(any, readings)) else None


def _weeks(cells: DateCells, calendar: weeks.Calendar | None, assuming: bool) -> Writing:
    numbered = {week: at for at, token in enumerate(cells.tokens) if (week := weeks.week_of(token))}
    tokens, header = [cells.tokens[at] for at in numbered.values()], cells.header.casefold()
    if all(map(weeks.BARE.fullmatch, tokens)) and not WEEK.search(header):
        could_be_months = max(number for _, number in numbered) <= 12
        turns_the_year = any((year + 1, 1) in numbered for year, number in numbered if number == 12)
        if could_be_months and (MONTH.search(header) or turns_the_year):
            return Writing("months")
        could_be_days = all(
            len(token) == 6 and token.isdigit() and day.with_format(token, "%y%m%d") for token in tokens
        )
        if not calendar and (could_be_months or could_be_days):
            other = 'a day, set {key.date_format} to "%y%m%d"' if could_be_days else "a month, set {key.period:month}"
            message = Message(
                "{place} may or may not be a week. If it is, {ask}; if it is {other}",
                place=cells.place(next(iter(numbered.values()))),
                ask=ASK_WEEKS,
                other=Message(other),
            )
            question = "Are the dates weeks, and if so ISO or MMWR weeks?"
            raise UndecidedError(message, "weeks", question, tuple(weeks.SYSTEMS))
    if calendar := calendar or _calendar_shown(numbered, header, all(map(weeks.STANDARD.fullmatch, tokens))):
        return Writing("weeks", calendar)
    ends = [(week, weeks.last_day(week, "iso"), weeks.last_day(week, "mmwr")) for week in numbered]
    if not (both := [(week, iso, mmwr) for week, iso, mmwr in ends if iso and mmwr]):
        return Writing("weeks", "iso")
    week, iso, mmwr = max(both, key=lambda each: abs(each[1] - each[2]))  # they are one day apart, or six
    doubt = Message(
        "{place} ends on {iso} as an ISO week and on {mmwr} as an MMWR week; {ask}",
        place=cells.place(numbered[week]),
        iso=Private(iso),
        mmwr=Private(mmwr),
        ask=ASK_WEEKS,
    )
    if abs((iso - mmwr).days) > 1 or not assuming:
        raise which_weeks(doubt)
    template = "{doubt}. Until then the weeks are read as ISO, which is a day off at most"
    return Writing("weeks", "iso", calendar_in_doubt=True, reasons=(Notice("weeks-assumed", template, doubt=doubt),))


def which_weeks(message: str | Message) -> UndecidedError:
    question = "Are the weeks ISO weeks (Monday to Sunday) or MMWR weeks (Sunday to Saturday)?"
    return UndecidedError(message, "weeks", question, tuple(weeks.SYSTEMS))


def _calendar_shown(numbered: Collection[weeks.Week], header: str, standard: bool) -> weeks.Calendar | None:
    """Returns the calendar that the weeks imply, or None.

    The evidence, in order: a week 53 that only one calendar has, the column's name, ISO's `standard` notation, and a
    turn of the year at which only one calendar leaves no gap.
    """
    days = {
        calendar: [found for week in numbered if (found := weeks.last_day(week, calendar))]
        for calendar in weeks.SYSTEMS
    }
    for fitting in (
        [calendar for calendar, found in days.items() if len(found) == max(map(len, days.values()))],
        [calendar for calendar in days if re.search(f"(?<![a-z]){calendar}", header)],
        [calendar for calendar in days if standard and calendar == "iso"],
        [calendar for calendar, found in days.items() if found and (max(found) - min(found)).days < 7 * len(found)],
    ):
        if len(fitting) == 1:
            return fitting[0]
    return None


def _with_zone(cells: DateCells, writing: Writing, assuming: bool) -> Writing:
    seconds = cells.seconds()
    ahead = _hours_ahead(seconds[seconds > 0])
    reason = Notice(
        "time-zone-assumed",
        "{name}: the times since 1970 name no time zone, and count for their day in {zone}",
        name=cells.name,
        zone=f"UTC+{ahead:g}, where they fall at midnight" if ahead else "UTC",
    )
    return replace(writing, hours_ahead=ahead, reasons=(reason,) if assuming and (seconds % day.DAY).any() else ())


def _hours_ahead(seconds: Indices) -> float:
    """Returns the hours east of UTC at which all these Unix times are midnight, allowing for summer time, or 0."""
    times = np.unique(seconds % day.DAY)
    late = times[times > day.DAY // 2]
    one_zone = len(times) == 1 or (len(times) == 2 and times[1] - times[0] in (3600, day.DAY - 3600))
    return (day.DAY - int(late[0])) / 3600 if one_zone and len(late) and not (times % 900).any() else 0


def _end_is_next_start(cells: DateCells, writing: Writing) -> bool:
    first, last = (ends[~np.isnat(ends)] for ends in range_ends(cells, writing))
    if not len(first) or np.isin(first + ONE_DAY, first).any():  # as in rolling windows, whose ends are all starts too
        return False
    lengths, inner = (last - first).astype(int), last[last < last.max()]
    return bool((lengths == 7).all() or ((lengths > 0).all() and mostly(list(np.isin(inner, first)))))


def _unswapped(cells: DateCells, writing: Writing, assuming: bool) -> Writing:
    """Describes or refuses dates whose day and month were swapped by a spreadsheet.

    A spreadsheet that expects the month first turns 01/03 (1 March) into 3 January, and leaves 13/03 as text.
    """
    days = single_days(cells, writing)
    known = np.flatnonzero(~np.isnat(days))
    days, turned = days[known], day.swapped(days[known])
    if not (moved := turned != days).any():
        return writing
    as_text = np.array([bool(day.YEAR_LAST.fullmatch(cells.tokens[at])) for at in known])
    late = (days - days.astype("datetime64[M]")).astype(int) >= 12
    gaps, gaps_turned = (np.diff(np.unique(each)).astype(int) for each in (days, turned))
    # Of two readings, the more even has the smaller sum of squared gaps. A whole year of days is as even in both.
    by_spreadsheet = as_text.any() and (as_text == late).all() and (gaps_turned**2).sum() <= (gaps**2).sum()
    only_even_turned = set(gaps_turned) in ({1}, {7}) and len(np.setdiff1d(days, turned)) > 2 and late.any()
    if not (by_spreadsheet or only_even_turned):
        return writing
    finding = Message(
        "{place} seems to be {day} with its day and month swapped, as Excel does to days 1 to 12",
        place=cells.place(int(known[moved][0])),
        day=Private(turned[moved][0]),
    )
    if not (by_spreadsheet and assuming):
        raise DataError.of("{finding}; export the dates again, written as 2024-01-31", finding=finding)
    reason = Notice(
        "dates-swapped", "{finding}; swapped them back in {many:,} dates", finding=finding, many=moved.sum()
    )
    return replace(writing, swapped=True, reasons=(reason,))


def parse_dates(
    cells: Cells,
    lines: Indices,
    name: str,
    date_format: str | None = None,
    *,
    weeks: weeks.Calendar | None = None,
    monthly: bool = False,
) -> Days:
    """Reads a column of dates as `suggest_writing` describes it. None may be blank."""
    dates = DateCells.of(cells, lines, name, keep_time=bool(date_format))
    return read_days(dates, suggest_writing(dates, date_format, weeks, monthly))
