"""`sitegen.estimate`, `sitegen.forecast` and `sitegen.season` take a DataFrame of counts and return a table."""

import datetime as dt
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from typing import Any, TypeAlias, Unpack

import pandas as pd

from sitegen.api.ahead import forecasted, seasoned
from sitegen.api.arguments import NAME, task_from
from sitegen.api.backtesting import backtested
from sitegen.api.backtesting.frames import replay_of
from sitegen.api.drawing import drawn
from sitegen.api.grouped import Made, with_group_estimates
from sitegen.api.keywords import Keywords, MethodName
from sitegen.api.ranges import ranges_record
from sitegen.api.results import date_of
from sitegen.api.signatures import KEYWORDS, with_keywords
from sitegen.api.tables import estimated
from sitegen.basics.notices import collecting
from sitegen.basics.wording import suggestion
from sitegen.pipeline.delay_record import delay_record
from sitegen.pipeline.event_record import event_record
from sitegen.pipeline.signal_record import signal_record
from sitegen.pipeline.workers import Workers, run
from sitegen.records import table

Edges: TypeAlias = Iterable[Sequence[object]] | pd.DataFrame


@with_keywords
def estimate(
    counts: pd.DataFrame, method: MethodName = "adaptive", edges: Edges | None = None, **keywords: Unpack[Keywords]
) -> pd.DataFrame:
    """Estimates R for each territory and date.

    `counts` has a date index and a column per territory, and is checked as a file would be. NaN or a missing date means
    that nothing was reported. `edges` are the pairs of column names that are neighbours. `adaptive` also learns a trend
    that the columns have in common, unless `lambda_space` is 0. Columns of two levels are territories and groups, such
    as age bands. The result then has the column `group`, which is "all" in the rows of a territory's total.

    The result has a row per territory and date. Its `attrs["solver"]` holds the status, objective, gap and iterations.
    `attrs["delay"]` records what was known of the reporting delay, `attrs["signals"]` how each signal was used, and
    `attrs["kind"]` the kind of value. A solve that does not converge raises `ConvergenceError`.

    With `events`, `attrs["events"]` lists R before and after each in each territory, and the change with its 95%
    interval. A change at an event does not show that the event caused it.
    """
    with _warning_the_caller(estimate, keywords):
        task = task_from(counts, edges, {"method": method, **keywords})
        found = estimated(task, lambda jobs: map(run, jobs))
        columns = with_group_estimates(found.columns, task)
    ids, series, estimates = task.dataset.ids, task.dataset.series, found.estimates
    result = _in_the_order_of(counts, table.to_frame(columns))
    if estimates.convergence:
        result.attrs["solver"] = asdict(estimates.convergence)
    result.attrs["delay"] = delay_record(estimates, ids)
    result.attrs["signals"] = signal_record(estimates, series, ids)
    result.attrs["kind"] = str(series.kind)
    result.attrs |= ranges_record(task.dataset)
    if task.atlas.events:
        result.attrs["events"] = event_record(found.events, ids)
    return result


@with_keywords
def draws(
    counts: pd.DataFrame,
    n: int = 1000,
    seed: int = 0,
    method: MethodName = "adaptive",
    edges: Edges | None = None,
    *,
    since: dt.date | str | None = None,
    **keywords: Unpack[Keywords],
) -> pd.DataFrame:
    """Draws R `n` times from its posterior, jointly over dates and territories. It takes the arguments of `estimate`.

    The result has the columns `territory`, `date`, `draw` and `r`, for the dates that have an R, or those of them from
    `since` on. Work out any contrast within each draw, such as one place's R over another's, and its quantiles over the
    draws are its interval. Those of a single date are the bounds that `estimate` gives. One `seed` gives one result.
    """
    with _warning_the_caller(draws, keywords):
        first = None if since is None else date_of(since, "since")
        columns = drawn(task_from(counts, edges, {"method": method, **keywords}), n, seed, first, partial(map, run))
    return _frame(counts, (columns, {}))


@with_keywords
def forecast(
    counts: pd.DataFrame,
    method: MethodName = "adaptive",
    edges: Edges | None = None,
    *,
    paths: int | None = None,
    **keywords: Unpack[Keywords],
) -> pd.DataFrame:
    """Forecasts each territory's weekly totals, 1 to 4 weeks after the last date of `counts`.

    It takes the arguments of `estimate`, so that one set serves both. Besides `edges`, only those below have an effect.

    The result has a row per territory, horizon and quantile. Its `value` is the total of the seven days that end on
    `date`, or their mean for values that do not add up. A territory with too little data has no rows, and a warning
    names it. `attrs["kind"]` holds the kind of value. `attrs["falls"]` and `attrs["rises"]` give the main reason for
    each median that does so.

    With `paths`, that many sample paths take the place of the quantiles, and the column `path` that of `quantile`. One
    path is one future of all the weeks and territories, in which parts add up to their total.
    """
    with _warning_the_caller(forecast, keywords):
        made = forecasted(task_from(counts, edges, keywords), paths)
    return _frame(counts, made)


@with_keywords
def season(
    counts: pd.DataFrame, method: MethodName = "adaptive", edges: Edges | None = None, **keywords: Unpack[Keywords]
) -> pd.DataFrame:
    """Tells when each territory's season starts, when it peaks and how high. It takes the arguments of `forecast`.

    The season is the one that next week falls in. It is found in the counts, which must go back about a year. A
    territory with a shorter past, or with no season to speak of, has no rows, and a warning names it.

    The `target` "peak height" has a row for each `quantile` of the highest week's total, or of its mean for values
    that do not add up. "peak week" and "onset" have a row for each possible `date`, the week's last day, with its
    probability as the `value`. The onset is the first of two weeks above the threshold of the moving epidemic method.
    What its probabilities lack of 1 is that of a season which stays below.

    By territory, `attrs["stage"]` says where the season stands, `attrs["p_passed"]` is the probability that the peak
    has passed, and `attrs["threshold"]` is the epidemic threshold.
    """
    with _warning_the_caller(season, keywords):
        made = seasoned(task_from(counts, edges, keywords))
    return _frame(counts, made)


@with_keywords
def backtest(
    counts: pd.DataFrame,
    method: MethodName = "adaptive",
    edges: Edges | None = None,
    *,
    since: dt.date | str | None = None,
    every: int | None = None,
    **keywords: Unpack[Keywords],
) -> pd.DataFrame:
    """Replays the counts, and judges each past call by what they then did. It takes the arguments of `estimate`.

    The result has a row for each territory and replayed date: the last row of `estimate` when that was the last date,
    and `real_growth`, the log growth per week that the final counts show around it. With `vintages`, each round is one
    release. Without them it is a cut of today's revised counts, which flatters.

    `since` is the first day to replay, and `every` the number of days between rounds. By default a short table has a
    round for every date, and a longer one as many in its last year as take about half a minute.

    `attrs["calls"]` and `attrs["forecasts"]` hold the scores, beside those of simple baselines. `plot` draws the table.
    """
    with _warning_the_caller(backtest, keywords):
        first = None if since is None else date_of(since, "since")
        columns, facts = backtested(replay_of(counts, edges, {"method": method, **keywords}), Workers(), first, every)
    result = _in_the_order_of(counts, table.to_frame(columns))
    result.attrs |= facts
    return result


def _frame(counts: pd.DataFrame, made: Made) -> pd.DataFrame:
    columns, facts = made
    result = _in_the_order_of(counts, pd.DataFrame(columns | {"date": columns["date"].astype("datetime64[ns]")}))
    result.attrs |= facts
    return result


@contextmanager
def _warning_the_caller(function: Callable[..., Any], keywords: Mapping[str, object]) -> Iterator[None]:
    """Refuses an unknown keyword, and turns the notices into warnings at the user's own line."""
    known = [option.keyword for option in KEYWORDS]
    for name in keywords.keys() - known:
        raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}{suggestion(name, known)}")
    with collecting() as notices:
        yield
    for notice in notices:
        inner = notice.fields["notice"] if notice.fields.get("subject") == NAME else notice  # the call names the counts
        warnings.warn(str(inner), stacklevel=4)


def _in_the_order_of(counts: pd.DataFrame, result: pd.DataFrame) -> pd.DataFrame:
    """The reader sorts the territories, and the result follows the columns. A sum that was added comes last."""
    index, ids = pd.factorize(result["territory"])
    columns = pd.Index(map(str, counts.columns.get_level_values(0))).unique()
    place = columns.get_indexer(ids) % (len(columns) + 1)
    return result.take(place[index].argsort(kind="stable")).reset_index(drop=True)
