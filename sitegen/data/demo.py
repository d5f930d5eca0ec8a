"""An invented country with a simulated outbreak, generated from a seed."""

import datetime as dt

import geopandas
import numpy as np
import shapely
from numpy.random import Generator

from sitegen.data.join import edges
from sitegen.data.join.boundaries import touching
from sitegen.data.read.dates.days import ONE_DAY
from sitegen.errors import NothingYetError
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Series
from sitegen.model.simulation import REPORTING, outbreak, true_r
from sitegen.records.dataset import Dataset

SEED, DAYS, FIRST_DAY = 11, 300, np.datetime64("2024-01-01")
STEMS = ("Alder", "Bracken", "Cinder", "Fallow", "Heron", "Marl", "Quill", "Tarn")
ENDINGS = ("mark", "vale", "holm")


def dataset(serial_interval: SerialInterval, as_of: dt.date | None = None) -> Dataset:
    rng = np.random.default_rng(SEED)
    names = [f"{stem}{ending} (simulated)" for stem in STEMS for ending in ENDINGS]
    ids = [f"D{number:02}" for number in range(1, len(names) + 1)]
    regions = _regions(rng, len(ids))
    shapes = geopandas.GeoDataFrame({"name": names}, geometry=regions, index=ids)

    # Each wave reaches the east about four weeks after the west.
    waves = true_r(rng, DAYS + 40, "smooth", serial_interval)
    east = shapely.get_x(shapely.centroid(regions))
    delay = 28 * (east - east.min()) / np.ptp(east)
    truth = np.array([np.interp(np.arange(DAYS) + 30 - lag, np.arange(len(waves)), waves) for lag in delay])
    population = np.round(rng.lognormal(13, 0.9, len(ids)), -3)
    population[rng.integers(len(ids))] = 4000  # one place has too few cases to estimate R
    cases = outbreak(rng, truth, population * 1e-4, rng.uniform(0.05, 0.15, len(ids)), serial_interval)
    patterns = list(REPORTING.values())
    counts = np.array([patterns[at % len(patterns)](rng, row) for at, row in enumerate(cases)])

    dates = FIRST_DAY + np.arange(DAYS) * ONE_DAY
    keep = dates <= (np.datetime64(as_of) if as_of else dates[-1])
    if not keep.any():
        raise NothingYetError(f"the simulation has nothing on or before {as_of}; it starts on {FIRST_DAY}")
    series = Series(
        counts[:, keep],
        edges=edges.to_indices(touching(shapes), ids)[0],
        ids=tuple(ids),
        first_day=dates[0].item(),
        populations=population,
    )
    return Dataset(ids, names, dates[keep], series, population, shapes, true_r=truth[:, keep])


def _regions(rng: Generator, count: int) -> list[shapely.Geometry]:
    """Draws an irregular island, and cuts it into the Voronoi cells of evenly spread towns."""
    angle = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    radius = 1 + sum(0.24 * k**-1.1 * np.sin(k * angle + rng.uniform(0, 2 * np.pi)) for k in range(2, 40))
    island = shapely.Polygon(np.column_stack([150 * radius * np.cos(angle), 100 * radius * np.sin(angle)]))
    towns = shapely.points(rng.uniform(-70, 70, (count, 2)))
    for _ in range(8):
        diagram = shapely.voronoi_polygons(shapely.multipoints(towns), extend_to=island, ordered=True)
        cells = shapely.intersection(shapely.get_parts(diagram), island)
        towns = shapely.centroid(cells)
    return list(cells)
