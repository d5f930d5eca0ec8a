"""Replays a user's counts. Each round is read anew, as on its own day, and is judged by the final counts.

Python and the command both come this way.
"""

import datetime as dt
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sitegen.api.backtesting import scores
from sitegen.api.backtesting.days import Replay, chosen_days
from sitegen.api.backtesting.drawn import DRAWN, drawn_text
from sitegen.api.backtesting.rounds import Played, hindsight, play, played_on
from sitegen.basics.notices import Message, Notice, notify
from sitegen.errors import DataError, SitegenError
from sitegen.model.forecast.library.networks import shipped_library
from sitegen.model.replay.truth import days_needed
from sitegen.pipeline.workers import Workers
from sitegen.records import table
from sitegen.records.dataset import Dataset


def backtested(
    replay: Replay, workers: Workers, since: dt.date | None = None, every: int | None = None
) -> tuple[dict[str, table.Column], dict[str, Any]]:
    """The columns of the backtest table, with labels as codes, and its `attrs`."""
    final, days = replay.final, chosen_days(replay, since, every)
    today = workers.start([partial(hindsight, final)], "estimating")
    jobs: list[Callable[[], Played | SitegenError | None]] = [partial(played_on, replay.read, day) for day in days[:-1]]
    jobs.append(partial(play, final))
    results = workers.start(jobs, "replaying")
    rounds = _distinct(dict(zip(days, results, strict=True)), final.dataset.series.step)
    keys = [key for key in table.KEYS if key in rounds[0].rows]
    rows = pd.concat([each.rows for each in rounds])
    known = next(today).reset_index(names="order")
    of_shown = known[[*keys, "today"]].rename(columns={"date": "shown date", "today": "shown today"})
    judged = rows.merge(known.drop(columns="today"), on=keys, how="left").merge(of_shown, how="left")
    judged = judged.sort_values(["order", "date"], kind="stable", ignore_index=True)
    _check_length(judged, replay)
    forecasts = scores.with_outcomes(rounds, final)
    facts = {
        "kind": str(final.dataset.series.kind),
        "replay": replay.origin,
        "rounds": len(rounds),
        **scores.of_calls(judged, str(final.settings.method)),
        "forecasts": scores.of_forecasts(forecasts),
        "flatters": bool(forecasts) and shipped_library().flatters(pd.Timestamp(rounds[0].date).date()),
        DRAWN: drawn_text(final, judged, forecasts),
    }
    if judged["real_growth"].isna().all():
        facts["unjudged"] = scores.as_shown(judged, by_size(final.dataset)[0])
    if older := int((judged["p"].notna() & (judged["shown date"] < judged["date"])).sum()):
        template = (
            "in {many:,} rows the last date was not yet reported, or too incomplete for an estimate; the scores and "
            "the plot take the latest estimate before it, as a page does"
        )
        notify(Notice("earlier-estimates-stand", template, many=older))
    if replay.origin == "revised counts":
        template = (
            "the counts have no past releases, so this replays today's revised counts, and its scores flatter: "
            "at the time, the last dates were incomplete. Give the vintages or the dates of report, if you have them"
        )
        notify(Notice("replay-of-revised-counts", template))
    names = [*keys, *rounds[0].columns, "real_growth"]
    return {name: judged[name].to_numpy() for name in names}, facts


def by_size(dataset: Dataset) -> list[str]:
    """The ids from the largest territory to the smallest, with the totals first."""
    size = np.nansum(dataset.series.imputed, axis=1)
    return [dataset.ids[row] for row in np.lexsort((-size, ~np.isin(dataset.ids, list(dataset.totals))))]


def _distinct(results: dict[dt.date, Played | SitegenError | None], step: int) -> list[Played]:
    """Of the rounds that end on one date, the first, as that is how a new date first looks.

    One or two weeks alone can be read as days, and such a round is left out.
    """
    if failed := {day: error for day, error in results.items() if isinstance(error, SitegenError)}:
        template = "left out {many} of {rounds} rounds; that of {day} failed with: {error}"
        day = max(failed)
        notify(Notice("rounds-left-out", template, many=len(failed), rounds=len(results), day=day, error=failed[day]))
    played = [each for each in results.values() if isinstance(each, Played) and each.step == step]
    return sorted({each.date: each for each in reversed(played)}.values(), key=lambda each: each.date)


def _check_length(judged: pd.DataFrame, replay: Replay) -> None:
    """Where no call can be judged, says what that takes. It is an error if there is no past estimate to show either."""
    if judged["real_growth"].notna().any():
        return
    dates, series = replay.final.dataset.dates, replay.final.dataset.series
    before, after = days_needed(series)
    held = len(dates) * series.step
    if held < before + after:
        lack = Message("That takes {needed} days, and the counts cover {held}", needed=before + after, held=held)
    else:
        lack = Message("No date that was replayed has them, with enough cases and no gap or break in counting")
    template = (
        "no call can be judged yet: a date's real growth needs the {before} days up to it and the {after} days "
        "after it, all complete. {lack}"
    )
    fields = {"before": before, "after": after, "lack": lack}
    if held < before + after and judged.loc[judged["date"] < dates[-1], "p"].isna().all():
        raise DataError.of("too short for a backtest, as " + template, **fields)
    notify(Notice("nothing-judged", template, **fields))
