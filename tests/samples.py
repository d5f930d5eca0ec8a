"""Generated inputs."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from sitegen import SerialInterval
from sitegen.basics.notices import collecting

SHARED = Path(__file__).resolve().parents[2] / "shared"
PHI = SerialInterval.paper()


def steady(r, days=120, level=1000.0, serial_interval=PHI):
    """The exact counts of an outbreak whose R never changes."""
    return level * np.exp(serial_interval.growth_rate(np.array(float(r))) * np.arange(days))


def noisy(counts, seed=0, noise=0.05):
    rng = np.random.default_rng(seed)
    return rng.poisson(counts * rng.gamma(noise**-2, noise**2, np.shape(counts))).astype(float)


def frame(step=1, **columns):
    days = len(next(iter(columns.values())))
    return pd.DataFrame(columns, index=pd.date_range("2024-01-01", periods=days, freq=f"{step}D"), dtype=float)


def outbreaks(ids, days):
    """The first grows and the last declines. More days extend the same counts."""
    rates = np.linspace(1.3, 0.8, len(ids))
    return frame(
        **{code: noisy(steady(r, 200, 300), at)[:days] for at, (code, r) in enumerate(zip(ids, rates, strict=True))}
    )


def long_csv(counts):
    rows = counts.rename_axis("date").reset_index().melt("date", var_name="territory", value_name="count")
    return rows[["territory", "date", "count"]].to_csv(index=False, float_format="%.0f", lineterminator="\n")


def squares(ids, names=None):
    """GeoJSON of a row of touching squares."""
    features = [
        {
            "type": "Feature",
            "properties": {"code": code, "name": name},
            "geometry": shapely.box(at, 45, at + 1, 46).__geo_interface__,
        }
        for at, (code, name) in enumerate(zip(ids, names or ids, strict=True))
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def read_csv(source, **options):
    texts = dict.fromkeys(("territory", "flag", "basis"), str)
    return pd.read_csv(source, dtype=texts, keep_default_na=False, na_values=[""], **options)


def snapshot(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def heard(call):
    """What the call returns, and its notices as the terminal words them."""
    with collecting() as notices:
        return call(), list(map(str, notices))


def said(dataset):
    return list(map(str, dataset.notices))
