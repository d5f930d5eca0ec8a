"""The library's forecast for one atlas. The network's last layer is corrected by a Bayesian regression of its errors on
the atlas's own seasons, those of its signals, and those of any older series that it names."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.forecast.learning import MEAN_MISS, lagged, regress
from sitegen.model.forecast.library.features import Description
from sitegen.model.forecast.library.networks import MIDDLE, NETWORK_LEVELS, USUAL_CHANGE, Library, changes, hidden
from sitegen.model.forecast.past import Past
from sitegen.model.forecast.regression import LARGEST_MISS, PRIOR_WEEKS, reach
from sitegen.model.forecast.targets import HORIZONS, LEVELS, YEAR, quantiles_at
from sitegen.model.thresholds import FEWEST_CASES

MOST_TERRITORIES = 24  # of each series, spread over its sizes. They have the same seasons, so more would add little
ALIKE = 0.5  # n territories are worth n to this power of independent ones
CORRECTION_SD = 0.18  # the prior sd of a correction to a weight, in units of `USUAL_CHANGE`
OTHER_SERIES = 0.3  # the weight of a week of a signal or an older series, beside one of the counts
MEMORY_WEEKS = 300
# The prior means for the signals' excess level and growth, common and then a territory's own, and for the excess of
# the network's forecast of the signals; and their prior sd.
OF_SIGNALS, OF_SIGNALS_SD = (0.7, 0.3, 0.4, 0.1, 0.2), 0.15
USUAL_SHARING = 0.4  # the correlation of two territories' errors, until their own is seen
_SPAN, _SPAN_IN_SD = np.searchsorted(NETWORK_LEVELS, [0.15, 0.85]), 2.07


@dataclass(frozen=True)
class Adapted:
    changes: Floats  # in the log total, by territory, horizon and level
    sharing: float  # the correlation of two territories' errors


class _Outputs:
    """What the network makes of some features, whose last axis is that of the features."""

    def __init__(self, library: Library, features: Floats) -> None:
        units = hidden(library.near, features.reshape(-1, features.shape[-1]))
        self.changes = changes(library.near, units)
        self.median = self.changes[..., MIDDLE]
        self.basis = np.column_stack([units, 3 * self.median[:, -1], np.ones(len(units))])


class _Examples(_Outputs):
    """Every week of some territories, laid end to end, with the network's errors."""

    def __init__(self, library: Library, description: Description, rows: Indices) -> None:
        super().__init__(library, description.features(rows))
        logarithm = np.where(description.past.known[rows], description.past.logarithm[rows], np.nan)
        logarithm[:, :3] = np.nan  # they show no trend yet
        self.errors = np.column_stack([(lagged(logarithm, -h) - logarithm).ravel() for h in HORIZONS]) - self.median
        self.sd = np.diff(self.changes[..., _SPAN])[..., 0] / _SPAN_IN_SD
        self.age = np.tile(np.arange(logarithm.shape[1])[::-1], len(rows))
        self.worth = max(len(rows), 1) ** (ALIKE - 1)


def adapted(library: Library, description: Description, latest: Floats, older: Iterable[Past]) -> Adapted:
    """`latest` is that of the description."""
    past, rows = description.past, _spread(description.past)
    own, now = _Examples(library, description, rows), _Outputs(library, latest)
    signals = [Description(Past(each[:, :-1], past.days), library.calendar) for each in _signals(past)]
    of_signals = [_Examples(library, each, rows) for each in signals]
    others = [*of_signals, *(_Examples(library, Description(each, library.calendar), _spread(each)) for each in older)]
    hints = _hints(past, rows, slice(None), own, signals, of_signals)
    hints_now = _hints(
        past, slice(None), slice(-1, None), now, signals, [_Outputs(library, s.latest()) for s in signals]
    )

    found, sharing, sets = now.changes.copy(), USUAL_SHARING, [own, *others]
    worth = np.concatenate([each.worth * np.exp(-each.age / MEMORY_WEEKS) for each in sets])
    worth[len(own.age) :] *= OTHER_SERIES
    basis, errors, sd = (np.vstack([getattr(each, name) for each in sets]) for name in ("basis", "errors", "sd"))
    prior = np.append(np.zeros(basis.shape[1]), OF_SIGNALS if signals else [])
    for at, (horizon, hint, hint_now) in enumerate(zip(HORIZONS, hints, hints_now, strict=True)):
        predictors = np.hstack([basis, np.pad(hint, ((0, len(basis) - len(hint)), (0, 0)))])
        prior_sd = np.where(prior, OF_SIGNALS_SD, CORRECTION_SD * USUAL_CHANGE[at])
        seen = np.isfinite(errors[:, at])
        weights = regress(
            predictors[seen].T, errors[seen, at], sd[seen, at] ** -2, prior, prior_sd, worth[seen] / horizon
        ).coefficients
        misses = ((errors[:, at] - predictors @ weights) / sd[:, at])[: len(own.age)].clip(-LARGEST_MISS, LARGEST_MISS)
        weight = np.isfinite(misses) * own.worth * np.exp(-own.age / YEAR) / np.sqrt(horizon)
        scale = (weight @ np.nan_to_num(np.abs(misses)) / MEAN_MISS + PRIOR_WEEKS) / (weight.sum() + PRIOR_WEEKS)
        median = now.median[:, at, None]
        found[:, at] = median + (np.hstack([now.basis, hint_now]) @ weights)[:, None] + scale * (found[:, at] - median)
        if horizon == 2 and len(rows) > 1:
            sharing = _sharing(misses.reshape(len(rows), -1))
    return Adapted(quantiles_at(found, NETWORK_LEVELS, LEVELS), sharing)


def _signals(past: Past) -> list[Floats]:
    return [] if past.signals is None else list(past.signals)


def _spread(past: Past) -> Indices:
    """Territories from the largest to the smallest that has cases in a usual week."""
    size = np.nansum(past.counted, axis=1) / past.known.sum(axis=1).clip(1)
    ranked = np.argsort(-size, kind="stable")[: max((size >= FEWEST_CASES / 4).sum(), 1)]
    return ranked[np.linspace(0, len(ranked) - 1, min(len(ranked), MOST_TERRITORIES)).round().astype(int)]


def _hints(
    past: Past,
    rows: Indices | slice,
    weeks: slice,
    own: _Outputs,
    signals: list[Description],
    theirs: Sequence[_Outputs],
) -> Iterator[Floats]:
    """For each horizon, the predictors of `OF_SIGNALS`, by example."""
    shared, departures = past.divided_excess
    departures = departures[:, rows, weeks]
    excess = np.vstack([np.broadcast_to(shared[:, None, weeks], departures.shape), departures]).reshape(4, -1)
    used = np.isfinite(past.hints.gap)
    known = [(used & each.past.known)[rows, weeks].reshape(-1, 1) for each in signals]
    ahead = sum((seen * (each.median - own.median) for seen, each in zip(known, theirs, strict=True)), 0 * own.median)
    ahead /= np.maximum(np.sum(known, axis=0), 1)
    for at, horizon in enumerate(HORIZONS):
        found = np.column_stack([excess.T * [1, reach(horizon), 1, reach(horizon)], ahead[:, at]])
        yield found if signals else found[:, :0]


def _sharing(misses: Floats) -> float:
    """The mean correlation of two rows in the same week."""
    count, misses = np.isfinite(misses).sum(axis=0), np.nan_to_num(misses)
    squares, several = (misses**2).sum(axis=0), count > 1
    products = ((misses.sum(axis=0) ** 2 - squares) / (count * (count - 1)).clip(1))[several].sum()
    found = (products + PRIOR_WEEKS * USUAL_SHARING) / ((squares / count.clip(1))[several].sum() + PRIOR_WEEKS)
    return float(np.clip(found, 0, 1))
