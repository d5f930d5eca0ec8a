"""Suggests which sheets of a workbook to read, and reminds the user of the others when that one fails."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice

from sitegen.basics.notices import Message, quietly
from sitegen.basics.wording import some, suggestion
from sitegen.config import Counts
from sitegen.data.read.formats.excel import Workbook
from sitegen.data.read.formats.rows import HEADER_WITHIN
from sitegen.data.read.formats.table import Table
from sitegen.data.read.suggest.date_columns import find_dates, seeming_dates
from sitegen.data.read.suggest.dates import looks_like_a_date, without_a_year
from sitegen.errors import DataError, NothingYetError


def suggest_sheets(book: Workbook, name: str, wanted: list[str]) -> list[str]:
    """The sheets that are `wanted`, or else those that are visible and have a table."""
    if wanted and wanted != ["*"]:
        for title in wanted:
            if title not in book:
                raise DataError(f"{name} has no sheet {title!r}{suggestion(title, book)}")
        return wanted
    return [
        title
        for title, sheet in book.items()
        if sheet.sheet_state == "visible"
        and any(len(row) - row.count(None) > 1 for row in islice(getattr(sheet, "values", ()), HEADER_WITHIN))
    ] or list(book)[:1]


def only_dated(titles: list[str], read: Callable[[str], Table], source: Counts) -> str | None:
    """The one of these sheets that holds a table with dates, if there is just one."""
    dated: list[str] = []
    for title in titles:
        with suppress(DataError):
            dated += [title] if has_dates(quietly(read, title), source) else []
        if len(dated) > 1:
            return None
    return next(iter(dated), None)


def has_dates(table: Table, source: Counts) -> bool:
    """Whether anything in the table may be its dates, even if they cannot be read without a further key."""
    across = sum(looks_like_a_date(name) or without_a_year(name) for name in table.header)
    if across > 1 or next(seeming_dates(table, source), None) is not None:
        return True
    try:
        return quietly(find_dates, table, source) is not None
    except DataError:
        return False


def other_sheets(title: str, titles: list[str]) -> Message:
    template = "this is the sheet {title!r}, and {key.sheet} chooses another: {others}"
    return Message(template, title=title, others=some([repr(other) for other in titles if other != title]))


@contextmanager
def reminding(unread: Message | None) -> Iterator[None]:
    """Adds the unread sheets to any error within it, which keeps its class and its question."""
    try:
        yield
    except DataError as error:
        if unread and not isinstance(error, NothingYetError):
            error.args = (Message("{problem}; {unread}", problem=error.args[0], unread=unread),)
        raise
