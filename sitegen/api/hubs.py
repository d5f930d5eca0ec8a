"""Forecasts and seasons in the format of the forecast hubs, for `sitegen.to_hubverse` and `--format hubverse`."""

import calendar
import datetime as dt
import re
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from sitegen.api.results import checked_forecast, checked_season, date_of, kind_of, unknown_kind
from sitegen.basics.notices import Message, Notice, collecting, notify
from sitegen.errors import ConfigError, DataError
from sitegen.model.forecast.targets import WEEKS_AHEAD
from sitegen.model.kinds import Kind
from sitegen.records import table

TARGET = "wk inc case"
UNFORESEEN = 0.005  # of the probability, spread over all weeks: a hub's log score would punish a 0 without limit
EARLIEST_HORIZON = -1  # CDC's hubs accept the week before that of the reference date, which is not yet reported.


def to_hubverse(
    forecast: pd.DataFrame,
    target: str = TARGET,
    reference_date: dt.date | str | None = None,
    *,
    kind: str | None = None,
    peak_weeks: Sequence[dt.date | str] | None = None,
) -> pd.DataFrame:
    """Turns a table of `sitegen.forecast` or `sitegen.season` into the hubverse's format, by the rules of FluSight.

    `target` is the hub's name for what is counted, such as "wk inc flu hosp". `reference_date` is the last day of the
    week of horizon 0. It is a week after the last date of the counts by default, and must be a whole number of weeks
    from that date. Each territory's id becomes a `location`, so the ids must be the hub's codes.

    Quantiles and sample paths keep that target. A season gives two others, such as "peak inc flu hosp" and "peak week
    inc flu hosp". `peak_weeks` holds the last days of the first and of the last week that the hub takes for a peak.

    Counts are rounded to whole numbers, and other kinds of value to five significant digits. The table remembers its
    kind in `attrs`, so `kind` is needed only for one that has lost them, such as a table read from a file. A season
    then needs `reference_date` too.

    Save the result with `.to_csv(path, index=False)`.
    """
    names = forecast.columns if isinstance(forecast, pd.DataFrame) else ()
    is_season = "target" in names and "horizon" not in names
    rows = (
        checked_season(forecast) if is_season else checked_forecast(forecast, "path" if "path" in names else "quantile")
    )
    if not isinstance(target, str) or not target.strip():
        raise ConfigError(f'target is the hub\'s name for what is counted, such as "wk inc flu hosp", not {target!r}')
    if (known := kind_of(kind, forecast)) is None:
        raise unknown_kind("whether to round to whole numbers")
    if peak_weeks is not None and not is_season:
        raise ConfigError("peak_weeks is for the table of sitegen.season")
    columns = {name: rows[name].to_numpy() for name in rows} | {"date": rows["date"].to_numpy("datetime64[D]")}
    reference = None if reference_date is None else date_of(reference_date, "reference_date")
    with collecting() as cautions:
        if is_season:
            hub = peak_columns(columns, known, target, reference, forecast.attrs.get("last_date"), peak_weeks)
        else:
            hub = hub_columns(columns, known, target, reference)
    for caution in cautions:
        warnings.warn(str(caution), stacklevel=2)
    types = dict.fromkeys(("reference_date", "target_end_date"), "datetime64[ns]")
    return pd.DataFrame(hub).astype(types | {"value": "int64" if known.is_count and not is_season else "float64"})


def hub_columns(
    columns: Mapping[str, table.Column], kind: Kind, target: str, reference_date: dt.date | None
) -> dict[str, table.Column]:
    """Returns the hub's columns for those of a forecast table."""
    dates, values, of_paths = columns["date"], columns["value"], "path" in columns
    if not len(values):
        raise DataError("there is nothing to submit: no territory has enough weeks, cases and recent counts")
    last_date = dates[0].item() - dt.timedelta(weeks=int(columns["horizon"][0]))
    reference = _reference_day(last_date, reference_date)
    return {
        "reference_date": np.full(len(values), np.datetime64(reference)),
        "target": np.full(len(values), target, dtype=object),
        "horizon": (dates - np.datetime64(reference)).astype(int) // 7,
        "target_end_date": dates,
        "location": columns["territory"],
        "output_type": np.full(len(values), "sample" if of_paths else "quantile", dtype=object),
        "output_type_id": columns["path"].astype(int) if of_paths else columns["quantile"],
        "value": _rounded(values, kind),
    }


def peak_columns(
    columns: Mapping[str, table.Column],
    kind: Kind,
    target: str,
    reference_date: dt.date | None,
    last_date: str | None,
    peak_weeks: Sequence[dt.date | str] | None,
) -> dict[str, table.Column]:
    """Returns the hub's columns for those of a season's table. A peak outside `peak_weeks` counts for the nearest."""
    rows, counted = pd.DataFrame(columns), re.sub("^(wk|peak week|peak) ", "", target)
    height, week = (rows[rows["target"] == name] for name in (table.PEAK_HEIGHT, table.PEAK_WEEK))
    if height.empty and week.empty:
        raise DataError("there is nothing to submit: no territory has a season with a peak")
    reference = _reference_day(dt.date.fromisoformat(last_date), reference_date) if last_date else reference_date
    if not reference:
        raise ConfigError("the table does not say where its counts ended: pass reference_date")
    if len(week):
        weeks = _weeks(peak_weeks, week["date"], reference)
        chances = week.groupby(["territory", week["date"].clip(weeks[0], weeks[-1])], sort=False)["value"].sum()
        every = pd.MultiIndex.from_product([week["territory"].unique(), weeks], names=["territory", "date"])
        week = ((1 - UNFORESEEN) * chances.reindex(every, fill_value=0) + UNFORESEEN / len(weeks)).reset_index()
    sizes = [len(height), len(week)]
    return {
        "reference_date": np.full(sum(sizes), np.datetime64(reference)),
        "target": np.repeat(np.array([f"peak {counted}", f"peak week {counted}"], dtype=object), sizes),
        "horizon": np.full(sum(sizes), np.nan),
        "target_end_date": np.full(sum(sizes), "NaT", dtype="datetime64[D]"),
        "location": np.append(height["territory"], week["territory"]),
        "output_type": np.repeat(np.array(["quantile", "pmf"], dtype=object), sizes),
        "output_type_id": np.array(
            [*map("{:g}".format, height["quantile"]), *week["date"].dt.strftime("%Y-%m-%d")], object
        ),
        "value": np.append(_rounded(height["value"].to_numpy(), kind), week["value"].round(12)),
    }


def _weeks(given: Sequence[dt.date | str] | None, dates: pd.Series, reference: dt.date) -> pd.DatetimeIndex:
    if given is None:
        return pd.date_range(dates.min(), dates.max(), freq="7D")
    if isinstance(given, str) or not isinstance(given, Sequence) or len(given) != 2:
        raise ConfigError.of("{key.peak_weeks} is two dates: the last days of the first week and of the last")
    first, last = (pd.Timestamp(date_of(each, "each of the peak's weeks")) for each in given)
    if first > last or any((each - dates.iloc[0]).days % 7 for each in (first, last)):
        template = "{key.peak_weeks} must be in order, and each a {day:%A}, on which the weeks of the counts end"
        raise ConfigError.of(template, day=dates.iloc[0].date())
    if not first - pd.Timedelta(weeks=WEEKS_AHEAD) <= pd.Timestamp(reference) <= last + pd.Timedelta(weeks=1):
        template = "{key.peak_weeks} are of another season than the reference date, {reference}"
        raise ConfigError.of(template, reference=reference)
    return pd.date_range(first, last, freq="7D")


def _rounded(values: table.Column, kind: Kind) -> table.Column:
    return values.round() if kind.is_count else table.significant(values, 5)


def _reference_day(last_date: dt.date, given: dt.date | None) -> dt.date:
    reference, advice = (
        given or last_date + dt.timedelta(7),
        Message("end the counts on another day, as with {key.drop_last}"),
    )
    if (reference - last_date).days % 7:
        template = "{key.reference_date} must be whole weeks from the last date, {last:%A %Y-%m-%d}: {advice}"
        raise ConfigError.of(template, last=last_date, advice=advice)
    if (first := 1 - (reference - last_date).days // 7) < EARLIEST_HORIZON:
        template = (
            "the counts end on {last}, too long before {key.reference_date} {reference}: the first horizon would be "
            "{first}, and the hubs take none below {earliest}. Use newer counts, or an earlier date"
        )
        raise ConfigError.of(template, last=last_date, reference=reference, first=first, earliest=EARLIEST_HORIZON)
    if reference <= last_date:
        template = "the counts run past {key.reference_date}, so they hold what was not known on it: {advice}"
        notify(Notice("after-the-reference", template, advice=advice))
    if not given and reference.weekday() != calendar.SATURDAY:
        template = "these weeks end on a {day:%A}, and those of CDC's hubs on a Saturday: {advice}"
        notify(Notice("not-a-saturday", template, day=reference, advice=advice))
    return reference
