"""Advice on joining files, on keys that contradict each other, and on flags, followed to the letter."""

import json
from pathlib import Path

import geopandas
import pytest

from sitegen import config
from sitegen.data.join.assemble import read_dataset
from sitegen.errors import SitegenError
from tests.advice.cases import ALL, LONG, NAMESAKES, ONE, REMOVE, WIDE
from tests.samples import squares

PLACES = list(WIDE)
CODED = {"source": "coded.json", "id": "code"}
COUNTIES = {"source": "counties.csv", "id": "fips", "name": "county", "territory": "area", "within": "state"}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LONG.to_csv("c.csv", index=False)
    NAMESAKES.to_csv("namesakes.csv", index=False)
    LONG.assign(district=LONG.district.where(LONG.index != 3, "ALDER")).to_csv("alike.csv", index=False)
    Path("coded.json").write_text(squares(["1", "2", "3"], PLACES))
    Path("rivals.json").write_text(squares(PLACES[::-1], PLACES))
    Path("pairs.json").write_text(squares(["North", "North", "South", "South"], ["Alder", "Birch", "Alder", "Cedar"]))
    Path("counties.csv").write_text("fips,county,area,state\n1,A,Alder,X\n2,B,Birch,X\n3,C,Cedar,X\n")
    shapes = geopandas.read_file("coded.json")
    shapes.to_file("layers.gpkg", layer="districts")
    shapes[:1].assign(name="Nation").to_file("layers.gpkg", layer="nation")
    shapes.to_crs(3857)[2:].to_file("more.shp")
    Path("more.prj").unlink()
    Path("two.json").write_text(squares(PLACES[:2]))


def changed(keys, changes):
    """A dotted key is one of a table."""
    keys = json.loads(json.dumps(keys))
    for key, value in changes.items():
        table, _, key = key.rpartition(".")
        inner = keys[table] if table else keys
        inner.pop(key) if value is REMOVE else inner.update({key: value})
    return keys


def outcome(keys):
    try:
        atlas = config.Atlas(**{"id": "own", "counts": "c.csv"} | keys)
        dataset = read_dataset(atlas, {role: Path(source.location) for role, source in atlas.sources.items()})
    except (SitegenError, ValueError) as error:
        return str(error), None
    return "\n".join(map(str, dataset.notices)), dataset


def counts(**keys):
    return {"counts": {"source": "c.csv", **keys}}


@pytest.mark.parametrize(
    ("keys", "says", "advice"),
    [
        ({"boundaries": CODED}, "set `id` under `boundaries`", {"boundaries.id": "name"}),
        ({"boundaries": CODED}, "map them with `codes`", {"codes": dict(zip(PLACES, "123", strict=True))}),
        ({"boundaries": {"source": "rivals.json"}}, "set `id` under", {"boundaries.id": "name"}),
        ({"boundaries": {"source": "layers.gpkg"}}, "`layer` confirms it", {"boundaries.layer": "districts"}),
        (
            {"boundaries": {"source": "layers.gpkg", "id": "nothing"}},
            "set `layer` and `id`",
            {"boundaries.layer": "districts", "boundaries.id": "name"},
        ),
        (
            {"boundaries": {"source": "coded.json", "frame": [45, 0, 46, 3]}},
            "`frame`, which is west",
            {"boundaries.frame": [0, 45, 3, 46]},
        ),
        (
            {"boundaries": "two.json", "more_boundaries": {"source": "more.shp"}},
            "set `crs`",
            {"more_boundaries.crs": "EPSG:3857"},
        ),
        ({"counts": "alike.csv"}, "join them with `codes`", {"codes": {"ALDER": "Alder"}}),
        (
            {"boundaries": CODED, "subdivisions": COUNTIES | {"territory": "state"}},
            "set `territory` under",
            {"subdivisions.territory": "area"},
        ),
        (
            {"boundaries": CODED, "subdivisions": COUNTIES | {"id": "county"}},
            "set `id` under",
            {"subdivisions.id": "fips"},
        ),
        ({"sum": WIDE.sum().idxmin()}, "choose another", {"sum": "all"}),
        ({"holidays": "Germany"}, 'such as "DE"', {"holidays": "DE"}),
        ({"neighbours": "borders"}, "needs `boundaries`", {"boundaries": "coded.json"}),
        ({"more_boundaries": "coded.json"}, "`boundaries`, which is missing", {"boundaries": "coded.json"}),
        (
            counts(rows="cases", missing_where={"a": "b"}),
            "no value to be missing",
            {"counts.rows": REMOVE, "counts.missing_where": REMOVE},
        ),
        (counts(duplicates="mean"), 'with kind = "concentration"', {"counts.kind": "concentration"}),
        (
            counts(report_date="x", cumulative=True),
            "cannot go with `vintage`",
            {"counts.report_date": REMOVE, "counts.cumulative": REMOVE},
        ),
        (counts(rolling="sum", period="month"), "a fixed `period` in days", {"counts.period": 1}),
        (counts(imported="a", origin="b"), "not both", {"counts.imported": REMOVE, "counts.origin": REMOVE}),
        ({"boundaries": CODED | {"key": ["name"]}}, "not both", {"boundaries.id": REMOVE}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_advised_keys_join_every_territory(keys, says, advice):
    assert says in outcome(keys)[0]
    said, dataset = outcome(changed(keys, advice))
    assert says not in said
    assert dataset.series.counts[dataset.series.others].sum() == ALL["total"]
    assert dataset.shapes is None or set(dataset.ids) <= set(dataset.shapes.index)


@pytest.mark.parametrize(
    "advice", [{"boundaries.id": REMOVE}, {"boundaries.id": REMOVE, "boundaries.key": ["code", "name"]}]
)
def test_a_key_of_two_columns_finds_its_shapes(advice):
    keys = {
        "counts": {"source": "namesakes.csv", "territory": ["province", "district"]},
        "boundaries": {"source": "pairs.json", "id": "name"},
    }
    assert "remove `id`, or replace it with `key`" in outcome(keys)[0]
    dataset = outcome(changed(keys, advice))[1]
    assert set(dataset.ids) == set(dataset.shapes.index)


@pytest.mark.parametrize(
    ("flags", "says", "advised"),
    [
        (["--si-mean", 3], "(--si-mean) and `sd` (--si-sd)", ["--si-mean", 3, "--si-sd", 1]),
        (["--si-mean", 3, "--serial-interval", "rsv"], "or a name", ["--serial-interval", "rsv"]),
        (
            ["--holidays", "DE", "--holidays", "FR"],
            "as TERRITORY=VALUE",
            ["--holidays", "Alder=DE", "--holidays", "Birch=FR"],
        ),
        (["--filter", "Alder"], "--filter takes COLUMN=VALUE", ["--filter", "district=Alder"]),
        (["--signals", "c.csv"], "NAME=FILE", ["--signals", "other=c.csv"]),
        (
            ["--signals", "other.kind=rate"],
            "add --signals other=FILE",
            ["--signals", "other.kind=rate", "--signals", "other=c.csv"],
        ),
        (
            ["--signals", "other=namesakes.csv"],
            "--signals other.KEY=VALUE",
            ["--signals", "other=namesakes.csv", "--signals", "other.filter.province=North"],
        ),
        (["--target", "x"], "need --format hubverse", ["--target", "x", "--format", "hubverse"]),
        (
            ["--format", "hubverse", "--reference-date", "2024-01-29"],
            "(--drop-last)",
            ["--format", "hubverse", "--reference-date", "2024-01-29", "--drop-last", 2],
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_advised_flags_are_taken(sitegen, flags, says, advised):
    assert says in sitegen("forecast", "c.csv", *flags, status=1).stderr
    assert len(sitegen("forecast", "c.csv", *advised).stdout.splitlines()) > 4 * 23


@pytest.mark.parametrize("advised", [["--drop-last", 1], ["--delay", "0.1"]])
def test_an_unfinished_end_is_mended_either_way(sitegen, advised):
    ONE.assign(count=[1000] * 23 + [100]).to_csv("late.csv", index=False)
    assert advised[0] in sitegen("estimate", "late.csv").stderr
    done = sitegen("estimate", "late.csv", *advised)
    assert "may read low" not in done.stderr
    assert "no clear change" in done.stdout.splitlines()[-1]
