"""The serial interval on the ticks of the model, and the true R behind the model's.

On weekly ticks, infections cannot pass on within the tick, so the model's generations are longer than the true ones.
Its R is then turned into the true R that gives the same rate of growth.
"""

import datetime as dt

import numpy as np
from scipy import linalg, sparse, special

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.serial_interval import SerialInterval

KEPT_MASS = 0.99  # of the serial interval; the rest is moved to the last lag kept, which shortens the filter's state
FURTHEST_WEEK = 8  # of a serial interval, so that `running_sums` fits the band of the common terms
RATES = np.linspace(-1.5, 1.5, 601)  # of growth in a day, at which the two kinds of R are compared


class Generations:
    def __init__(self, serial_interval: SerialInterval, first_day: dt.date | None, ticks: int, tick: int) -> None:
        spans, self.intervals = zip(*serial_interval.periods(first_day, ticks * tick), strict=True)
        self.tick = tick
        # The number of the interval in force on each tick's last day.
        self.period = np.repeat(np.arange(len(spans)), [span.stop - span.start for span in spans])[tick - 1 :: tick]
        self.period = np.ascontiguousarray(self.period)
        found = [_on_ticks(each, tick) for each in self.intervals]
        lags = max(int(np.searchsorted(np.cumsum(each), KEPT_MASS)) + 1 for each in found)
        # By period and by lag, from one tick.
        self.weights = np.array([np.bincount(np.minimum(np.arange(len(x)), lags - 1), x, lags) for x in found], float)
        # By tick: the mean of the model's interval and of the true one, in days, and the relative error of the latter.
        self.on_ticks = (tick * self.weights @ np.arange(1, lags + 1))[self.period]
        self.in_days = np.array([each.mean for each in self.intervals])[self.period]
        self.mean_error = np.array([each.mean_sd / each.mean for each in self.intervals])[self.period]
        # R tells of the growth over the past generation, so the model's is behind the true one by this many ticks.
        lag = [
            _lag(x) - _lag(np.array(each.weights)) / tick for x, each in zip(self.weights, self.intervals, strict=True)
        ]
        self.behind = np.array(lag)[self.period]

    def level(self, shift: Floats) -> Floats:
        """How a shift of log R on each tick moves the log of steady infections."""
        lags, ticks = self.weights.shape[1], np.arange(len(shift))
        later = self.period[np.minimum(ticks + np.arange(1, lags + 1)[:, None], ticks[-1])]
        band = np.vstack([np.ones(len(shift)), -self.weights[later, np.arange(lags)[:, None]]])
        return np.asarray(linalg.lapack.dtbtrs(band, shift, uplo="L")[0])

    def running_sums(self, knots: Indices) -> sparse.sparray:
        """The inverse of `level` on these ticks, which are a week apart, as a matrix that gives running sums."""
        week, lags = 7 // self.tick, self.weights.shape[1]
        left = 1 - np.cumsum(self.weights, axis=1) + self.weights
        weekly = np.add.reduceat(left, np.arange(0, lags, week), axis=1)[:, :FURTHEST_WEEK] / week
        return sparse.dia_array((weekly[self.period[knots]].T, -np.arange(weekly.shape[1])), (len(knots),) * 2)

    def true_log_r(self, log_r: Floats, sd: Floats, inside: Flags) -> tuple[Floats, Floats]:
        """The true log R and its standard error, from the model's."""
        if self.tick == 1:
            return log_r, sd
        change = np.diff(np.where(inside, log_r, np.nan), axis=1, prepend=np.nan, append=np.nan)
        log_r = log_r + self.behind * np.nan_to_num(np.where(np.isnan(change[:, 1:]), change[:, :-1], change[:, 1:]))
        found = np.array([log_r, log_r - sd, log_r + sd])
        for period, (weights, interval) in enumerate(zip(self.weights, self.intervals, strict=True)):
            curves = _log_r(weights, self.tick), _log_r(np.array(interval.weights), 1)
            found[..., self.period == period] = np.interp(found[..., self.period == period], *curves)
        return found[0], np.maximum((found[2] - found[1]) / 2, 1e-6)


def _on_ticks(interval: SerialInterval, tick: int) -> Floats:
    """Each delay is shared between the two nearest lags, and the lag of 0 is left out."""
    lags = np.arange(1, -(-len(interval.weights) // tick) + 1)
    weights = np.maximum(1 - np.abs(interval.delays / tick - lags[:, None]), 0) @ interval.weights
    return np.asarray(weights / weights.sum())


def _log_r(weights: Floats, tick: int) -> Floats:
    """The log R at each of `RATES`, by the Euler-Lotka equation."""
    return np.asarray(-special.logsumexp(-np.outer(RATES, tick * np.arange(1, len(weights) + 1)), axis=1, b=weights))


def _lag(weights: Floats) -> float:
    """How long ago, on average, the growth took place that R measures."""
    delay = np.arange(1, len(weights) + 1)
    return float(weights @ delay**2 / (weights @ delay) / 2)
