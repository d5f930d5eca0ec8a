"""Each option is declared once, and a file and a DataFrame come in by one way."""

import inspect
import io
import re
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import example, given, settings
from hypothesis import strategies as st

import sitegen
from sitegen import ConfigError, Signal, config, estimate
from sitegen.api.signatures import KEYWORDS
from sitegen.cli import main
from sitegen.config.intervals import Interval
from sitegen.config.options import options_of
from tests.samples import frame, noisy, outbreaks
from tools import declarations

COUNTS = outbreaks(["B", "A"], 40)
SECTIONS = [section for section, _ in declarations.TABLES.values()]


def run(*arguments, text=None):
    return CliRunner().invoke(main, list(map(str, arguments)), input=text)


def test_the_generated_files_are_current():
    stale = [path.name for path, text in declarations.files().items() if path.read_text(encoding="utf-8") != text]
    assert stale == [], "run `make options`"


def test_every_key_is_declared_and_in_the_docs():
    page = (declarations.ROOT / "docs/configuration.md").read_text(encoding="utf-8")
    for section in SECTIONS:
        assert [each.key for each in options_of(section)] == list(section.model_fields)
        assert [key for key in section.model_fields if not re.search(rf"^\| `{key}\b", page, re.MULTILINE)] == []


def test_every_keyword_has_a_flag_and_is_shown_to_help():
    assert [each.key for each in KEYWORDS if not each.flags] == ["serial_interval"]  # whose table has the flags
    for each in KEYWORDS:
        assert each.keyword in inspect.signature(estimate).parameters
        assert f"\n{each.keyword}: " in estimate.__doc__
    with pytest.raises(TypeError, match=r"unexpected keyword argument 'holiday'; did you mean 'holidays'"):
        estimate(COUNTS, holiday="US")


def test_every_key_that_a_message_names_exists():
    keys = {key for section in SECTIONS for key in section.model_fields}
    flags = {each.name for command in main.commands.values() for each in command.params}
    sources = (path.read_text(encoding="utf-8") for path in Path(sitegen.__file__).parent.rglob("*.py"))
    assert {name for text in sources for name in re.findall(r"\{key\.(\w+)", text)} - keys - flags == set()


def test_a_flag_with_no_effect_parses_and_is_not_in_the_help():
    idle = [each for each in options_of(config.Atlas, Interval) if each.flags and not each.forms.in_forecasts]
    shown, of_estimate = run("forecast", "--help").stdout, run("estimate", "--help").stdout
    assert [each.key for each in idle if each.flags[0] in shown or each.flags[0] not in of_estimate] == []
    plain, tuned = (
        run("forecast", "-", *flags, text=COUNTS.to_csv(index_label="date"))
        for flags in ([], ["--method", "cori", "--si-mean", 3, "--si-sd", 2, "--lambda-time", 1])
    )
    assert (tuned.exit_code, tuned.stdout) == (0, plain.stdout)


CELLS = st.sampled_from([np.nan, -99, -3, 0])
KEYS = st.fixed_dictionaries(
    {},
    optional={
        "absent": st.just("zero"),
        "drop_last": st.integers(1, 3),
        "start": st.just("2024-01-10"),
        "kind": st.sampled_from(["rate", "concentration"]),
        "rolling": st.just("sum"),
        "sum": st.just("all"),
        "suppress_below": st.just(5),
        "breaks": st.just("2024-01-22"),
    },
)


@settings(derandomize=True, max_examples=25, deadline=None, database=None)
@given(
    step=st.sampled_from([1, 7, 14]),
    name=st.sampled_from(["date", "week_start", "onset"]),
    odd=st.lists(st.tuples(st.integers(0, 29), st.integers(0, 1), CELLS), max_size=4),
    absent=st.sets(st.integers(1, 28), max_size=2),
    keys=KEYS,
)
@example(step=7, name="week_start", odd=[(5, 0, -99), (9, 1, -99)], absent=set(), keys={})
def test_a_file_and_a_dataframe_give_the_same_table(step, name, odd, absent, keys):
    counts = pd.DataFrame(1.0 * noisy(np.full((30, 2), 9.0)), pd.date_range("2024-01-01", periods=30, freq=f"{step}D"))
    counts = counts.set_axis(["north", "south"], axis=1).rename_axis(name)
    for row, column, cell in odd:
        counts.iloc[row, column] = cell
    counts, keys = counts.drop(counts.index[list(absent)]), {"method": "cori", **keys}
    text = counts.reset_index().melt(name, var_name="territory", value_name="count").to_csv(index=False)
    flags = [part for key, value in keys.items() for part in (f"--{key.replace('_', '-')}", value)]
    result = run("estimate", "-", "--date-column", name, *flags, text=text)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            table = estimate(counts, **keys)
        except sitegen.SitegenError:
            table = None
    assert result.exit_code == (table is None), result.stderr
    if table is not None:
        written = pd.read_csv(io.StringIO(result.stdout), parse_dates=["date"])
        assert len(caught) == result.stderr.count("warning: ")
        for column in ("territory", "date", "status"):
            assert table[column].tolist() == written[column].tolist()
        for column in ("count", "r", "expected"):
            np.testing.assert_allclose(table[column], written[column], atol=1e-4)  # the file is rounded


def test_the_table_keeps_the_order_and_the_names_of_the_columns():
    counts = outbreaks("ABC", 30).set_axis([75, "01", "b "], axis=1)
    table = estimate(counts, "cori", sum="all")
    assert list(table.territory.unique()) == ["75", "01", "b ", "all"]
    assert table["count"].tolist() == [*counts.to_numpy().ravel("F"), *counts.sum(axis=1)]


def test_a_dataframe_may_run_into_the_future_or_be_blank(monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", str(int(COUNTS.index[20].timestamp())))
    assert estimate(COUNTS, "cori").date.max() == COUNTS.index[-1]
    assert set(estimate(COUNTS * np.nan).status) == {"not_reported"}


def test_populations_weight_the_parts_of_a_stated_total():
    days = np.arange(70)
    rates = frame(up=noisy(100 * 1.02**days) / 10, down=noisy(1000 * 0.98**days, 1) / 10)

    def total(**populations):
        whole = np.average(rates, axis=1, weights=list(populations.values()))
        keys = {"kind": "rate", "totals": ["both"], "populations": pd.Series(populations)}
        return estimate(rates.assign(both=whole), lambda_space=None, **keys).groupby("territory").r.last()

    for found, larger in ((total(up=50, down=1), "up"), (total(up=1, down=50), "down")):
        assert found["both"] == pytest.approx(found[larger], abs=0.02)


def test_a_stated_total_joins_those_that_are_found_and_is_doubted_if_it_is_too_small():
    parts = outbreaks("ABCD", 30)
    counts = parts.assign(north=parts.A + parts.B, south=parts.C + parts.D, nation=parts.sum(axis=1))
    table = estimate(counts, "cori", totals="nation", sum="all")
    assert table.query("territory == 'all'")["count"].sum() == parts.sum(axis=None)
    with pytest.warns(UserWarning, match="'D' has fewer cases than any other territory"):
        estimate(parts, "cori", totals="D")


@pytest.mark.parametrize("keys", [{"totals": "C"}, {"populations": {"C": 5}}])
def test_an_unknown_territory_in_a_key_is_an_error(keys):
    with pytest.raises(ConfigError, match="names 'C', which is not"):
        estimate(COUNTS, "cori", **keys)


def test_a_signal_takes_the_keys_of_its_values():
    late = COUNTS.copy()
    late.iloc[-1] = 1
    with_it, without = (
        estimate(COUNTS, signals={"visits": signal}) for signal in (Signal(late, drop_last=1), Signal(COUNTS[:-1]))
    )
    pd.testing.assert_frame_equal(with_it, without)


NEW_KIND = """
from sitegen.model.kinds import Kind

class PerMille(Kind, name="per-mille"):
    measure, whole = "thousandths", 1000

from sitegen.cli import main
main(["build", "--jobs", "1"])
"""


@pytest.mark.slow
def test_a_new_kind_is_one_class(tmp_path):
    (COUNTS / 10).to_csv(tmp_path / "values.csv", index_label="date")
    (tmp_path / "sitegen.toml").write_text('[[atlas]]\nid = "own"\ncounts = "values.csv"\nkind = "per-mille"\n')
    subprocess.run([sys.executable, "-c", NEW_KIND], cwd=tmp_path, check=True, timeout=300)
    latest = pd.read_csv(tmp_path / "site/data/own/latest.csv", index_col="territory")
    assert latest.category.to_dict() == {"A": "declining", "B": "growing"}
    assert "thousandths" in (tmp_path / "site/own/index.html").read_text(encoding="utf-8")
