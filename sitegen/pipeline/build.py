"""The pipeline: download, read, estimate, publish."""

import datetime as dt
import json
import logging
import sys
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from sitegen import config
from sitegen.basics import privacy
from sitegen.basics.files import locked, visible_files
from sitegen.data.fetch.cache import Cache, digest
from sitegen.data.fetch.sources import Sources
from sitegen.data.read.dates import timeline
from sitegen.data.read.tables import sharing_tables
from sitegen.errors import ConfigError, SitegenError, SourceError
from sitegen.operations.archive import Archive
from sitegen.operations.manifest import Entry, Manifest
from sitegen.operations.output import Draft, replacing
from sitegen.pipeline.atlas_build import AtlasBuild, Run, keep_atlas
from sitegen.pipeline.exposure import unsuppressed, warn_of_tracked_sources
from sitegen.pipeline.fingerprints import files_with_hidden_counts
from sitegen.pipeline.workers import open_workers, release_memory
from sitegen.publish.languages import catalogues
from sitegen.publish.maps import fonts
from sitegen.publish.pages import front
from sitegen.publish.pages.card import Card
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
    chosen, folder = site.choose(options.atlas), (options.config or Path("sitegen.toml")).parent
    site.choose(options.accept)
    if options.archive and options.as_of:
        raise ConfigError("a replay was never published, so --as-of cannot go with --archive")
    theme, built = _theme(site.site, folder, options.url), timeline.now().strftime("%Y-%m-%dT%H:%M:%SZ")
    font = fonts.own_font(folder / site.site.font) if site.site.font else None

    with ExitStack() as stack:
        stack.enter_context(privacy.concealing(on_own_terminal=sys.stderr.isatty() and not privacy.is_unattended()))
        stack.enter_context(theme.language.spoken())
        draft = stack.enter_context(
            replacing(options.out, filter(None, (Path.cwd(), folder, options.cache, options.archive)))
        )
        stack.enter_context(locked(options.cache / "lock", str(options.cache)))
        if options.archive:
            stack.enter_context(locked(options.archive / ".lock", str(options.archive)))
        cache, archive = Cache(options.cache), Archive(options.archive) if options.archive else None
        workers = stack.enter_context(open_workers(options.jobs, options.scheduler))
        sources = Sources(folder, cache, options.mirror, site.downloads)
        run = Run(
            theme,
            sources,
            draft,
            workers,
            archive,
            built,
            options.as_of,
            options.accept,
            font,
            files_with_hidden_counts(site.atlas),
        )

        atlases = [AtlasBuild(atlas, run) for atlas in chosen]
        with sharing_tables():
            for atlas in atlases:
                atlas.read()
        release_memory()
        for atlas in atlases:
            atlas.estimate()
        release_memory()
        _stop_if_pointless(atlases)
        asked = {atlas.atlas.id: atlas.conclude() for atlas in atlases}
        entries = _with_other_atlases(asked, site, options, draft)

        # The workers are still drawing the atlases while the site's own pages are made.
        cards = [_card(name, entry, run) for name, entry in entries.items()]
        notices = {card.id: front.notices(theme, card) for card in cards if card.data_date}
        entries = {name: _set_notices(name, entry, notices.get(name), draft) for name, entry in entries.items()}
        records = {name: content for atlas in atlases for name, content in atlas.records.items()}
        recorded = _record(archive, site, entries, records, run) if archive else {}
        indexes = Archive(draft.folder / "archive").indexes()
        draft.write(front.front_files(theme, cards, built, indexes))
        for atlas in atlases:
            atlas.write(notices.get(atlas.atlas.id, b""))
        for each in chosen:
            warn_of_tracked_sources(each, asked[each.id], folder)
        draft.complete(Manifest.of(built, entries, draft.contents(), asdict(theme)))
        cache.prune()
        if archive:
            archive.add(recorded)
    return asked


def _theme(site: config.Site, folder: Path, url: str | None) -> Theme:
    if url and not config.Source(source=url).remote:
        raise ConfigError(f"--url must start with https:// or http://, not {url!r}")
    own = visible_files(folder / site.templates)
    texts = tuple((name, path.read_text(encoding="utf-8-sig", errors="replace")) for name, path in own.items())
    language = catalogues.load(site.language, folder)
    if missing := catalogues.untranslated(language):
        log.warning("%s messages have no translation into %s, and stay in English", len(missing), language.code)
    return Theme(site.title, site.description, site.url or url, texts, language)


def _stop_if_pointless(atlases: list[AtlasBuild]) -> None:
    """Raises if every atlas failed for a reason other than a download, and there is nothing worth publishing.

    A publisher's outage does not stop the build, because the site reports it to visitors.
    """
    mistakes = [
        f"{atlas.atlas.id}: {atlas.error}"
        for atlas in atlases
        if atlas.error and not isinstance(atlas.error, SourceError)
    ]
    own_files = all(not source.remote for atlas in atlases for source in atlas.atlas.sources.values())
    if len(mistakes) == len(atlases) and (own_files or not any(atlas.entry.extent for atlas in atlases)):
        raise SitegenError("\n".join(mistakes))


def _with_other_atlases(
    asked: dict[str, Entry], site: config.Config, options: Options, draft: Draft
) -> dict[str, Entry]:
    """Keeps the atlases that were not asked for. One that is no longer configured is dropped only by a full build."""
    entries, thresholds = {}, {atlas.id: atlas.suppress_below for atlas in site.atlas}
    for name in dict.fromkeys(
        [*(atlas.id for atlas in site.atlas), *(draft.previous.atlases if options.atlas else ())]
    ):
        old = draft.previous.atlases.get(name)
        if name in asked:
            entries[name] = asked[name]
        elif old and old.suppress_below != thresholds.get(name, old.suppress_below):
            log.warning("%s is left out until it is built with its new `suppress_below`", name)
        elif old and (not old.extent or draft.had(name)):
            entries[name] = old
            if old.extent:
                keep_atlas(draft, name)
    return entries


def _card(name: str, entry: Entry, run: Run) -> Card:
    return Card(
        id=name,
        title=entry.title,
        ended=entry.ended,
        simulated=entry.simulated,
        problem=entry.problem,
        data_date=dt.date.fromisoformat(entry.extent["last_date"]) if entry.extent else None,
        summary=json.loads(run.draft.read(f"{name}/summary.json")) if entry.extent else {},
        today=dt.date.fromisoformat(entry.as_of or run.built[:10]),
        replay=bool(entry.as_of),
        has_releases=not {"vintage", "report_date"}.isdisjoint(entry.reading.get("columns", ())),
        changes=entry.changes,
    )


def _set_notices(name: str, entry: Entry, notices: bytes | None, draft: Draft) -> Entry:
    """Renews the notices in the pages that were kept from the previous site."""
    if notices is None:
        return entry
    key = digest(notices.decode())[:16]
    if key != entry.notices_key:
        for page in [*(draft.folder / name).rglob("*.html"), *(draft.folder / "data" / name).glob("index.html")]:
            draft.write({page.relative_to(draft.folder).as_posix(): front.with_notices(page.read_bytes(), notices)})
    return replace(entry, notices_key=key)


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
