import json

import pytest
import shapely

from sitegen import config
from sitegen.basics.codes import same_names
from sitegen.data.join.assemble import read_dataset
from tests.samples import long_csv, outbreaks

# From west to east: a country, two provinces and their districts, one of which has its province's name.
LEVELS = [
    ("Land", 0, 4),
    ("Alder", 0, 2),
    ("Elm", 2, 4),
    ("Alder", 0, 1),
    ("Birch", 1, 2),
    ("Fir", 2, 3),
    ("Oak", 3, 4),
]


@pytest.fixture
def drawn(tmp_path):
    def widths(codes, shapes=LEVELS):
        features = [
            {
                "type": "Feature",
                "properties": {"name": name},
                "geometry": shapely.box(west, 0, east, 1).__geo_interface__,
            }
            for name, west, east in shapes
        ]
        (tmp_path / "b.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        (tmp_path / "c.csv").write_text(long_csv(outbreaks(codes, 5)))
        atlas = config.Atlas(id="own", counts="c.csv", boundaries="b.json")
        bounds = read_dataset(
            atlas, {role: tmp_path / each.source for role, each in atlas.sources.items()}
        ).shapes.bounds
        return (bounds.maxx - bounds.minx).to_dict()

    return widths


def test_the_level_that_matches_is_drawn_whatever_the_order(drawn):
    for shapes in (LEVELS, LEVELS[::-1]):
        assert drawn(["Alder", "Elm"], shapes) == {"Alder": 2, "Elm": 2}
        assert drawn(["Alder", "Birch", "Land"], shapes) == {"Alder": 1, "Birch": 1, "Fir": 1, "Oak": 1}
        assert drawn(["Land"], shapes) == {"Land": 4}


def test_a_province_that_reports_as_a_whole_stands_beside_districts(drawn):
    assert drawn(["Birch", "Fir", "Oak"]).keys() == {"Alder", "Birch", "Fir", "Oak"}
    shapes = [*LEVELS, ("Pine", 4, 6), ("Yew", 4, 5), ("Ash", 5, 6)]
    assert drawn(["Birch", "Fir", "Oak", "Pine"], shapes) == {"Alder": 1, "Birch": 1, "Fir": 1, "Oak": 1, "Pine": 2}


def test_an_enclave_is_no_level(drawn):
    assert drawn(["Land"], [("Land", 0, 4), ("Town", 1, 2)]) == {"Land": 4, "Town": 1}


def test_an_umlaut_may_be_spelled_out(drawn):
    assert drawn(["Gruenau", "Aarhus"], [("Grünau", 0, 1), ("Århus", 1, 3)]) == {"Gruenau": 1, "Aarhus": 2}
    assert same_names(["Munster", "Muenster"], ["Munster", "Münster"]) == {"Muenster": "Münster"}
