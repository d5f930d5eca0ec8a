"""Suggests the year of weeks, months or days that are written without one, from what stands around the table."""

import re
from dataclasses import replace

import numpy as np

from sitegen.basics.arrays import Indices
from sitegen.basics.notices import Message, Notice
from sitegen.config import Counts
from sitegen.data.read.dates import days as day
from sitegen.data.read.dates.cells import DateCells, single_days
from sitegen.data.read.dates.columns import Year
from sitegen.data.read.dates.days import Days
from sitegen.data.read.formats.table import Table
from sitegen.data.read.suggest.dates import LONG_YEAR, mostly, suggest_writing, without_a_year
from sitegen.errors import DataError, UndecidedError

NAMED_YEARS = re.compile(r"(?<!\d)((?:19|20)\d\d)(?: ?[-–/_] ?((?:19|20)?\d\d))?(?!\d)")  # or a season, as 2025/26
STAMP = re.compile(  # a whole date, which may only say when the file was made
    r"\d{4}([-/._])\d\d?\1\d\d?(?!\d)|(?<!\d)\d\d?([-/._])\d\d?\2\d{4}|"
    r"(?<![\w-])\d\d?(?:st|nd|rd|th|\.)? (?:de )?[^\W\d]{3,}\.?,? (?:de )?\d{4}|"
    r"\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w*\.? \d\d?,? \d{4}",
    re.IGNORECASE,
)
HALF_A_YEAR = 183  # days; a step back as long as this passes New Year
LONGEST_PAUSE = 35  # days; a longer gap between dates may be that between two seasons
QUESTION = "In which year is the first date?"


def suggest_year(
    cells: DateCells, captions: tuple[str, ...], source: Counts, by_week: bool
) -> tuple[Year, list[Notice]]:
    """Returns the year of one file or sheet, with the reason unless the user has stated it."""
    named = _years_named((*captions, cells.header))
    each = _days_of_the_year(cells, source, by_week, source.year or min(named, default=LONG_YEAR))
    days = each[cells.index][each[cells.index] >= 0]
    first = _first_day(days, is_a_season=len(named) == 2)
    later = frozenset(token for token, at in zip(cells.tokens, each, strict=True) if 0 <= at < first)
    if source.year:
        return Year(source.year, later), []
    if len(named) == 1 and not later:
        year = named[0]
    elif len(named) == 2 and (later or days.max() - days.min() < HALF_A_YEAR < days.min()):
        year = named[0]  # a season, of which the autumn may be all there is so far
    else:
        template = (
            "{place} has no year, and {why}; set {key.year} to the year of the first date, or give each date its "
            "year, as in 2025-W01 or in a column called 'year'"
        )
        choices = [named[0] - 1, named[0]] if len(named) == 1 else named
        why = (
            "no title, sheet or file name plainly gives one"
            if not named
            else f"the dates may start in {' or '.join(map(str, choices))}"
        )
        place = cells.place(int(np.argmax(each >= 0)))
        raise UndecidedError(Message(template, place=place, why=why), "year", QUESTION, list(map(str, choices)))
    template = "{name}: the dates have no year, so took {years} from a title or a name; {key.year:{year}} confirms it"
    years = f"{year} and {year + 1}" if later else year
    return Year(year, later), [Notice("year-assumed", template, name=cells.name, years=years, year=year)]


def check_one_year(table: Table, column: int, days: Days) -> None:
    """Refuses dates that come round again within one series, since two years would then be read as one."""
    steps = np.diff(days).astype(int)
    for row in np.flatnonzero((np.abs(steps) >= 365 - LONGEST_PAUSE) & ~np.isnat(np.diff(days))).tolist():
        before, after = table.cells[max(row - 2, 0) : row + 1], table.cells[row + 1]
        labels = [at for at in range(len(after)) if at != column and len(set(before[:, at])) == 1]
        in_order = 0 < row < len(steps) - 1 and np.abs(steps[[row - 1, row + 1]]).max() <= LONGEST_PAUSE
        if in_order and all(after[at] == before[-1, at] for at in labels):
            raise DataError(
                f"{table.name}, line {table.lines[row + 1]}: the dates have no year, and run for more than one; "
                "give each its year, in a column called 'year'"
            )


def _years_named(captions: tuple[str, ...]) -> list[int]:
    """Returns the years that every caption with any year allows."""
    allowed = []
    for caption in captions:
        years: set[int] = set()
        for first, last in NAMED_YEARS.findall(STAMP.sub(" ", caption)):
            span = (int(last or first) - int(first)) % 100
            years.update(range(int(first), int(first) + 1 + (span if len(last) == 4 or span == 1 else 0)))
        allowed += [years] if years else []
    return sorted(set.intersection(*allowed)) if allowed else []


def _days_of_the_year(cells: DateCells, source: Counts, by_week: bool, year: int) -> Indices:
    """Returns about how many days into its year each distinct cell is, or -1."""
    if by_week:
        numbers = [re.search(r"\d+$", token) if without_a_year(token) else None for token in cells.tokens]
        days = np.array([7 * int(number[0]) if number else -1 for number in numbers])
    else:
        likely, long = (
            replace(cells, tokens=[day.with_year(token, each) for token in cells.tokens]) for each in (year, LONG_YEAR)
        )
        by_month = mostly([day.first_of_month(token) for token in long.tokens])
        writing = suggest_writing(likely, source.date_format, monthly=by_month, assuming=True)
        found = single_days(long.first_days() if by_month else long, writing)
        days = np.where(np.isnat(found), -1, (found - np.datetime64(f"{LONG_YEAR}-01-01")).astype(int))
    if (days < 0).all():
        raise DataError.of("{place} is not a date", place=cells.place(0))
    return days


def _first_day(days: Indices, is_a_season: bool) -> int:
    """Returns the day of the year on which the rows' dates start. Those before it are in the following year."""
    steps = np.diff(days)
    if (steps < 0).sum() > (steps > 0).sum():
        days, steps = days[::-1], -steps
    distinct = np.unique(days)
    gaps = np.diff(distinct, prepend=distinct[-1] - 366)
    in_order = (steps < 0).sum() <= 1 + (steps > 0).sum() / 2
    if in_order and days[-1] < days[0] and steps.min() <= -HALF_A_YEAR:
        return int(distinct[np.argmax(gaps * ((distinct > days[-1]) & (distinct <= days[0])))])
    # A season that is shuffled, or sorted by number, shows only by the summer's gap.
    return int(distinct[gaps.argmax() if (is_a_season or not in_order) and gaps.max() > LONGEST_PAUSE else 0])
