"""The tables of estimates and of forecasts: their columns, and their text in a CSV file."""

import datetime as dt
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.forecast.targets import HORIZONS, LEVELS
from sitegen.model.kinds import COUNT, Kind
from sitegen.model.levels import Level
from sitegen.model.season.outlook import OFFSETS, Outlook
from sitegen.model.series import Estimates, Status
from sitegen.model.summary import Basis, Category, Flag, Verdict, rounded_probability

Column = NDArray[Any]

# The type and meaning of each column, for the data package and the dictionary on the site. Every file has its
# columns in this order. A new one goes last, so that none moves.
LATEST_COLUMNS = {
    "territory": ("string", "The id, as text: ISO 3166 alpha-3, INSEE code, FIPS or the publisher's own."),
    "name": ("string", "The name of the territory."),
    "date": ("date", "The day of the count. A weekly row describes the whole week that its count covers."),
    "count": (
        "number",
        "New cases as reported, negative for a correction. Empty where nothing was reported, or where it "
        "is suppressed.",
    ),
    "denoised": ("number", "The count without the effects of reporting: weekdays, batches, backlogs."),
    "outlier": ("number", "The count less the denoised count."),
    "r": ("number", "The reproduction number. Empty where there is no estimate."),
    "r_lower": ("number", "The lower end of the 95% interval. Empty for a method that has none."),
    "r_upper": ("number", "The upper end of the 95% interval."),
    "slope": ("number", "The local trend of R, per day."),
    "p_growing": ("number", "The probability that R is above 1."),
    "status": ("string", "ok, provisional (recent, will be revised), too_few_cases or not_reported."),
    "category": ("string", "growing, likely growing, no clear change, likely declining, declining or not estimated."),
    "doubling_days": (
        "number",
        "Days to double at this R, or if negative to halve. Only where the interval excludes 1.",
    ),
    "expected": (
        "number",
        "The count once reporting is complete. It equals the count where nothing more is expected or the delay is "
        "not known. Empty where there is no count, or too little of it is known.",
    ),
    "expected_lower": ("number", "The lower end of the 95% interval of the expected count."),
    "expected_upper": ("number", "The upper end of that interval."),
    "growth": (
        "number",
        "The change per week at this R, as a fraction. Empty where there is no estimate, where the counts are too "
        "incomplete to tell, or where it would be a rise although the last seven days were 0.",
    ),
    "growth_lower": ("number", "The lower end of the 95% interval of the change per week."),
    "growth_upper": ("number", "The upper end of that interval."),
    "flag": (
        "string",
        "Empty, or why to take care: incomplete, holiday, anomaly, excluded, suppressed, or break where the way of "
        "counting seems to have changed.",
    ),
    "level": (
        "string",
        "very low, low, moderate, high or very high: the last seven days against the territory's own earlier seasons. "
        "It is not an official threshold. Empty where the past is too short or cannot be compared.",
    ),
    "basis": (
        "string",
        "own, or borrowed where the category or R comes from the trend of the whole atlas or of the neighbours, and "
        "would not stand on the territory's own data. Empty where there is no estimate.",
    ),
    "alert": (
        "boolean",
        "true where the count of the last seven days is improbably high for its territory and season, with or without "
        "an R. It is always false for values that are not counts.",
    ),
}
_LAST = ("category", "flag", "level", "basis", "alert")
_FIRST = [name for name in LATEST_COLUMNS if name not in (*_LAST, "doubling_days")]
COLUMNS = {name: LATEST_COLUMNS[name] for name in (*_FIRST, *_LAST)}
GROUP_COLUMNS = {
    "territory": COLUMNS["territory"],
    "name": COLUMNS["name"],
    "group": ("string", "The group, such as an age band, as the source writes it."),
    **COLUMNS,
    "level": (
        "string",
        "very low, low, moderate, high or very high: the last seven days against the group's own earlier seasons in "
        "that territory. It does not compare one group with another. Empty where that cannot be told.",
    ),
    "basis": (
        "string",
        "own, or borrowed where the category or R comes from the trend of other groups and territories, and would not "
        "stand on the group's own data. Empty where there is no estimate.",
    ),
}
SEASON_COLUMNS = ("territory", "target", "date", "quantile", "value")
SEASON_TARGETS = PEAK_HEIGHT, PEAK_WEEK, ONSET = "peak height", "peak week", "onset"
FORECAST_COLUMNS = {
    "territory": LATEST_COLUMNS["territory"],
    "date": ("date", "The last of the seven days whose total is forecast."),
    "horizon": ("integer", "Weeks from the last date of the counts to this date, 1 to 4."),
    "quantile": ("number", "The chance that the total is at most the value. 0.5 is the median."),
    "value": ("number", "The total of the seven days, once reporting is complete."),
}
R = ("r", "r_lower", "r_upper")
KEYS = ("territory", "group", "date")
EXPECTED = ("expected", "expected_lower", "expected_upper")
GROWTH = ("growth", "growth_lower", "growth_upper")
LABELS = {  # of the columns that are held as codes
    "status": np.array([status.name.lower() for status in Status], dtype=object),
    "category": np.array([category.label for category in Category], dtype=object),
    "flag": np.array([flag.label for flag in Flag], dtype=object),
    "level": np.array([level.label for level in Level], dtype=object),
    "basis": np.array([basis.label for basis in Basis], dtype=object),
}


def columns_of(estimates: Estimates, verdict: Verdict) -> dict[str, Column]:
    """Every column that has a value for each territory and date."""
    columns = {
        name: getattr(verdict if hasattr(verdict, name) else estimates, name)
        for name in COLUMNS
        if name not in ("territory", "name", "date")
    }
    return columns | {name: np.full_like(estimates.r, np.nan) for name in (*R, "slope") if verdict.growth_only}


def labelled(columns: Mapping[str, Column]) -> dict[str, Column]:
    return {name: LABELS[name][values] if name in LABELS else values for name, values in columns.items()}


def to_frame(columns: Mapping[str, Column]) -> pd.DataFrame:
    def cells_of(name: str, values: Column) -> object:
        if name in LABELS:
            return pd.Series(list(LABELS[name])).array.take(values)
        return values.astype("datetime64[ns]") if name == "date" else values

    return pd.DataFrame({name: cells_of(name, values) for name, values in columns.items()})


def forecast_columns(ids: Sequence[str], last_date: dt.date | np.datetime64, quantiles: Floats) -> dict[str, Column]:
    """Builds the table from quantiles by territory, horizon and level. A territory with no forecast has no rows."""
    row, week, level = np.nonzero(np.isfinite(quantiles))
    return _weeks_ahead(ids, last_date, row, week) | {"quantile": LEVELS[level], "value": quantiles[row, week, level]}


def path_columns(ids: Sequence[str], last_date: dt.date | np.datetime64, paths: Floats) -> dict[str, Column]:
    """Likewise from sample paths by territory, path and horizon. They are numbered from 1."""
    row, path, week = np.nonzero(np.isfinite(paths))
    return _weeks_ahead(ids, last_date, row, week) | {"path": path + 1, "value": paths[row, path, week]}


def _weeks_ahead(
    ids: Sequence[str], last_date: dt.date | np.datetime64, row: Indices, week: Indices
) -> dict[str, Column]:
    horizon = np.array(HORIZONS)[week]
    return {"territory": np.array(ids, dtype=object)[row], "date": _week_ends(last_date, horizon), "horizon": horizon}


def _week_ends(last_date: dt.date | np.datetime64, weeks: Indices) -> Column:
    return np.array(last_date, dtype="datetime64[D]") + weeks * np.timedelta64(7, "D")


def season_columns(ids: Sequence[str], last_date: dt.date | np.datetime64, outlook: Outlook) -> dict[str, Column]:
    """A territory has a row for each quantile of its peak's height, and for each week with a probability above 0."""
    values = np.hstack([outlook.height, outlook.peak_week, outlook.onset])
    target = np.repeat(np.arange(len(SEASON_TARGETS)), [len(LEVELS), len(OFFSETS), len(OFFSETS)])
    row, at = np.nonzero(np.where(target == 0, np.isfinite(values), values > 0))
    dates = np.concatenate([np.full(len(LEVELS), "NaT", "datetime64[D]"), *[_week_ends(last_date, OFFSETS)] * 2])
    return {
        "territory": np.array(ids, dtype=object)[row],
        "target": np.array(SEASON_TARGETS, dtype=object)[target[at]],
        "date": dates[at],
        "quantile": np.append(LEVELS, np.full(2 * len(OFFSETS), np.nan))[at],
        "value": values[row, at],
    }


def rounded(columns: Mapping[str, Column], places: int, kind: Kind = COUNT) -> dict[str, Column]:
    """Rounds the columns, R to `places` decimals. The denoised count and the outlier still add up to the count."""
    numbers = {name: columns[name].round(places) for name in (*R, *GROWTH)}
    count = columns["count"]

    def exact(values: Floats) -> Floats:
        return values.round(6) if kind.is_count else significant(values, 10)

    def rough(values: Floats) -> Floats:
        return (
            values.round(places - 2)
            if kind.is_count
            else significant(values, places + 1, np.fmax(np.abs(values), np.abs(count)))
        )

    outlier = rough(columns["outlier"])
    numbers |= {"count": exact(count), "denoised": exact(count - outlier), "outlier": outlier}
    for name in EXPECTED:
        numbers[name] = np.where(columns[name] == count, numbers["count"], rough(columns[name]))
    numbers |= {
        "slope": columns["slope"].round(places + 1),
        "p_growing": rounded_probability(columns["p_growing"], places),
    }
    return {**columns, **numbers}


def significant(values: Floats, digits: int, size: Floats | None = None) -> Floats:
    """Rounds to `digits` significant digits, counted from `size` if it is given."""
    size = np.abs(values) if size is None else size
    exponent = digits - 1 - np.floor(np.log10(np.where(size > 0, size, 1)))
    up, down = 10.0 ** exponent.clip(0), 10.0 ** (-exponent).clip(0)  # whole powers of ten are exact
    return np.asarray((values * up / down).round() / up * down)


def inert(text: str) -> str:
    """Puts an apostrophe before text that starts like a formula, so that a spreadsheet does not run it."""
    return f"'{text}" if re.match(r"\s*[=+\-@]|[\t\r]", text) and not re.fullmatch(r"-\d+", text) else text


def cells(values: Column) -> Column:
    """The text of each value in a delimited file.

    A library's writer would format every cell anew for each of the files that hold it, and would quote only for the
    file's own separator. Here each distinct value is formatted once.
    """
    index, distinct = pd.factorize(values.ravel())
    if values.dtype.kind == "f":
        written = ("%.15g " * len(distinct) % tuple((distinct + 0.0).tolist())).split()
    elif values.dtype.kind == "b":
        written = [str(value).lower() for value in distinct]
    elif values.dtype.kind == "M":
        written = list(np.datetime_as_string(distinct, unit="D"))
    else:
        written = [_quoted(inert(str(value))) for value in distinct]
    return np.array([*written, ""], dtype=object)[index].reshape(values.shape)


def _quoted(text: str) -> str:
    """Quoted for any separator, not only the file's: a spreadsheet may split on another and run what follows."""
    return '"' + text.replace('"', '""') + '"' if re.search('[,;"\t\r\n]', text) else text


def lines(columns: Iterable[Column], delimiter: str = ",") -> str:
    return "\n".join([*map(delimiter.join, zip(*(column.tolist() for column in columns), strict=True)), ""])


def to_csv(columns: Mapping[str, Column]) -> str:
    return ",".join(columns) + "\n" + lines(map(cells, columns.values()))
