"""A site whose estimates say what a test needs them to say of late reports."""

from dataclasses import replace
from unittest import mock

import numpy as np

from sitegen.model.series import Delay, Status
from sitegen.model.summary import summarise
from sitegen.pipeline.build import Options, build
from sitegen.publish.viewing import view_of
from tests.samples import frame, long_csv, steady

DAYS = 120  # to 2024-04-29
SHARES = (0.25, 0.5, 0.8)
COUNTS = frame(Up=steady(1.1, DAYS), Down=steady(0.9, DAYS, 1e4), Lower=steady(0.85, DAYS, 1e5)).round()


def withheld(estimates, row, days):
    for name in ("expected", "expected_lower", "expected_upper", "r", "r_lower", "r_upper", "p_growing"):
        getattr(estimates, name)[row, -days:] = np.nan
    estimates.status[row, -days:] = Status.NOT_REPORTED


def corrected(estimates):
    """Rows are Down, of whose last two days too little is known; Lower, revised downwards; and Up, reported late."""
    share = np.ones_like(estimates.count)
    share[2, -3:], share[1, -1] = SHARES[::-1], 1.25
    doubt = 0.1 * (share != 1)
    estimates = replace(
        estimates,
        count=estimates.count * share,
        denoised=estimates.denoised * share,
        expected=estimates.count.copy(),
        expected_lower=estimates.count * (1 - doubt),
        expected_upper=estimates.count * (1 + doubt),
        delay=Delay("vintages", 26, SHARES),
    )
    withheld(estimates, 0, 2)
    return estimates


def unfinished(*flags):
    return lambda estimates: replace(estimates, right_truncated=np.array(flags, dtype=bool))


def build_late(folder, alter, counts=COUNTS, more="", **options):
    """Builds the atlas `late`, with `alter` applied to its estimates."""

    def altered(theme, atlas, dataset, results):
        estimates = alter(results.estimates)
        verdict = summarise(estimates, dataset.series, atlas.settings.serial_interval)
        return view_of(theme, atlas, dataset, replace(results, estimates=estimates, verdict=verdict))

    (folder / "counts.csv").write_text(long_csv(counts))
    populations = ", ".join(f'"{name}" = 1e5' for name in counts)
    (folder / "sitegen.toml").write_text(
        f'[[atlas]]\nid = "late"\ncounts = "counts.csv"\ncompare = []\npopulations = {{ {populations} }}\n{more}'
    )
    with mock.patch("sitegen.pipeline.drawing.view_of", altered):
        build(Options(folder / "sitegen.toml", folder / "site", cache=folder / "cache", jobs=1, **options))
    return folder / "site"
