"""Territories that are drawn from smaller places, and shapes that come from a second file or have no counts."""

import pytest

from sitegen import ConfigError, DataError, config
from sitegen.data.join.assemble import read_dataset
from sitegen.records.dataset import Subdivision
from tests.samples import long_csv, outbreaks, said, squares

COUNTIES = "fips,county,area,state\n1,Ash,N,Ohio\n2,Birch,N,Ohio\n2,Birch,N,Ohio\n3,Cedar,S,Ohio\n4,Elm,none,Ohio\n"
KEYS = {"source": "counties.csv", "id": "fips", "name": "county", "territory": "area", "within": "state"}


@pytest.fixture
def join(tmp_path):
    def read(shapes=("01", "02", "03", "04"), **keys):
        files = {"c.csv": long_csv(outbreaks("NS", 5)), "b.json": squares(shapes), "counties.csv": COUNTIES}
        for name, text in (files | {"more.json": squares(["X", "Y", "S"])}).items():
            (tmp_path / name).write_text(text)
        keys = {"id": "own", "counts": "c.csv", "boundaries": {"source": "b.json", "id": "code"}} | keys
        atlas = config.Atlas(**keys)
        return read_dataset(atlas, {role: tmp_path / source.source for role, source in atlas.sources.items()})

    return read


def test_a_territory_is_drawn_from_its_subdivisions_and_borders_follow(join):
    dataset = join(subdivisions=KEYS, neighbours="borders")
    bounds = dataset.shapes.bounds
    assert (bounds.maxx - bounds.minx).to_dict() == {"N": 2, "S": 1, "Ohio": 1}
    assert (len(dataset.series.edges), said(dataset)) == (1, [])
    assert list(dataset.subdivisions) == [
        Subdivision(name, area, "Ohio") for name, area in (("Ash", "N"), ("Birch", "N"), ("Cedar", "S"), ("Elm", ""))
    ]


def test_a_shape_that_no_subdivision_has_is_named(join):
    assert "does not place: 09" in said(join(("01", "03", "09"), subdivisions=KEYS))[0]


def test_a_wrong_column_names_the_key_to_set(join):
    with pytest.raises(DataError, match="set `territory` under `subdivisions`"):
        join(subdivisions=KEYS | {"territory": "state"})
    with pytest.raises(DataError, match="set `id` under `boundaries` or under `subdivisions`"):
        join(subdivisions=KEYS | {"id": "county"})


def test_a_second_file_adds_the_shapes_that_the_first_lacks(join):
    dataset = join(["N"], more_boundaries={"source": "more.json", "id": "code", "filter": {"code": "S"}})
    assert (dataset.shapes.bounds.minx.to_dict(), said(dataset)) == ({"N": 0, "S": 2}, [])


def test_a_second_file_needs_a_first(tmp_path):
    (tmp_path / "sitegen.toml").write_text('[[atlas]]\nid = "own"\ncounts = "c.csv"\nmore_boundaries = "b.json"')
    with pytest.raises(ConfigError, match="`boundaries`, which is missing"):
        config.load(tmp_path / "sitegen.toml")


def test_a_shape_with_no_separate_counts_is_drawn_and_raises_no_warning(join):
    dataset = join("NST", boundaries={"source": "b.json", "id": "code", "no_separate_counts": ["T"]})
    assert (list(dataset.shapes.index), dataset.ids, said(dataset)) == (["N", "S", "T"], ["N", "S"], [])
