import gzip
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import requests

from sitegen import ConfigError, SerialInterval, estimate
from tests.samples import frame, long_csv, noisy, outbreaks, read_csv, snapshot, steady


def test_estimate_gives_the_table_of_the_python_function(sitegen, tmp_path):
    counts = outbreaks(["01", "NA"], 40)
    (tmp_path / "edges.csv").write_text("from,to\n1,NA\n")
    options = ["--edges", "edges.csv", "--si-mean", 4, "--si-sd", 2, "--lambda-space", 5]
    result = sitegen("estimate", "-", *options, stdin=gzip.compress(long_csv(counts).encode()))
    printed = read_csv(io.StringIO(result.stdout))
    expected = estimate(counts, edges=[("01", "NA")], serial_interval=SerialInterval.gamma(4, 2), lambda_space=5)
    assert list(printed) == list(expected)
    assert printed.territory.tolist() == expected.territory.tolist()
    numbers = expected.select_dtypes("number")
    assert np.allclose(printed[list(numbers)], numbers, atol=1e-4, equal_nan=True)
    assert "converged in" in result.stderr


def test_r_stays_plausible_through_a_cumulative_correction_and_blank(sitegen):
    totals = np.cumsum(noisy(steady(1, 70, 20)))
    totals[40:] -= 60 + totals[40] - totals[39]
    totals[50] = np.nan
    found = read_csv(io.StringIO(sitegen("estimate", "-", "--cumulative", stdin=long_csv(frame(A=totals))).stdout))
    assert found["count"][40] == -60
    assert found.r[30:].between(0.8, 1.2).all()


def test_a_failed_estimate_loses_nothing(project):
    before = snapshot(project.folder)
    assert "is an input" in project.sitegen("estimate", "counts.csv", "-o", "counts.csv", status=1).stderr
    project.sitegen("estimate", "counts.csv", "-o", "shapes.geojson", "--max-iterations", 1, status=1)
    assert snapshot(project.folder) == before
    project.sitegen("estimate", "counts.csv", "-o", "r.csv")
    assert len(read_csv(project.folder / "r.csv")) == 90


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["estimate", "nowhere.csv"], "cannot read nowhere.csv"),
        (["estimate", "counts.csv", "--si-mean", 3], "--si-sd"),
        (["estimate", "counts.csv", "--encoding", "klingon"], "unknown encoding"),
        (["build", "--atlas", "owl"], "did you mean 'own'"),
        (["build", "--config", "nowhere.toml"], "cannot read nowhere.toml"),
        (["build", "--as-of", "2024-01-20", "--archive", "a"], "cannot go with"),
        (["serve"], "no site"),
    ],
)
def test_a_mistake_is_one_line(project, arguments, message):
    (line,) = project.sitegen(*arguments, status=1).stderr.splitlines()
    assert message in line


def test_init_then_build_then_serve(sitegen, tmp_path):
    sitegen("init")
    assert "warning" not in sitegen("build", "--strict", "--jobs", 1).stderr
    assert "nothing was written" in sitegen("init", status=1).stderr
    assert (tmp_path / ".github/workflows/daily.yml").exists()
    with subprocess.Popen(
        [sys.executable, "-m", "sitegen", "serve", "--port", "0"], stderr=subprocess.PIPE, text=True
    ) as server:
        try:
            address = server.stderr.readline().split()[3]
            assert "North West (simulated)" in requests.get(f"{address}example/NW/", timeout=10).text
        finally:
            server.terminate()


def test_a_site_too_large_for_pages_gets_a_warning(project, monkeypatch):
    assert "GitHub Pages" not in project.build().stderr
    monkeypatch.setattr("sitegen.commands.site.PAGES_BYTES", 1000)
    assert "more than GitHub Pages publishes" in project.build().stderr


def test_a_decline_into_withheld_counts_gives_no_extreme_r(sitegen):
    rng = np.random.default_rng(0)
    counts = frame(**{code: rng.poisson(60 * np.exp(-0.05 * np.arange(70))) for code in "ABCDEF"})
    text = counts.map(lambda count: "<5" if 0 < count < 5 else count).to_csv(index_label="date")
    found = read_csv(io.StringIO(sitegen("estimate", "-", stdin=text).stdout))
    assert found.r.count() > 200
    assert found.r.min() > 0.5
    assert found.r.mean() == pytest.approx(0.7, abs=0.05)


def test_a_mean_and_deviation_are_not_taken_for_weights():
    with pytest.raises(ConfigError, match=r"SerialInterval\.gamma"):
        estimate(outbreaks("A", 30), serial_interval=(11.7, 2))


def test_a_sum_of_the_other_territories_is_a_total(project):
    counts = outbreaks("ABC", 30)
    (project.folder / "counts.csv").write_text(long_csv(counts.assign(Z=counts.sum(axis=1))))
    project.build()
    assert "the 3 territories" in project.text("own/summary.json")


def test_a_serial_interval_by_name_with_its_doubt(sitegen):
    counts = outbreaks("A", 50)
    Path("counts.csv").write_text(long_csv(counts))
    sitegen(
        "estimate", "counts.csv", "--method", "cori", "--serial-interval", "rsv", "--si-mean-sd", "1", "-o", "r.csv"
    )
    expected = estimate(counts, "cori", serial_interval=SerialInterval.named("rsv").with_standard_error(1))
    assert read_csv("r.csv").r_upper.tolist() == pytest.approx(expected.r_upper.tolist(), abs=1e-5, nan_ok=True)


def test_help_loads_no_numerical_library():
    script = "import sys, sitegen.cli; print(*sorted({'numpy', 'pandas', 'scipy', 'pydantic'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.strip() == b""


def test_a_publishers_range_is_used_and_flagged(sitegen):
    counts = frame(A=np.random.default_rng(1).poisson(1.5 * np.exp(0.03 * np.arange(80))))
    marked = counts.map(lambda count: "<5" if 0 < count < 5 else count)
    exact, found = (
        read_csv(io.StringIO(sitegen("estimate", "-", stdin=each.to_csv(index_label="date")).stdout))
        for each in (counts, marked)
    )
    assert (found.flag == "suppressed").tolist() == found["count"].isna().tolist() == (marked.A == "<5").tolist()
    assert found.r.count() >= exact.r.count() - 3
    assert (found.r - exact.r).abs().mean() < 0.05
