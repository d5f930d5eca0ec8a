"""Two stages: `start` hands an atlas's solves, forecasts and replays to the workers, and `finish` waits for them."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace

from sitegen.basics.notices import collecting
from sitegen.data.fetch.sources import Extent
from sitegen.errors import ConvergenceError
from sitegen.model.first_r import awaited
from sitegen.model.preparation import Preparation
from sitegen.pipeline.delay_record import delay_record
from sitegen.pipeline.event_record import at_events
from sitegen.pipeline.findings import notify_awaited, notify_of_counts, notify_of_fit
from sitegen.pipeline.forecasting import Forecasting, forecast_record, season_record
from sitegen.pipeline.grouping import group_estimates, group_jobs
from sitegen.pipeline.outcome import Outcome, stage
from sitegen.pipeline.reading import Accepted
from sitegen.pipeline.signal_record import signal_record
from sitegen.pipeline.signals import Signals
from sitegen.pipeline.solving import Solving
from sitegen.pipeline.tracking import Tracking, record_entry
from sitegen.records.dataset import Dataset, GroupEstimates, Results


@dataclass(frozen=True)
class Started:
    outcome: Outcome
    dataset: Dataset
    signals: Signals
    solving: Solving
    forecasting: Forecasting | None
    groups: Iterator[GroupEstimates | None]
    tracking: Tracking | None


@dataclass(frozen=True)
class Estimated:
    outcome: Outcome
    dataset: Dataset
    results: Results


@stage
def start(accepted: Accepted) -> Started:
    plan, atlas, dataset = accepted.outcome.plan, accepted.atlas, accepted.signals.joined(accepted.dataset)
    extent = Extent.of(dataset)
    if atlas.delay:
        atlas = atlas.model_copy(update={"delay": atlas.delay[dataset.later_dates :]})
    outcome = accepted.outcome.noting(
        extent=asdict(extent),
        inputs=accepted.hashes,
        reading=dataset.reading,
        settings={name: "inf" if value == math.inf else value for name, value in asdict(atlas.settings).items()},
        estimates_key=plan.estimates_key(accepted.hashes, extent.last_date),
    )
    preparation, workers = Preparation(dataset.series), plan.run.workers
    solving = Solving(atlas, preparation, workers)
    forecasting = None if plan.why_no_forecast(extent.last_date) else Forecasting(atlas, preparation, workers)
    jobs = group_jobs(dataset.groups, preparation, atlas.settings, atlas.comparable_since)
    groups = workers.start(jobs, f"{atlas.id}: groups")
    tracking = None if plan.why_no_record(extent.last_date) else Tracking(plan, atlas, dataset)
    return Started(outcome, dataset, accepted.signals, solving, forecasting, groups, tracking)


@stage
def finish(started: Started) -> Estimated | Outcome:
    plan, dataset, series = started.outcome.plan, started.dataset, started.dataset.series
    with collecting() as of_fit:
        try:
            results, solves = started.solving.finish()
        except ConvergenceError as error:
            return started.outcome.failed(error)
        estimates = results.estimates
        notify_of_fit(series, dataset.ids, plan.atlas.settings, estimates)
        waiting = awaited(series, estimates, plan.atlas.settings, dataset.line_list)
        if not estimates.usable.any():
            notify_awaited(dataset, waiting)
        events = at_events(plan.atlas.events, series, dataset.ids, plan.atlas.settings, (estimates, results.verdict))
        results = replace(results, groups=group_estimates(started.groups), events=events, awaited=waiting)
    with collecting() as findings:
        notify_of_counts(series, dataset.ids, estimates)
    if started.forecasting:
        published = plan.rounds.tried(dataset) if plan.rounds else []
        forecasts, seasons = started.forecasting.finish(published)
        results = replace(results, forecasts=forecasts, seasons=seasons)
    if started.tracking:
        results = replace(results, record=started.tracking.finish(results.forecasts))
    ruled_out = plan.why_no_forecast(str(dataset.dates[-1]))
    outcome = started.outcome.noting(
        solves=solves,
        delay=delay_record(estimates, dataset.ids),
        signals=started.signals.record(signal_record(estimates, series, dataset.ids)),
        library=started.signals.library_record,
        forecast=forecast_record(results.forecasts, ruled_out),
        season=season_record(results, series, ruled_out),
        record=record_entry(results.record, dataset, plan.why_no_record(str(dataset.dates[-1]))),
    )
    outcome = outcome.saying("reading", dataset.notices).saying("findings", findings)
    return Estimated(outcome.saying("signals", started.signals.unused).saying("fit", of_fit), dataset, results)
