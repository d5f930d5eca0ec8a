"""The warnings and errors about the join between counts and shapes."""

from collections.abc import Mapping

import geopandas

from sitegen.basics.codes import with_near_matches
from sitegen.basics.privacy import private
from sitegen.basics.wording import some
from sitegen.config import Atlas, listed
from sitegen.errors import DataError

LONGEST_CODE = 3  # letters; a code this short that differs only in case, as `nw` from `NW`, is not reported


def listed_matches(spellings: Mapping[str, str]) -> list[str]:
    """Warns of the inexact matches. `spellings` maps each name in the counts to the name of its shape."""
    pairs = [
        f"{ours} = {theirs}"
        for ours, theirs in sorted(spellings.items())
        if ours != theirs and (ours.lower() != theirs.lower() or sum(map(str.isalpha, ours)) > LONGEST_CODE)
        if any(map(str.isalpha, ours))
    ]
    return [f"matched to shapes despite accents, case, spaces or hyphens: {some(pairs, 100)}"] if pairs else []


def unjoined(names: dict[str, str], shapes: geopandas.GeoDataFrame, atlas: Atlas) -> list[str]:
    shapeless = {code: name for code, name in names.items() if code not in shapes.index}
    countless = {
        code: name or code for code, name in shapes["name"].items() if code not in names and code not in atlas.totals
    }
    if names and len(shapeless) == len(names):
        advice = "set `id` under `boundaries`, or map them with `codes`"
        if atlas.counts and len(listed(atlas.counts.territory)) > 1:
            advice = "under `boundaries`, remove `id`, or replace it with `key` and a property for each column"
        raise DataError(
            f"no code of the counts ({private(with_near_matches(list(names)[:5], {}, countless))}) is among "
            "those of the "
            f"boundaries ({some(list(countless), 5)}); {advice}"
        )
    return [
        f"{what}: {with_near_matches(list(these), these, those)}"
        for what, these, those in (
            ("counts with no shape, so not on the map", shapeless, countless),
            ("shapes with no counts", countless, shapeless),
        )
        if these
    ]
