"""The files of one atlas, as jobs that can run in any process."""

from collections.abc import Callable, Iterator
from functools import partial

from sitegen.basics.arrays import Floats
from sitegen.model.levels import Levels
from sitegen.publish import revisions
from sitegen.publish.downloads import data_files
from sitegen.publish.episodes import episodes_of
from sitegen.publish.gazetteer import placing
from sitegen.publish.maps import images
from sitegen.publish.maps.fonts import Fonts
from sitegen.publish.maps.layout import Layout
from sitegen.publish.pages.atlas_pages import atlas_pages
from sitegen.publish.pages.record import record_files
from sitegen.publish.pages.summary import summary_file
from sitegen.publish.pages.territory import territory_files
from sitegen.publish.pages.variants import variant_files
from sitegen.publish.revisions import Record, record_path
from sitegen.publish.view import Files, View
from sitegen.records.dataset import Dataset, TrackRecord

JOB_ROWS = 50_000  # about how many rows of the table of estimates one job handles


def overview_files(view: View, dataset: Dataset, signals: list[Levels], earlier: list[Record], inputs: str) -> Files:
    """The small files on the latest date, from which the site's own pages and the archive are made."""
    atlas, changes = view.heading.atlas, revisions.announcements(view, earlier, inputs)
    week, episodes = revisions.last_week(view, earlier), episodes_of(view, earlier)
    files = view.translated(
        lambda each: summary_file(each, dataset, signals, revisions.renamed(changes, each), week, episodes)
    )
    files |= data_files.summary_files(view)
    if not atlas.simulated:
        since = {each.row: each.since for each in episodes if each.is_on}
        files[record_path(atlas.id)] = revisions.record_of(view, since).encode()
        files[placing.path_of(atlas.id)] = placing.placed_in(dataset).encode()
    return files


def jobs(
    view: View,
    variants: dict[str, Floats],
    layouts: list[Layout],
    earlier: list[Record],
    fonts: Fonts,
    record: TrackRecord | None,
) -> Iterator[Callable[[], Files]]:
    heading, maps, week = view.heading, view.for_maps(), revisions.last_week(view, earlier)
    yield partial(images.timelines, view.for_images(), layouts, fonts)
    yield partial(images.stills, view.for_images(), layouts, fonts)
    yield partial(atlas_pages, view if len(view.places) == 1 or heading.line_list else maps, layouts, week)
    if variants:
        yield partial(variant_files, maps, layouts, variants, fonts)
    if record:
        yield partial(record_files, view.headings, view.places, record)
    if view.groups:
        yield partial(data_files.groups_file, heading, view.places, view.groups)

    revised, whole = revisions.revisions(view, earlier), None if view.whole is None else view.places[view.whole]
    for rows in _slices(len(view.places), JOB_ROWS // len(heading.dates)):
        neighbours = [[view.places[row] for row in place.neighbours] for place in view.places[rows]]
        yield partial(territory_files, view.part(rows), neighbours, revised[rows], week, whole)
    for columns in _slices(len(heading.dates), 2 * JOB_ROWS // len(view.places)):
        yield partial(data_files.daily_files, heading.atlas, data_files.columns_of(view, columns))


def _slices(count: int, size: int) -> list[slice]:
    return [slice(start, start + max(size, 1)) for start in range(0, count, max(size, 1))]
