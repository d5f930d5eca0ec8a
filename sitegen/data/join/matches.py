"""The notices and errors about the join between counts and shapes."""

from collections.abc import Mapping

import geopandas

from sitegen.basics.codes import with_near_matches
from sitegen.basics.notices import Message, Notice, Private, notify
from sitegen.config import Atlas, listed
from sitegen.errors import DataError
from sitegen.records.notices import Listed

LONGEST_CODE = 3  # letters; a code this short that differs only in case, as `nw` from `NW`, is not reported


def notify_inexact(spellings: Mapping[str, str]) -> None:
    """`spellings` maps each name in the counts to the name of its shape."""
    pairs = [
        f"{ours} = {theirs}"
        for ours, theirs in sorted(spellings.items())
        if ours != theirs and (ours.lower() != theirs.lower() or sum(map(str.isalpha, ours)) > LONGEST_CODE)
        if any(map(str.isalpha, ours))
    ]
    if pairs:
        template = "matched to shapes despite accents, case, spaces or hyphens: {pairs}"
        notify(Notice("inexact-matches", template, pairs=Listed(pairs, 100)))


def check_join(names: dict[str, str], shapes: geopandas.GeoDataFrame, atlas: Atlas) -> None:
    shapeless = {code: name for code, name in names.items() if code not in shapes.index}
    countless = {
        code: name or code for code, name in shapes["name"].items() if code not in names and code not in atlas.totals
    }
    if names and len(shapeless) == len(names):
        advice = "set `id` under `boundaries`, or map them with `codes`"
        if atlas.counts and len(listed(atlas.counts.territory)) > 1:
            advice = "under `boundaries`, remove `id`, or replace it with `key` and a property for each column"
        raise DataError.of(
            "no code of the counts ({ours}) is among those of the boundaries ({theirs}); {advice}",
            ours=Private(with_near_matches(list(names)[:5], {}, countless)),
            theirs=Listed(list(countless), 5),
            advice=Message(advice),
        )
    for code, template, these, those in (
        ("no-shape", "counts with no shape, so not on the map: {territories}", shapeless, countless),
        ("no-counts", "shapes with no counts: {territories}", countless, shapeless),
    ):
        if these:
            territories = Listed(list(these), wording=with_near_matches(list(these), these, those))
            notify(Notice(code, template, territories=territories))
