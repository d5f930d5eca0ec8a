from types import SimpleNamespace

import numpy as np
import pytest

from sitegen import SerialInterval
from sitegen.model.summary import Category, per_week
from sitegen.publish.maps import scales
from sitegen.publish.pages import findings
from sitegen.publish.view import whole_percent


@pytest.mark.parametrize("name", ["influenza", "measles", "covid-19-omicron"])
def test_a_rise_by_half_in_a_week_has_the_same_colour_for_every_disease(name):
    interval = SerialInterval.named(name)
    r = 1 / (1.5 ** (-interval.delays / 7) @ interval.weights)
    change = whole_percent(per_week(interval.growth_rate(np.array([r, 1, np.nan]))))
    assert change[:2].tolist() == [50, 0]
    assert scales.GROWTH.classes(change).tolist() == [7, 4, 10]


@pytest.mark.parametrize(
    ("p_growing", "category", "shown"),
    [
        (0.749, Category.NO_CLEAR_CHANGE, "74%"),
        (0.251, Category.NO_CLEAR_CHANGE, "26%"),
        (0.75, Category.LIKELY_GROWING, "75%"),
        (0.25, Category.LIKELY_DECLINING, "25%"),
        (0.897, Category.LIKELY_GROWING, "89%"),
        (0.995, Category.GROWING, "over 99%"),
    ],
)
def test_a_chance_is_not_rounded_into_another_category(p_growing, category, shown):
    place = SimpleNamespace(p_growing=p_growing, category=category, in_doubt=False, no_cases=False)
    assert findings.chance(place) == shown
