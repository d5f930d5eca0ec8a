"""The pipeline: read, estimate, draw, write. Each stage is a function from one frozen result to the next."""

import datetime as dt
import json
import logging
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from sitegen import config
from sitegen.basics.files import locked, visible_files
from sitegen.basics.notices import PUBLIC, Message, addressing, joined
from sitegen.data.fetch.cache import Cache
from sitegen.data.fetch.sources import Sources
from sitegen.data.read.dates import timeline
from sitegen.data.read.tables import sharing_tables
from sitegen.errors import ConfigError, SitegenError
from sitegen.operations.archive import Archive
from sitegen.operations.manifest import Entry, Manifest
from sitegen.operations.output import Draft, replacing
from sitegen.pipeline.drawing import draw, present, write
from sitegen.pipeline.estimating import finish, start
from sitegen.pipeline.exposure import files_with_hidden_counts, unsuppressed, warn_of_tracked_sources
from sitegen.pipeline.keeping import keep, with_notices
from sitegen.pipeline.log_lines import log_atlas
from sitegen.pipeline.outcome import Outcome
from sitegen.pipeline.plan import Plan, Run
from sitegen.pipeline.reading import read
from sitegen.pipeline.theming import theme_of
from sitegen.pipeline.workers import open_workers, release_memory
from sitegen.publish.gazetteer import placing
from sitegen.publish.maps import fonts
from sitegen.publish.pages import front
from sitegen.publish.pages.card import Card
from sitegen.publish.pages.notices import Notices
from sitegen.publish.revisions import record_path
from sitegen.publish.theme import Theme

log = logging.getLogger("sitegen")


@dataclass(frozen=True)
class Options:
    """The flags of `sitegen build`."""

    config: Path | None = None
    out: Path = Path("site")
    atlas: tuple[str, ...] = ()
    mirror: str | None = None
    cache: Path = Path(".sitegen-cache")
    archive: Path | None = None
    as_of: dt.date | None = None
    accept: tuple[str, ...] = ()
    url: str | None = None
    jobs: int | None = None
    scheduler: str | None = None


def build(options: Options) -> dict[str, Entry]:
    """Returns what became of each atlas that was asked for."""
    site = config.load(options.config)
    chosen = site.choose(options.atlas)
    with _opened(options, site) as run:
        with sharing_tables():  # the workers solve each atlas while the next is read
            started = deque(start(read(Plan.of(atlas, run))) for atlas in chosen)
        release_memory()
        # Each result is passed straight on, so that it is freed as soon as the next stage is done with it.
        outcomes = [draw(present(finish(started.popleft()))) for _ in chosen]
        release_memory()
        _stop_if_pointless(outcomes)
        asked = {outcome.plan.atlas.id: outcome.concluded for outcome in outcomes}
        entries = _with_other_atlases(asked, site, options, run.draft)
        drawn = {outcome.plan.atlas.id for outcome in outcomes if outcome.pages}
        for name in entries.keys() - drawn:
            if entries[name].extent:
                keep(name, run.theme, run.draft)

        # The workers are still drawing the atlases while the site's own pages are made.
        cards = {
            name: [_card(name, entry, run, each) for each in run.theme.editions] for name, entry in entries.items()
        }
        notices = {name: Notices.of(run.theme, cards[name]) for name, entry in entries.items() if entry.extent}
        entries = {
            name: with_notices(name, entry, notices.get(name), run.theme, run.draft) for name, entry in entries.items()
        }
        records = {name: content for outcome in outcomes for name, content in outcome.records.items()}
        recorded = _record(run.archive, site, entries, records, run) if run.archive else {}
        _write_front(run, list(zip(*cards.values(), strict=True)))

        for outcome in outcomes:
            if outcome.pages:
                write(outcome, notices[outcome.plan.atlas.id])
            log_atlas(outcome)
        for atlas in chosen:
            warn_of_tracked_sources(atlas, asked[atlas.id], run.sources.folder)
        run.draft.complete(Manifest.of(run.built, entries, run.draft.contents(), asdict(run.theme)))
        run.sources.cache.prune()
        if run.archive:
            run.archive.add(recorded)
    return asked


@contextmanager
def _opened(options: Options, site: config.Config) -> Iterator[Run]:
    """Takes the locks and starts the workers. The draft replaces the site if the build ends with no error."""
    site.choose(options.accept)
    if options.archive and options.as_of:
        raise ConfigError("a replay was never published, so --as-of cannot go with --archive")
    folder = (options.config or Path("sitegen.toml")).parent
    (theme, own_files), built = theme_of(site, folder, options.url), timeline.now().strftime("%Y-%m-%dT%H:%M:%SZ")
    font = fonts.own_font(folder / site.site.font) if site.site.font else None
    with ExitStack() as stack:
        stack.enter_context(addressing(PUBLIC))  # whatever is worded early may be published
        stack.enter_context(theme.language.spoken())
        inputs = filter(None, (Path.cwd(), folder, options.cache, options.archive))
        draft = stack.enter_context(replacing(options.out, inputs))
        draft.write(own_files)
        stack.enter_context(locked(options.cache / "lock", str(options.cache)))
        if options.archive:
            stack.enter_context(locked(options.archive / ".lock", str(options.archive)))
        archive = Archive(options.archive) if options.archive else None
        workers = stack.enter_context(open_workers(options.jobs, options.scheduler))
        sources = Sources(folder, Cache(options.cache), options.mirror, site.downloads)
        unhashed = files_with_hidden_counts(site.atlas)
        yield Run(theme, sources, draft, workers, archive, built, options.as_of, options.accept, font, unhashed)


def _stop_if_pointless(outcomes: list[Outcome]) -> None:
    """Raises if every atlas failed for a reason other than a download, and there is nothing worth publishing.

    A publisher's outage does not stop the build, because the site reports it to visitors.
    """
    mistakes = [
        Message("{atlas}: {mistake}", atlas=each.plan.atlas.id, mistake=each.mistake)
        for each in outcomes
        if each.mistake
    ]
    own_files = all(not source.remote for each in outcomes for source in each.plan.atlas.sources.values())
    if len(mistakes) == len(outcomes) and (own_files or not any(each.entry.extent for each in outcomes)):
        raise SitegenError(joined(mistakes, "\n"))


def _with_other_atlases(
    asked: dict[str, Entry], site: config.Config, options: Options, draft: Draft
) -> dict[str, Entry]:
    """Adds the atlases that were not asked for. One that is no longer configured is dropped only by a full build."""
    entries, configured = {}, {atlas.id: atlas for atlas in site.atlas}
    for name in dict.fromkeys([*configured, *(draft.previous.atlases if options.atlas else ())]):
        old = draft.previous.atlases.get(name)
        if name in asked:
            entries[name] = asked[name]
        elif old and name in configured and not old.suppresses_as(configured[name]):
            log.warning("%s is left out until it is built with its new `suppress_below`", name)
        elif old and (not old.extent or draft.had(name)):
            entries[name] = old
    return entries


def _card(name: str, entry: Entry, run: Run, edition: Theme) -> Card:
    return Card(
        id=name,
        title=entry.title,
        ended=entry.ended,
        simulated=entry.simulated,
        problem=entry.problem,
        cause=entry.cause,
        data_date=dt.date.fromisoformat(entry.extent["last_date"]) if entry.extent else None,
        summary=json.loads(run.draft.read(f"{edition.folder}{name}/summary.json")) if entry.extent else {},
        today=dt.date.fromisoformat(entry.as_of or run.built[:10]),
        replay=bool(entry.as_of),
        has_releases=not {"vintage", "report_date"}.isdisjoint(entry.reading.get("columns", ())),
        changes=entry.changes,
    )


def _write_front(run: Run, cards: list[tuple[Card, ...]]) -> None:
    """`cards` has the atlases in each of the site's languages."""
    archived = Archive(run.draft.folder / "archive").indexes()
    for edition, own in zip(run.theme.editions, cards, strict=True):
        with edition.language.spoken():
            run.draft.write(edition.placed(front.front_files(edition, list(own), run.built, archived)))
    paths = {card.id: run.draft.folder / placing.path_of(card.id) for card in cards[0]}  # an earlier release wrote none
    placed = {name: placing.Placed.decode(path.read_bytes()) for name, path in paths.items() if path.is_file()}
    run.draft.write(front.common_files(run.theme, cards, placed, run.built))


def _record(
    archive: Archive, site: config.Config, entries: dict[str, Entry], records: dict[str, bytes], run: Run
) -> dict[str, bytes]:
    """Copies the archive into the site with today's additions, and returns those."""
    added = archive.front_matter() | records
    for name, entry in entries.items():
        if entry.extent and not entry.simulated and not entry.as_of:
            record = run.draft.read(record_path(name))
            added |= archive.additions(name, run.built, entry.extent["last_date"], entry.estimates_key, record)
    files = visible_files(archive.folder)
    for name in files.keys() - unsuppressed(site.atlas, files):
        run.draft.write({f"archive/{name}": files[name].read_bytes()})
    run.draft.write({f"archive/{name}": content for name, content in added.items()})
    return added
