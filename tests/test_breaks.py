"""Stated breaks, from each way of naming them to the columns that they mark."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sitegen import ConfigError, DataError, Signal, config, estimate, forecast
from sitegen.basics.notices import quietly
from sitegen.commands.counts_file import read_input
from sitegen.commands.tables import estimate as command
from sitegen.data.join.assemble import as_configured, read_dataset
from sitegen.model.forecast import ensemble
from sitegen.model.series import Break
from sitegen.operations.dated_records import reading_key
from sitegen.operations.good_copies import GoodCopies
from tests.samples import frame, long_csv, noisy

SATURDAYS = pd.date_range("2026-01-03", periods=12, freq="7D")
WEEKS = pd.DataFrame(noisy(np.full((12, 3), 200.0)), SATURDAYS, ["A", "B", "C"])
FIFTH, SIXTH = "2026-01-31", "2026-02-07"  # the columns 4 and 5


def marks(series):
    if series.breaks is None:
        return []
    assert set(series.breaks.ravel()) <= {0, Break.STATED}
    return [np.flatnonzero(row).tolist() for row in series.breaks]


@pytest.fixture
def series_of(monkeypatch):
    """The series that `forecast` makes of its arguments."""
    seen, real = [], ensemble.nowcasted
    monkeypatch.setattr(ensemble, "nowcasted", lambda series, delay: seen.append(series) or real(series, delay))

    def run(counts=WEEKS, **keywords):
        forecast(counts, **keywords)
        return seen[-1]

    return run


def from_flags(*flags, counts=WEEKS):
    Path("counts.csv").write_text(long_csv(counts))
    with command.make_context("estimate", ["counts.csv", *flags]) as context:
        return read_input(**context.params).dataset.series


def atlas_with(keys):
    Path("counts.csv").write_text(long_csv(WEEKS))
    Path("sitegen.toml").write_text(f'[[atlas]]\nid = "own"\ncounts = "counts.csv"\n{keys}\n')
    return config.load(Path("sitegen.toml")).atlas[0]


def read(atlas, as_of=None):
    return read_dataset(atlas, {"counts": Path("counts.csv")}, as_of)


@pytest.mark.parametrize(
    ("breaks", "columns"),
    [
        (FIFTH, [[4]] * 3),
        (dt.date(2026, 1, 25), [[4]] * 3),
        (np.datetime64("2026-01-28"), [[4, 5]] * 3),
        (SATURDAYS[[4, 8]], [[4, 8]] * 3),
        ({"B": pd.Timestamp(FIFTH), "C": [FIFTH, SIXTH]}, [[], [4], [4, 5]]),
        ({"*": FIFTH, "A": SIXTH}, [[4, 5], [4], [4]]),
        ("2026-03-18", [[11]] * 3),
        ("2025-12-31", [[1]] * 3),
        (["2020-01-01", "2026-01-03", "2026-03-22"], []),
        ({"later": "2027-01-01"}, []),
        ([], []),
    ],
)
def test_a_week_is_marked_and_the_next_too_if_it_is_a_mixture(series_of, breaks, columns):
    assert marks(series_of(breaks=breaks)) == columns


@pytest.mark.parametrize(
    ("step", "keywords", "date", "columns"),
    [
        (1, {}, "2024-01-10", [9]),
        (1, {"rolling": "mean"}, "2024-01-10", list(range(9, 16))),
        (7, {"kind": "concentration"}, "2024-01-10", [2]),
        (14, {"period": 14}, "2024-01-29", [4]),
        (14, {"period": 14}, "2024-01-16", [4]),
        (14, {"period": 14}, "2024-01-22", [4, 6]),
    ],
)
def test_days_samples_and_periods(series_of, step, keywords, date, columns):
    assert marks(series_of(frame(step, A=noisy(np.full(40, 200.0))), breaks=date, **keywords)) == [columns]


def test_a_signal_has_its_own(series_of):
    series = series_of(breaks={"A": SIXTH}, signals={"visits": Signal(WEEKS[["C", "B"]][2:], breaks={"C": FIFTH})})
    assert (marks(series), marks(series.signals[0].series)) == ([[5], [], []], [[], [], [2]])


@pytest.mark.parametrize(
    ("breaks", "message"),
    [
        ("28/03/2026", "'28/03/2026' is not one"),
        ("2026-02-30", "is not one"),
        (20260131, "is not one"),
        ([pd.NaT], "is not one"),
        ({"A": {"B": FIFTH}}, "is not one"),
        ({"Z": FIFTH}, "'Z', which is not the id of a territory; the choices are A, B, C"),
    ],
)
def test_mistakes_are_named(breaks, message):
    with pytest.raises(ConfigError, match=message):
        estimate(WEEKS, breaks=breaks)


def test_other_methods_say_that_they_cannot_use_them():
    with pytest.warns(UserWarning, match="'cori' cannot use `breaks`"):
        estimate(WEEKS, "cori", breaks=FIFTH)


@pytest.mark.usefixtures("sitegen")
class TestFiles:
    @pytest.mark.parametrize(
        ("flags", "columns"),
        [
            ([f"--breaks={FIFTH},{SIXTH}"], [[4, 5]] * 3),
            ([f"--breaks=A={FIFTH},{SIXTH},C={SIXTH}"], [[4, 5], [], [5]]),
            ([f"--breaks=A={FIFTH}", f"--breaks={SIXTH}"], [[4, 5], [5], [5]]),
            ([f"--breaks={FIFTH}", "--week-dates=start"], [[4]] * 3),
            ([f"--breaks={FIFTH}", "--week-dates=middle"], [[4]] * 3),
            ([f"--breaks={SIXTH}", f"--as-of={FIFTH}"], []),
        ],
    )
    def test_the_flag(self, flags, columns):
        assert marks(from_flags(*flags)) == columns

    def test_an_id_may_hold_a_comma(self):
        counts = WEEKS.rename(columns={"A": "A, North"})
        assert marks(from_flags(f"--breaks=A, North={FIFTH}", counts=counts)) == [[4], [], []]

    def test_the_flag_of_a_signal(self):
        Path("visits.csv").write_text(long_csv(WEEKS))
        rules = "v=visits.csv", f"v.breaks={FIFTH}", f"v.breaks.B={SIXTH}"
        series = from_flags(*(f"--signals={rule}" for rule in rules))
        assert (marks(series), marks(series.signals[0].series)) == ([], [[4], [4, 5], [4]])

    @pytest.mark.parametrize(
        ("key", "columns"),
        [
            (FIFTH, [[4]] * 4),
            (f'{{ A = [{FIFTH}, {SIXTH}], B = "{FIFTH}", C = {FIFTH} }}', [[4, 5], [4], [4], [4]]),
            (f"{{ A = {FIFTH} }}", [[4], [], [], []]),
        ],
    )
    def test_the_key_marks_a_sum_where_it_marks_every_part(self, key, columns):
        assert marks(read(atlas_with(f'sum = "ALL"\nbreaks = {key}')).series) == columns

    def test_mistakes_in_the_key_are_named(self):
        with pytest.raises(ConfigError, match=r"atlas 'own', breaks: .*'soon' is not one"):
            atlas_with('breaks = "soon"')
        with pytest.raises(DataError, match="`breaks` names 'Z'"):
            read(atlas_with(f"breaks = {{ Z = {FIFTH} }}"))

    def test_a_copy_made_before_gets_the_breaks_and_its_populations(self, tmp_path):
        before = atlas_with("populations = { A = 1000 }")
        for name, content in GoodCopies(tmp_path, before).record(read(before), {}).items():
            (tmp_path / name).parent.mkdir(parents=True)
            (tmp_path / name).write_bytes(content)
        atlas = atlas_with(f"populations = {{ A = 1000 }}\nbreaks = {FIFTH}")
        assert reading_key(atlas) == reading_key(before)
        for dataset in (read(atlas), quietly(as_configured, GoodCopies(tmp_path, atlas).last().dataset, atlas)):
            assert marks(dataset.series) == [[4]] * 3
            np.testing.assert_equal(dataset.series.populations, [1000, np.nan, np.nan])


def test_init_keeps_the_breaks_of_a_signal(sitegen):
    for name in ("counts.csv", "visits.csv"):
        Path(name).write_text(long_csv(WEEKS))
    flags = "--serial-interval=influenza", "--signals=v=visits.csv", f"--signals=v.breaks={FIFTH}"
    sitegen("init", "--from", "counts.csv", *flags)
    assert config.load(Path("sitegen.toml")).atlas[0].signals["v"].breaks == {"*": [dt.date(2026, 1, 31)]}
