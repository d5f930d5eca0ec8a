"""What public holidays do to a count, learnt from the holidays that the series has seen."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from sitegen.arrays import Floats, Indices
from sitegen.model.renewal import priors
from sitegen.model.renewal.reports import Reports
from sitegen.model.series import AT_A_WEEKEND, Calendar


@dataclass
class _Group:
    """The territories that have one calendar."""

    affected: Indices  # the reports that cover a holiday
    design: Floats  # for each of those, how far it is exposed to the holidays of each name
    occurrence: Indices  # and the date on which it ends, as a number from 0
    working: Floats  # for each name, 1 if its holidays close a working day
    scatter: float = priors.HOLIDAY**2  # the variance of an occurrence around the usual effect


class HolidayEffects:
    """The logarithm of a factor on each report, and its variance.

    It is a regression on the holidays that a report covers. The holidays of one name have one effect in all the
    territories that share a calendar. Each occurrence strays from it, in all of them at once and in each by itself.
    """

    def __init__(
        self, calendars: tuple[Calendar, ...], reports: Reports, days: int, step: int, pooled: bool, of_share: bool
    ) -> None:
        """`reports` are on the `days` of every territory, end to end. A share may as well rise on a holiday as fall."""
        self.of_share = of_share
        self.effect, self.variance, self.sharers = np.zeros((3, len(reports.total)))
        rows = defaultdict(list)
        for row, calendar in enumerate(calendars):
            rows[calendar, 0 if pooled else row].append(row)
        self.groups: list[_Group] = []
        for (calendar, _), members in rows.items():
            inside = [(day, name) for day, name in calendar if 0 <= day < days]
            if not inside or not len(reports.total):
                continue
            dates, names = zip(*inside, strict=True)
            day = (days * np.array(members)[:, None] + dates).ravel()
            distinct, name = np.unique(names * len(members), return_inverse=True)
            report = np.searchsorted(reports.last, day).clip(max=len(reports.last) - 1)
            if (covered := (reports.first[report] <= day) & (day <= reports.last[report])).any():
                affected, at = np.unique(report[covered], return_inverse=True)
                design = np.zeros((len(affected), name.max() + 1))
                np.add.at(design, (at, name[covered]), step / reports.span[affected][at])  # a batch has caught up
                occurrence = np.unique(reports.last[affected] % days, return_inverse=True)[1]
                self.sharers[affected] = np.bincount(occurrence)[occurrence]
                self.groups.append(_Group(affected, design, occurrence, 1.0 * (distinct != AT_A_WEEKEND)))
        self.learn(np.zeros_like(self.effect), np.zeros_like(self.effect))

    @property
    def apart(self) -> Floats:
        """The variance for a model that takes reports as independent, so that an error which n of them share does not
        average out of their common trend. A large effect varies by about half of itself, everywhere at once, and that
        counts n times. The rest is only partly shared."""
        return self.variance * np.sqrt(self.sharers) + (self.sharers - 1) * (self.effect / 2) ** 2

    def learn(self, log_ratio: Floats, precision: Floats) -> None:
        """From each report's log ratio to what ordinary days would have brought, and the precision of that."""
        for group in self.groups:
            at, design = group.affected, group.design
            weight = precision[at] / (1 + precision[at] * group.scatter / 2) + 1e-12
            total = np.bincount(group.occurrence, weight)
            means = np.zeros((len(total), design.shape[1] + 1))
            np.add.at(means, group.occurrence, weight[:, None] * np.column_stack([design, log_ratio[at]]))
            exposure, ratio = means[:, :-1] / total[:, None], means[:, -1] / total
            # What ordinary days would have brought is itself a guess, which errs alike in all the territories.
            weight = total / (1 + total * (group.scatter + priors.REPORT_NOISE**2) / 2)

            usual = -priors.HOLIDAY * group.working
            prior = np.outer(usual, usual) + 2 * group.scatter * np.eye(len(usual))
            usual *= not self.of_share
            covariance = np.linalg.inv(exposure.T * weight @ exposure + np.linalg.inv(prior))
            effects = usual + covariance @ (exposure.T @ (weight * (ratio - exposure @ usual)))
            seen = (weight * (ratio - exposure @ effects)) ** 2
            foreseen = weight - weight**2 * (exposure @ covariance * exposure).sum(axis=1)
            # MacKay's update. Its prior is worth a fifth of an occurrence, so that a few calm holidays make it small.
            squares = group.scatter**2 * seen.sum() + (priors.HOLIDAY / 2) ** 2 / 5
            group.scatter = squares / (group.scatter * foreseen.sum() + 1 / 5)
            self.effect[at] = design @ effects
            self.variance[at] = group.scatter * design.max(axis=1) ** 2 + (design @ covariance * design).sum(axis=1)
