"""Forecasts in the format of the forecast hubs, for `sitegen.to_hubverse` and `sitegen forecast --format hubverse`."""

import calendar
import datetime as dt
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from sitegen.api.results import checked_forecast, date_of, kind_of, unknown_kind
from sitegen.basics.notices import Message, Notice, collecting, notify
from sitegen.errors import ConfigError, DataError
from sitegen.model.kinds import Kind
from sitegen.records import table

TARGET = "wk inc case"
EARLIEST_HORIZON = -1  # CDC's hubs accept the week before that of the reference date, which is not yet reported.


def to_hubverse(
    forecast: pd.DataFrame,
    target: str = TARGET,
    reference_date: dt.date | str | None = None,
    *,
    kind: str | None = None,
) -> pd.DataFrame:
    """Turns the table of `sitegen.forecast` into the hubverse's quantile format, by the rules of FluSight.

    `target` is the hub's name for what is counted, such as "wk inc flu hosp". `reference_date` is the last day of the
    week of horizon 0. It is a week after the last date of the counts by default, and must be a whole number of weeks
    from that date. Each territory's id becomes a `location`, so the ids must be the hub's codes.

    Counts are rounded to whole numbers, and other kinds of value to five significant digits. The table remembers its
    kind in `attrs`, so `kind` is needed only for one that has lost them, such as a table read from a file.

    Save the result with `.to_csv(path, index=False)`.
    """
    rows = checked_forecast(forecast)
    if not isinstance(target, str) or not target.strip():
        raise ConfigError(f'target is the hub\'s name for what is counted, such as "wk inc flu hosp", not {target!r}')
    if (known := kind_of(kind, forecast)) is None:
        raise unknown_kind("whether to round to whole numbers")
    columns = {name: rows[name].to_numpy() for name in table.FORECAST_COLUMNS}
    columns["date"] = columns["date"].astype("datetime64[D]")
    reference = None if reference_date is None else date_of(reference_date, "reference_date")
    with collecting() as cautions:
        hub = hub_columns(columns, known, target, reference)
    for caution in cautions:
        warnings.warn(str(caution), stacklevel=2)
    types = dict.fromkeys(("reference_date", "target_end_date"), "datetime64[ns]")
    return pd.DataFrame(hub).astype(types | {"value": "int64" if known.is_count else "float64"})


def hub_columns(
    columns: Mapping[str, table.Column], kind: Kind, target: str, reference_date: dt.date | None
) -> dict[str, table.Column]:
    """Returns the hub's columns for those of a forecast table."""
    dates, values = columns["date"], columns["value"]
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
        "output_type": np.full(len(values), "quantile", dtype=object),
        "output_type_id": columns["quantile"],
        "value": values.round() if kind.is_count else table.significant(values, 5),
    }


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
