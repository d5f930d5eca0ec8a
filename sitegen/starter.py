"""What `sitegen init` writes."""

import datetime as dt
import json
import logging
from importlib import metadata
from pathlib import Path

import numpy as np
import shapely

from sitegen.errors import OutputError
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.simulation import outbreak, true_r, weekday_pattern
from sitegen.resources import shipped

log = logging.getLogger("sitegen")
WORKFLOW = ".github/workflows/daily.yml"
REGIONS = {"NW": "North West", "NE": "North East", "SW": "South West", "SE": "South East"}
DAYS = 120


def write_starter(folder: Path) -> list[str]:
    files = {
        "sitegen.toml": shipped("templates/starter.toml").read_text(encoding="utf-8"),
        "data/counts.csv": _counts(),
        "data/regions.geojson": _regions(),
        WORKFLOW: shipped(WORKFLOW).read_text(encoding="utf-8"),
    }
    if taken := [name for name in files if (folder / name).exists()]:
        raise OutputError(f"nothing was written, because {folder.resolve()} already has {', '.join(taken)}")
    extras = {"requirements.txt": _requirements(), ".gitignore": "/site/\n/.site.*\n/.sitegen-cache/\n/archive/\n"}
    for name, text in extras.items():
        if (folder / name).exists():
            log.warning("%s exists and is left alone; it should hold:\n%s", name, text)
        else:
            files[name] = text
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return list(files)


def _counts() -> str:
    rng, serial_interval = np.random.default_rng(3), SerialInterval.gamma(6.6, 3.5)
    r = true_r(rng, DAYS, "smooth", serial_interval) * rng.uniform(0.96, 1.04, (len(REGIONS), 1))
    cases = outbreak(rng, r, rng.uniform(20, 90, len(REGIONS)), np.full(len(REGIONS), 0.1), serial_interval)
    dates = np.datetime64(dt.date.today()) - DAYS + np.arange(DAYS)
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


def _requirements() -> str:
    """rt-atlas is not on a package index, so the workflow installs it from where this copy came from."""
    origin = json.loads(metadata.distribution("rt-atlas").read_text("direct_url.json") or "{}")
    url, commit = origin.get("url", ""), origin.get("vcs_info", {}).get("commit_id")
    if commit and url.startswith("https://"):
        return f"rt-atlas @ git+{url}@{commit}\n"
    log.warning("before you push to GitHub, put the address of rt-atlas's repository in requirements.txt")
    return "# The daily workflow installs this. Complete the line and remove its #.\n# rt-atlas @ git+https://github.com/OWNER/REPOSITORY@COMMIT\n"
