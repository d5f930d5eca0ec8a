"""Reads the files of one atlas and joins them by code."""

import datetime as dt
import functools
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import geopandas
import numpy as np

from sitegen.basics.arrays import Indices
from sitegen.basics.codes import Spellings, same_names
from sitegen.basics.notices import Notice, collecting, notify, quietly
from sitegen.config import Atlas, TableSource
from sitegen.data import demo
from sitegen.data.breaks import UnknownTerritoryError, with_breaks
from sitegen.data.events import with_events
from sitegen.data.holidays import with_holidays
from sitegen.data.join import edges
from sitegen.data.join.boundaries import Codes, read_shapes, touching, with_more
from sitegen.data.join.groups import completed_groups
from sitegen.data.join.matches import check_join, notify_inexact
from sitegen.data.join.subdivisions import merged, read_subdivisions
from sitegen.data.join.sums import OTHER_PLACES, WHOLE_AREA, with_sum, with_total
from sitegen.data.join.territories import Gazetteer, read_gazetteer
from sitegen.data.read.counts import Counted, open_counts, published_by, read_counts, territory_codes
from sitegen.data.read.groups import read_groups
from sitegen.data.read.layout.observations import Described
from sitegen.data.read.layout.places import Known, only_known
from sitegen.data.read.reading import DAILY_TOTALS, TOTALS, UNNAMED
from sitegen.data.read.suggest.vocabulary import TOTAL
from sitegen.data.read.tables import Table, files_of_counts, read_bytes
from sitegen.errors import DataError
from sitegen.model.series import Series
from sitegen.model.suppression import suppressed
from sitegen.records.dataset import UNPLACED, Dataset
from sitegen.records.notices import Listed, message_of

Value = TypeVar("Value")
IN_A_NUMBER = re.compile(rb"[\d.,]")


def read_dataset(
    atlas: Atlas,
    paths: Mapping[str, Path],
    as_of: dt.date | None = None,
    published: Callable[[], Collection[str]] = tuple,
) -> Dataset:
    """`paths` has a file for each of `atlas.sources`, and `published` gives the ids that the site already has.

    With `suppress_below`, nothing in the dataset depends on a hidden count, but for its `unpublished` notices. Those
    are about the file of counts, and even the number of a line can give a count away.
    """
    if atlas.counts is None:
        made = demo.dataset(atlas.settings.serial_interval, as_of)
        series = suppressed(made.series, atlas.suppress_below)
        return replace(made, series=with_events(with_breaks(series, made.ids, atlas), made.ids, atlas.events))
    unpublished: list[Notice] = []
    with collecting() as notices:
        dataset = _joined(atlas, paths, as_of, published, unpublished if atlas.suppress_below else notices)
    return replace(dataset, notices=notices, unpublished=unpublished)


def _joined(
    atlas: Atlas,
    paths: Mapping[str, Path],
    as_of: dt.date | None,
    published: Callable[[], Collection[str]],
    on_counts: list[Notice],
) -> Dataset:
    assert atlas.counts
    source, files = atlas.counts, files_of_counts(paths, atlas.counts)
    with collecting(on_counts):
        table = open_counts(files, source)
    if as_of:  # not even a warning may come from a later vintage
        table = table.where(published_by(table, atlas.counts, as_of))
    gazetteer = _gazetteer(atlas, paths)
    row_ids = None
    if gazetteer and gazetteer.source.match:
        with collecting(on_counts):
            table, row_ids = gazetteer.identify(table, atlas.codes)

    shapes = None
    if atlas.boundaries and not atlas.subdivisions:
        codes = functools.cache(lambda: _codes_in(table, atlas) if row_ids is None else set(row_ids))
        shapes = read_shapes(paths["boundaries"], atlas.boundaries, codes).frame
    mapped = Spellings(atlas.codes)
    official = [Spellings([] if shapes is None else shapes.index), Spellings(gazetteer.ids if gazetteer else [])]

    respelled: dict[str, str] = {}

    def respell(code: str) -> str:
        code = atlas.codes.get(mapped.find(code) or "", code)
        respelled[code] = next(filter(None, (spellings.find(code) for spellings in official)), code)
        return respelled[code]

    def screen(described: Described) -> Described:
        if described.reading.layout != "cases" and (source.remote or source.location in (DAILY_TOTALS, TOTALS)):
            return described  # its labels are public already
        known = _known(atlas, shapes, gazetteer)
        known = replace(known, published=published, suppress_below=atlas.suppress_below or 0, for_git=False)
        return only_known(described, replace(known, for_a_total=atlas.adds_up_cases))

    with collecting(on_counts):
        counted = read_counts(table, source, as_of=as_of, ids=row_ids, respell=respell, screen=screen)
        groups = read_groups(counted, atlas.suppress_below)
    ids, subdivisions = counted.ids, {}
    if atlas.subdivisions:
        subdivisions = read_subdivisions(read_bytes(paths["subdivisions"]), atlas.subdivisions, ids)
        if atlas.boundaries:
            small = read_shapes(paths["boundaries"], atlas.boundaries, subdivisions.keys).frame
            shapes = merged(small, subdivisions, atlas.boundaries.filename)
    if shapes is not None and atlas.more_boundaries:
        more = read_shapes(paths["more_boundaries"], atlas.more_boundaries, ids.copy).frame
        shapes = with_more(shapes, more, ids)
    aliases = {} if shapes is None else same_names(ids, shapes.index)
    if shapes is not None:  # ids appear in URLs, so the shapes take the spelling of the counts
        notify_inexact({code: to for code, to in respelled.items() if to in shapes.index} | aliases)
        shapes = shapes.rename(index={theirs: ours for ours, theirs in aliases.items()})
    shape_names = {} if shapes is None else shapes["name"].to_dict()
    asked_names = shape_names if atlas.boundaries and atlas.boundaries.name else {}  # a guessed column comes last
    names = _first_known(
        ids,
        [atlas.names, asked_names, counted.names, gazetteer.names if gazetteer else {}, shape_names, aliases],
        aliases,
    )
    line_list = counted.reading.of_line_list
    if ids == [UNNAMED] and (line_list or not counted.reading.territory):
        names.setdefault(UNNAMED, WHOLE_AREA)
    unplaced = {UNPLACED: OTHER_PLACES} if line_list else {}
    names = unplaced | names
    populations = _first_known(
        ids, [atlas.populations, counted.populations, gazetteer.populations if gazetteer else {}], aliases
    )
    totals = totals_of(counted, atlas)
    if shapes is not None:
        assert atlas.boundaries
        explained = [*atlas.boundaries.no_separate_counts, *(each.within for each in subdivisions.values())]
        parts = {code: names.get(code, code) for code in ids if code not in totals and code not in unplaced}
        check_join(parts, shapes[shapes.index.isin(ids) | ~shapes.index.isin(explained)], atlas)
    dataset = Dataset(
        ids=ids,
        names=[names.get(code, code) for code in ids],
        dates=counted.dates,
        series=replace(
            counted.series,
            edges=_neighbours(atlas, paths, ids, totals, shapes),
            totals=tuple(sorted(map(ids.index, totals))),
        ),
        population=np.array([size if (size := populations.get(code, 0)) > 0 else np.nan for code in ids]),
        shapes=shapes,
        totals=totals,
        later_dates=counted.later_dates,
        reading=counted.summary.published(bool(atlas.suppress_below)),
        order=[] if atlas.suppress_below and counted.reading.layout == "cases" else counted.order,
        ends_in_newline=all(_last_byte(path) in (b"\n", b"\r") for _, path in files),
        open_cell=counted.last_cell if table.delimiter and IN_A_NUMBER.fullmatch(_last_byte(files[-1][1])) else None,
        ahead=counted.ahead,
        subdivisions=list(subdivisions.values()),
        groups=groups,
        line_list=line_list,
    )
    try:
        return completed(dataset, atlas)
    except UnknownTerritoryError as error:  # the release may have lost it, and the last good copy can then stand in
        raise DataError(message_of(error)) from None


def totals_of(counted: Counted, atlas: Atlas) -> frozenset[str]:
    """Those that are stated, and those that the reader found."""
    ids, series, spellings = counted.ids, counted.series, Spellings(counted.ids)
    stated = list(filter(None, map(spellings.find, atlas.totals)))
    if stated and series.kind.is_count and not atlas.suppress_below:
        smallest = np.nansum(np.delete(series.counts, list(map(ids.index, stated)), axis=0), axis=1).min(initial=np.inf)
        if small := [code for code in stated if np.nansum(series.counts[ids.index(code)]) < smallest < np.inf]:
            template = "{territories!r} has fewer cases than any other territory, and so may not belong in {key.totals}"
            notify(Notice("small-total", template, territories=Listed(small)))
    own_sum = spellings.find(atlas.sum.id) if atlas.sum else None
    return frozenset(filter(None, [*stated, *(ids[row] for row in series.totals), own_sum]))


def completed(dataset: Dataset, atlas: Atlas) -> Dataset:
    """Adds the sum, hides small counts, and applies the other keys."""
    if dataset.line_list and atlas.adds_up_cases:
        dataset = with_total(dataset, atlas)
    elif atlas.sum:
        dataset = with_sum(dataset, atlas)
    series = _suppressed(dataset, atlas.suppress_below) if atlas.suppress_below else dataset.series
    groups = dataset.groups and completed_groups(dataset.groups, dataset.series, series)
    return as_configured(replace(dataset, series=series, groups=groups), atlas)


def as_configured(dataset: Dataset, atlas: Atlas) -> Dataset:
    """Gives the series the fields `FROM_SETTINGS`, which a stored copy of it lacks."""
    series = with_holidays(replace(dataset.series, populations=dataset.population), dataset.ids, atlas.holidays)
    return replace(dataset, series=with_events(with_breaks(series, dataset.ids, atlas), dataset.ids, atlas.events))


def _suppressed(dataset: Dataset, below: int) -> Series:
    """A visitor takes the largest row for a total by its name, before its dates are enough to show that it is one."""
    series = dataset.series
    sizes = {row: np.nansum(series.counts[row]) for row in series.others.tolist() if row not in series.totals}
    if len(sizes) > 1 and not (series.sum and series.sum.of_cases):
        largest = max(sizes, key=sizes.__getitem__)
        if TOTAL.fullmatch(dataset.ids[largest]) or TOTAL.fullmatch(dataset.names[largest]):
            series = replace(series, totals=(*series.totals, largest))
    return suppressed(series, below)


def known_places(atlas: Atlas, paths: Mapping[str, Path], codes: Codes) -> Known:
    """Returns the places that the atlas has a shape, a row or a name for. `codes` are those of the counts."""
    shapes = None
    if atlas.boundaries and not atlas.subdivisions:
        with suppress(DataError):  # the build says why they do not match
            shapes = quietly(read_shapes, paths["boundaries"], atlas.boundaries, codes).frame
    return _known(atlas, shapes, quietly(_gazetteer, atlas, paths))


def _gazetteer(atlas: Atlas, paths: Mapping[str, Path]) -> Gazetteer | None:
    source = atlas.territories
    return read_gazetteer(read_bytes(paths["territories"]), source) if source else None


def _known(atlas: Atlas, shapes: geopandas.GeoDataFrame | None, gazetteer: Gazetteer | None) -> Known:
    listed = [*([] if shapes is None else shapes.index), *(gazetteer.labels if gazetteer else [])]
    return Known(listed, [*atlas.confirmed, *atlas.codes, *atlas.names, *atlas.populations, *atlas.totals])


def _last_byte(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 1, 0))
        return file.read()


def _codes_in(table: Table, atlas: Atlas) -> list[str]:
    assert atlas.counts
    return [*territory_codes(table, atlas.counts), *atlas.codes.values()]


def _first_known(ids: list[str], tables: list[Mapping[str, Value]], aliases: Mapping[str, str]) -> dict[str, Value]:
    """Returns each territory's value from the first table that has one.

    A table may spell a territory as the counts do, or by its alias, which is how the shapes spell it.
    """
    found: dict[str, Value] = {}
    for table in tables:
        spellings = Spellings(table)
        for code in ids:
            if (key := spellings.find(code) or spellings.find(aliases.get(code, code))) is not None and table[key]:
                found.setdefault(code, table[key])
    return found


def _neighbours(
    atlas: Atlas,
    paths: Mapping[str, Path],
    ids: list[str],
    totals: frozenset[str],
    shapes: geopandas.GeoDataFrame | None,
) -> Indices:
    pairs: list[tuple[str, str]] = []
    if isinstance(atlas.neighbours, TableSource):
        pairs = edges.read_pairs(read_bytes(paths["neighbours"]), atlas.neighbours, ids)
    elif atlas.neighbours == "borders" and shapes is not None:
        pairs = touching(shapes[shapes.index.isin(ids)])
    found = edges.known_edges(pairs, ids)
    return found[~np.isin(found, [ids.index(code) for code in totals]).any(axis=1)]
