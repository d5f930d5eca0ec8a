"""Checks the tables of `estimate` and `forecast` when a user hands them back, perhaps filtered or read from a file."""

import datetime as dt
from collections.abc import Sequence

import pandas as pd

from sitegen.basics.wording import some
from sitegen.errors import ConfigError, DataError
from sitegen.model.groups import ALL
from sitegen.model.kinds import Kind


def checked_estimates(estimates: pd.DataFrame, numbers: Sequence[str]) -> pd.DataFrame:
    """Returns a copy with text ids and timestamps. `numbers` names the numeric columns that the caller needs."""
    table = _checked(estimates, "estimates", "sitegen.estimate", numbers, ("status", "category"))
    table["group"] = table["group"].astype(str) if "group" in table else ALL
    _check_unique(table, "estimates", ["territory", "group", "date"])
    return table


def checked_forecast(forecast: pd.DataFrame) -> pd.DataFrame:
    """Returns a copy with text ids, timestamps, and an `origin` column that holds the last date of the counts.

    Of a table with several groups, it keeps the rows of the total.
    """
    table = _checked(forecast, "forecast", "sitegen.forecast", ("horizon", "quantile", "value"))
    if "group" in table and table["group"].nunique() > 1:
        table = table[table["group"] == ALL].copy()
        if table.empty:
            raise DataError("forecast holds several groups and not their total: pass one at a time")
    if table[["horizon", "quantile", "value"]].isna().any(axis=None):
        raise DataError("forecast has a row with no horizon, quantile or value")
    table["origin"] = table["date"] - pd.to_timedelta(7 * table["horizon"], unit="D")
    if table["origin"].nunique() > 1:
        raise DataError("forecast holds forecasts that start from different dates: pass one at a time")
    _check_unique(table, "forecast", ["territory", "date", "quantile"])
    return table


def date_of(given: dt.date | str, name: str) -> dt.date:
    """Reads a date, a timestamp or ISO text. Other text is refused, because its day and month could be swapped."""
    try:
        return dt.datetime.fromisoformat(str(given)).date()
    except ValueError:
        raise ConfigError(f'{name} is a date such as "2026-01-10", not {given!r}') from None


def kind_of(given: str | None, *tables: pd.DataFrame | None) -> Kind | None:
    """Returns the kind that the user gave, or else the one that a table remembers, or else None."""
    remembered = (table.attrs.get("kind") for table in tables if table is not None)
    kind = given if given is not None else next(filter(None, remembered), None)
    return None if kind is None else Kind.named(kind)


def unknown_kind(consequence: str) -> ConfigError:
    return ConfigError(
        f"the table does not say what kind of value it holds, which decides {consequence}: "
        f'pass kind="count", or one of {", ".join(kind for kind in Kind.choices.values() if not kind.is_count)}'
    )


def _checked(
    given: pd.DataFrame, name: str, maker: str, numbers: Sequence[str], labels: Sequence[str] = ()
) -> pd.DataFrame:
    if not isinstance(given, pd.DataFrame):
        raise DataError(f"{name} must be the table that {maker} returns, not a {type(given).__name__}")
    if missing := [column for column in ("territory", "date", *numbers, *labels) if column not in given]:
        raise DataError(f"{name} must be the table that {maker} returns, but it lacks the columns {some(missing, 5)}")
    try:
        table = given.reset_index(drop=True).astype({"territory": str} | dict.fromkeys(numbers, float))
        table["date"] = pd.to_datetime(table["date"], format="ISO8601").dt.tz_localize(None)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} has a date or a number that cannot be read: {error}") from None
    if given[["territory", "date"]].isna().any(axis=None):
        raise DataError(f"{name} has a row with no territory or no date")
    return table


def _check_unique(table: pd.DataFrame, name: str, keys: list[str]) -> None:
    if (repeated := table.duplicated(keys)).any():
        row = table[repeated].iloc[0]
        raise DataError(f"{name} repeats a row for {row['territory']!r} on {row['date']:%Y-%m-%d}")
