"""`sitegen.to_hubverse`."""

import datetime as dt
import io

import pandas as pd
import pytest

from sitegen import ConfigError, DataError, forecast, to_hubverse
from sitegen.api.hubs import TARGET
from tests.samples import long_csv, outbreaks, read_csv

COUNTS = outbreaks(["01", "02"], 69)  # They end on Saturday 2024-03-09.


@pytest.fixture(scope="module")
def ahead():
    return forecast(COUNTS)


@pytest.mark.parametrize(
    ("arguments", "flags"),
    [
        ((), ()),
        (("wk inc flu hosp", "2024-03-23"), ("--target", "wk inc flu hosp", "--reference-date", "2024-03-23")),
    ],
)
def test_the_file_is_that_of_the_command(sitegen, ahead, arguments, flags):
    written = sitegen("forecast", "-", "--format", "hubverse", *flags, stdin=long_csv(COUNTS)).stdout
    before = ahead.copy()
    assert to_hubverse(ahead, *arguments).to_csv(index=False, lineterminator="\n") == written
    assert ahead.equals(before)


def test_the_help_gives_the_default_target(sitegen):
    assert f"[default: {TARGET}]" in " ".join(sitegen("forecast", "--help").stdout.split())


def test_proportions_are_not_rounded_to_zero(sitegen):
    shares = (COUNTS / 1e5).rename_axis("date")
    hub = to_hubverse(forecast(shares, kind="proportion"))
    flags = ("--format", "hubverse", "--kind", "proportion")
    written = pd.read_csv(io.StringIO(sitegen("forecast", "-", *flags, stdin=shares.to_csv()).stdout))
    assert (hub.value > 0).all()
    assert hub.value.tolist() == pytest.approx(written.value.tolist(), rel=1e-9)


def test_some_rows_keep_their_horizons(ahead):
    hub = to_hubverse(ahead.query("territory == '02' and horizon > 2"))
    assert (set(hub.location), set(hub.horizon)) == ({"02"}, {2, 3})
    assert set(hub.reference_date) == {pd.Timestamp("2024-03-16")}


def test_a_table_from_a_file_must_state_its_kind(ahead):
    stored = read_csv(io.StringIO(ahead.to_csv(index=False)))
    with pytest.raises(ConfigError, match='pass kind="count"'):
        to_hubverse(stored)
    pd.testing.assert_frame_equal(to_hubverse(stored, kind="count"), to_hubverse(ahead))


@pytest.mark.parametrize("date", ["2024-03-23", dt.date(2024, 3, 23), pd.Timestamp("2024-03-23 12:00", tz="UTC")])
def test_a_reference_date_may_be_text_or_a_date(ahead, date):
    assert to_hubverse(ahead, reference_date=date).horizon.unique().tolist() == [-1, 0, 1, 2]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"reference_date": "2024-03-20"}, "^`reference_date` must be whole weeks from the last date, Saturday"),
        ({"reference_date": "2024-03-30"}, "the first horizon would be -2"),
        ({"reference_date": "03/04/2024"}, "reference_date is a date such as"),
        ({"target": ""}, "target is the hub's name"),
        ({"kind": "counts"}, "kind is one of"),
    ],
)
def test_a_wrong_argument_is_explained_without_flags(ahead, keywords, message):
    with pytest.raises(ConfigError, match=message) as raised:
        to_hubverse(ahead, **keywords)
    assert "--" not in str(raised.value)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table[:0], "nothing to submit"),
        (lambda table: COUNTS, "lacks the columns territory, date"),
        (lambda table: table.value, "not a Series"),
        (lambda table: table.assign(value=float("nan")), "no horizon, quantile or value"),
        (lambda table: table.assign(date="soon"), "cannot be read"),
        (lambda table: pd.concat([table, table]), "repeats a row for '01'"),
        (lambda table: pd.concat([table, forecast(COUNTS[:-7])]), "start from different dates"),
    ],
)
def test_a_wrong_table_is_refused(ahead, change, message):
    with pytest.raises(DataError, match=message):
        to_hubverse(change(ahead))


def test_warnings_name_no_flag_and_point_at_the_caller(ahead):
    with pytest.warns(UserWarning, match="^these weeks end on a Friday[^-]*$") as first:
        to_hubverse(forecast(COUNTS[:-1]))
    with pytest.warns(UserWarning, match="^the counts run past `reference_date`[^-]*$"):
        to_hubverse(ahead, reference_date="2024-03-09")
    assert first[0].filename == __file__
