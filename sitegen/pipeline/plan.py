"""What is known of an atlas before its files are read, and the keys that tell whether it must be built again."""

import datetime as dt
from dataclasses import asdict, dataclass

from sitegen.config import Atlas
from sitegen.data.fetch.cache import digest
from sitegen.data.fetch.sources import Sources
from sitegen.data.read.dates.timeline import present_day
from sitegen.operations.archive import Archive, Row
from sitegen.operations.good_copies import GoodCopies, Hashes
from sitegen.operations.manifest import Entry, code_key, source_key
from sitegen.operations.output import Draft
from sitegen.operations.past_downloads import PastDownloads
from sitegen.operations.past_forecasts import PastForecasts
from sitegen.pipeline.forecasting import ruled_out
from sitegen.pipeline.workers import Workers
from sitegen.publish.maps import fonts
from sitegen.publish.pages.card import ABANDONED_DAYS
from sitegen.publish.theme import Theme

NO_BEARING = {"forecast", "record", "disease", "region", "gzip"}  # the keys of an atlas that change no estimate
LABELS = {"title", "description", "credit", "measure", "units", "names", "compare", "variants"}  # nor any call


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
    font: fonts.FontFile | None  # the site's own
    unhashed: frozenset[str]  # the files whose hash could give away a suppressed count


@dataclass(frozen=True)
class Plan:
    atlas: Atlas
    run: Run
    previous: Entry | None  # its entry in the site that is being replaced, if its pages are still there
    copies: GoodCopies | None
    downloads: PastDownloads | None
    rounds: PastForecasts | None

    @staticmethod
    def of(atlas: Atlas, run: Run) -> "Plan":
        folder = run.archive.folder if run.archive and not atlas.simulated else None
        return Plan(
            atlas,
            run,
            run.draft.previous.atlases.get(atlas.id) if run.draft.had(atlas.id) else None,
            GoodCopies(folder, atlas) if folder else None,
            PastDownloads(folder, atlas) if folder and PastDownloads.suit(atlas) else None,
            PastForecasts(folder, atlas) if folder else None,
        )

    @property
    def blank(self) -> Entry:
        """Its entry if it gets no pages."""
        return Entry.of(self.atlas, str(self.run.as_of) if self.run.as_of else None)

    @property
    def published(self) -> str:
        """The last date of the counts that the archive has seen, unless it has yet to come."""
        last = self.run.archive.last_data_date(self.atlas.id) if self.run.archive else ""
        return last if last <= str(present_day()) else ""

    def earlier(self, estimates_key: str) -> list[Row]:
        return self.run.archive.earlier(self.atlas.id, estimates_key) if self.run.archive else []

    def is_archive(self, last_date: str) -> bool:
        age = (self.run.as_of or dt.date.fromisoformat(self.run.built[:10])) - dt.date.fromisoformat(last_date)
        return not self.atlas.simulated and (self.atlas.ended or age.days > ABANDONED_DAYS)

    def why_no_forecast(self, last_date: str) -> str:
        return ruled_out(self.atlas, self.is_archive(last_date))

    def why_no_record(self, last_date: str) -> str:
        if self.atlas.record is False:
            return "the track record is turned off"
        return "the atlas is an archive" if self.is_archive(last_date) else ""

    @property
    def calls_key(self) -> str:
        """A digest of everything but the values that a replayed call depends on."""
        return digest(*self._configured(NO_BEARING | LABELS), code_key())[:16]

    def _configured(self, without: set[str]) -> list[object]:
        named = self.atlas.serial_interval.looked_up if self.atlas.serial_interval else []
        return [self.atlas.model_dump(exclude=without, exclude_defaults=True), *named]

    def estimates_key(self, hashes: Hashes, last_date: str) -> str:
        """A digest of the atlas's own files, a hyphen, and a digest of everything that the estimates depend on."""
        atlas = self.atlas
        past = self.downloads.key(last_date) if self.downloads else []
        settings, *named = self._configured(NO_BEARING)
        # The signals are not in the first digest, so that a change in them alone is no news in the feed.
        inputs = digest({role: found for role, found in hashes.items() if role in atlas.sources})[:8]
        return f"{inputs}-{digest(settings, hashes, self.run.as_of, source_key(), *past, *named)[:16]}"

    def pages_key(self, estimates_key: str, last_date: str, letters: str) -> str:
        """A digest of everything that the pages depend on. `letters` are those that the shipped font lacks."""
        forecasts = [self.why_no_forecast(last_date), *(self.rounds.key(last_date) if self.rounds else [])]
        labels = (
            self.atlas.disease,
            self.atlas.region,
            self.atlas.gzip,
            self.is_archive(last_date),
            self.why_no_record(last_date),
            fonts.choose(letters, self.run.font).key,
        )
        return digest(
            estimates_key, code_key(), asdict(self.run.theme), self.earlier(estimates_key), forecasts, labels
        )[:16]
