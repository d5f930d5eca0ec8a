"""An atlas's track record: where its past calls come from, the work that judges them, and what build.json says."""

import logging
import math
from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from sitegen.basics.notices import quietly
from sitegen.config import Atlas
from sitegen.errors import ConvergenceError, OutputError
from sitegen.model.record import replaying
from sitegen.model.record.forecasts import forecast_record_of
from sitegen.model.record.judging import FEWEST_WEEKS, Judged, days_to_a_figure, judge
from sitegen.model.record.replaying import Calls
from sitegen.model.replay.past import is_as_published
from sitegen.model.summary import CALLS, DECLINES, GROWS, Basis
from sitegen.operations.archive import Archive
from sitegen.operations.dated_records import DAMAGE
from sitegen.operations.kept_calls import KeptCalls, Said, places_and_days
from sitegen.pipeline.plan import Plan
from sitegen.pipeline.workers import run
from sitegen.publish.viewing import STANDS_DAYS
from sitegen.records.dataset import Dataset, Forecasts, Replay, TrackRecord

log = logging.getLogger("sitegen")
# An archive takes over from the replay once it has this share of the weeks; or sooner, once a quarter of a year has
# given figures for both growth and decline. A summer's archive alone would say nothing of the next winter's calls.
MOST_WEEKS, ARCHIVE_WEEKS = 0.75, 13
# A kept round is replayed if the values of its last four weeks have since changed by over a quarter: that is no
# revision, but another file.
SIZE_DAYS, REPLACED = 28, 0.25


class Tracking:
    """The constructor starts the rounds that are not kept, and `finish` waits for them and judges all the calls."""

    def __init__(self, plan: Plan, atlas: Atlas, dataset: Dataset) -> None:
        self.dataset, self.settings, self.axes = dataset, atlas.settings, places_and_days(dataset)
        # A kept round may have seen revisions that came after the date of --as-of.
        self.store = None if plan.run.as_of else KeptCalls(plan.run.sources.cache.folder, atlas.id, plan.calls_key)
        self.kept = self.store.rounds if self.store else {}
        self.archived = self._archived(plan.run.archive, atlas.id) if plan.run.archive and not atlas.simulated else {}
        self.ends, self.spacing = replaying.grid(dataset.series)
        if self._archive_is_enough():
            self.source, self.ends = "archive", []
        else:
            self.source, self.ends = "replay", self.ends if len(self.ends) >= FEWEST_WEEKS else []
        self.turns = replaying.turns(dataset.series) if self.ends else []
        self.due = [end for end in self.ends if not self._is_kept(end)]
        self.running = plan.run.workers.start(map(self._job, self.due), f"{atlas.id}: track record")

    def _archived(self, archive: Archive, atlas_id: str) -> dict[str, Said]:
        """The first record of each week that can be judged, unless it has none of today's territories."""
        judged, weeks = replaying.judged_columns(self.dataset.series), replaying.week_numbers(self.dataset.series)
        week_of = {str(self.dataset.dates[column]): weeks[column] for column in judged}
        firsts = {
            week_of[row["data_date"]]: row for row in reversed(archive.index(atlas_id)) if row["data_date"] in week_of
        }
        found = {}
        for _, row in sorted(firsts.items()):
            name = f"{row['built']} {row['file']} {row['key']}"
            try:
                found[name] = self.kept.get(name) or Said.of_record(archive.record(atlas_id, row))
            except (OutputError, *DAMAGE):
                log.warning("%s: the track record leaves out the archive's %s, which is damaged", atlas_id, row["file"])
        return {name: said for name, said in found.items() if len(said.calls(*self.axes).row)}

    def _archive_is_enough(self) -> bool:
        series = self.dataset.series
        periods = len(replaying.judged_columns(series)) * series.step / max(7, series.period_days * series.is_spread)
        if len(self.archived) >= max(MOST_WEEKS * periods, FEWEST_WEEKS):
            return True
        if len(self.archived) < ARCHIVE_WEEKS:
            return False
        judged = self._judged(self.archived)
        return judged.right(GROWS).enough and judged.right(DECLINES).enough

    def _judged(self, used: dict[str, Said]) -> Judged:
        rounds = [said.calls(*self.axes) for said in used.values()]
        return run(partial(quietly, judge, self.dataset.series, self.settings.delay, rounds))

    def _size(self, end: int) -> float:
        series = self.dataset.series
        return float(np.nansum(np.abs(series.imputed[:, max(end + 1 - SIZE_DAYS // series.step, 0) : end + 1])))

    def _is_kept(self, end: int) -> bool:
        kept = self.kept.get(str(self.dataset.dates[end]))
        return kept is not None and math.isclose(kept.size, self._size(end), rel_tol=REPLACED)

    def _job(self, end: int) -> "partial[Calls | None]":
        series = replace(self.dataset.series, library=())
        return partial(_replay, series, self.settings, end, replaying.turn_of(series, end, self.turns), STANDS_DAYS)

    def _replayed(self) -> Iterator[tuple[str, Said]]:
        fresh = dict(zip(self.due, self.running, strict=True))
        for end in self.ends:
            name = str(self.dataset.dates[end])
            if end not in fresh:
                yield name, self.kept[name]
            elif calls := fresh[end]:
                as_published = is_as_published(self.dataset.series, end)
                yield name, Said.of_calls(calls, self.dataset, as_published, self._size(end))
            else:  # it is kept empty, or every build would try it again
                yield name, Said([], [], [], [], False, self._size(end))

    def finish(self, forecasts: Forecasts | None) -> TrackRecord:
        series, replayed = self.dataset.series, dict(self._replayed())
        if self.store:
            self.store.keep(self.archived | replayed)
        judged = self._judged(self.archived if self.source == "archive" else replayed)
        as_published = sum(said.as_published for said in replayed.values())
        return TrackRecord(
            judged,
            None if self.source == "archive" else Replay(len(replayed), as_published, self.spacing, len(self.turns)),
            len(self.archived),
            days_to_a_figure(series),
            forecast_record_of(series, forecasts.tried) if forecasts else None,
        )


def _replay(*given: Any) -> Calls | None:
    """A solve that fails would have published nothing that day."""
    try:
        return quietly(replaying.replay, *given)
    except ConvergenceError:
        return None


def record_entry(record: TrackRecord | None, dataset: Dataset, reason: str) -> dict[str, Any]:
    """The record's entry in build.json. `reason` says why `record` is None, if it is."""
    if not record:
        return {"shown": False, "reason": reason}
    dates = dataset.dates[record.judged.column]
    return {
        "shown": True,
        "reason": "",
        "source": "replay" if record.replay else "archive",
        "replay": record.replay and asdict(record.replay) | {"past_days": replaying.PAST_DAYS},
        "archived_weeks": record.archived_weeks,
        "first_date": str(dates.min()) if len(dates) else None,
        "last_date": str(dates.max()) if len(dates) else None,
        "verdicts": len(dates),
        "calls": _tallies(record.judged),
    }


def _tallies(judged: Judged) -> dict[str, dict[str, int]]:
    found = {"all": judged.right()} | {category.label: judged.right([category]) for category in CALLS}
    found |= {basis.label: judged.right(basis=basis) for basis in (Basis.OWN, Basis.BORROWED)}
    return {name: {"right": each.held, "calls": each.cases, "weeks": each.weeks} for name, each in found.items()}
