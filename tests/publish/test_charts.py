from dataclasses import replace

import numpy as np
import pytest

from sitegen.publish.charts import description
from sitegen.publish.charts.fitting import drawings, r_limits
from sitegen.publish.charts.subject import Subject, reported, trend
from sitegen.publish.charts.svg import polyline
from tests.publish.late import build_late

STEADY = np.linspace(0.95, 1.25, 50)
# R, its lower and upper bounds, and the ends of the axis.
AXES = {
    "close to the data": ([STEADY, STEADY - 0.1, STEADY + 0.1], (0.85, 1.35)),
    "with 1 in view": ([STEADY + 1, STEADY + 0.9, STEADY + 1.1], (0.9, 2.35)),
    "past a spike of the bound": ([np.ones(50), np.full(50, 0.8), np.r_[np.full(48, 1.2), 9, 9]], (0.8, 1.3)),
    "past a brief, huge R": ([np.r_[30, np.ones(49)]], (0.9, 4)),
    "up to an R that stays huge": ([np.full(50, 6.0)], (0.9, 6)),
    "with no estimate": ([np.full(50, np.nan)] * 3, (0.9, 1.1)),
}


@pytest.mark.parametrize(("series", "ends"), AXES.values(), ids=AXES)
def test_the_axis_of_r(series, ends):
    assert r_limits(*series) == pytest.approx(ends)


def shown(traits, estimate=STEADY):
    counts = np.r_[0, np.full(48, 10.0), 500]
    series = reported(counts, traits.get("sampled", False)) | {"curve": np.full(50, 10.0)}
    series |= trend(estimate, estimate - 0.1, estimate + 0.1, provisional=np.arange(50) > 45)
    return list(drawings(description.IN_PRINT, Subject("Values", series, traits, {"curve": "curve"})))


@pytest.mark.parametrize(
    ("sampled", "marks", "top"),
    [
        (False, [("bars", "reported"), ("line", "curve")], 500),
        (True, [("dots", "reported"), ("dots", "not detected"), ("line", "curve")], 40),
    ],
)
def test_what_a_kind_can_do_chooses_the_marks_and_the_scale(sampled, marks, top):
    values, _ = shown({"sampled": sampled})
    assert [(stroke.mark.shape, stroke.label) for stroke in values.strokes] == marks
    assert values.limits == (0, top)


def test_growth_takes_the_place_of_r_with_the_same_marks():
    (_, r), (_, growth) = shown({}), shown({"growth": True}, 100 * (STEADY - 1))
    assert (r.title, growth.title) == ("Reproduction number R", "Change per week (%)")
    assert [stroke.mark for stroke in growth.strokes] == [stroke.mark for stroke in r.strokes]
    assert growth.limits == pytest.approx((-10, 25.1))


def test_rounding_is_no_outlier(tmp_path):
    def alter(estimates):
        denoised = estimates.count - 0.4
        denoised[2, 100] /= 2
        return replace(estimates, denoised=denoised)

    site = build_late(tmp_path, alter)
    assert ["Outliers" in (site / f"late/{name}/figure.svg").read_text() for name in ("Down", "Up")] == [False, True]


@pytest.mark.parametrize(
    ("points", "data"),
    [
        ([(3, 4)], "M3 4h0"),
        ([(0, 9), (5, 9), (10, 9), (10, 9), (15, 7), (20, 5), (25, 8)], "M0 9h10l10-4 5 3"),
        ([(0, 9), (0, 2), (0, 9), (1, 8)], "M0 9v-7v7l1-1"),  # a spike keeps its tip
    ],
)
def test_a_path_joins_only_the_steps_that_go_one_way(points, data):
    assert polyline(points) == data
