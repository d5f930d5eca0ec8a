"""A backtest of calls on real releases, which judges each call by what the final counts then did.

The priors were set on the releases before `LATER`.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Floats
from sitegen.basics.notices import quietly
from sitegen.config import Atlas
from sitegen.data.holidays import with_holidays
from sitegen.evaluation.releases import History
from sitegen.evaluation.tables import formatted, markdown
from sitegen.model.methods import CORI
from sitegen.model.replay import calls as scored
from sitegen.model.replay.past import last_days
from sitegen.model.replay.rounds import Round, round_of
from sitegen.model.replay.truth import real_growth
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.pipeline.workers import Workers
from sitegen.records.dataset import Dataset

FIRST, LATER = np.datetime64("2025-02-01"), np.datetime64("2025-10-01")
BACKTEST_DAYS = 364
FEWEST = 30  # A week is scored if its final count is at least this.
TABLED = "growth seen", "decline seen", "calls right", "false growth", "false decline", "Brier"
# The calls are compared between the serial intervals of COVID-19 and of RSV.
INTERVALS = SerialInterval.gamma(3.5, 2.4), SerialInterval.gamma(7.5, 2.1)
FORMS = {"state-weeks": ",.0f", "Brier": ".3f", "width": ".2f"}


def measures(calls: pd.DataFrame) -> dict[str, float]:
    """The row of a table, from rows that have `p_growing`, the `real` growth and any `width` of the interval."""
    found = scored.measures(calls["p_growing"].to_numpy(float), calls["real"].to_numpy(float))
    width = {"width": calls["width"].median()} if "width" in calls else {}
    return {"state-weeks": len(calls), **{name: found[name].mean for name in TABLED}, **width}


def width_of(found: Round) -> Floats:
    """Of the interval of the log growth per week."""
    return np.log1p(found.growth_upper) - np.log1p(found.growth_lower)


def shown(table: pd.DataFrame, forms: dict[str, str] = FORMS) -> pd.DataFrame:
    """The table as text. A column that has none of the `forms` is a share."""
    return pd.concat([formatted(table[[name]], forms.get(name, ".1%")) for name in table], axis=1)


def sections(
    workers: Workers, cases: dict[str, tuple[Atlas, History, History]], states: Dataset, every: int
) -> Iterator[str]:
    """Each release is estimated as its atlas would, with and without visits. `states` gives the borders."""
    rows, changes, gains = dict[str, dict[str, float]](), {}, {}
    for name, (atlas, history, visits) in cases.items():
        replay = partial(backtest, workers, atlas, history, states, every)
        calls = replay(atlas.settings)
        parts = {
            "all": calls,
            "before October 2025": calls[calls["release"] < LATER],
            "from October 2025": calls[calls["release"] >= LATER],
            "all, states with a neighbour": calls[calls["bordered"]],
            "all, each state alone": replay(replace(atlas.settings, lambda_space=0)),
            "all, by cori": replay(replace(atlas.settings, method=CORI)),
        }
        both = replay(atlas.settings, visits)
        parts["from October 2025, with visits"] = both[both["release"] >= LATER]
        rows |= {f"{name}, {part}": measures(found) for part, found in parts.items()}
        for part, since in (("from October 2025", LATER), ("since visits were first released", visits.vintages[0])):
            with_visits, alone = (measures(each[each["release"] >= since])["Brier"] for each in (both, calls))
            gains[f"{name}, {part}"] = {
                "admissions alone": alone,
                "with visits": with_visits,
                "ratio": with_visits / alone,
            }
        short, long = (replay(replace(atlas.settings, serial_interval=each))["p_growing"] for each in INTERVALS)
        changes[name] = (short - long).abs().mean()
    yield markdown("Calls on real releases of US hospital admissions", shown(pd.DataFrame(rows).T))
    yield markdown("Calls: Brier score with emergency visits", formatted(pd.DataFrame(gains).T, ".3f"))
    title = "Calls: mean change in P(R > 1) between serial intervals of 3.5 and 7.5 days"
    yield markdown(title, formatted(pd.Series(changes).to_frame("adaptive"), ".3f"))


def backtest(
    workers: Workers,
    atlas: Atlas,
    history: History,
    states: Dataset,
    every: int,
    settings: Settings,
    visits: History | None = None,
) -> pd.DataFrame:
    """Estimates R from the first release of each week whose real growth is known."""
    edges = np.array([history.ids.index(code) if code in history.ids else -1 for code in states.ids])[
        states.series.edges
    ]
    weeks, firsts = np.unique(history.ends, return_index=True)
    judged = (history.vintages[firsts] >= FIRST) & (weeks + 2 <= history.ends[-1])
    jobs, final = [], history.counts[-1]
    real = real_growth(Series(final, history.step), ())
    for week, release in list(zip(weeks[judged], firsts[judged], strict=True))[::every]:
        then = last_days(history.with_signal(visits, release) if visits else history.as_of(release), BACKTEST_DAYS)
        then = quietly(with_holidays, replace(then, edges=edges), history.ids, atlas.holidays)
        truth = pd.DataFrame({"real": real[:, week], "final": final[:, week]})
        truth = truth.assign(release=history.vintages[release], bordered=np.isin(truth.index, edges))
        jobs.append(partial(_latest, then, settings, truth))
    return pd.concat(workers.start(jobs, atlas.id), ignore_index=True)


def _latest(then: Series, settings: Settings, truth: pd.DataFrame) -> pd.DataFrame:
    found = round_of(then, settings, withholds=settings.method != CORI)
    calls = truth.assign(p_growing=found.p_growing, width=width_of(found))
    return calls[(calls["final"] >= FEWEST) & calls["real"].notna()]
