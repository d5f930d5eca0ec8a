"""The ways of observing infections, one for each kind of value. All of them work on effective counts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.model.kinds import Kind
from sitegen.model.periods import disjoint_periods
from sitegen.model.renewal.censoring import as_exact
from sitegen.model.renewal.observation import LEAST_SIZE, Observation
from sitegen.model.renewal.reports import Reports, after_a_collapse, group_into_reports
from sitegen.model.renewal.stretches import Reported
from sitegen.model.renewal.timeline import Placement
from sitegen.model.thresholds import FEWEST_CASES
from sitegen.model.units import ROUNDING_CASES, resolution


class Counts(Observation):
    """Counts, in which cases that were not reported on their day arrive with a later report."""

    def grouped(self, values: Floats, row: int, start: int) -> Reports:
        if self.series.spans is not None:
            found = disjoint_periods(
                np.where(values < 0, np.nan, values), self.series.spans[row, start:][: len(values)]
            )
            return found.where((np.cumsum(found.total) > 0) & (len(found.total) > 1))  # one total shows no trend
        found = group_into_reports(values, self.series.step, self.series.carried)
        return found.where(~after_a_collapse(found, len(values), self.series.step)) if len(found.total) else found


class Rates(Counts):
    """Rates, percents and proportions, which are rounded. A daily one may come in batches, like the cases behind it."""

    def grouped(self, values: Floats, row: int, start: int) -> Reports:
        if self.series.step == 1 or self.series.spans is not None:
            return super().grouped(values, row, start)
        at = np.flatnonzero(values >= 0)
        before = pd.Series(values[at]).replace(0, np.nan).ffill().to_numpy()
        # A zero after a value too large to have been rounded down to it is taken as a blank.
        at = at[(values[at] > 0) | ~(before > 3 * ROUNDING_CASES)]
        return Reports(at, at, values[at])

    def place(self, placement: Placement, stretches: Indices) -> None:
        super().place(placement, stretches)
        self.rounding = resolution(self.series.counts)[self.row, 0] ** 2 / 12 * self.reports.span / self.step

    def linearised(self) -> Floats:
        self.variance += self.rounding
        return super().linearised()


class Concentrations(Observation):
    """Samples, each taken on one day, with lognormal errors. A non-detect is censored at the limit of detection.

    That limit is the one stated with it, as in `<500`, or else the territory's lowest detection.
    """

    has_weekdays = has_holidays = shows_bursts = False

    @property
    def usual_noise(self) -> float:
        return self.priors.sample_noise

    def grouped(self, values: Floats, row: int, start: int) -> Reports:
        at = np.flatnonzero(values >= 0)
        return Reports(at, at, values[at])

    def find_reports(self, values: Floats, imports: Flags) -> Reported:
        """The days between two samples are covered too."""
        self.detected = values > 0
        self.limits = np.where(self.detected, values, np.inf).min(axis=1, keepdims=True) * np.ones_like(values)
        if self.series.withheld is not None:
            self.limits = np.where(self.series.withheld[..., 1] > 0, self.series.withheld[..., 1], self.limits)
        found = super().find_reports(np.where((values == 0) & (self.limits < np.inf), self.limits / 2, values), imports)
        for row, start, stop in found.stretches:
            found.covered[row, start:stop] = True
        return replace(found, first=found.last, total=found.total / self.step)

    def linearised(self) -> Floats:
        size, at = self.size, np.flatnonzero(self.of_columns(self.series.counts) == 0)
        value = size * (1 + np.log(self.reports.total / size))
        limit = size[at] * (1 + np.log(self.of_columns(self.limits)[at] / self.step / size[at]))
        _, value[at], self.variance[at] = as_exact(-np.inf, limit, size[at], self.variance[at])
        return value

    def denoised(self, terms: Floats, scores: Floats, infections: Floats) -> Floats:
        """Keep each sample's value. Outliers and days without a sample take the fitted curve."""
        curve = self.fitted(np.maximum(infections, LEAST_SIZE)) * self.covered
        values = np.repeat(self.series.counts / self.step, self.step, axis=1)
        return np.where((values >= 0) & ~self.anomalies(), values, curve)

    def fitted(self, expected: Floats) -> Floats:
        """A weekly row takes the fitted value of its last day, on which its sample is placed."""
        return np.repeat(super().fitted(expected)[:, self.step - 1 :: self.step], self.step, axis=1)

    def evidence(self, cases: Floats) -> Floats:
        """A sample's size says nothing of its precision, so each detection counts as enough cases for an R."""
        return np.repeat(self.detected, self.step, axis=1) * (1.0 + FEWEST_CASES) * self.learner.tick


def observation_of(kind: Kind) -> type[Observation]:
    return Counts if kind.is_count else Concentrations if kind.is_sample else Rates
