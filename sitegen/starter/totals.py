"""`sitegen totals`: renews the totals that are published in place of a file that stays out of git."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sitegen import config
from sitegen.basics.codes import Spellings
from sitegen.basics.files import write_atomically
from sitegen.basics.notices import Message, Private, collecting, quietly
from sitegen.basics.wording import some
from sitegen.config import Atlas, Counts
from sitegen.data.fetch.cache import Cache
from sitegen.data.fetch.sources import Sources
from sitegen.data.join.assemble import known_places
from sitegen.data.read.counts import open_counts, territory_codes
from sitegen.data.read.layout.places import EVERY, Known
from sitegen.data.read.reading import UNNAMED
from sitegen.data.read.tables import Table, read_bytes
from sitegen.errors import ConfigError
from sitegen.records.dataset import UNPLACED
from sitegen.starter.configuration import USUAL_THRESHOLD
from sitegen.starter.extract import extract, warn_of_unused
from sitegen.starter.folder import keep_out_of_git
from sitegen.starter.late_answer import set_up_as_line_list
from sitegen.starter.questions import check_answered
from sitegen.starter.recipes import LINE_LIST, TABLE, Recipe, recipes_in

log = logging.getLogger("sitegen")
CONFIRM = Message('run `sitegen totals --confirm NAME`, or --confirm "*" for all')


def renew(folder: Path, file: Path | None = None, confirmed: Sequence[str] = ()) -> None:
    """Renews the totals of every recipe. `file` replaces the source that the first recipe names."""
    set_up_as_line_list(folder)
    if not (recipes := recipes_in(folder)):
        raise ConfigError(f"there is no {LINE_LIST.file} here: `sitegen init --from FILE --rows cases` writes one")
    if file and recipes[0] not in (LINE_LIST, TABLE):
        raise ConfigError(f"the counts have no totals here: name the new file under `source` in {recipes[0].file}")
    for recipe in recipes:
        renew_one(folder, recipe, file if recipe == recipes[0] else None, confirmed)


def renew_one(folder: Path, recipe: Recipe, file: Path | None = None, confirmed: Sequence[str] = ()) -> None:
    check_answered(folder / recipe.file, publishing=False)
    source, site = recipe.read(folder), _site(folder)
    uses = ((each, counts) for each in site.atlas for counts in (each.counts, *each.extras.values()) if counts)
    atlas, target = next(((each, counts) for each, counts in uses if counts.location == recipe.totals), (None, None))
    path = file or folder / source.location
    if path.is_file():
        keep_out_of_git(folder, [path])
    stated = target.model_dump(include=recipe.shared_keys, exclude_unset=True) if target else {}
    if target:
        warn_of_unused(source, target)
    source = source.model_copy(update={"source": path.name, **stated})

    with collecting() as warnings:
        table = open_counts(read_bytes(path), source)
    known, public = _known(folder, site, atlas, table, source), _published(folder, recipe)
    known = replace(known, listed=[*known.listed, *public], confirmed=[*known.confirmed, *confirmed], advice=CONFIRM)
    known = replace(known, published=lambda: [*_published(folder, LINE_LIST), *_published(folder, TABLE)])
    known = replace(known, for_a_total=recipe == LINE_LIST and (atlas is None or atlas.adds_up_cases))
    with collecting(warnings):
        made = extract(table, source, known, with_zeros=not recipe.of_cases)
    log.info("%s", Private(made.counted.summary))
    for warning in warnings:
        log.warning("%s", warning)
    write_atomically(folder / recipe.totals, made.csv.encode())
    if new := [repr(code) for code in made.counted.ids if code not in (*public, UNNAMED, UNPLACED)]:
        log.info("check that these are places, since the totals will name them: %s", Private(some(new, 100)))
    if unseen := [repr(name) for name in confirmed if name != EVERY and not Spellings(made.counted.ids).find(name)]:
        log.warning(
            "%s", Private(f"no row has {some(unseen)}: confirm a place once it has a case, or list it in `confirmed`")
        )
    if recipe == TABLE and made.counted.reading.layout == "cases":
        log.warning(
            "this line list was set up as a table, so its atlas has no total and no epidemic curve: "
            'set rows = "cases" in %s, delete %s, and run this again',
            recipe.file,
            recipe.totals,
        )
    if "group" in made.rows:
        log.info("the totals name these groups: %s", Private(some(list(map(repr, made.rows["group"].unique())), 100)))
    if made.counted.reading.layout == "cases":
        log.warning("%s", _disclosure(recipe, made.rows["count"].astype(float).tolist(), list(made.rows), atlas))
    log.info("wrote %s: commit it to publish it", folder / recipe.totals)


def _site(folder: Path) -> config.Config:
    path = folder / "sitegen.toml"
    try:
        return config.load(path if path.exists() else None)
    except ConfigError:
        check_answered(path, publishing=False)
        raise


def _known(folder: Path, site: config.Config, atlas: Atlas | None, table: Table, source: Counts) -> Known:
    if not atlas:
        return Known()
    sources = Sources(folder, Cache(folder / ".sitegen-cache"), os.environ.get("SITEGEN_MIRROR"), site.downloads)
    inputs = sources.fresh(atlas.model_copy(update={"counts": None}))[0]
    return known_places(
        atlas, {role: found.path for role, found in inputs.items()}, lambda: territory_codes(table, source)
    )


def _published(folder: Path, recipe: Recipe) -> list[str]:
    """The territories of the totals as they stand, which their owner has seen and so confirmed."""
    if not (folder / recipe.totals).is_file():
        return []
    source = Counts(source=recipe.totals, territory="territory", count="count")
    return territory_codes(quietly(open_counts, read_bytes(folder / recipe.totals), source), source)


def _disclosure(recipe: Recipe, counts: list[float], columns: list[str], atlas: Atlas | None) -> str:
    below = atlas and atlas.suppress_below
    small = sum(0 < count < (below or USUAL_THRESHOLD) for count in counts)
    by = "territory, date of onset and date of report" if "reported" in columns else "territory and date"
    by = by.replace("territory", "territory, group") if "group" in columns else by
    site = (
        "The site suppresses small counts, but whoever can read the repository sees them all"
        if below
        else f"Without `suppress_below = {USUAL_THRESHOLD}` in sitegen.toml the site shows them too"
    )
    return (
        f"{recipe.totals} discloses the exact cases by {by}, and how many were imported: {small:,} of its "
        f"{len(counts):,} rows hold 1 to {(below or USUAL_THRESHOLD) - 1}. {site}. If that is too much, keep the "
        "repository private"
    )


def check_current(folder: Path, publishing: bool) -> None:
    """Before a build, writes missing totals and warns of outdated ones. The daily workflow has no recipe to check."""
    set_up_as_line_list(folder)
    for recipe in recipes_in(folder):
        check_answered(folder / recipe.file, publishing)
        if not (folder / recipe.totals).exists():
            renew_one(folder, recipe)
        for path in (folder / recipe.read(folder).location, folder / recipe.file):
            if path.is_file() and path.stat().st_mtime > (folder / recipe.totals).stat().st_mtime:
                log.warning("%s is newer than %s: run `sitegen totals` to renew them", path.name, recipe.totals)
