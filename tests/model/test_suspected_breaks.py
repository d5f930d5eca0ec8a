"""Which steps in the counts a signal exposes as breaks, and which it must not."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from sitegen.model.preparation import nowcasted
from sitegen.model.series import Break, Series, Signal
from tests.samples import noisy

START, STEP_DAY, PLACES = dt.date(2025, 1, 5), 140, 40


def stream(step, factors=(), days=175, lead=0, seed=0):
    """A wave in many territories. Each of `factors` is a first day and what the cases are multiplied by from then."""
    day = np.arange(days)
    cases = 80 * np.exp(np.sin((day + lead) / 35 + np.arange(PLACES)[:, None]))
    for first, factor in factors:
        cases[:, first:] *= factor
    return Series(noisy(cases.reshape(PLACES, -1, step).sum(axis=2), seed, 0.08), step, first_day=START)


def suspected(counts, *signals, delay=()):
    series = replace(counts, signals=tuple(Signal(str(at), each, ()) for at, each in enumerate(signals)))
    breaks = nowcasted(series, delay)[0].breaks
    return np.zeros(counts.counts.shape, dtype=bool) if breaks is None else breaks == Break.SUSPECTED


@pytest.mark.parametrize(("step", "signal_step"), [(7, 7), (7, 1), (1, 7), (1, 1)])
@pytest.mark.parametrize("factor", [0.2, 4])
def test_a_step_is_found_once_and_in_its_second_week(step, signal_step, factor):
    found = suspected(stream(step, [(STEP_DAY, factor)], 154), stream(signal_step, days=154, seed=1))
    assert found[:, STEP_DAY // step].mean() >= 0.9
    assert found.sum(axis=1).max() == 1


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize(
    ("in_counts", "in_signal"),
    [
        ([], []),
        ([], [(STEP_DAY, 0.2)]),
        ([(STEP_DAY, 0.3)], [(STEP_DAY, 0.3)]),
        ([(STEP_DAY, 0.3)], [(STEP_DAY - 7, 0.3)]),
        ([(STEP_DAY, 0.2), (STEP_DAY + 7, 5)], []),
        ([(STEP_DAY, 5), (STEP_DAY + 7, 0.2)], []),
        ([(168, 0.2)], []),
    ],
    ids=["nothing", "the signal's", "real", "real and seen sooner", "a dip", "a backlog", "an unfinished week"],
)
def test_no_break_is_suspected(step, in_counts, in_signal):
    assert suspected(stream(step, in_counts), stream(step, in_signal, seed=1)).any(axis=1).mean() <= 0.05


def test_a_known_delay_or_two_weeks_of_holidays_explain_a_fall():
    counts, signal = stream(7, [(161, 0.4)]), stream(7, seed=1)
    assert suspected(counts, signal).any(axis=1).mean() > 0.5
    assert not suspected(counts, signal, delay=(0.4, 0.4)).any()
    assert suspected(replace(counts, holidays=(((163, "a"), (170, "b")),) * PLACES), signal).any(axis=1).mean() < 0.2


def test_a_second_signal_that_shows_the_step_clears_the_counts():
    step = [(STEP_DAY, 0.2)]
    assert not suspected(stream(7, step), stream(7, seed=1), stream(7, step, seed=2)).any()


def test_a_stated_break_stays_stated():
    counts = stream(7, [(STEP_DAY, 0.2)])
    stated = np.zeros_like(counts.counts)
    stated[:, STEP_DAY // 7] = Break.STATED
    assert not suspected(replace(counts, breaks=stated), stream(7, seed=1)).any()
