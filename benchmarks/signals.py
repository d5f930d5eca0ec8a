"""What a second signal, and a delay from infection, add to the time of an estimate."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measuring import PAIRS, Rows, dataset, seconds
from benchmarks.scaling import simulated_counts
from sitegen import config
from sitegen.data.fetch.cache import Cache
from sitegen.data.fetch.sources import Sources
from sitegen.model.estimation import estimate_series
from sitegen.model.infection_delay import InfectionDelay
from sitegen.model.kinds import PERCENT
from sitegen.model.series import Series, Signal
from sitegen.model.settings import Settings
from sitegen.pipeline.signals import fetch_signals, read_signals


def signals(mirror: Path) -> Rows:
    site, cases = config.load(None), {}
    with TemporaryDirectory() as cache:
        sources = Sources(Path(), Cache(Path(cache)), str(mirror), site.downloads)
        for atlas in site.choose(["us-flu", "us-covid-hospital"]):
            read = dataset(atlas.id, mirror)
            joined = read_signals(fetch_signals(atlas, sources), read, None).joined(read)
            cases[f"`{atlas.id}`"] = joined.series, atlas.settings
    counts = simulated_counts(np.random.default_rng(1).lognormal(3.5, 1, 100), 500)
    percents = Series(np.random.default_rng(2).poisson(5 * counts.clip(0)) / 100, kind=PERCENT)
    cases["100 simulated daily territories"] = Series(counts, signals=(Signal("visits", percents),)), Settings()
    for label, (series, settings) in cases.items():
        alone, late = replace(series, signals=()), replace(settings, infection_delay=InfectionDelay(9, 4))
        works = [partial(estimate_series, *each) for each in ((alone, settings), (series, settings), (alone, late))]
        plain, both, dated = np.min([list(map(seconds, works)) for _ in range(PAIRS)], axis=0)
        yield label, f"{plain:.2f} s; {both / plain:.2f}× with a signal; {dated / plain:.2f}× with `infection_delay`"
