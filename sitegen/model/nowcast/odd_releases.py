"""Removes one-off anomalies from the reporting triangle, so that they are not learnt as a regular delay.

Each release revises the counts of the one before. A backfill or a broken download is a revision that no other release
comes near. The earlier releases are then restated as if that revision had been the usual one.
"""

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d

from sitegen.basics.arrays import Flags, Floats, Indices

CORRECTION = 0.1  # a release that moves the older half of a territory's counts by more has rewritten the history
# A revision is odd if it lies beyond all the others by the sum of these three margins, tuned as in `delays`.
SPANS = 1.0  # times the range of the other revisions
DEVIATIONS = 3.0  # standard deviations of sampling error
LEAST_ODD = 0.02  # a fixed margin on the log count, about 2%
RARE = 0.01  # a territory's margin also includes the residual that only this fraction of all those at its age exceed
WINDOWS = (1, 21)  # days over which revisions are also summed, to find those that are small on each date
FEWEST_ALIKE = 4  # the fewest releases from which a usual revision can be told
FEW_CASES = 3.0  # added to both counts of a ratio, to steady it when they are small


def restated(counts: Floats, ends: Indices, triangle: Floats, step: int) -> Floats:
    """The triangle without its anomalies. `counts` ends with the newest release; the rest is as in `Releases`."""
    newest = np.full(triangle.shape[1:], np.nan)
    newest[:, : counts.shape[1]] = counts[:, ::-1][:, : triangle.shape[2]]
    gaps, rows = np.diff(ends, append=counts.shape[1] - 1), np.isfinite(triangle).any(axis=(0, 2))
    triangle = triangle.copy()
    corrected = _without_corrections(newest[rows], gaps, triangle[:, rows])
    triangle[:, rows] = _without_odd_revisions(newest[rows], gaps, corrected, ends * step % 7, step)
    return triangle


def _aged(release: Floats, gap: int, beyond: Floats | float = np.nan) -> Floats:
    """Index a later release's values by the ages that their dates had `gap` columns before."""
    aged = np.broadcast_to(beyond, release.shape).astype(release.dtype)
    aged[:, : max(release.shape[1] - gap, 0)] = release[:, gap:]
    return aged


def _without_odd_revisions(newest: Floats, gaps: Indices, triangle: Floats, weekdays: Indices, step: int) -> Floats:
    after = np.array(
        [_aged(release, gap) for release, gap in zip([*triangle[1:], newest], gaps, strict=True)], np.float32
    )
    both = (triangle >= 0) & (after >= 0)
    pair = np.where(both, [triangle, after], 0)
    odd, usual = _odd(np.where(both, pair, np.nan), gaps, weekdays)
    for days in WINDOWS:  # a revision that is lost in the noise of one count shows in a sum, over ages or territories
        width = max(days // step, 1)
        sums: Floats = convolve1d(pair, np.ones(width), mode="constant")
        for summed in (sums.sum(axis=2, keepdims=True), *([sums] if width > 1 and pair.shape[2] > 1 else [])):
            found = _odd(np.where(summed.any(axis=0), summed, np.nan), gaps, weekdays)[0]
            odd |= both & maximum_filter1d(found, width)
    if not odd.any():
        return triangle
    out, scale, later = triangle.copy(), np.ones_like(newest), newest
    for at in range(len(triangle) - 1, -1, -1):
        scale, later = _aged(scale, gaps[at], 1), _aged(later, gaps[at])
        replaced = odd[at] & np.isfinite(later)
        later = np.where(replaced, later * np.exp(-usual[at]), triangle[at] * scale)
        scale = np.where(replaced, np.where(triangle[at] > 0, later / np.maximum(triangle[at], 1e-9), 1), scale)
        # Where an odd release has a value that the next one lacks, it cannot be checked.
        later[odd[at].any(axis=1, keepdims=True) & ~both[at]] = np.nan
        out[at] = later
    return out


def _odd(pair: Floats, gaps: Indices, weekdays: Indices) -> tuple[Flags, Floats]:
    """Which revisions are odd, and the logarithm of the usual one. `pair` is before and after, by release."""
    before, after = pair
    change = np.log((after + FEW_CASES) / (before + FEW_CASES))
    usual = _usual(change, gaps, weekdays)
    miss = change - usual
    low, high = _ranked(miss, 0, 1), _ranked(miss, 1, -1)
    size = np.fmax(before, after) + FEW_CASES
    margin = SPANS * (high - low) + DEVIATIONS * np.sqrt(np.abs(usual) * size + 1) / size + LEAST_ODD
    # What happens to some territory in most releases is the atlas's normal delay, and must be learnt.
    if miss.shape[1] > 1:
        margin += _ranked(np.abs(miss).reshape(-1, miss.shape[2]), 1 - RARE, -1)
    enough = np.isfinite(change).sum(axis=0) >= FEWEST_ALIKE
    return enough & ((miss > high + margin) | (miss < low - margin)), usual


def _usual(change: Floats, gaps: Indices, weekdays: Indices) -> Floats:
    """The median revision of releases with the same gap and weekday. Where those are few, the overall median is used,
    and a long gap counts as several usual ones."""
    usual, median, pace = np.empty_like(change), np.nan_to_num(_ranked(change, 0.5)[0]), int(np.median(gaps))
    for gap, weekday in set(zip(gaps.tolist(), weekdays.tolist(), strict=True)):
        alike = (gaps == gap) & (weekdays == weekday)
        if alike.sum() > FEWEST_ALIKE:
            usual[alike] = _ranked(change[alike], 0.5)
        else:
            usual[alike] = sum(_aged(median, later, 0) for later in range(0, gap, pace))
    return usual


def _ranked(values: Floats, share: float, further: int = 0) -> Floats:
    """The quantile `share` of the known values along the first axis, moved by `further` ranks."""
    last = np.isfinite(values).sum(axis=0, keepdims=True) - 1
    at = ((share * last).round().astype(int) + further).clip(0, last.clip(0))
    return np.take_along_axis(np.sort(values, axis=0), at, axis=0)


def _without_corrections(newest: Floats, gaps: Indices, triangle: Floats) -> Floats:
    """Rescale the releases from before a correction of a territory's whole history. One that was zeroed is blanked."""
    out, scale, later = triangle.copy(), np.ones((len(newest), 1)), newest
    for at in range(len(triangle) - 1, -1, -1):
        pair = np.array([triangle[at], later := _aged(later, gaps[at])])
        both = np.isfinite(pair).all(axis=0)
        older = both & (np.cumsum(both, axis=1) > both.sum(axis=1, keepdims=True) / 2)
        older[:, : triangle.shape[2] // 4] = False
        before, after = np.where(older, pair, 0).sum(axis=2, keepdims=True).clip(0)
        moved = np.abs(after - before) > np.maximum(CORRECTION * before, 3 * np.sqrt(before + 1))
        void = moved & (before == 0)
        scale *= np.where(moved & ~void, np.maximum(after, 1) / np.maximum(before, 1), 1)
        out[at], later = np.where(void, np.nan, triangle[at] * scale), np.where(void, later, triangle[at])
    return out
