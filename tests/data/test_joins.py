import datetime as dt
import functools

import geopandas
import numpy as np
import pytest
import shapely

from sitegen import DataError, SerialInterval, config
from sitegen.data.join.assemble import read_dataset
from sitegen.errors import NothingYetError
from sitegen.model.estimation import estimate_series
from sitegen.model.settings import Settings
from tests.samples import long_csv, outbreaks, read_csv, said, squares


@pytest.fixture
def join(tmp_path):
    def read(codes, shapes, /, **keys):
        (tmp_path / "c.csv").write_text(long_csv(outbreaks(codes, 5)))
        (tmp_path / "b.json").write_text(squares(shapes))
        atlas = config.Atlas(**{"id": "own", "counts": "c.csv", "boundaries": "b.json", **keys})
        return read_dataset(atlas, {role: tmp_path / source.source for role, source in atlas.sources.items()})

    return read


def pairs(dataset):
    return {frozenset(dataset.ids[row] for row in edge) for edge in dataset.series.edges}


def test_codes_stay_text_and_join(join):
    dataset = join(["NA", "1", "2a", "1001.0"], ["NA", "01", "2A", "01001"])
    assert (dataset.ids, said(dataset)) == (["01", "01001", "2A", "NA"], [])


def test_what_does_not_join_is_named_with_near_matches(join):
    dataset = join(["01", "20"], ["01", "2A", "2B"])
    assert "20" in dataset.ids
    assert "20 (near: 2A 2B)" in said(dataset)[0]
    assert "2A (near: 20), 2B (near: 20)" in said(dataset)[1]


def test_no_code_in_common_is_an_error(join):
    with pytest.raises(DataError, match="no code of the counts"):
        join(["A"], ["X"], boundaries={"source": "b.json", "id": "code"})


def test_mapping_names_and_populations(join, tmp_path):
    (tmp_path / "t.csv").write_text("code;label;people\n1;One, US;1 000\n2;Two, US;2 000\n")
    table = {"source": "t.csv", "id": "code", "name": "label", "name_suffix": ", US", "population": "people"}
    dataset = join(["1", "old"], ["01"], codes={"old": "2"}, territories=table, populations={"2": 5})
    assert (dataset.ids, dataset.names, dataset.population.tolist()) == (["01", "2"], ["One", "Two"], [1000, 5])


def test_neighbours_from_borders_a_file_or_none(join, tmp_path):
    assert pairs(join("ABC", "ABC")) == set()
    assert pairs(join("ABC", "ABC", neighbours="borders")) == {frozenset("AB"), frozenset("BC")}
    assert pairs(join("ABC", "ABC", neighbours="borders", totals="C")) == {frozenset("AB")}
    (tmp_path / "n.csv").write_text("km,a,b\n5,C,A\n6,A,Z\n")
    dataset = join("ABC", "ABC", neighbours="n.csv")
    assert pairs(dataset) == {frozenset("AC")}
    assert "ignored: Z" in said(dataset)[0]
    (tmp_path / "n.csv").write_text("A,B\nB,C\n")
    with pytest.raises(DataError, match="add a header"):
        join("ABC", "ABC", neighbours="n.csv")


@pytest.mark.parametrize("name", ["b.gpkg", "b.shp", "b.shp.zip", "b.parquet"])
def test_boundaries_in_any_format_and_projection(join, tmp_path, name):
    shapes = geopandas.read_file(squares("AB")).to_crs(2154)
    (shapes.to_parquet if name.endswith("parquet") else shapes.to_file)(tmp_path / name)
    dataset = join("AB", "AB", boundaries=name, neighbours="borders")
    assert dataset.shapes.total_bounds == pytest.approx([0, 45, 2, 46], abs=1e-6)
    assert pairs(dataset) == {frozenset("AB")}


def test_a_polygon_goes_to_the_id_that_reassign_names(join):
    points = {"B": [[2.5, 45.5], [9, 9]], "A": [[0.5, 45.5]]}
    keys = {"source": "b.json", "id": "code", "codes": {"C": "A"}, "reassign": points}
    dataset = join("AB", "ABC", boundaries=keys)
    assert dataset.shapes.bounds[["minx", "maxx"]].to_numpy().tolist() == [[0, 1], [1, 3]]
    assert said(dataset) == ["b.json: no shape holds [9.0, 9.0], which `reassign` gives to 'B'"]


def test_a_frame_cuts_and_drops_shapes(join):
    shapes = join("AB", "ABC", boundaries={"source": "b.json", "frame": [0.5, 40, 2, 50]}).shapes
    assert (list(shapes.index), shapes.total_bounds.tolist()) == (["A", "B"], [0.5, 45, 2, 46])
    with pytest.raises(DataError, match="no shape inside `frame`"):
        join("AB", "AB", boundaries={"source": "b.json", "frame": [40, 0, 50, 2]})
    with pytest.raises(ValueError, match="west below east"):
        join("AB", "AB", boundaries={"source": "b.json", "frame": [2, 40, 0, 50]})


def test_only_the_first_shape_of_an_id_on_request(join):
    shapes = join("AB", "ABA", boundaries={"source": "b.json", "duplicates": "first"}).shapes
    assert shapes.total_bounds.tolist() == [0, 45, 2, 46]


def test_a_sum_is_added_only_on_request(join):
    assert join("AB", "AB").ids == ["A", "B"]
    dataset = join("AB", "AB", sum={"id": "T", "name": "All"}, neighbours="borders", populations={"A": 1, "B": 2})
    assert (dataset.ids, dataset.names[2], dataset.totals, dataset.population[2]) == (["A", "B", "T"], "All", {"T"}, 3)
    assert dataset.series.counts[2].tolist() == dataset.series.counts[:2].sum(axis=0).tolist()
    assert (pairs(dataset), said(dataset)) == ({frozenset("AB")}, [])
    with pytest.raises(DataError, match="which is no total"):
        join("ABCDEFGH", "ABCDEFGH", sum="A")


def test_unreadable_boundaries(join, tmp_path):
    (tmp_path / "nan.json").write_text(squares("AB").replace("46.0", "NaN", 1))
    with pytest.raises(DataError, match="not a finite number"):
        join("AB", "AB", boundaries="nan.json")
    with pytest.raises(DataError, match=r"c\.csv has no polygons"):
        join("AB", "AB", boundaries="c.csv")


@pytest.fixture(scope="module")
def built_in(shared):
    @functools.cache
    def read(name, as_of=None):
        (atlas,) = config.load(None).choose([name])
        paths = {role: shared / "mirror" / source.filename for role, source in atlas.sources.items()}
        return read_dataset(atlas, paths, as_of and dt.date.fromisoformat(as_of))

    return read


@pytest.mark.parametrize("name", ["world", "world-who"])
def test_the_world_joins_by_code(built_in, name):
    world = built_in(name)
    assert {"FRA", "NOR", "XKS", "NAM", "GRL"} <= set(world.ids) & set(world.shapes.index)
    assert "GIB" in set(world.ids) - set(world.shapes.index)
    towns = {"UKR": (34.1, 44.95), "GUF": (-54, 5), "REU": (55.5, -21.1), "SOM": (44.06, 9.56), "RUS": (37.6, 55.8)}
    for code, town in towns.items():
        assert world.shapes.index[shapely.intersects_xy(world.shapes.geometry, *town)].tolist() == [code]
    assert not [warning for warning in said(world) if "reassign" in warning]
    assert not [place for place in world.names if "Princess" in place or "Olympics" in place or "vessel" in place]
    assert world.population[world.ids.index("CHN")] > 1e9
    assert world.series.step == (1 if name == "world" else 7)


def test_frances_borders_are_the_papers(built_in, shared):
    expected = read_csv(shared / "reference/france-edges.csv", converters={"a": str, "b": str})
    assert pairs(built_in("france")) == set(map(frozenset, expected.to_numpy()))


@pytest.mark.parametrize("name", ["us-states", "us-flu", "us-covid-hospital", "us-rsv"])
def test_states_are_neighbours_and_their_total_is_not(built_in, name):
    states = built_in(name)
    assert {"06", "32"} in pairs(states)
    assert "72" in states.shapes.index
    assert not {"US", "02", "15", "72"} & set().union(*pairs(states))


def test_counties_are_places(built_in):
    counties = built_in("us-counties")
    assert len(set(counties.names)) == len(counties.ids) > 3000
    assert set(counties.ids) - set(counties.shapes.index) == counties.totals == {"US"}


def test_germany_takes_the_total_of_all_ages(built_in):
    germany = built_in("germany")
    assert germany.ids == ["DEU"]
    assert 38e6 < germany.series.counts.sum() < 40e6


@pytest.mark.parametrize("name", ["europe-flu", "europe-rsv", "germany-flu", "germany-rsv"])
def test_a_published_total_is_the_sum_of_the_parts_as_read(built_in, name):
    atlas = built_in(name)
    total = np.isin(atlas.ids, list(atlas.totals))
    assert np.nansum(atlas.series.counts[~total], axis=0) == pytest.approx(atlas.series.counts[total][0], rel=0.02)
    assert set(atlas.ids) - set(atlas.shapes.index) == atlas.totals
    assert (atlas.series.step, atlas.dates[-1].item().isoweekday()) == (7, 7)


def test_europe_is_framed_and_its_missing_rows_are_not_zeros(built_in):
    europe = built_in("europe-flu")
    assert europe.shapes.total_bounds == pytest.approx([-24.5, 34.6, 41, 71.1], abs=0.5)
    assert shapely.intersects_xy(europe.shapes.geometry["UKR"], 34.1, 44.95)
    assert np.isnan(europe.series.counts[europe.ids.index("ITA"), -1])
    assert np.isnan(europe.population).all()


def test_german_states_have_zeros_and_no_water(built_in):
    germany = built_in("germany-flu")
    assert np.isfinite(germany.series.counts).all()
    assert germany.shapes.to_crs(3035).area.sum() / 1e6 == pytest.approx(357_600, rel=0.005)
    assert len(pairs(germany)) == 29


def test_as_of_takes_the_vintage_of_that_day(built_in):
    then, now = built_in("us-covid-hospital", "2025-01-20"), built_in("us-covid-hospital")
    assert str(then.dates[-1]) == "2025-01-11"
    assert not np.array_equal(then.series.counts, now.series.counts[:, : len(then.dates)], equal_nan=True)
    with pytest.raises(NothingYetError, match="no vintage"):
        built_in("us-covid-hospital", "2024-11-15")


def test_taiwan_hong_kong_and_macao_have_shapes_of_their_own(built_in):
    world = built_in("world-who")
    assert {"TWN", "HKG", "MAC"} <= set(world.shapes.index) - set(world.ids)
    assert world.shapes.index[shapely.intersects_xy(world.shapes.geometry, 121, 24)].tolist() == ["TWN"]


@pytest.mark.slow
def test_health_service_areas_are_drawn_from_their_counties(built_in):
    local = built_in("us-flu-local")
    assert len(local.ids) == 675
    assert set(local.ids) <= set(local.shapes.index)
    (area,) = (each.territory for each in local.subdivisions if (each.name, each.within) == ("Cook", "Illinois"))
    assert shapely.intersects_xy(local.shapes.geometry[area], -87.7, 41.85)
    assert any(not each.territory for each in local.subdivisions)


def test_german_consultations_and_wastewater_are_values_of_their_own_kinds(built_in):
    ari, water = built_in("germany-ari"), built_in("germany-wastewater")
    assert (ari.series.kind, ari.series.step, len(ari.ids), ari.totals) == ("rate", 7, 17, {"00"})
    assert (water.series.kind, water.ids) == ("concentration", ["DEU"])


@pytest.mark.slow
@pytest.mark.parametrize(("date", "low", "high"), [("2024-12-07", 0.1, 0.3), ("2025-03-29", -0.25, -0.05)])
def test_hundreds_of_small_areas_give_the_last_weeks_no_false_bend(built_in, date, low, high):
    """The mean of the areas rose in each of the three weeks to the first date, and fell in each to the second."""
    series = built_in("us-flu-local", date).series
    r = estimate_series(series, Settings(serial_interval=SerialInterval.named("influenza"))).r
    assert [low < each < high for each in np.nanmedian(np.log(r[:, -2:]), axis=0)] == [True, True]
