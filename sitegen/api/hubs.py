"""Forecasts in the format of the forecast hubs, for `sitegen.to_hubverse` and `sitegen forecast --format hubverse`."""

import calendar
import datetime as dt
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sitegen.api.results import checked_forecast, date_of, kind_of, unknown_kind
from sitegen.errors import ConfigError, DataError
from sitegen.model.kinds import Kind
from sitegen.records import table

TARGET = "wk inc case"
EARLIEST_HORIZON = -1  # CDC's hubs accept the week before that of the reference date, which is not yet reported.


@dataclass(frozen=True)
class Wording:
    """The parts of a message that differ between Python and the command line."""

    reference_date: str  # The name of the argument or flag.
    move_the_end: str  # How to end the counts on another day.
    leave_out_later: str  # How to leave out the counts that came after the reference date.


IN_PYTHON = Wording("reference_date", "end the counts on another day", "leave out the later dates")


def to_hubverse(
    forecast: pd.DataFrame,
    target: str = TARGET,
    reference_date: dt.date | str | None = None,
    *,
    kind: Kind | None = None,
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
    if (kind := kind_of(kind, forecast)) is None:
        raise unknown_kind("whether to round to whole numbers")
    columns = {name: rows[name].to_numpy() for name in table.FORECAST_COLUMNS}
    columns["date"] = columns["date"].astype("datetime64[D]")
    reference = None if reference_date is None else date_of(reference_date, "reference_date")
    hub, cautions = hub_columns(columns, kind, target, reference, IN_PYTHON)
    for caution in cautions:
        warnings.warn(caution, stacklevel=2)
    types = dict.fromkeys(("reference_date", "target_end_date"), "datetime64[ns]")
    return pd.DataFrame(hub).astype(types | {"value": "int64" if kind.is_count else "float64"})


def hub_columns(
    columns: Mapping[str, table.Column], kind: Kind, target: str, reference_date: dt.date | None, wording: Wording
) -> tuple[dict[str, table.Column], list[str]]:
    """Returns the hub's columns for those of a forecast table, and any warnings about the reference date."""
    dates, values = columns["date"], columns["value"]
    if not len(values):
        raise DataError("there is nothing to submit: no territory has enough weeks, cases and recent counts")
    last_date = dates[0].item() - dt.timedelta(weeks=int(columns["horizon"][0]))
    reference, cautions = _reference_day(last_date, reference_date, wording)
    return {
        "reference_date": np.full(len(values), np.datetime64(reference)),
        "target": np.full(len(values), target, dtype=object),
        "horizon": (dates - np.datetime64(reference)).astype(int) // 7,
        "target_end_date": dates,
        "location": columns["territory"],
        "output_type": np.full(len(values), "quantile", dtype=object),
        "output_type_id": columns["quantile"],
        "value": values.round() if kind.is_count else table.significant(values, 5),
    }, cautions


def _reference_day(last_date: dt.date, given: dt.date | None, wording: Wording) -> tuple[dt.date, list[str]]:
    reference, name, advice = given or last_date + dt.timedelta(7), wording.reference_date, wording.move_the_end
    if (reference - last_date).days % 7:
        raise ConfigError(f"{name} must be whole weeks from the last date, {last_date:%A %Y-%m-%d}: {advice}")
    if (first := 1 - (reference - last_date).days // 7) < EARLIEST_HORIZON:
        raise ConfigError(
            f"the counts end on {last_date}, too long before {name} {reference}: the first horizon would be "
            f"{first}, and the hubs take none below {EARLIEST_HORIZON}. Use newer counts, or an earlier date"
        )
    cautions = []
    if reference <= last_date:
        cautions.append(f"the counts run past {name}, so they hold what was not known on it: {wording.leave_out_later}")
    if not given and reference.weekday() != calendar.SATURDAY:
        cautions.append(f"these weeks end on a {reference:%A}, and those of CDC's hubs on a Saturday: {advice}")
    return reference, cautions
