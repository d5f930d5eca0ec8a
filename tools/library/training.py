"""Fits the two networks to made-up atlases, each by proper scoring rules."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import autograd
import autograd.numpy as anp
import numpy as np
from numpy.random import Generator

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.forecast.library import networks
from sitegen.model.forecast.library.features import THIS_WAVE, WITH_A_PAST, Description
from sitegen.model.forecast.library.networks import DRAWS, GUIDES, KNOTS, NETWORK_LEVELS, Layers, Library
from sitegen.model.forecast.targets import HORIZONS, WEEKS_AHEAD
from tools.library.seasons import Seasons
from tools.library.variations import made_up

ATLASES, EXAMPLES = 900, 300  # made-up atlases, and the weeks that are drawn from each
NEAR_UNITS, FAR_UNITS = 32, (32, 40)  # larger or deeper networks did worse on seasons that were left out
NEAR_STEPS, FAR_STEPS = 10_000, 5000
AT_THE_PEAK = 4  # the further weight of an example at a usual peak, where errors are counted in patients
PATHS = 4  # drawn for each example, to estimate a score
WEEK_AHEAD = np.arange(1, WEEKS_AHEAD + 1)
OF_WEEKS = (1 / WEEK_AHEAD.clip(0, 12) ** 0.7 / np.sqrt(WEEK_AHEAD)).astype("f4")  # near weeks weigh most
PEAK_WITHIN, PEAK_WEEK_WITHIN = (8, 18, 32), 27  # weeks
# The weights in the second network's score: of the levels, the changes in one and in four weeks, and the peak.
OF_LEVELS, OF_CHANGES, OF_PEAK_HEIGHT, OF_PEAK_WEEK = 3, {1: 1, 4: 0.3}, 1.5, 1
NEARLY_AS_HIGH, NEARLY_THE_WEEK = 0.05, 1.3  # on the log scale, and in weeks


@dataclass(frozen=True)
class Examples:
    features: Floats
    far_features: Floats
    guides: Floats
    changes: Floats  # by example and week ahead
    to_wave_top: Floats  # the rise to the highest week of this wave so far
    weight: Floats
    has_past: Floats


def trained(seasons: Seasons, effort: float = 1) -> Library:
    """A smaller `effort` takes fewer atlases and steps."""
    rng, calendar = np.random.default_rng(0), seasons.calendar()
    drawn = [_examples(Description(made_up(seasons, rng), calendar), rng) for _ in range(round(effort * ATLASES))]
    examples = Examples(*(np.concatenate(each, dtype="f4") for each in zip(*filter(None, drawn), strict=True)))
    last_date = dt.date.fromordinal(int(seasons.days.max()))
    near, far = _near(examples, round(effort * NEAR_STEPS), rng), _far(examples, round(effort * FAR_STEPS), rng)
    return Library(near, far, calendar.astype("f4"), last_date)


def _examples(description: Description, rng: Generator) -> tuple[Floats, ...] | None:
    level = description.past.filled
    if level.shape[1] < 2 * WEEKS_AHEAD:
        return None
    rows, weeks = rng.integers(len(level), size=EXAMPLES), rng.integers(3, level.shape[1] - WEEKS_AHEAD, EXAMPLES)
    features, now = description.features(np.arange(len(level)))[rows, weeks], level[rows, weeks]
    return (
        features,
        *description.far_ahead(features, rows, weeks),
        level[rows[:, None], weeks[:, None] + WEEK_AHEAD] - now[:, None],
        level[rows[:, None], (weeks[:, None] - np.arange(THIS_WAVE)).clip(0)].max(axis=1) - now,
        1 + AT_THE_PEAK * np.exp(np.minimum(now - np.quantile(level, 0.97, axis=1)[rows], 0)),
        (weeks > WITH_A_PAST).astype(float),
    )


def _near(examples: Examples, steps: int, rng: Generator) -> Layers:
    levels = NETWORK_LEVELS.astype("f4")

    def pinball(layers: Layers, batch: Indices) -> float:
        found = networks.changes(layers, networks.hidden(layers, examples.features[batch]))
        error = found - examples.changes[batch, : len(HORIZONS), None]
        return anp.mean((anp.abs(error) / 2 + error * (0.5 - levels)) * examples.weight[batch, None, None])

    sizes = pairwise((examples.features.shape[1], NEAR_UNITS, len(HORIZONS) * len(levels)))
    return _minimised(pinball, list(sizes), rng.integers(len(examples.weight), size=(steps, 256)), 0.02, rng)


def _far(examples: Examples, steps: int, rng: Generator) -> Layers:
    slots = np.arange(PEAK_WEEK_WITHIN + 1)
    nearness = np.exp(-(((slots - slots[:, None]) / NEARLY_THE_WEEK) ** 2) / 2).astype("f4")

    def score(layers: Layers, batch: Indices) -> float:
        draws = rng.standard_normal((len(batch), PATHS, DRAWS + WEEKS_AHEAD), dtype=np.float32)
        paths = networks.courses(layers, examples.far_features[batch], examples.guides[batch], draws)
        truth = examples.changes[batch, None]
        total = OF_LEVELS * anp.mean(_crps(paths, truth) @ OF_WEEKS) / OF_WEEKS.sum()
        for lag, weight in OF_CHANGES.items():
            total += weight * anp.mean(_crps(*(each[..., lag:] - each[..., :-lag] for each in (paths, truth))))
        for weeks in PEAK_WITHIN:
            total += OF_PEAK_HEIGHT * anp.mean(_crps(*(anp.max(each[..., :weeks], -1) for each in (paths, truth))))
        ours, true = (_peak_week(each, examples.to_wave_top[batch]) for each in (paths, truth))
        return total + OF_PEAK_WEEK * anp.mean(anp.sum((ours @ nearness) * (anp.roll(ours, 1, 1) - 2 * true), -1))

    first, second = FAR_UNITS
    sizes = [(examples.far_features.shape[1], first), (DRAWS + first, second), (second, len(KNOTS) + GUIDES + 1)]
    # Most of the examples that matter have an earlier wave, but a first wave needs paths too.
    chance = examples.has_past.astype(float) + 0.3
    return _minimised(score, sizes, rng.choice(len(chance), (steps, 64), p=chance / chance.sum()), 0.05, rng)


def _crps(paths: Floats, truth: Floats) -> Floats:
    """An unbiased estimate of the continuous ranked probability score."""
    return anp.abs(paths - truth) - anp.abs(paths - anp.roll(paths, 1, 1)) / 2


def _peak_week(paths: Floats, so_far: Floats) -> Floats:
    """A smooth indicator of the highest week, in which the first slot stands for the weeks that have passed."""
    passed = np.broadcast_to(so_far[:, None, None], (*paths.shape[:2], 1))
    levels = anp.concatenate([passed, paths[..., :PEAK_WEEK_WITHIN]], -1)
    odds = anp.exp((levels - anp.max(levels, -1, keepdims=True)) / NEARLY_AS_HIGH)
    return odds / anp.sum(odds, -1, keepdims=True)


def _minimised(
    loss: Callable[[Layers, Indices], float],
    sizes: list[tuple[int, int]],
    batches: Indices,
    decay: float,
    rng: Generator,
) -> Layers:
    """AdamW, with a rate that falls to 0. Autograd's own Adam has neither the weight decay nor the schedule."""
    layers = [np.vstack([rng.normal(0, rows**-0.5, (rows, size)), np.zeros(size)], dtype="f4") for rows, size in sizes]
    layers[-1] /= 5
    means, squares, gradient = [0 * each for each in layers], [0 * each for each in layers], autograd.grad(loss)
    for step, batch in enumerate(batches, 1):
        rate = 0.0045 * min(step / 50, 1) * (1 - step / len(batches))
        for layer, slope, mean, square in zip(layers, gradient(layers, batch), means, squares, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope**2 - square)
            layer[:-1] *= 1 - rate * decay
            layer -= rate * mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-8)
    return layers
