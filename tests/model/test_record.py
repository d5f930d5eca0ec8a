"""Which rounds a track record replays, and how it judges and counts calls."""

import datetime as dt

import numpy as np
import pytest

from sitegen.model.forecast.scoring import backtest_rounds
from sitegen.model.forecast.targets import LEVELS
from sitegen.model.record import replaying
from sitegen.model.record.forecasts import forecast_record_of
from sitegen.model.record.judging import Tally, days_to_a_figure, judge
from sitegen.model.record.replaying import Calls
from sitegen.model.replay.calls import Measure
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.model.summary import Basis, Category
from sitegen.publish.pages import odds, record

FIRST = dt.date(2023, 1, 2)


def flat(territories, columns, step=7, first=FIRST, **more):
    return Series(np.full((territories, columns), 100.0), step, first_day=first, **more)


def said(rows, column, category, basis=Basis.OWN):
    rows = np.array(rows)
    return Calls(rows, *(np.full(len(rows), value) for value in (column, category, basis)))


def dates_of(series):
    return {series.first_day + dt.timedelta((end + 1) * series.step - 1) for end in replaying.grid(series)[0]}


@pytest.mark.parametrize("step", [1, 7])
def test_tomorrow_has_at_most_one_new_round_even_if_the_source_drops_its_first_date(step):
    columns = 700 // step
    for later in range(35 // step):
        today, tomorrow = (
            dates_of(flat(20, columns, step, FIRST + dt.timedelta((later + day) * step))) for day in (0, 1)
        )
        assert len(today) in (17, 18)
        assert len(tomorrow - today) <= 1


def test_a_young_or_small_atlas_has_a_finer_grid():
    young, older, small = flat(20, 20), flat(20, 54), flat(1, 54)
    assert [replaying.grid(each)[1] for each in (young, flat(20, 32), older, small)] == [1, 2, 3, 1]
    assert dates_of(older) < dates_of(small)


def test_a_round_never_ends_inside_a_period():
    series = flat(3, 420, 1, spans=np.full((3, 420), 28.0))
    ends, spacing = replaying.grid(series)
    assert {end % 28 for end in ends} == {27}
    assert spacing == 4


def test_a_large_atlas_takes_turns_with_its_neighbours_and_without_its_total():
    edges = np.column_stack([np.arange(599), np.arange(1, 600)])
    series = flat(601, 60, edges=edges, totals=(600,))
    dealt = replaying.turns(series)
    assert sorted(np.concatenate(dealt)) == list(range(600))
    assert sum(len(series.rows(rows).edges) for rows in dealt) > 0.95 * len(edges)
    assert {replaying.turn_of(series, end, dealt)[0] for end in replaying.grid(series)[0]} == {0, 30, 60, 90, 120}


def test_a_round_sees_nothing_after_its_date():
    counts = 100 * 1.2 ** np.arange(20) * np.ones((2, 1))
    turned = np.where(np.arange(20) > 12, 1, counts)
    for each in (counts, turned):
        calls = replaying.replay(Series(each, 7, first_day=FIRST), Settings(), 12, np.arange(2), 14)
        assert calls.category.tolist() == [Category.GROWING] * 2


def test_a_call_is_right_if_the_counts_went_its_way_and_not_if_they_stood_still():
    series = Series(1000 * np.array([[1.3], [1], [0.8]]) ** np.arange(12), 7, first_day=FIRST)
    for category, right in ((Category.GROWING, [1, 0, 0]), (Category.LIKELY_DECLINING, [0, 0, 1])):
        assert [judge(series, (), [said([row], 5, category)]).right().held for row in range(3)] == right
    judged = judge(series, (), [said([0, 1, 2], column, Category.GROWING) for column in (1, 5, 10)])
    assert judged.column.tolist() == [5, 5, 5]
    assert judged.rule.tolist() == judged.ahead.tolist() == judged.moved.tolist() == [1, 0, -1]
    assert judged.measures(judged.said)["false growth"].held == 1
    assert judged.measures(-judged.said)["calls right"].held == 1


def test_a_territory_counts_once_a_week_with_its_first_verdict():
    series = flat(1, 70, 1)
    week = np.flatnonzero(replaying.week_numbers(series) == replaying.week_numbers(series)[30])
    rounds = [said([0], column, Category.DECLINING if column == week[0] else Category.GROWING) for column in week]
    assert judge(series, (), rounds).category.tolist() == [Category.DECLINING]


@pytest.mark.parametrize(
    ("weekly", "enough"), [([5] * 4, True), ([500] * 3, False), ([4] * 4, False), ([100, 4, 4, 4, 4], False)]
)
def test_a_figure_needs_enough_calls_from_several_weeks(weekly, enough):
    assert Tally.of([Measure(calls, calls) for calls in weekly]).share == (1 if enough else None)


@pytest.mark.parametrize(("right_in_the_others", "enough"), [(9, True), (8, True), (7, False)])
def test_a_week_that_outweighs_the_others_must_be_borne_out_by_them(right_in_the_others, enough):
    assert Tally.of([Measure(100, 100), *[Measure(right_in_the_others, 9)] * 4]).enough == enough


def test_a_thin_cell_is_joined_only_by_weaker_calls():
    series = Series(1000 * np.repeat([1.3, 0.8], [8, 2])[:, None] ** np.arange(12), 7, first_day=FIRST)
    rounds = [said(range(7), column, Category.GROWING) for column in range(3, 8)]
    rounds += [said([7, 8, 9], column, Category.GROWING, Basis.BORROWED) for column in range(3, 8)]
    found = odds.odds_of(judge(series, (), rounds))
    assert odds.sentence(found, "growing") == "Calls like this were right more than 9 times in 10."
    assert odds.sentence(found, "growing", borrowed=True) == "Our track record"
    rounds = [said(range(3), column, Category.GROWING) for column in range(3, 8)]
    rounds += [said([7, 8, 9], column, Category.LIKELY_GROWING) for column in range(3, 8)]
    found = odds.odds_of(judge(series, (), rounds))
    assert odds.sentence(found, "growing") == "Calls like this were right 7 times in 10."
    assert odds.sentence(found, "likely growing") == "Our track record"
    assert odds.sentence(found, "declining") == odds.sentence(found, "no clear change") == "Our track record"


def test_no_figure_reads_as_certain():
    assert [odds.times(Tally(held, 100, 9, True)) for held in (4, 5, 85, 94, 95, 100)] == [
        "less than once in 10",
        "1 time in 10",
        "9 times in 10",
        "9 times in 10",
        "more than 9 times in 10",
        "more than 9 times in 10",
    ]
    assert [record.share(Tally(held, 40, 9, True)) for held in (0, 30, 40)] == ["0 of 40", "75%", "40 of 40"]


@pytest.mark.parametrize(("territories", "step"), [(1, 7), (10, 7), (10, 1)])
def test_a_figure_is_first_possible_in_about_the_week_that_is_promised(territories, step):
    def has_figure(days):
        series = flat(territories, days // step + 1, step)
        rounds = [said(range(territories), end, Category.GROWING) for end in replaying.grid(series)[0]]
        return judge(series, (), rounds).right().enough

    days = days_to_a_figure(flat(territories, 3, step))
    assert has_figure(days + 6)
    assert not has_figure(days - 7)


def test_a_forecast_is_drawn_on_the_week_that_it_was_for_and_a_suppressed_count_is_not_drawn():
    counts = 100 * 1.05 ** np.arange(40) * np.array([[1], [3.0]])
    withheld = np.full((*counts.shape, 2), np.nan)
    counts[1, 30], withheld[1, 30] = np.nan, (1, 4)
    series = Series(counts, 7, first_day=FIRST, withheld=withheld)
    rounds = backtest_rounds(series, ())
    beside = forecast_record_of(series, rounds).beside
    np.testing.assert_allclose(beside.values, counts[1, beside.start :])
    first = rounds[0]
    assert beside.quantiles[2, first.end + 2 - beside.start] == first.quantiles[1, 1, LEVELS == 0.5]
