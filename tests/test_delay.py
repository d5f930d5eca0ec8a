"""Every way in which a reporting delay becomes known, from the input to the last R."""

import io
from pathlib import Path

import pandas as pd
import pytest

from sitegen import ConfigError, DataError, config, estimate
from tests.delayed import SHARES, R, by_report_date, changes_only, final, release, with_vintages
from tests.samples import long_csv, read_csv

DAYS, MARCH_FIRST = 70, 1709272800
STATED = ",".join(map(str, SHARES))


def last(table):
    return table.groupby("territory").last()


def assert_right(table):
    assert last(table).r.tolist() == pytest.approx([R, R], abs=0.06)
    assert last(table).expected.tolist() == pytest.approx(final(DAYS).iloc[-1].tolist(), rel=0.05)
    assert last(table)["count"].tolist() == release(DAYS).iloc[-1].tolist()


def printed(sitegen, text, *flags):
    result = sitegen("estimate", "-", *flags, stdin=text if isinstance(text, str) else text.to_csv(index=False))
    return read_csv(io.StringIO(result.stdout)), result.stderr


def vintages(first=45, newest=DAYS):
    return with_vintages(map(release, range(first, newest + 1)))


@pytest.mark.parametrize(
    ("file", "flags", "said"),
    [
        (vintages, ["--vintage-column", "vintage"], "learnt from 25 earlier vintages"),
        (lambda: changes_only(vintages()), [], "learnt from 25 earlier vintages"),
        (lambda: by_report_date(DAYS), ["--report-date-column", "reported"], "learnt from 69 earlier dates of report"),
        (lambda: long_csv(release(DAYS)), ["--delay", STATED], "as stated"),
    ],
)
def test_a_file_gives_the_right_r(sitegen, file, flags, said):
    table, messages = printed(sitegen, file(), *flags)
    assert_right(table)
    assert f"corrected for reporting delay, {said}" in messages
    assert "may read low" not in messages


@pytest.mark.parametrize("cumulative", [False, True])
def test_vintages_in_python_give_the_right_r(cumulative):
    def given(days):
        return release(days).cumsum() if cumulative else release(days)

    earlier = {given(days).index[-1].date(): given(days).tail(20)[["B", "A"]] for days in range(DAYS - 1, 44, -1)}
    table = estimate(given(DAYS), vintages=earlier, cumulative=cumulative)
    assert_right(table)
    delay = table.attrs["delay"]
    assert (delay["source"], delay["releases"], delay["unfinished"]) == ("vintages", 25, [])
    assert delay["shares"][:3] == pytest.approx(SHARES[:3], abs=0.02)


@pytest.mark.parametrize(
    ("file", "keys", "source"),
    [(vintages, "", "vintages"), (lambda: by_report_date(DAYS), ', report_date = "reported"', "report dates")],
)
def test_a_site_learns_from_the_file_and_keeps_no_downloads(project, file, keys, source):
    file().to_csv("counts.csv", index=False)
    project.configure(f'{{ source = "counts.csv"{keys} }}')
    project.build("--archive", "archive")
    assert_right(read_csv("site/data/own/latest.csv"))
    assert project.entry()["delay"]["source"] == source
    assert not Path("archive/own/counts").exists()


def test_a_stated_delay_serves_where_vintages_are_too_few():
    table = estimate(release(DAYS), vintages={"2024-03-09": release(DAYS - 1)}, delay=SHARES)
    assert_right(table)
    assert (table.attrs["delay"]["source"], table.attrs["delay"]["releases"]) == ("stated", 1)


@pytest.mark.slow
def test_a_source_with_no_vintages_teaches_the_site_its_delay(project, monkeypatch):
    def build(days):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", str(MARCH_FIRST + 86400 * days))
        Path("counts.csv").write_text(long_csv(release(days)))
        messages = project.build("--archive", "archive", "--verbose").stderr
        return read_csv("site/data/own/latest.csv"), project.entry()["delay"], messages

    project.configure(more="delay = []")  # its owner takes the counts for complete, so no date is held back
    first, delay, _ = build(DAYS - 16)
    assert (delay["releases"], delay["shares"]) == (0, [])
    assert (first.r < R - 0.1).all()
    for days in range(DAYS - 15, DAYS + 1):
        table, delay, messages = build(days)
    assert_right(table)
    assert (delay["source"], delay["releases"], delay["unfinished"]) == ("downloads", 16, [])
    assert "learnt from 16 past downloads" in messages


@pytest.mark.parametrize(("file", "column"), [(vintages, "vintage"), (lambda: by_report_date(DAYS), "reported")])
def test_altering_a_later_release_leaves_a_replay_as_it_was(sitegen, file, column):
    table = file()
    altered = table.assign(count=table["count"].mask(table[column] > "2024-03-05", lambda counts: 3 * counts + 1))
    flags = ("--as-of", "2024-03-05", "--vintage-column" if column == "vintage" else "--report-date-column", column)
    (one, said), (other, _) = (printed(sitegen, rows, *flags) for rows in (table, altered))
    pd.testing.assert_frame_equal(one, other)
    assert "learnt from" in said


def test_a_replay_of_counts_that_have_since_filled_in_is_not_corrected_again(sitegen, project):
    Path("counts.csv").write_text(long_csv(release(DAYS + 5)))
    project.configure(more=f"delay = [{STATED}]")
    project.build("--as-of", "2024-03-10")
    from_file = printed(sitegen, long_csv(release(DAYS + 5)), "--delay", STATED, "--as-of", "2024-03-10")[0]
    for table in (read_csv("site/data/own/latest.csv"), from_file):
        assert last(table).expected.tolist() == pytest.approx(final(DAYS).iloc[-1].tolist(), rel=0.05)


def test_counts_by_onset_with_no_delay_are_warned_of(sitegen, project):
    text = long_csv(release(DAYS)).replace("date", "onset_date", 1)
    Path("counts.csv").write_text(text)
    for messages in (project.build().stderr, printed(sitegen, text)[1]):
        assert "the last R of 'A', 'B' may read low: the counts are dated by onset" in messages
    assert project.entry()["delay"] == {"source": "unknown", "releases": 0, "shares": [], "unfinished": ["A", "B"]}
    with pytest.warns(UserWarning, match="dated by onset"):
        estimate(release(DAYS).rename_axis("onset"))


def test_a_last_week_that_falls_suddenly_everywhere_is_warned_of(sitegen):
    weeks = final(119).resample("7D").sum()
    assert "may read low" not in printed(sitegen, long_csv(weeks))[1]
    weeks.iloc[-1] //= 2
    assert "the counts look unfinished" in printed(sitegen, long_csv(weeks))[1]
    assert "may read low" not in printed(sitegen, long_csv(weeks), "--drop-last", 1)[1]


def test_a_built_in_delay_follows_drop_last(tmp_path):
    (tmp_path / "sitegen.toml").write_text('[[atlas]]\nid = "germany"\ncounts = { drop_last = 2 }\n')
    assert config.load(tmp_path / "sitegen.toml").atlas[0].delay == config.built_in()["germany"]["delay"][2:]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"delay": 0.5}, ConfigError, "a list of shares"),
        ({"delay": "0.5,0.8"}, ConfigError, "a list of shares"),
        ({"delay": [50, 80]}, ConfigError, "shares of the final count"),
        ({"vintages": [release(20)]}, DataError, "must be a mapping"),
        ({"vintages": {"first": release(20)}}, DataError, "'first' is not a date"),
        ({"vintages": {"2024-01-20": [1, 2]}}, DataError, "2024-01-20 must be a DataFrame"),
        ({"vintages": {"2024-01-20": release(20, ids="XY")}}, DataError, "none of the columns"),
        ({"vintages": {"2024-02-09": release(40)}}, DataError, "must be the newest"),
    ],
)
def test_mistakes_are_named(options, error, message):
    with pytest.raises(error, match=message):
        estimate(release(30), **options)
