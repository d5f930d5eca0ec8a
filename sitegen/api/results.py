"""Checks the tables of `estimate`, `forecast` and `season` when a user hands them back, maybe from a file."""

import datetime as dt
from collections.abc import Sequence

import pandas as pd

from sitegen.basics.wording import some
from sitegen.errors import ConfigError, DataError
from sitegen.model.groups import ALL
from sitegen.model.kinds import Kind
from sitegen.records.table import PEAK_HEIGHT


def checked_estimates(estimates: pd.DataFrame, numbers: Sequence[str]) -> pd.DataFrame:
    """Returns a copy with text ids and timestamps. `numbers` names the numeric columns that the caller needs."""
    table = _checked(estimates, "estimates", "sitegen.estimate", numbers, ("status", "category"))
    table["group"] = table["group"].astype(str) if "group" in table else ALL
    _check_unique(table, "estimates", ["territory", "group", "date"])
    return table


def checked_forecast(forecast: pd.DataFrame, by: str = "quantile") -> pd.DataFrame:
    """Returns a copy with text ids, timestamps, and an `origin` column that holds the last date of the counts.

    `by` is "path" for a table of sample paths.
    """
    if isinstance(forecast, pd.DataFrame) and by not in forecast and "path" in forecast:
        raise DataError("forecast holds sample paths, and this needs quantiles: call sitegen.forecast without `paths`")
    table = _of_the_total(_checked(forecast, "forecast", "sitegen.forecast", ("horizon", by, "value")), "forecast")
    if table[["horizon", by, "value"]].isna().any(axis=None):
        raise DataError(f"forecast has a row with no horizon, {by} or value")
    table["origin"] = table["date"] - pd.to_timedelta(7 * table["horizon"], unit="D")
    if table["origin"].nunique() > 1:
        raise DataError("forecast holds forecasts that start from different dates: pass one at a time")
    _check_unique(table, "forecast", ["territory", "date", by])
    return table


def checked_season(season: pd.DataFrame) -> pd.DataFrame:
    """Returns a copy with text ids and timestamps. The rows of the peak's height have no date."""
    table = _checked(season, "season", "sitegen.season", ("quantile", "value"), ("target",), ("territory", "value"))
    table = _of_the_total(table, "season")
    if table["date"].isna().where(table["target"] != PEAK_HEIGHT, table["quantile"].isna()).any():
        raise DataError("season has a row of the peak's height with no quantile, or another with no date")
    if table.duplicated(["territory", "target", "date", "quantile"]).any():
        raise DataError("season repeats a row: pass one table at a time")
    return table


def _of_the_total(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Of a table with several groups, the rows of the total."""
    if "group" in table and table["group"].nunique() > 1:
        table = table[table["group"] == ALL].copy()
        if table.empty:
            raise DataError(f"{name} holds several groups and not their total: pass one at a time")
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
    given: pd.DataFrame,
    name: str,
    maker: str,
    numbers: Sequence[str],
    labels: Sequence[str] = (),
    needed: Sequence[str] = ("territory", "date"),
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
    if given[list(needed)].isna().any(axis=None):
        raise DataError(f"{name} has a row with no {' or no '.join(needed)}")
    return table


def _check_unique(table: pd.DataFrame, name: str, keys: list[str]) -> None:
    if (repeated := table.duplicated(keys)).any():
        row = table[repeated].iloc[0]
        raise DataError(f"{name} repeats a row for {row['territory']!r} on {row['date']:%Y-%m-%d}")
