"""An atlas's last good counts and shapes, kept in the archive, so that it can be checked and drawn with no cache.

A copy holds what the atlas uses, and never a publisher's file. templates/archive-readme.md describes the format.
"""

import io
import json
import zipfile
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import shapely
import zstandard

from sitegen.config import Atlas
from sitegen.data.fetch.cache import digest
from sitegen.data.fetch.sources import how_read
from sitegen.data.read.dates.days import ONE_DAY
from sitegen.errors import OutputError
from sitegen.model.nowcast.triangle import Releases
from sitegen.model.preparation import nowcasted
from sitegen.model.series import FROM_SETTINGS, Series, Sum
from sitegen.operations.dated_records import reading_key
from sitegen.records.dataset import Dataset, Subdivision

SUFFIX = ".npz.zst"
CHAIN = 128  # every 128th copy is stored whole, and each of the others as a patch on the one before
LEVEL, WINDOW_LOG = 6, 30
DESCRIBED = ("ids", "names", "later_dates", "reading", "order", "ends_in_newline")
# The fields of a series that are stored under their own names, if each is an array or one plain value.
STORED = tuple(each.name for each in fields(Series) if each.name not in (*FROM_SETTINGS, "ids", "totals", "sum"))

Hashes = dict[str, dict[str, str]]  # as `inputs` in build.json


@dataclass(frozen=True)
class Copy:
    dataset: Dataset  # without what `as_configured` adds
    inputs: Hashes
    how_read: str
    delay: list[float] | None  # the learnt completeness by age, which suppressed counts keep in place of a triangle


class GoodCopies:
    def __init__(self, archive: Path, atlas: Atlas) -> None:
        self.atlas, self.name = atlas, f"{atlas.id}/copies/{reading_key(atlas)}"
        self.paths = sorted((archive / self.name).glob(f"*{SUFFIX}"))

    def ends_with(self, inputs: Hashes) -> bool:
        return bool(self.paths) and self.paths[-1].name.endswith(f"-{self._key(inputs)}{SUFFIX}")

    def last(self) -> Copy | None:
        try:
            return _decoded(self._last_content()) if self.paths else None
        except (ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile):
            raise _damaged(self.paths[-1]) from None

    def record(self, dataset: Dataset, inputs: Hashes) -> dict[str, bytes]:
        """Returns the file that stores this dataset as the last good copy, or nothing if it is that already."""
        if self.ends_with(inputs):
            return {}
        number, content = len(self.paths), _encoded(dataset, self.atlas, inputs)
        base = self._last_content() if number % CHAIN else b""
        parameters = zstandard.ZstdCompressionParameters.from_level(
            LEVEL,
            window_log=min(max((len(base) + len(content)).bit_length(), 10), WINDOW_LOG),
            hash_log=min(max(len(base).bit_length(), 16), 26),
            write_checksum=True,
        )
        patch = zstandard.ZstdCompressor(dict_data=_dictionary(base), compression_params=parameters).compress(content)
        return {f"{self.name}/{number:06}-{self._key(inputs)}{SUFFIX}": patch}

    def _key(self, inputs: Hashes) -> str:
        return digest(inputs, how_read(self.atlas), self.atlas.totals, self.atlas.sum)[:12]

    def _last_content(self) -> bytes:
        content, last = b"", len(self.paths) - 1
        for path in self.paths[last - last % CHAIN :]:
            try:
                content = zstandard.ZstdDecompressor(_dictionary(content), 2**WINDOW_LOG).decompress(path.read_bytes())
            except zstandard.ZstdError:
                raise _damaged(path) from None
        return content


def _damaged(path: Path) -> OutputError:
    return OutputError(f"{path} is damaged, or a file before it is missing: restore them from the archive's branch")


def _dictionary(base: bytes) -> zstandard.ZstdCompressionDict | None:
    return zstandard.ZstdCompressionDict(base, dict_type=zstandard.DICT_TYPE_RAWCONTENT) if base else None


def _encoded(dataset: Dataset, atlas: Atlas, inputs: Hashes) -> bytes:
    series, shapes = dataset.series, dataset.shapes
    parts = {name: getattr(series, name) for name in STORED}
    arrays = {name: part for name, part in parts.items() if isinstance(part, np.ndarray)}
    arrays |= {"dates": dataset.dates, "population": dataset.population}
    about: dict[str, Any] = {name: part for name, part in parts.items() if isinstance(part, int | float | str)}
    about |= {name: getattr(dataset, name) for name in DESCRIBED}
    about |= {"inputs": inputs, "how_read": how_read(atlas), "totals": sorted(dataset.totals)}
    about |= {"total_rows": series.totals, "subdivisions": dataset.subdivisions}
    about |= {"ahead": dataset.ahead} if dataset.ahead else {}
    about |= {"line_list": True} if dataset.line_list else {}
    if series.sum:
        about["sum"], arrays["parts"] = series.sum.row, series.sum.parts
        about |= {"of_cases": True} if series.sum.of_cases else {}
    if series.releases and not series.suppressed_below:  # the differences between releases are small counts too
        about["origin"], arrays["ends"], arrays["tails"] = (
            series.releases.origin,
            series.releases.ends,
            series.releases.triangle,
        )
    elif series.releases and (delay := nowcasted(replace(series, signals=()), None)[1]).source != "unknown":
        about["delay"] = delay.shares
    if shapes is not None:
        about["shapes"] = {"ids": list(shapes.index), "names": list(shapes["name"]), "degrees": shapes.crs is not None}
        arrays["geometry"] = np.frombuffer(shapely.to_wkb(shapely.GeometryCollection(list(shapes.geometry))), np.uint8)
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, about=np.frombuffer(json.dumps(about).encode(), np.uint8), **arrays)
    return buffer.getvalue()


def _decoded(content: bytes) -> Copy:
    arrays = dict(np.load(io.BytesIO(content), allow_pickle=False))
    about, shapes = json.loads(arrays["about"].tobytes()), None
    if drawn := about.get("shapes"):
        shapes = geopandas.GeoDataFrame(
            {"id": drawn["ids"], "name": drawn["names"]},
            geometry=list(shapely.from_wkb(arrays["geometry"].tobytes()).geoms),
            crs=4326 if drawn["degrees"] else None,
        ).set_index("id")
    series = Series(
        **{name: part for name, part in (about | arrays).items() if name in STORED},
        ids=tuple(about["ids"]),
        first_day=(arrays["dates"][0] - (about["step"] - 1) * ONE_DAY).item(),
        releases=Releases(arrays["ends"], arrays["tails"], about["origin"]) if "origin" in about else None,
        sum=Sum(about["sum"], arrays["parts"], about.get("of_cases", False)) if "sum" in about else None,
        totals=tuple(about["total_rows"]),
    )
    dataset = Dataset(
        **{name: about[name] for name in DESCRIBED},
        dates=arrays["dates"],
        series=series,
        population=arrays["population"],
        shapes=shapes,
        totals=frozenset(about["totals"]),
        subdivisions=[Subdivision(*each) for each in about.get("subdivisions", ())],
        ahead=about.get("ahead", ""),
        line_list=about.get("line_list", False),
    )
    return Copy(dataset, about["inputs"], about["how_read"], about.get("delay"))
