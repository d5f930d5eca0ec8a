"""A site with three diseases by local area and one by state, over more than two seasons."""

import numpy as np
import pandas as pd
from click.testing import CliRunner

from sitegen.cli import main
from tests.model.test_levels import seasons
from tests.samples import frame, long_csv, squares

WEEKS = 129  # to 2026-06-15, just short of the third peak
NOW = "2026-06-18"
COUNTIES = "fips,county,area,state\n1,Ash,N,Ohio\n2,Birch,N,Ohio\n3,Cedar,S,Ohio\n4,Elm,,Ohio\n5,<b>Fir,,Iowa\n"
LOCAL = """
[[atlas]]
id = "{id}"
disease = "{disease}"
region = "United States"
serial_interval = "influenza"
compare = []
forecast = false
counts = "{id}.csv"
names = {{ N = "Lakeside", S = "Riverside" }}
boundaries = {{ source = "counties.json", id = "code" }}
[atlas.subdivisions]
source = "counties.csv"
id = "fips"
name = "county"
territory = "area"
within = "state"
called = "county"
"""
OTHERS = """
[[atlas]]
id = "states"
disease = "influenza"
region = "United States"
compare = []
forecast = false
counts = "states.csv"
totals = "US"
names = { OH = "Ohio", GA = "Georgia", US = "United States" }
[[atlas]]
id = "coughs"
mixed = true
levels = false
forecast = false
counts = "states.csv"
"""


def write(folder, language="en"):
    """Influenza is near its peak, COVID-19 is falling towards its trough, and RSV is far past any earlier season."""
    wave = seasons(WEEKS + 52)
    record = wave[:WEEKS] * np.where(np.arange(WEEKS) > 104, 3, 1)
    diseases = {"flu": ("influenza", wave[:WEEKS]), "covid": ("COVID-19", wave[13:][:WEEKS]), "rsv": ("RSV", record)}
    text = f'[site]\nlanguage = "{language}"\nrecord = false\nurl = "https://example.org/r/"\n'
    for code, (disease, values) in diseases.items():
        (folder / f"{code}.csv").write_text(long_csv(frame(7, N=values, S=values / 2)))
        text += LOCAL.format(id=code, disease=disease)
    states = frame(7, OH=3 * wave[:WEEKS], GA=wave[30:][:WEEKS]).round()
    (folder / "states.csv").write_text(long_csv(states.assign(US=states.sum(axis=1))))
    (folder / "counties.csv").write_text(COUNTIES)
    (folder / "counties.json").write_text(squares("12345"))
    (folder / "sitegen.toml").write_text(text + OTHERS)


def build(folder, language="en"):
    write(folder, language)
    flags = ["--config", folder / "sitegen.toml", "--out", folder / "site", "--cache", folder / "cache", "--jobs", 1]
    epoch = str(int(pd.Timestamp(NOW).timestamp()))
    done = CliRunner().invoke(main, ["build", "--strict", *map(str, flags)], env={"SOURCE_DATE_EPOCH": epoch})
    assert done.exit_code == 0, done.output
    return folder / "site"


def page_of(site, name):
    (folder,) = site.glob(f"places/{name}-*")
    return folder
