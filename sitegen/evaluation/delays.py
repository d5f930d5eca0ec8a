"""A backtest of the nowcast, which compares each release's last R with the R of that date from the final counts.

The constants were set on the earlier half of each period, and the later half is scored. A period ends four weeks or
more before the last release, whose counts are taken as final.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Floats
from sitegen.evaluation.inputs.catalogue import FILES
from sitegen.evaluation.releases import History
from sitegen.evaluation.tables import formatted, markdown
from sitegen.model.estimation import estimate_series
from sitegen.model.forecast.scoring import interval_score
from sitegen.model.nowcast import completeness
from sitegen.model.replay.past import last_days
from sitegen.model.replay.rounds import latest
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.summary import LIKELY, summarise
from sitegen.pipeline.workers import Workers

BACKTEST_DAYS = 210  # Each release is cut to this length, because older counts hardly affect its last R.
NOWCAST_TASKS = FILES["germany-nowcast-tasks"]
NOWCAST_LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])


@dataclass(frozen=True)
class Case:
    file: str
    first: str
    last: str
    total: str = ""  # This territory is the sum of the others, and is left out.
    fewest: int = 0  # An estimate is scored if its last count is at least this.
    settings: Settings = field(default_factory=Settings)
    reading: tuple[bool, str] = (False, "1970-01-01")  # These are `changes_only` and `start` of `History.read`.

    def read(self, find: Callable[[str], Path]) -> History:
        return History.read(find(self.file), *self.reading).without(self.total)

    def halves(self, history: History) -> list[np.ndarray]:
        inside = (history.vintages >= np.datetime64(self.first)) & (history.vintages <= np.datetime64(self.last))
        return np.array_split(np.flatnonzero(inside), 2)


INFLUENZA = Settings(serial_interval=SerialInterval.gamma(3.6, 1.6))
OMICRON = Settings(serial_interval=SerialInterval.named("covid-19-omicron"))
ADMISSIONS = Case(FILES["germany-admissions"], "2021-11-22", "2022-04-29", "DE", reading=(True, "2021-04-06"))
CASES = {
    "US COVID-19": Case("us-covid-hospital", "2025-02-01", "2026-07-22", "US", 30, OMICRON),
    "US influenza": Case(FILES["us-flu"], "2025-02-01", "2026-06-03", "US", 30, INFLUENZA),
    "German cases": Case(FILES["germany-cases"], "2024-08-01", "2026-07-25", settings=OMICRON),
    "German admissions": ADMISSIONS,
}
VISITS = {"US COVID-19": "us-covid-hospital", "US influenza": FILES["us-flu-visits"]}
FORMS = {"estimates": ",.0f", "bias": "+.3f", "error": ".3f"}


def sections(workers: Workers, find: Callable[[str], Path], every: int) -> Iterator[str]:
    rows = {}
    for name, case in CASES.items():
        history = case.read(find)
        for label, row in scores(workers, case, history, case.halves(history)[1][::every]).iterrows():
            rows[f"{name}, {label}"] = row
    table = pd.DataFrame(rows).T
    shown = pd.concat([formatted(table[[name]], FORMS.get(name, ".1%")) for name in table], axis=1)
    yield markdown("Real releases: the last R against that of the final counts", shown)

    history, tasks = ADMISSIONS.read(find), pd.read_parquet(find(NOWCAST_TASKS)).query("horizon >= -7")
    days = list(tasks.groupby(pd.to_datetime(tasks["vintage"])))[::every]
    releases = np.searchsorted(history.vintages, np.array([day for day, _ in days], dtype="datetime64[D]"))
    jobs = [partial(_nowcast, history.as_of(at), history.ids, day) for at, (_, day) in zip(releases, days, strict=True)]
    sums = np.array(list(workers.start(jobs, "nowcasts")))
    parts = {"all dates": sums, "the later half": sums[np.isin(releases, ADMISSIONS.halves(history)[1])]}
    ratios = {name: {"over the uncorrected value's": np.divide(*part.sum(axis=0))} for name, part in parts.items()}
    title = "German admissions: weighted interval score on the published nowcast tasks, 0 to 7 days back"
    yield markdown(title, formatted(pd.DataFrame(ratios).T, ".3f"))


def scores(workers: Workers, case: Case, history: History, releases: np.ndarray) -> pd.DataFrame:
    nowcast_of = replace(case.settings, delay=())
    final = estimate_series(Series(history.counts[-1], history.step), nowcast_of).r
    jobs = []
    for release in releases:
        then, end = last_days(history.as_of(release), BACKTEST_DAYS), history.ends[release] + 1
        r, counts = (x[:, end - then.counts.shape[1] : end] for x in (final, history.counts[-1]))
        jobs.append(partial(_backtest, then, case.settings, case.fewest, r, counts, "corrected"))
        jobs.append(partial(_backtest, replace(then, releases=None), nowcast_of, case.fewest, r, counts, "as reported"))
    found = pd.concat(workers.start(jobs, case.file), ignore_index=True).dropna(subset=["r", "final"])
    growing, declining = 1.0 * (found["p_growing"] >= LIKELY), 1.0 * (found["p_growing"] <= 1 - LIKELY)
    columns = {
        "bias": found["r"] - found["final"],
        "error": (found["r"] - found["final"]).abs(),
        "true decline": declining.where(found["final"] < 1),
        "false decline": declining.where(found["final"] > 1),
        "true growth": growing.where(found["final"] > 1),
        "false growth": growing.where(found["final"] < 1),
        "R inside": found["final"].between(found["r_lower"], found["r_upper"]),
        "count inside": found["count_inside"],
    }
    measures = pd.DataFrame(columns).groupby(found["run"])
    return pd.concat([measures.size().rename("estimates"), measures.mean()], axis=1)


def _backtest(then: Series, settings: Settings, fewest: int, r: Floats, counts: Floats, run: str) -> pd.DataFrame:
    """Puts each territory's latest estimate, as a page would show it, beside the final `r` and `counts` of its date."""
    found = estimate_series(then, settings)
    shown = latest(found, summarise(found, then, settings.own_interval), stands=r.shape[1])
    at = np.arange(len(r)), -1 - shown.age
    inside = 1.0 * ((found.expected_lower <= counts) & (counts <= found.expected_upper))[at]
    rows = pd.DataFrame({name: getattr(shown, name) for name in ("r", "r_lower", "r_upper", "p_growing")})
    rows = rows.assign(final=r[at], run=run, count_inside=inside if then.releases else np.nan)
    return rows[then.counts[at] >= fewest]


def _nowcast(then: Series, ids: list[str], tasks: pd.DataFrame) -> tuple[float, float]:
    """Sums the weighted interval scores of our nowcasts of the 7-day sums, and those of the right-truncated sums."""
    nowcast = completeness.nowcast_of(then, None)[0]
    ends = then.counts.shape[1] - 1 + tasks["horizon"].to_numpy()
    at = pd.Index(ids).get_indexer(pd.Index(tasks["territory"]))[:, None], ends[:, None] - np.arange(7)
    # A task cannot be declined, so a date that is too incomplete to nowcast takes the value of a week before.
    expected = np.where(np.isnan(nowcast.expected), np.roll(nowcast.expected, 7, axis=1), nowcast.expected)
    sd = np.hypot(np.linalg.norm(nowcast.sampling_sd[at], axis=1), nowcast.delay_sd[at].sum(axis=1))
    quantiles = np.column_stack(
        [completeness.quantile(expected[at].sum(axis=1), sd, level) for level in NOWCAST_LEVELS]
    )
    final = tasks["final"].to_numpy(dtype=float)
    return interval_score(quantiles, NOWCAST_LEVELS, final).sum(), np.abs(tasks["frozen"] - final).sum()
