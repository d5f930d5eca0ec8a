"""The table of joint draws of R. Python and the command both come this way."""

import datetime as dt
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral

import numpy as np

from sitegen.api.grouped import stacked
from sitegen.api.tables import Task, estimated
from sitegen.basics.arrays import Floats
from sitegen.basics.notices import Notice, notify
from sitegen.errors import ConfigError, DataError
from sitegen.model.draws import FEWEST_DRAWS, drawn_r
from sitegen.model.group_estimation import estimate_groups, prepared
from sitegen.model.groups import ALL
from sitegen.model.periods import tells_growth_only
from sitegen.model.preparation import Preparation
from sitegen.model.series import Estimates
from sitegen.pipeline.workers import run
from sitegen.records import table
from sitegen.records.notices import Listed

MOST_ROWS = 30_000_000  # of the table, which then takes about 3 GB to make
MOST_SIMULATED = 200_000_000  # values, over all dates, which take as much


def drawn(
    task: Task,
    n: int,
    seed: int,
    since: dt.date | None,
    start: Callable[[list[Callable[[], Estimates]]], Iterable[Estimates]],
) -> dict[str, table.Column]:
    """`start` runs the jobs."""
    dataset = task.dataset
    columns = slice(int(np.searchsorted(dataset.dates, np.datetime64(since or dt.date.min))), None)
    _check(task, n, seed, columns)
    stretches, simulated = np.random.default_rng(seed).standard_normal(n), max(n, FEWEST_DRAWS)
    estimates = estimated(replace(task, settings=replace(task.settings, draws=(simulated, seed, 0))), start).estimates
    r = drawn_r(estimates, dataset.series, task.settings.serial_interval, columns, stretches)
    if missing := [code for code, own in zip(dataset.ids, r[..., 0], strict=True) if np.isnan(own).all()]:
        notify(Notice("no-draws", "no draws for {territories!r}: no date has an R", territories=Listed(missing, 5)))
    tables = {ALL: _table(dataset.ids, dataset.dates[columns], r)}
    if dataset.groups:
        groups, settings = prepared(dataset.groups, Preparation(dataset.series), task.settings)
        if len(groups.rows):
            estimates = run(partial(estimate_groups, groups, replace(settings, draws=(simulated, seed, 1))))
            r = drawn_r(estimates, groups.series.rows(groups.rows), settings.serial_interval, columns, stretches)
            territory, group = np.divmod(groups.rows, len(groups.labels))
            for at, label in enumerate(groups.labels):
                ids = [dataset.ids[row] for row in territory[group == at]]
                tables[label] = _table(ids, dataset.dates[columns], r[group == at])
    return stacked(tables, task)


def _table(ids: Sequence[str], dates: table.Column, r: Floats) -> dict[str, table.Column]:
    row, column = np.nonzero(np.isfinite(r[..., 0]))
    keys = {"territory": np.array(ids, dtype=object)[row], "date": dates[column]}
    draws = {"draw": np.tile(np.arange(1, r.shape[2] + 1), len(row)), "r": r[row, column].ravel()}
    return {name: np.repeat(values, r.shape[2]) for name, values in keys.items()} | draws


def _check(task: Task, n: int, seed: int, columns: slice) -> None:
    dataset, settings = task.dataset, task.settings
    for name, value, least in (("n", n, 1), ("seed", seed, 0)):
        if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
            raise ConfigError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if not settings.method.draws_jointly:
        raise ConfigError(f"draws need the method adaptive: {settings.method} does not say how its dates err together")
    if tells_growth_only(dataset.series, settings.serial_interval):
        raise DataError(
            "there is no R to draw: the periods are too long for this serial interval, and tell only growth"
        )
    if not len(dates := dataset.dates[columns]):
        raise ConfigError(f"since is after the last date, {dataset.dates[-1]}")
    rows = len(dataset.ids) + (len(dataset.groups.rows) if dataset.groups else 0)
    if (size := rows * len(dataset.dates) * max(int(n), FEWEST_DRAWS)) > MOST_SIMULATED:
        raise ConfigError(
            f"these draws take {size:,} values to simulate, and the most is {MOST_SIMULATED:,}: "
            "ask for fewer with `n`, or give fewer dates or territories"
        )
    if (size := rows * len(dates) * int(n)) > MOST_ROWS:
        raise ConfigError(
            f"the table would have up to {size:,} rows, and the most is {MOST_ROWS:,}: "
            "ask for fewer draws with `n`, or for fewer dates with `since`"
        )
