"""Completeness from the first cases of an outbreak, before there are releases enough for a chain ladder.

The delay is a generalised gamma distribution whose scale may have moved since the first case. Its parameters have a
prior on a grid. With F the completeness by age, a case that a date holds in one release, at the age b, was already in
the release before, at the age a, with probability F(a) / F(b). That likelihood is conditional on what has been reported
so far, so right truncation does not bias it, however fast the outbreak grows. What no case is yet old enough to show is
left to the prior, and widens the error.
"""

from functools import cache

import numpy as np
from scipy import special

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.nowcast.delays import FULL_COUNT, STATED_ERROR, Completeness
from sitegen.model.nowcast.triangle import Releases

# The lognormal priors, each as its median and the sd of its logarithm.
SCALE = 3.0, 1.1  # today's typical delay, in days: from hours to a month
SCATTER = 0.6, 0.6  # the sd of a delay's logarithm
AT_FIRST = 1.25, 0.5  # the first case's typical delay over today's. Reporting tends to speed up once it is an outbreak
SCALES, SCATTERS = np.geomspace(0.02, 60, 81), np.geomspace(0.04, 2.5, 12)
SHIFTS = np.arange(-9, 16, 3)  # from today's scale to the first case's, in places of `SCALES`
# Nearly lognormal, about gamma, and Weibull. With one shape alone, a tail of another would pass for a shift.
SHAPES = np.array([0.15, 0.6, 1.0])
FEWEST_DATED = 5  # cases, seen in two releases. With fewer, the result would be the prior alone
YOUNG_DAYS = 28  # from the first case to the first release, at most, for the releases to be those of an outbreak
OLDEST_DAYS = 35  # an older count says little about the recent ones, and would only cost time
TINY = 1e-9


def applies(counts: Floats, releases: Releases, step: int) -> bool:
    """Dates of report describe cases that arrive. So do an outbreak's first releases, whereas those of a long series
    mostly show its day-of-week effects and corrections."""
    first_case = int(np.argmax((counts > 0).any(axis=0)))
    return bool(releases.origin == "report dates" or (releases.ends[0] - first_case) * step <= YOUNG_DAYS)


def learn(counts: Floats, ends: Indices, triangle: Floats, step: int, totals: tuple[int, ...]) -> Completeness | None:
    """As `delays.learn`, but all territories get the same result, which is None if too little is known.

    No case may count twice, so it is learnt from the parts or from one of the `totals`, whichever shows most cases.
    """
    sets = [np.delete(np.arange(len(counts)), totals), *np.array(totals, dtype=np.intp)[:, None]]
    pairs = (_pairs(counts[rows], ends, triangle[:, rows], OLDEST_DAYS // step) for rows in sets)
    back, younger, older, early, cases = max(pairs, key=lambda each: each[-1].sum())
    if cases.sum() < FEWEST_DATED:
        return None
    # Thousands of cases would fit every flaw of the shape, and take it for a change in the delay.
    early, cases = np.array([early, cases]) / (1 + cases / FULL_COUNT)
    curves = _curves(step, triangle.shape[2])

    def completeness(dates_back: Floats, ages: Floats) -> Floats:
        """By point of the grid, for each date at its age."""
        since_the_first = np.minimum(dates_back / back.max(), 1)
        scale = np.arange(len(SCALES))[:, None] + (SHIFTS[:, None, None] * since_the_first).round().astype(np.intp)
        return curves[:, :, scale.clip(0, len(SCALES) - 1), ages.astype(np.intp)].reshape(-1, len(ages))

    chance = (completeness(back, younger) / completeness(back, older)).clip(TINY, 1 - TINY)
    log_likelihood, log_prior = np.log(chance) @ early + np.log1p(-chance) @ (cases - early), _log_prior()

    # Cases that are reported in batches, or by a delay of another shape, tell less than their number suggests.
    best = chance[np.argmax(log_likelihood + log_prior)]
    dispersion = max(((early - cases * best) ** 2).sum() / ((cases * best * (1 - best)).sum() + 1), 1)
    weights = special.softmax(log_likelihood / dispersion + log_prior)

    ages = np.arange(min(triangle.shape[2], counts.shape[1]), dtype=float)
    log_share = np.log(completeness(ages, ages))
    mean = weights @ log_share
    share, recent = np.exp(mean), np.nansum(counts[sets[0], ::-1][:, : len(ages)].clip(0), axis=0)
    variance = weights @ (log_share - mean) ** 2 + (dispersion - 1) * (1 - share) / (recent + 1)
    variance += (STATED_ERROR * (1 - share)) ** 2  # today's reporting may be unlike any so far, as on a first Monday
    return Completeness(*(np.tile(each, (len(counts), 1)) for each in (share, np.sqrt(variance))))


def _pairs(counts: Floats, ends: Indices, triangle: Floats, oldest: int) -> Floats:
    """For each date with cases in two successive releases: its age today and in each of them, and its cases in each."""
    last, found = counts.shape[1] - 1, [np.empty((5, 0))]
    releases = [*triangle, counts[:, ::-1][:, : triangle.shape[2]]]
    for end, gap, before, after in zip(ends, np.diff(ends, append=last), releases, releases[1:], strict=False):
        after = after[:, gap : gap + oldest]
        before, age = before[:, : after.shape[1]], np.arange(after.shape[1])
        both = (before >= 0) & (after > 0)
        cases = (each.sum(axis=0, where=both) for each in (np.minimum(before, after), after))
        found.append(np.array([age + last - end, age, age + gap, *cases]))
    pairs = np.hstack(found)
    return pairs[:, pairs[-1] > 0]


@cache
def _curves(step: int, depth: int) -> Floats:
    """The completeness by shape, scatter, scale and age. A delay is rounded to days, and a week is their mean."""
    shape = SHAPES[:, None, None, None]
    scores = np.log((np.arange(depth * step) + 0.5) / SCALES[:, None]) / SCATTERS[:, None, None]
    daily = special.gammainc(shape**-2, shape**-2 * np.exp(shape * scores))
    curves = daily.reshape(*daily.shape[:-1], depth, step).mean(axis=-1)
    return np.maximum(curves / curves[..., -1:], 1e-300)


def _log_prior() -> Floats:
    grid = np.meshgrid(SCATTERS, (SCALES[1] / SCALES[0]) ** SHIFTS, SCALES, indexing="ij")
    scores = [np.log(each / usual) / sd for each, (usual, sd) in zip(grid, (SCATTER, AT_FIRST, SCALE), strict=True)]
    return np.tile(-np.square(scores).sum(axis=0).ravel() / 2, len(SHAPES))
