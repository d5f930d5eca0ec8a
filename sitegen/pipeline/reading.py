"""The first stage: the newest counts that can be trusted, from today's files, the cache or the archive."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

from sitegen.basics.notices import Message, collecting, notify, quietly
from sitegen.config import Atlas, Counts
from sitegen.data.fetch.sources import Extent, Inputs
from sitegen.data.join.assemble import as_configured, read_dataset
from sitegen.errors import DataError, NothingYetError, SitegenError, SourceError
from sitegen.model.forecast.ensemble import forecast_series
from sitegen.operations.good_copies import Hashes
from sitegen.pipeline.exposure import publishable
from sitegen.pipeline.fingerprints import fingerprint
from sitegen.pipeline.guard import Guard, Refusal
from sitegen.pipeline.outcome import Outcome, Problem, cause_of
from sitegen.pipeline.plan import Plan
from sitegen.pipeline.signals import SignalFiles, Signals, fetch_signals, read_signals
from sitegen.records.dataset import Dataset
from sitegen.records.notices import message_of

FROM_THE_ARCHIVE = "archive"  # a key in the `inputs` of an atlas that was built from its archived copy


@dataclass(frozen=True)
class Accepted:
    """An atlas that must be estimated."""

    outcome: Outcome
    atlas: Atlas  # with the delay that its counts call for
    dataset: Dataset
    signals: Signals
    hashes: Hashes


def read(plan: Plan) -> Accepted | Outcome:
    """A dataset brings its own notices. Any other that is given here is for the log alone."""
    with collecting() as unpublished:
        found = _newest(Outcome(plan, plan.blank), Guard(plan), fetch_signals(plan.atlas, plan.run.sources))
    if isinstance(found, Outcome):
        return replace(found, unpublished=tuple(unpublished))
    return replace(found, outcome=replace(found.outcome, unpublished=tuple(unpublished)))


def _newest(outcome: Outcome, guard: Guard, files: SignalFiles) -> Accepted | Outcome:
    atlas, sources = outcome.plan.atlas, outcome.plan.run.sources
    try:
        inputs, failures = sources.fresh(atlas)
        outcome = replace(outcome, problems=tuple(Problem("not_downloaded", each) for each in failures))
        try:
            return _take(outcome, guard, files, inputs)
        except NothingYetError:
            raise
        except DataError as error:
            sources.reject(atlas.sources.values())
            if (last_good := sources.last_good(atlas, inputs)) is None:
                raise
            refused = Problem(
                cause_of(error), Message("the new download was refused: {why}", why=publishable(error, atlas))
            )
            outcome = replace(_with_refusal(outcome, error), problems=(*outcome.problems, refused))
        return _take(outcome, guard, files, last_good)
    except NothingYetError as error:
        return replace(outcome, problems=(Problem("nothing_yet", message_of(error)),))
    except (SourceError, DataError) as error:
        outcome = _with_refusal(outcome, error).failed(error)
    return outcome if outcome.entry.extent else _take_from_the_archive(outcome, guard, files)


def _with_refusal(outcome: Outcome, error: SitegenError) -> Outcome:
    return outcome.recording(error.records) if isinstance(error, Refusal) else outcome


def _take(outcome: Outcome, guard: Guard, files: SignalFiles, inputs: Inputs) -> Accepted | Outcome:
    """Reads and checks the files, unless the previous site has this atlas up to date."""
    plan, run, old = outcome.plan, outcome.plan.run, outcome.plan.previous
    dataset = cache(partial(_dataset, plan, inputs))
    signals = cache(lambda: read_signals(files, dataset(), run.as_of))
    own = _hashes(plan, inputs, dataset)
    hashes = own | files.hashes(run.unhashed, signals)
    if not (old and old.extent and old.pages_key == _pages_key(plan, hashes, old.extent["last_date"], old.letters)):
        outcome, checked, changes = _checked(outcome, guard, inputs, dataset(), own)
        return Accepted(outcome.noting(changes=changes), plan.atlas, checked, signals(), hashes)

    last_date, outcome = old.extent["last_date"], replace(outcome, entry=old)
    if not run.as_of:
        guard.check_date(last_date)
        run.sources.approve(plan.atlas, inputs, Extent(**old.extent))
    # Its pages may be older than the archive, which then gets what it lacks.
    rounds = plan.rounds if plan.rounds and old.forecast.get("shown") and not plan.rounds.has(last_date) else None
    uncopied = plan.copies and not plan.copies.ends_with(own)
    if rounds or uncopied or (plan.downloads and not plan.downloads.has(last_date)):
        outcome, checked, _ = _checked(outcome, guard, inputs, dataset(), own)
        if rounds:
            job = partial(forecast_series, signals().joined(checked).series, plan.atlas.settings.delay)
            quantiles = next(run.workers.start([job], f"{plan.atlas.id}: forecast"))
            outcome = outcome.recording(rounds.record(checked, quantiles, run.built))
    return outcome


def _take_from_the_archive(outcome: Outcome, guard: Guard, files: SignalFiles) -> Accepted | Outcome:
    """Takes the archived copy of the counts, when neither the cache nor the previous site can stand in."""
    plan, copy = outcome.plan, guard.copy
    if not copy or str(copy.dataset.dates[-1]) < plan.published:
        return outcome
    atlas = plan.atlas if copy.delay is None else plan.atlas.model_copy(update={"delay": copy.delay})
    dataset = quietly(as_configured, copy.dataset, atlas)
    if plan.downloads and not dataset.series.releases:
        dataset = plan.downloads.join(dataset)[0]
    signals = read_signals(files, dataset, plan.run.as_of)
    hashes: Hashes = copy.inputs | {FROM_THE_ARCHIVE: {}} | files.hashes(plan.run.unhashed, lambda: signals)
    return Accepted(outcome, atlas, dataset, signals, hashes)


def _pages_key(plan: Plan, hashes: Hashes, last_date: str, letters: str) -> str:
    return plan.pages_key(plan.estimates_key(hashes, last_date), last_date, letters)


def _dataset(plan: Plan, inputs: Inputs) -> Dataset:
    paths = {role: found.path for role, found in inputs.items()}
    dataset = read_dataset(plan.atlas, paths, plan.run.as_of, partial(_published_places, plan))
    notify(*dataset.unpublished)
    return dataset


def _published_places(plan: Plan) -> list[str]:
    """The territories that the site or its archive already names, and whose addresses must go on working."""
    run, name = plan.run, plan.atlas.id
    summary = (run.draft.out / name / "summary.json").read_bytes() if plan.previous else b""
    places = [place["id"] for place in json.loads(summary or "{}").get("places", ())]
    return [*places, *(run.archive.territories(name) if run.archive else ())]


def _hashes(plan: Plan, inputs: Inputs, dataset: Callable[[], Dataset]) -> Hashes:
    hashes = {}
    for role, source in plan.atlas.sources.items():
        hashes[role] = {"file": source.filename, "sha256": inputs[role].sha256}
        if source.location in plan.run.unhashed:
            found = dataset()
            groups = [fingerprint(found.groups.series, found.groups.labels)] if found.groups else []
            hashes[role]["sha256"] = fingerprint(found.series, found.names, found.population, found.reading, *groups)
    return hashes


def _checked(
    outcome: Outcome, guard: Guard, inputs: Inputs, dataset: Dataset, hashes: Hashes
) -> tuple[Outcome, Dataset, dict[str, str]]:
    """Checks the dataset and records it, and returns it with what changed since the last good copy.

    If the source has no earlier releases of its own, the site's past downloads serve as its releases.
    """
    plan, sources, changes = outcome.plan, outcome.plan.run.sources, {}
    if not plan.run.as_of:  # a replay cuts the data short, so it cannot be compared with the last good copy
        changes = guard.check(inputs, dataset)
        sources.approve(plan.atlas, inputs, Extent.of(dataset))
    if plan.copies:
        outcome = outcome.recording(plan.copies.record(dataset, hashes))
    if plan.downloads and not dataset.series.releases:
        dataset, record = plan.downloads.join(dataset)
        counts = {role: source for role, source in plan.atlas.sources.items() if isinstance(source, Counts)}
        if all(sources.is_fresh(source, inputs[role]) for role, source in counts.items()):
            outcome = outcome.recording(record)
    return outcome, dataset, changes
