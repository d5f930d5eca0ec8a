"""Weekly counts with waves, long enough for a track record."""

import numpy as np

from tests.samples import frame, long_csv, noisy

WEEKS = 40
_WAVE = 300 * np.exp(1.5 * np.sin(np.arange(60) / 2.5))
WAVES = frame(7, **{code: noisy(_WAVE * (at + 1), at, 0.02) for at, code in enumerate("ABCDEFGH")})
CONFIG = '[[atlas]]\nid = "own"\ncounts = "counts.csv"\ncompare = []\ndelay = []\n'


def write_waves(folder, weeks=WEEKS, more="forecast = false", counts=WAVES):
    """Returns the day after the last date."""
    (folder / "sitegen.toml").write_text(f"{CONFIG}{more}\n")
    (folder / "counts.csv").write_text(long_csv(counts[:weeks]))
    return counts.index[weeks - 1].to_datetime64().astype("datetime64[D]") + 1
