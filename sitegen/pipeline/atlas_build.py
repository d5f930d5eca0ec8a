"""One atlas on its way into the site, and what becomes of it when a step fails."""

import datetime as dt
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import partial

from sitegen.basics.arrays import Floats
from sitegen.basics.notices import collecting, quietly
from sitegen.basics.privacy import UNREAD, for_the_public
from sitegen.basics.wording import without_flags
from sitegen.config import Atlas, Counts
from sitegen.data.fetch.cache import Input, digest
from sitegen.data.fetch.sources import Extent, Inputs, Sources
from sitegen.data.join.assemble import as_configured, read_dataset
from sitegen.errors import ConvergenceError, DataError, NothingYetError, RefusedError, SitegenError, SourceError
from sitegen.model.forecast.regression import forecast_series
from sitegen.model.preparation import Preparation
from sitegen.operations.archive import Archive
from sitegen.operations.good_copies import Hashes
from sitegen.operations.manifest import Entry, code_key, source_key
from sitegen.operations.output import Draft
from sitegen.operations.past_downloads import PastDownloads
from sitegen.operations.past_forecasts import PastForecasts
from sitegen.pipeline.delay_record import delay_record
from sitegen.pipeline.findings import notify_of_counts, notify_of_fit
from sitegen.pipeline.fingerprints import fingerprint
from sitegen.pipeline.forecasting import Forecasting, forecast_record, ruled_out
from sitegen.pipeline.guard import Guard
from sitegen.pipeline.log_lines import log_atlas
from sitegen.pipeline.signal_record import signal_record
from sitegen.pipeline.signals import Signals
from sitegen.pipeline.solving import Solving
from sitegen.pipeline.workers import Workers, release_memory
from sitegen.publish import atlas as atlas_files
from sitegen.publish.downloads import data_files
from sitegen.publish.maps import fonts, images
from sitegen.publish.maps.annotated import atlas_layout
from sitegen.publish.pages.front import with_notices
from sitegen.publish.theme import Theme
from sitegen.publish.view import Files
from sitegen.publish.viewing import view_of
from sitegen.records.dataset import Dataset

FROM_THE_ARCHIVE = "archive"  # a key in the `inputs` of an atlas that was built from its archived copy


@dataclass(frozen=True)
class Run:
    """What the atlases of one build share."""

    theme: Theme
    sources: Sources
    draft: Draft
    workers: Workers
    archive: Archive | None
    built: str
    as_of: dt.date | None
    accepted: tuple[str, ...]  # atlases whose publisher has shrunk its files on purpose
    font: fonts.FontFile | None = None  # the site's own
    unhashed: frozenset[str] = frozenset()  # the files whose hash could give away a suppressed count


class AtlasBuild:
    """Call `read`, `estimate`, `conclude` and `write` in turn. The first two leave work running in the background."""

    def __init__(self, atlas: Atlas, run: Run) -> None:
        self.atlas, self.run = atlas, run
        self.entry = Entry(
            atlas.title, "unavailable", "", atlas.simulated, atlas.ended, str(run.as_of) if run.as_of else None
        )
        self.blank = self.entry = replace(self.entry, suppress_below=atlas.suppress_below)
        self.guard = Guard(atlas, run.sources, run.archive, run.built, atlas.id in run.accepted)
        self.previous = run.draft.previous.atlases.get(atlas.id) if run.draft.had(atlas.id) else None
        self.error: SitegenError | None = None
        self.solving: tuple[Dataset, Solving] | None = None
        self.forecasting: Forecasting | None = None
        self.drawing: tuple[Iterator[Files], list[str]] | None = None
        self.past = PastDownloads(run.archive.folder, atlas) if run.archive and PastDownloads.suit(atlas) else None
        self.rounds = PastForecasts(run.archive.folder, atlas) if run.archive and not atlas.simulated else None
        self.signals = Signals(atlas, run.sources, run.unhashed)
        self.unpublished: list[str] = []  # warnings for the log alone
        self.datasets: dict[tuple[Input, ...], Dataset] = {}  # as read, until `read` is done
        self.records = self.guard.records  # files to add to the archive: refusals, copies, downloads, forecasts

    def read(self) -> None:
        sources = self.run.sources
        try:
            inputs, problems = sources.fresh(self.atlas)
            try:
                self._take(inputs)
            except NothingYetError:
                raise
            except DataError as error:
                sources.reject(self.atlas.sources.values())
                last_good = sources.last_good(self.atlas, inputs)
                if last_good is None:
                    raise
                problems.append(f"the new download was refused: {self._in_public(error)}")
                self._take(last_good)
            if problems:
                self.entry = replace(self.entry, status="fallback", problem="; ".join(problems))
        except NothingYetError as error:
            self.entry = replace(self.blank, status="nothing_yet", problem=str(error))
        except (SourceError, DataError) as error:
            self._fail(error)
            if not self.entry.extent:
                self._take_from_the_archive()
        self.datasets.clear()

    def estimate(self) -> None:
        if not self.solving:
            return
        (dataset, solving), self.solving, run = self.solving, None, self.run
        warnings = [*self.signals.warnings]
        try:
            results, solves = solving.finish(warnings)
        except ConvergenceError as error:
            self._fail(error)
            return
        if not results.estimates.usable.any():
            warnings.append("R could not be estimated on any date: there are too few cases or too few reports")
        signals = self.signals.record(signal_record(results.estimates, dataset.series, dataset.ids))
        delay = delay_record(results.estimates, dataset.ids)
        with collecting() as of_counts:
            notify_of_counts(dataset.series, dataset.ids, results.estimates)
        with collecting() as of_fit:
            notify_of_fit(dataset.series, dataset.ids, self.atlas.settings, results.estimates)
        on_sources = [*map(str, dataset.notices), *map(str, of_counts)]
        warnings = [*on_sources, *warnings, *map(str, of_fit)]
        self.entry = replace(self.entry, solves=solves, delay=delay, signals=signals)
        self.entry = replace(self.entry, warnings=warnings, warnings_on_sources=len(on_sources))
        if self.forecasting:
            results = replace(
                results, forecasts=self.forecasting.finish(self.rounds.score(dataset) if self.rounds else None)
            )
        self.entry = replace(
            self.entry, forecast=forecast_record(results.forecasts, self._ruled_out(str(dataset.dates[-1])))
        )
        release_memory()
        view = view_of(run.theme, self.atlas, dataset, results)
        if results.forecasts:
            self._record_forecast(dataset, view.forecast)
        variants, signal_levels = results.variants, results.signal_levels
        del results  # the view has the rest, and a large atlas should not hold both while its pages are drawn
        release_memory()
        earlier = [
            run.archive.record(self.atlas.id, row) for row in self._earlier(self.entry.estimates_key) if run.archive
        ]
        inputs = self.entry.estimates_key.partition("-")[0]
        layout = atlas_layout(view, dataset)
        texts = run.theme.language.run(partial(images.texts, view, layout))
        lettering = self._choose_fonts(texts, str(dataset.dates[-1]))
        jobs = map(run.theme.in_language, atlas_files.jobs(view, variants, layout, earlier, lettering))
        territories = [data_files.territory_path(view.heading, place) for place in view.places]
        self.drawing = run.workers.start(jobs, f"{self.atlas.id}: pages"), territories
        overview = partial(atlas_files.overview_files, view, dataset, signal_levels, earlier, inputs)
        run.draft.write(run.theme.language.run(overview))

    def conclude(self) -> Entry:
        """Returns the entry as the public may see it. An atlas that is not being drawn keeps its files."""
        entry = self.entry
        if entry.extent and not self.drawing:
            keep_atlas(self.run.draft, self.atlas.id)
        problem, *warnings = (without_flags(for_the_public(each)) for each in (entry.problem, *entry.warnings))
        return replace(entry, problem=problem, warnings=warnings)

    def write(self, notices: bytes) -> None:
        """Waits for the files that are being drawn, and writes them with the `notices` in their pages."""
        if self.drawing:
            draft, (results, territories) = self.run.draft, self.drawing
            for files in results:
                pages = {name: with_notices(page, notices) for name, page in files.items() if name.endswith(".html")}
                draft.write(files | pages)
            history = data_files.history(self.atlas, map(draft.read, territories))
            draft.write_pieces(data_files.history_path(self.atlas), history)
        log_atlas(
            self.atlas, self.entry, bool(self.drawing), self.previous, [*self.unpublished, *self.signals.unpublished]
        )

    def _take(self, inputs: Inputs) -> None:
        """Reads and checks the files and starts the solves, unless the previous site has this atlas up to date."""
        hashes, old = self._hashes(inputs), self.previous
        if self.signals.are_unhashed:  # they too must be read before it is known whether they have changed
            self.signals.join(self._read(inputs), self.run.as_of)
        if old and old.extent and old.pages_key == self._keys(hashes, old.extent["last_date"], old.letters)[1]:
            if not self.run.as_of:
                self.guard.check_date(old.extent["last_date"])
                self.run.sources.approve(self.atlas, inputs, Extent(**old.extent))
            self.entry = replace(old, status="ok", problem="")
            self._catch_up(inputs, old.extent["last_date"])
            return
        dataset, changes = self._dataset(inputs)
        self._start(self.atlas, dataset, hashes)
        self.entry = replace(self.entry, changes=changes)

    def _take_from_the_archive(self) -> None:
        """Builds from the archived copy of the counts, when neither the cache nor the previous site can stand in."""
        copy, problem = self.guard.copy, self.entry.problem
        if not copy or str(copy.dataset.dates[-1]) < self.guard.published:
            return
        atlas = self.atlas if copy.delay is None else self.atlas.model_copy(update={"delay": copy.delay})
        dataset = quietly(as_configured, copy.dataset, atlas)
        if self.past and not dataset.series.releases:
            dataset = self.past.join(dataset)[0]
        self._start(atlas, dataset, copy.inputs | {FROM_THE_ARCHIVE: {}})
        self.entry = replace(self.entry, status="fallback", problem=problem)

    def _hashes(self, inputs: Inputs) -> Hashes:
        hashes = {}
        for role, source in self.atlas.sources.items():
            hashes[role] = {"file": source.filename, "sha256": inputs[role].sha256}
            if source.location in self.run.unhashed:
                read = self._read(inputs)
                hashes[role]["sha256"] = fingerprint(read.series, read.names, read.population, read.reading)
        return hashes

    def _read(self, inputs: Inputs) -> Dataset:
        if (key := tuple(inputs.values())) not in self.datasets:
            paths = {role: found.path for role, found in inputs.items()}
            self.datasets[key] = read_dataset(self.atlas, paths, self.run.as_of, self._published_places)
            self.unpublished += map(str, self.datasets[key].unpublished)
        return self.datasets[key]

    def _published_places(self) -> list[str]:
        """The territories that the site or its archive already names, and whose addresses must go on working."""
        summary = (self.run.draft.out / self.atlas.id / "summary.json").read_bytes() if self.previous else b""
        places = [place["id"] for place in json.loads(summary or "{}").get("places", ())]
        return [*places, *(self.run.archive.territories(self.atlas.id) if self.run.archive else ())]

    def _in_public(self, error: SitegenError) -> str:
        if not self.atlas.suppress_below or not isinstance(error, DataError) or isinstance(error, RefusedError):
            return str(error)
        self.unpublished.append(str(error))
        return UNREAD

    def _start(self, atlas: Atlas, dataset: Dataset, hashes: Hashes) -> None:
        run = self.run
        dataset = self.signals.join(dataset, run.as_of)
        extent = Extent.of(dataset)
        estimates_key, pages_key = self._keys(hashes, extent.last_date)
        if atlas.delay:
            atlas = atlas.model_copy(update={"delay": atlas.delay[dataset.later_dates :]})
        settings = asdict(atlas.settings) | ({"lambda_outlier": "inf"} if atlas.lambda_outlier == float("inf") else {})
        self.entry = replace(
            self.blank,
            status="ok",
            extent=asdict(extent),
            inputs=hashes | self.signals.hashes,
            reading=dataset.reading,
            settings=settings,
            estimates_key=estimates_key,
            pages_key=pages_key,
        )
        preparation = Preparation(dataset.series)
        self.solving = dataset, Solving(atlas, preparation, run.workers)
        if not self._ruled_out(extent.last_date):
            self.forecasting = Forecasting(atlas, preparation, run.workers)

    def _choose_fonts(self, texts: list[str], last_date: str) -> fonts.Fonts:
        entry, letters = self.entry, fonts.lacking(texts)
        chosen, key = fonts.choose(letters, self.run.font), self._keys(entry.inputs, last_date, letters)[1]
        self.entry = replace(
            entry, letters=letters, pages_key=key, warnings=[*entry.warnings, *map(str, chosen.notices)]
        )
        return chosen

    def _catch_up(self, inputs: Inputs, last_date: str) -> None:
        """Adds to the archive what it lacks for an unchanged atlas, whose pages may be older than the archive."""
        unrecorded = self.rounds and self.entry.forecast.get("shown") and not self.rounds.has(last_date)
        uncopied = self.guard.copies and not self.guard.copies.ends_with(self._hashes(inputs))
        if unrecorded or uncopied or (self.past and not self.past.has(last_date)):
            dataset = self._dataset(inputs)[0]
            if unrecorded:
                job = partial(
                    forecast_series, self.signals.join(dataset, self.run.as_of).series, self.atlas.settings.delay
                )
                self._record_forecast(dataset, next(self.run.workers.start([job], f"{self.atlas.id}: forecast")))

    def _record_forecast(self, dataset: Dataset, quantiles: Floats) -> None:
        if self.rounds and self.entry.forecast["shown"]:
            self.records |= self.rounds.record(dataset, quantiles, self.run.built)

    def _ruled_out(self, last_date: str) -> str:
        return ruled_out(self.atlas, last_date, self.run.as_of or dt.date.fromisoformat(self.run.built[:10]))

    def _keys(self, hashes: Hashes, last_date: str, letters: str = "") -> tuple[str, str]:
        """Returns two digests: of everything that the estimates depend on, and of everything that the pages do."""
        past = self.past.key(last_date) if self.past else []
        named = self.atlas.serial_interval.looked_up if self.atlas.serial_interval else []
        settings = self.atlas.model_dump(exclude={"forecast", "disease", "region", "gzip"}, exclude_defaults=True)
        inputs = digest({role: found for role, found in hashes.items() if role in self.atlas.sources})[:8]
        # The signals are not part of `inputs`, so that a change in them alone is no news in the feed.
        hashes = hashes | self.signals.hashes
        key = f"{inputs}-{digest(settings, hashes, self.run.as_of, source_key(), *past, *named)[:16]}"
        forecasts = [self._ruled_out(last_date), *(self.rounds.key(last_date) if self.rounds else [])]
        labels = self.atlas.disease, self.atlas.region, self.atlas.gzip, fonts.choose(letters, self.run.font).key
        return key, digest(key, code_key(), asdict(self.run.theme), self._earlier(key), forecasts, labels)[:16]

    def _dataset(self, inputs: Inputs) -> tuple[Dataset, dict[str, str]]:
        """Reads and checks the dataset, and returns it with what changed since the last good copy.

        If the source has no earlier releases of its own, the site's past downloads serve as its releases.
        """
        atlas, changes = self.atlas, {}
        dataset = self._read(inputs)
        if not self.run.as_of:  # a replay cuts the data short, so it cannot be compared with the last good copy
            changes = self.guard.check(inputs, dataset)
            self.run.sources.approve(atlas, inputs, Extent.of(dataset))
        if self.guard.copies:
            self.records |= self.guard.copies.record(dataset, self._hashes(inputs))
        if self.past and not dataset.series.releases:
            dataset, record = self.past.join(dataset)
            if self._is_fresh(inputs):
                self.records |= record
        return dataset, changes

    def _is_fresh(self, inputs: Inputs) -> bool:
        """Whether every file of counts is today's."""
        counts = {role: source for role, source in self.atlas.sources.items() if isinstance(source, Counts)}
        return all(self.run.sources.is_fresh(source, inputs[role]) for role, source in counts.items())

    def _earlier(self, estimates_key: str) -> list[dict[str, str]]:
        return self.run.archive.earlier(self.atlas.id, estimates_key) if self.run.archive else []

    def _fail(self, error: SitegenError) -> None:
        """Records the error.

        The atlas keeps its previous pages, unless the archive shows that newer data were published.
        """
        self.error, old, problem = error, self.previous, self._in_public(error)
        alike = old and (old.as_of, old.suppress_below) == (self.blank.as_of, self.blank.suppress_below)
        if old and alike and old.extent and old.extent["last_date"] >= self.guard.published:
            self.entry = replace(old, status="fallback", problem=problem)
        else:
            self.entry = replace(self.blank, problem=problem)


def keep_atlas(draft: Draft, atlas_id: str) -> None:
    draft.keep(atlas_id)
    draft.keep(f"data/{atlas_id}")
