import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sitegen import ConfigError, DataError, estimate
from tests import allowed
from tests.samples import frame, outbreaks, steady


def test_table_has_the_public_columns():
    assert list(estimate(outbreaks("A", 20))) == [
        "territory", "date", "count", "denoised", "outlier", "r", "r_lower", "r_upper", "slope", "p_growing", "status",
        "expected", "expected_lower", "expected_upper", "growth", "growth_lower", "growth_upper", "category", "flag",
        "level", "basis", "alert",
    ]  # fmt: skip


def test_mle_is_the_plain_ratio():
    found = estimate(frame(A=[10, 20, 30, 0, 5]), "mle", serial_interval=[1])
    assert found.r.tolist() == pytest.approx([np.nan, 2, 1.5, 0, np.nan], nan_ok=True)
    assert found.slope[2] == -0.5


@allowed.rising_counts
def test_cori_is_the_gamma_posterior_of_seven_days():
    counts = np.arange(10.0, 30)
    last = estimate(frame(A=counts), "cori", serial_interval=[1]).iloc[-1]
    posterior = stats.gamma(1 + counts[-7:].sum(), scale=1 / (0.2 + counts[-8:-1].sum()))
    expected = [posterior.mean(), *posterior.interval(0.95), posterior.sf(1)]
    assert last[["r", "r_lower", "r_upper", "p_growing"]].tolist() == pytest.approx(expected)


def test_two_step_replaces_a_spike_by_the_median():
    counts = np.full(40, 100.0)
    counts[20] = 900
    found = estimate(frame(A=counts), "two-step")
    assert found.outlier.tolist() == pytest.approx([0] * 20 + [800] + [0] * 19)
    assert found.r[1:].to_numpy() == pytest.approx(1, abs=1e-3)


def test_without_outliers_a_first_case_is_left_out_of_the_likelihood():
    found = estimate(frame(A=[0] * 5 + [50] * 40), "paper", lambda_outlier=np.inf)
    assert (found.outlier == 0).all()
    assert found.r[1:5].tolist() == [0] * 4
    assert found.r.iloc[-1] == pytest.approx(1, abs=0.05)


def test_each_lambda_does_its_job():
    counts, edges = outbreaks("AB", 60), [("A", "B")]
    fused = estimate(counts, "paper", edges, lambda_space=100).r.to_numpy().reshape(2, -1)
    assert np.nanmax(np.abs(fused[0] - fused[1])) < 1e-3
    assert estimate(counts, "paper", edges, lambda_space=0).equals(estimate(counts, "paper"))
    assert np.ptp(estimate(counts[["A"]], "paper", lambda_time=1e3).slope[1:]) < 1e-5
    free = estimate(counts, "paper", lambda_time=0, lambda_outlier=np.inf, tolerance=1e-9)
    assert np.allclose(free.r, estimate(counts, "mle").r, atol=1e-3, equal_nan=True)


@allowed.fractional_counts
@allowed.rising_counts
def test_rows_in_any_order_with_a_gap_and_a_time_zone():
    counts = frame(A=steady(1.1, 40))
    untidy = counts.drop(counts.index[20]).tz_localize("Asia/Tokyo")[::-1]
    counts.iloc[20] = np.nan
    assert estimate(untidy).equals(estimate(counts))


@pytest.mark.parametrize(
    ("counts", "options", "error", "message"),
    [
        (pd.DataFrame({"A": [1, 2]}), {}, DataError, "date index"),
        (frame(A=[1, np.inf]), {}, DataError, "too large to be a count"),
        (frame(A=[1, 2]).astype(str) + "x", {}, DataError, "is not a number"),
        (pd.concat([frame(A=[1, 2]), frame(A=[1, 3])]), {}, DataError, "two counts for 2024-01-02"),
        (frame(A=[1, 2]), {"edges": [("A", "Z")]}, DataError, "not columns of counts: Z"),
        (frame(A=[1, 2]), {"edges": ["AB"]}, DataError, "pairs"),
        (frame(A=[1, 2]), {"method": "best"}, ConfigError, "method: Input should be 'adaptive'"),
        (frame(A=[1, 2]), {"lambda_time": -1}, ConfigError, "lambda_time"),
    ],
)
def test_bad_arguments_are_named(counts, options, error, message):
    with pytest.raises(error, match=message):
        estimate(counts, **options)


def test_estimating_loads_no_mapping_library():
    code = "import sys, sitegen, sitegen.cli; print({'folium', 'geopandas', 'shapely', 'PIL'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
