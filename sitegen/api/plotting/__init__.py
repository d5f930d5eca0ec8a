"""`sitegen.plot` checks its arguments here, and imports matplotlib only when it is called."""

import datetime as dt
from collections.abc import Iterable, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

import pandas as pd

from sitegen.api.plotting.territory import DAY, NUMBERS, Territory, fan_of, rows_of
from sitegen.api.ranges import with_ranges
from sitegen.api.results import checked_estimates, checked_forecast, date_of, kind_of, unknown_kind
from sitegen.basics.wording import some, suggestion
from sitegen.errors import ConfigError, DataError
from sitegen.model.groups import ALL
from sitegen.model.kinds import Kind

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_TERRITORIES = 12
SHOWN_BEFORE_A_FORECAST = pd.Timedelta(weeks=26)  # Beside years of counts, four weeks of forecast would be a sliver.


def plot(
    estimates: pd.DataFrame,
    territory: str | Iterable[str] | None = None,
    forecast: pd.DataFrame | None = None,
    *,
    start: dt.date | str | None = None,
    names: Mapping[Any, str] | pd.Series | None = None,
    label: str | None = None,
    kind: Kind | None = None,
    group: str | Iterable[str] | None = None,
) -> "Figure":
    """Draws the table of `sitegen.estimate`, and returns a matplotlib figure. It needs the optional extra `plot`.

    Each territory has two panels. The upper one shows the counts with their nowcast, and the median and the 50% and
    95% intervals of `forecast`, which is the table of `sitegen.forecast`. The lower one shows R with its 95% interval,
    dashed where it is provisional, or the change per week if the table has no R.

    `territory` is an id or a list of up to 12, and by default every territory of the table is drawn. `start` is the
    first date shown. By default that is the table's first date, or 26 weeks before the forecast if there is one.
    `names` maps ids to the names shown as titles, and `label` says what is counted, such as "Admissions".

    Of a table with groups it draws one territory's total beside its groups, and for several territories only their
    totals. `group` chooses one or a list, in which "all" is the total.

    Of the table of `sitegen.backtest`, the upper panel shows the past calls and forecasts over the final weekly values,
    and the lower one the change per week as it was estimated, beside the real growth.

    The tables remember their kind of value in `attrs`. `kind` is needed only for tables that have lost them, such as
    those read from files, and only to draw a forecast beside daily values.

    The figure does not belong to pyplot. Save it with `figure.savefig(path)`. `figure.axes` holds the upper and then
    the lower panel of each territory in turn.
    """
    require_matplotlib()
    from sitegen.api.plotting.figure import draw

    table = checked_estimates(estimates, NUMBERS)
    ids = chosen_territories(territory, table["territory"].unique().tolist())
    pairs = _pairs(table, ids, group)
    if "real_growth" in table:
        if forecast is not None:
            raise ConfigError("the table of a backtest holds its own forecasts: leave `forecast` out")
        first, titles = _first_date(start, table, None) if start else pd.Timestamp.min, _names(names, table)
        table = checked_estimates(estimates, (*NUMBERS, "real_growth"))
        return _backtest(table, pairs, first, titles, label, kind_of(kind, estimates))
    table = with_ranges(table, estimates.attrs)
    forecasts = {} if forecast is None else {part: _forecast_of(forecast, part) for part in {part for _, part in pairs}}
    ahead = pd.concat(forecasts.values()) if forecasts else None
    kind = kind_of(kind, estimates, forecast)
    weekly = table["date"].nunique() > 1 and table["date"].dt.day_of_week.nunique() == 1
    if ahead is not None and not weekly and kind is None:
        raise unknown_kind("whether a forecast is a week's total or its mean")
    additive = kind is None or kind.adds_up
    first, titles = _first_date(start, table, ahead), _names(names, table)
    territories = []
    for code, part in pairs:
        rows = rows_of(table[(table["territory"] == code) & (table["group"] == part)], weekly, additive, first)
        own = forecasts.get(part)
        fan = None if own is None else fan_of(own[own["territory"] == code], rows, weekly, additive)
        title = _title(titles, code, part)
        told = forecast.attrs if forecast is not None and part == ALL else {}
        turns = {way: told[way][code] for way in ("falls", "rises") if code in told.get(way, ())}
        stated = (each for each in estimates.attrs.get("events", ()) if each["territory"] == code)
        events = {each["event"]: pd.Timestamp(each["date"]) for each in stated}
        territories.append(Territory(title, rows, fan, 7 * DAY if weekly else DAY, turns, events))
    quantity = (kind or "count").capitalize() if label is None else str(label)
    if additive:
        quantity += " per week" if weekly else " per day"
    growth_only = table["r"].isna().all() and table["growth"].notna().any()
    return draw(territories, quantity, "growth" if growth_only else "r", sampled=kind is not None and kind.is_sample)


def _backtest(
    table: pd.DataFrame,
    pairs: list[tuple[str, str]],
    first: pd.Timestamp,
    titles: Mapping[str, str],
    label: str | None,
    kind: Kind | None,
) -> "Figure":
    """A table that has lost its `attrs` has no forecasts, and only the values as they were first reported."""
    from sitegen.api.backtesting.drawn import drawn_tables
    from sitegen.api.plotting import backtests

    beside, territories = drawn_tables(table.attrs), []
    for code, part in pairs:
        own = {
            name: rows[(rows["territory"] == code) & (rows["group"] == part) & (rows["date"] >= first)]
            for name, rows in (beside | {"rounds": table}).items()
        }
        rounds = own["rounds"].set_index("date").sort_index().astype({"category": str})
        if beside:
            rounds.update(own["calls"].set_index("date"))
        values = own["weeks"].set_index("date") if beside else rounds.assign(value=rounds["count"], complete=1)
        territories.append(backtests.Replayed(_title(titles, code, part), rounds, values, own.get("forecasts")))
    quantity = (kind or "count").capitalize() if label is None else str(label)
    if not beside:
        return backtests.draw(territories, quantity, "As first reported")
    return backtests.draw(territories, quantity + " per week" * (kind is None or kind.adds_up), "Final values")


def _title(titles: Mapping[str, str], code: str, part: str) -> str:
    return titles.get(code, code) + ("" if part == ALL else f", {part}")


def require_matplotlib() -> None:
    try:
        import_module("matplotlib")
    except ModuleNotFoundError as error:
        if error.name != "matplotlib":
            raise
        raise ModuleNotFoundError(
            "sitegen.plot needs matplotlib, which is optional: run `pip install matplotlib`, "
            "or install Rt Atlas with its extra `plot`",
            name="matplotlib",
        ) from None


def chosen_territories(territory: str | Iterable[str] | None, known: list[str]) -> list[str]:
    if not known:
        raise DataError("estimates has no rows")
    if territory is None:
        ids = known
    elif isinstance(territory, str) or not isinstance(territory, Iterable):
        ids = [str(territory)]
    else:
        ids = list(dict.fromkeys(map(str, territory)))
    if unknown := set(ids) - set(known):
        code = min(unknown, key=ids.index)
        raise ConfigError(f"estimates has no territory {code!r}{suggestion(code, known)}")
    if not 0 < len(ids) <= MOST_TERRITORIES:
        raise ConfigError(
            f"a plot holds 1 to {MOST_TERRITORIES} territories, not {len(ids):,}: "
            f"choose them with `territory`, from {some(known)}"
        )
    return ids


def _pairs(table: pd.DataFrame, ids: list[str], group: str | Iterable[str] | None) -> list[tuple[str, str]]:
    """The territory and the group of each chart."""
    held = {code: table.loc[table["territory"] == code, "group"].unique().tolist() for code in ids}
    known = list(dict.fromkeys(label for labels in held.values() for label in labels))
    if group is None:
        wanted = [ALL] if ALL in known and (len(ids) > 1 or len(known) > MOST_TERRITORIES) else known
    else:
        wanted = list(map(str, group)) if isinstance(group, Iterable) and not isinstance(group, str) else [str(group)]
    if unknown := [label for label in wanted if label not in known]:
        raise ConfigError(f"estimates has no group {unknown[0]!r} there{suggestion(unknown[0], known)}")
    pairs = [(code, label) for code in ids for label in dict.fromkeys(wanted) if label in held[code]]
    if not 0 < len(pairs) <= MOST_TERRITORIES:
        raise ConfigError(
            f"a plot holds 1 to {MOST_TERRITORIES} charts, not {len(pairs):,}: choose with `territory` and `group`"
        )
    return pairs


def _forecast_of(forecast: pd.DataFrame, group: str) -> pd.DataFrame:
    if isinstance(forecast, pd.DataFrame) and "group" in forecast:
        return checked_forecast(forecast[forecast["group"].astype(str) == group])
    return checked_forecast(forecast)[: None if group == ALL else 0]


def _first_date(start: dt.date | str | None, table: pd.DataFrame, ahead: pd.DataFrame | None) -> pd.Timestamp:
    first, last = table["date"].min(), table["date"].max()
    if start is not None:
        given = pd.Timestamp(date_of(start, "start"))
        if given > last:
            raise ConfigError(f"start is {given:%Y-%m-%d}, after the last date of the estimates, {last:%Y-%m-%d}")
        return max(first, given)
    if ahead is None or ahead.empty:
        return first
    return max(first, min(ahead["origin"].iloc[0], last) - SHOWN_BEFORE_A_FORECAST)


def _names(names: Mapping[Any, str] | pd.Series | None, table: pd.DataFrame) -> dict[str, str]:
    """A site's files have a `name` column, which serves where `names` has no entry."""
    if not (names is None or isinstance(names, Mapping | pd.Series)):
        raise ConfigError('names maps each id to a name, such as {"06": "California"}')
    in_table = table.drop_duplicates("territory").set_index("territory")["name"].items() if "name" in table else ()
    given = () if names is None else names.items()
    return {str(code): str(name) for code, name in (*in_table, *given) if pd.notna(name)}
