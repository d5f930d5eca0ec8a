"""What a young series lacks for an R, and whether one comes when it is expected."""

import datetime as dt

import numpy as np
import pytest

from sitegen.model.estimation import estimate_series
from sitegen.model.first_r import Awaited, awaited
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from tests.young import known_on, line_list, read

FIRST = dt.date(2024, 4, 1)


def of(counts, step=1, line_list=True, mean=5, **keys):
    series = Series(np.array(counts, dtype=float, ndmin=2), step, first_day=FIRST)
    settings = Settings(serial_interval=SerialInterval.gamma(mean, 2), **keys)
    return awaited(series, estimate_series(series, settings), settings, line_list)


def test_each_territory_is_told_what_it_lacks():
    found = of([[8, 9, 8], [2, 1, 2], [1, 0, 0], [0, 0, 0]])
    assert [each.lacks_cases for each in found.values()] == [False, True, True]
    assert FIRST + dt.timedelta(5) < found[0].date < found[1].date
    assert found[2] == Awaited(True, None)


def test_a_longer_serial_interval_takes_longer():
    assert of([9, 9], mean=15)[0].date > of([9, 9], mean=5)[0].date + dt.timedelta(7)


def test_nothing_is_awaited_where_there_was_an_r_or_cases_have_long_been_rare():
    assert of([9] * 30 + [0] * 30) == of([0, 0, 0, 1] * 30, line_list=False) == {}


@pytest.mark.parametrize("method", ["adaptive", "cori", "paper", "mle", "two-step"])
@pytest.mark.parametrize(("counts", "step"), [([4], 1), ([20], 7)])
def test_steady_cases_have_their_r_by_the_date(method, counts, step):
    date = of(counts, step, method=method)[0].date
    assert of(counts * (((date - FIRST).days + 1) // step), step, method=method) == {}


@pytest.mark.slow
@pytest.mark.parametrize(("r", "delay"), [(2, 2), (2, 0), (1, 2)])
def test_an_outbreak_usually_has_its_r_by_the_date_and_not_long_before(tmp_path, r, delay):
    early = []
    for seed in range(100, 110):
        cases, said = line_list(30, seed, r, delay=delay), []
        for day in range(4, 31):
            known = known_on(cases, day)
            atlas, found = read(
                known if delay else known.drop(columns="reported"), tmp_path, serial_interval={"mean": 5, "sd": 2}
            )
            estimates = estimate_series(found.series, atlas.settings)
            if estimates.usable[-1].any():
                break
            if day in (4, 7):
                said.append(awaited(found.series, estimates, atlas.settings, True)[len(found.ids) - 1].date)
        early += [(date - found.dates[-1].item()).days for date in said if date]
    assert len(early) >= 10
    assert np.mean(np.array(early) >= 0) >= 0.85
    assert np.median(early) <= 4
