import zipfile

import geopandas
import pytest
import shapely

from sitegen import DataError, config
from sitegen.basics.codes import same_names
from sitegen.basics.notices import quietly
from sitegen.data.join.assemble import read_dataset
from sitegen.data.join.boundaries import read_shapes
from tests.samples import long_csv, outbreaks, said


def layer(**properties):
    count = len(next(iter(properties.values())))
    return geopandas.GeoDataFrame(properties, geometry=[shapely.box(x, 5, x + 1, 6) for x in range(count)], crs=4326)


LEVELS = {
    "wards": layer(ward=["a", "b", "c", "d"], province=["P1", "P1", "P2", "P2"]),
    "country": layer(iso=["XX"]),
    "provinces": layer(province=["P1", "P2"], name=["Hill", "Coast"]),
}


@pytest.fixture
def join(tmp_path):
    def read(codes, shapes=None, /, **keys):
        (tmp_path / "c.csv").write_text(long_csv(outbreaks(codes, 5)), encoding="utf-8")
        if shapes is not None:
            shapes.to_file(tmp_path / "b.geojson")
        atlas = config.Atlas(**{"id": "own", "counts": "c.csv", "boundaries": "b.geojson", **keys})
        return read_dataset(atlas, {role: tmp_path / source.source for role, source in atlas.sources.items()})

    return read


def test_names_match_whatever_their_spelling_and_keep_their_ids(join):
    shapes = layer(label=["Côte-d'Or", "Łódź", "Upper Vale"], serial=[7, 8, 9])
    dataset = join(["COTE D OR", "Lodz", "UPPER VALE"], shapes, populations={"Łódź": 5}, neighbours="borders")
    assert dataset.ids == ["COTE D OR", "Lodz", "Upper Vale"]
    assert dataset.names == ["Côte-d'Or", "Łódź", "Upper Vale"]
    assert (set(dataset.shapes.index), len(dataset.series.edges), dataset.population[1]) == (set(dataset.ids), 2, 5)
    (warning,) = said(dataset)
    assert warning.endswith("COTE D OR = Côte-d'Or, Lodz = Łódź, UPPER VALE = Upper Vale")


def test_a_near_miss_is_suggested_and_not_taken(join):
    dataset = join(["Elm", "Santa Rita"], layer(label=["Elm", "Santa Rosita"]))
    assert "Santa Rita" not in dataset.shapes.index
    assert "Santa Rita (near: Santa Rosita)" in said(dataset)[0]


@pytest.mark.parametrize(
    ("codes", "known"),
    [
        (["Pena", "Peña"], ["Peña"]),
        (["Pena", "Péna"], ["Peña"]),
        (["Pena"], ["Peña", "Péna"]),
        (["1-11"], ["11-1"]),
        (["Zone 1-11"], ["Zone 11-1"]),
        (["かき"], ["がき"]),
    ],
)
def test_names_that_may_be_different_places_stay_apart(codes, known):
    assert same_names(codes, known) == {}


@pytest.mark.parametrize("name", ["levels.gpkg", "levels.zip"])
def test_the_layer_that_matches_is_used_and_named(join, tmp_path, name):
    with zipfile.ZipFile(tmp_path / "levels.zip", "w") as archive:
        for level, frame in LEVELS.items():
            frame.to_file(tmp_path / "levels.gpkg", layer=level)
            frame.to_file(tmp_path / f"{level}.shp")
            for part in tmp_path.glob(f"{level}.*"):
                archive.write(part, f"shapes/{part.name}")
    for boundaries in (name, {"source": name, "id": "province"}):
        dataset = join(["P1", "P2"], boundaries=boundaries)
        assert dataset.names == ["Hill", "Coast"]
        assert "took the layer 'provinces'" in said(dataset)[0]
    assert said(join(["P1", "P2"], boundaries={"source": name, "layer": "wards"})) == []
    with pytest.raises(DataError, match="no layer of levels"):
        join(["Q"], boundaries=name)
    with pytest.raises(DataError, match="did you mean 'wards'"):
        join(["a"], boundaries={"source": name, "layer": "ward"})


def test_a_key_of_two_properties_is_found(tmp_path):
    layer(low=["Oak", "Élm", "Oak"], high=["East", "East", "West"]).to_file(tmp_path / "b.geojson")
    codes = ["East, Oak", "East, Elm", "West, Oak"]
    shapes = quietly(read_shapes, tmp_path / "b.geojson", config.Boundaries(source="b.geojson"), lambda: codes)
    assert shapes.source.key == ["high", "low"]
    assert shapes.frame.loc["West, Oak"].geometry.bounds == (2, 5, 3, 6)


def test_namesakes_drawn_as_one_are_named(join):
    dataset = join(["Oak", "Elm"], layer(low=["Oak", "Elm", "Oak"], high=["East", "East", "West"]))
    assert "share the code Oak" in said(dataset)[0]
