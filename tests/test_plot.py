"""`sitegen.plot`."""

import io
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from sitegen import ConfigError, DataError, estimate, forecast, plot
from tests import allowed
from tests.samples import frame, noisy, outbreaks, read_csv

COUNTS = outbreaks(["01", "02"], 70)


@pytest.fixture(scope="module")
def daily():
    so_far = COUNTS.mul([*[1] * 68, 0.9, 0.8], axis=0).round()
    return estimate(so_far, delay=[0.8, 0.9]), forecast(so_far, delay=[0.8, 0.9])


def drawn(axes, label):
    handles, labels = axes.get_legend_handles_labels()
    return handles[labels.index(label)]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def titles(figure):
    return [axes.get_title("left") for axes in figure.axes[::2]]


def notes(axes):
    return "\n".join(text.get_text() for text in axes.texts)


def test_the_panels_show_the_numbers_of_the_table(daily):
    figure, rows = plot(daily[0], "01"), daily[0].query("territory == '01'")
    upper, lower = figure.axes
    assert isinstance(figure, Figure)
    assert [bar.get_height() for bar in drawn(upper, "Reported")] == rows["count"].tolist()
    tops = [bar.get_y() + bar.get_height() for bar in drawn(upper, "Nowcast, 95% interval")]
    np.testing.assert_allclose(tops, rows.expected[-2:])
    np.testing.assert_array_equal(drawn(lower, "R").get_ydata(), rows.r.where(rows.status == "ok"))
    dashed = np.isfinite(drawn(lower, "Provisional").get_ydata())
    assert dashed.sum() == (rows.status == "provisional").sum() + 1  # It joins the solid line.
    last = rows.iloc[-1]
    interval = f"{last.r_lower:.2f} to {last.r_upper:.2f}"
    assert notes(upper) == f"Growing on 2024-03-10\nR = {last.r:.2f} (95% interval {interval})"
    assert lower.get_ylim()[0] < min(1, last.r_lower) < last.r_upper < lower.get_ylim()[1]


def test_the_heading_says_if_a_call_is_borrowed_and_an_older_table_still_draws(daily):
    assert "2024-03-10 (borrowed)\n" in notes(plot(daily[0].assign(basis="borrowed"), "01").axes[0])
    assert "2024-03-10\n" in notes(plot(daily[0].drop(columns="basis"), "01").axes[0])


@pytest.mark.parametrize(
    ("step", "kind", "level", "label"),
    [(1, "count", 500, "Count per day"), (7, "count", 500, "Count per week"), (1, "percent", 5, "Percent")],
)
def test_the_forecast_is_in_the_unit_of_the_counts(step, kind, level, label):
    values = frame(step, A=noisy(np.full(280 // step, 500)) * level / 500)
    upper = plot(estimate(values, kind=kind), forecast=forecast(values, kind=kind)).axes[0]
    median = drawn(upper, "Forecast median")
    np.testing.assert_allclose(median.get_ydata(), level, rtol=0.3)
    assert upper.get_ylabel() == label
    days = np.array(upper.get_xlim()) - date2num(values.index[-1])
    assert -190 < days[0] < -182
    assert 28 < days[1] < 35


@allowed.rising_counts
def test_a_table_with_no_r_shows_growth():
    months = pd.DataFrame({"A": noisy(3000 * 1.2 ** np.arange(14))}, pd.period_range("2023-01", periods=14, freq="M"))
    with pytest.warns(UserWarning, match="growth and no R"):
        table = estimate(months, period="month", serial_interval="influenza")
    upper, lower = plot(table).axes
    assert lower.get_ylabel() == "Change per week"
    assert "% a week" in notes(upper)


def test_an_r_that_the_status_disowns_is_not_drawn():
    table = estimate(frame(A=np.resize([1, 0, 0], 40)), "mle")
    assert table.r.notna().any()
    upper, lower = plot(table).axes
    assert (notes(lower), notes(upper).splitlines()[1]) == ("No estimate", "Too few cases")


def test_only_what_is_drawn_is_in_the_legend():
    assert legend(plot(estimate(COUNTS, "mle").query("status == 'ok'"))) == ["Reported", "7-day mean", "R"]


def test_territories_come_in_the_order_asked_for(daily):
    table, ahead = daily
    assert titles(plot(table)) == ["01", "02"]
    figure = plot(table, ["02", "01"], ahead.query("territory == '01'"), names={"01": "Alder"})
    assert titles(figure) == ["02", "Alder"]
    assert ["No forecast" in notes(axes) for axes in figure.axes[::2]] == [True, False]


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table.groupby("territory").tail(1),
        lambda table: table.sample(frac=0.5, random_state=0),
        lambda table: table.assign(count=np.nan, expected=np.nan, status="not_reported"),
        lambda table: table.assign(count=-table["count"]),
        lambda table: table[(table.territory == "01") | (table.date < "2024-01-20")],
    ],
)
@pytest.mark.filterwarnings("error")
def test_odd_tables_can_be_drawn(daily, change):
    figure = plot(change(daily[0]), forecast=daily[1], start="2024-02-01")
    figure.draw_without_rendering()
    assert figure.axes[0].get_xlim()[0] > date2num(np.datetime64("2024-01-25"))


def test_tables_from_files_need_a_kind_only_for_a_daily_forecast(daily):
    table, ahead = (read_csv(io.StringIO(each.to_csv(index=False))) for each in daily)
    assert titles(plot(table.assign(name="Place " + table.territory))) == ["Place 01", "Place 02"]
    with pytest.raises(ConfigError, match='pass kind="count"'):
        plot(table, forecast=ahead)
    assert "Forecast median" in legend(plot(table, forecast=ahead, kind="count"))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"territory": "Ohio"}, "no territory 'Ohio'; the choices are 01, 02"),
        ({"territory": 1}, "no territory '1'; did you mean '01'"),
        ({"territory": []}, "1 to 12 territories, not 0"),
        ({"start": "2030-01-01"}, "after the last date"),
        ({"start": "spring"}, "start is a date such as"),
        ({"names": ["Alder"]}, "names maps each id"),
    ],
)
def test_a_wrong_argument_is_explained(daily, keywords, message):
    with pytest.raises(ConfigError, match=message):
        plot(daily[0], **keywords)


def test_a_wrong_table_is_explained(daily):
    table, ahead = daily
    with pytest.raises(ConfigError, match="not 14: choose them with `territory`"):
        plot(pd.concat(table.assign(territory=table.territory + letter) for letter in "abcdefg"))
    with pytest.raises(DataError, match="lacks the columns"):
        plot(COUNTS)
    with pytest.raises(DataError, match="no rows"):
        plot(table[:0])
    with pytest.raises(DataError, match="needs the quantiles"):
        plot(table, forecast=ahead[ahead["quantile"] == 0.5])


def test_text_stays_text_and_no_setting_changes(daily):
    odd, before = r"$\nope^$ 5% _a", dict(matplotlib.rcParams.copy())
    figure = plot(daily[0], "01", names={"01": odd + "\x00"}, label=odd)
    assert figure._repr_png_().startswith(b"\x89PNG")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(picture := io.StringIO(), format="svg")
    assert picture.getvalue().count(f">{odd}") == 2
    assert dict(matplotlib.rcParams.copy()) == before
    assert figure.canvas.manager is None  # pyplot does not hold the figure.


def test_only_a_call_needs_matplotlib():
    code = "import sys; sys.modules['matplotlib'] = None; from sitegen import *; print('imported'); plot(None)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "imported\n"
    assert "ModuleNotFoundError: sitegen.plot needs matplotlib" in done.stderr


def test_a_suppressed_count_is_drawn_as_its_range():
    counts = pd.DataFrame({"A": [2, 9, 3], "B": [7, 8, 0]}, pd.date_range("2024-04-01", periods=3))
    table = estimate(counts, sum="All", suppress_below=5)

    def ranges(figure):
        (bars,) = (each for each in figure.axes[0].containers if each.get_label() == "Suppressed range")
        return [(bar.get_y(), bar.get_y() + bar.get_height()) for bar in bars]

    assert ranges(plot(table, "A")) == [(1, 4), (1, 4)]
    assert ranges(plot(table, "All")) == [(8, 11), (1, 4)]
    table.attrs = {}
    assert "Suppressed" in [text.get_text() for text in plot(table, "A").legends[0].texts]
