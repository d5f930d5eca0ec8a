"""Sizes past which input is refused, well above real use. docs/input-formats.md lists them."""

from sitegen.errors import DataError

FILE_BYTES = 300_000_000
UNPACKED_BYTES = 600_000_000
TABLE_CELLS = 100_000_000
COLUMNS = 100_000
LINE_BYTES = 10_000_000
SKIPPED_ROWS = 1_100_000  # on top of one per kept row; a spreadsheet cannot save more blank rows than this
SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384  # Excel's own
WORKBOOK_TAGS = 500_000  # in an XML part that is parsed whole; about twice what Excel's limit on styles needs
SHARED_TEXTS = 10_000_000
JSON_ITEMS = 10_000_000
FILES = 10_000
JSON_DEPTH = 32
TERRITORIES = 50_000
DAYS = 20_000
TERRITORY_DAYS = 20_000_000


def exceeded(name: str, limit: int, unit: str) -> DataError:
    return DataError(f"{name} is over the limit of {limit:,} {unit}")


def check(name: str, amount: int, limit: int, unit: str) -> None:
    if amount > limit:
        raise exceeded(name, limit, unit)


def check_shape(name: str, territories: int, days: int) -> None:
    check(name, territories, TERRITORIES, f"territories, with {territories:,}")
    check(name, days, DAYS, f"days, with {days:,}")
    check(name, territories * days, TERRITORY_DAYS, f"territories times days, with {territories:,} by {days:,}")
