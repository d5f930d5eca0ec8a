"""The simulated example that `sitegen init` writes when it is given no file."""

import datetime as dt
import json

import numpy as np
import shapely

from sitegen.basics.resources import shipped
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.simulation import outbreak, true_r, weekday_pattern

REGIONS = {"NW": "North West", "NE": "North East", "SW": "South West", "SE": "South East"}
DAYS = 120


def example_files() -> dict[str, str]:
    return {
        "sitegen.toml": shipped("templates/starter.toml").read_text(encoding="utf-8"),
        "data/counts.csv": _counts(),
        "data/regions.geojson": _regions(),
    }


def _counts() -> str:
    rng, serial_interval = np.random.default_rng(3), SerialInterval.gamma(6.6, 3.5)
    r = true_r(rng, DAYS, "smooth", serial_interval) * rng.uniform(0.96, 1.04, (len(REGIONS), 1))
    cases = outbreak(rng, r, rng.uniform(20, 90, len(REGIONS)), np.full(len(REGIONS), 0.1), serial_interval)
    dates = np.datetime64(dt.date.today()) + np.arange(-DAYS, 0).astype("timedelta64[D]")
    rows = (
        f"{code},{date},{count:.0f}\n"
        for code, row in zip(REGIONS, cases, strict=True)
        for date, count in zip(dates, weekday_pattern(rng, row), strict=True)
    )
    return "region,date,cases\n" + "".join(rows)


def _regions() -> str:
    corners = [(0, 1), (1, 1), (0, 0), (1, 0)]
    features = [
        {
            "type": "Feature",
            "properties": {"code": code, "name": f"{name} (simulated)"},
            "geometry": shapely.box(x, y, x + 1, y + 1).__geo_interface__,
        }
        for (code, name), (x, y) in zip(REGIONS.items(), corners, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"
