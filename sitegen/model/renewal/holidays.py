"""The effect of public holidays on counts, learnt from the past holidays of the series."""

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
    design: Floats  # by affected report and holiday name: how far the report is exposed to that holiday
    occurrence: Indices  # for each affected report, the index of its last date among those of the group
    working: Floats  # for each name, 1 if its holidays close a working day
    scatter: float = priors.HOLIDAY**2  # the variance of an occurrence around the usual effect


class HolidayEffects:
    """The log of the factor by which holidays multiply each report, and its variance.

    It is a regression on the holidays that a report covers. The holidays of one name have one effect in all the
    territories that share a calendar. Each occurrence adds a random effect, partly common to those territories.
    """

    def __init__(
        self, calendars: tuple[Calendar, ...], reports: Reports, days: int, step: int, pooled: bool, of_share: bool
    ) -> None:
        """`reports` index the territories' rows of `days` days, laid end to end. With `of_share`, the values are
        proportions, which may as well rise on a holiday as fall, so the prior mean is 0."""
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
            distinct, name = np.unique(names, return_inverse=True)
            name = np.tile(name, len(members))
            report = np.searchsorted(reports.last, day).clip(max=len(reports.last) - 1)
            if (covered := (reports.first[report] <= day) & (day <= reports.last[report])).any():
                affected, at = np.unique(report[covered], return_inverse=True)
                design = np.zeros((len(affected), name.max() + 1))
                # A batch spanning a holiday has partly caught up, so its exposure is divided by its length.
                np.add.at(design, (at, name[covered]), step / reports.span[affected][at])
                occurrence = np.unique(reports.last[affected] % days, return_inverse=True)[1]
                self.sharers[affected] = np.bincount(occurrence)[occurrence]
                self.groups.append(_Group(affected, design, occurrence, 1.0 * (distinct != AT_A_WEEKEND)))
        self.learn(np.zeros_like(self.effect), np.zeros_like(self.effect))

    @property
    def apart(self) -> Floats:
        """The variance, inflated so that an error shared by n reports does not average out of their common trend.

        The filter treats reports as independent. An effect varies by about half of itself everywhere at once, and that
        part counts n times. The rest is only partly shared, and counts √n times.
        """
        return self.variance * np.sqrt(self.sharers) + (self.sharers - 1) * (self.effect / 2) ** 2

    def learn(self, log_ratio: Floats, precision: Floats) -> None:
        """Update the effects from each report's log ratio to its expected size without holidays, and its precision."""
        for group in self.groups:
            at, design = group.affected, group.design
            weight = precision[at] / (1 + precision[at] * group.scatter / 2) + 1e-12
            total = np.bincount(group.occurrence, weight)
            names = design.shape[1]
            cells = (group.occurrence[:, None] * names + np.arange(names)).ravel()
            exposure = np.bincount(cells, (weight[:, None] * design).ravel()).reshape(-1, names) / total[:, None]
            ratio = np.bincount(group.occurrence, weight * log_ratio[at]) / total
            # The expected size without holidays is itself an estimate, whose error all the territories share.
            weight = total / (1 + total * (group.scatter + priors.REPORT_NOISE**2) / 2)

            # The prior covariance is usual usualᵀ + 2 scatter I, whose inverse has a closed form.
            usual, own = -priors.HOLIDAY * group.working, 2 * group.scatter
            information = exposure.T * weight @ exposure - usual[:, None] * (usual / (own * (own + usual @ usual)))
            information.flat[:: names + 1] += 1 / own
            usual *= not self.of_share
            covariance = np.linalg.inv(information)
            effects = usual + covariance @ (exposure.T @ (weight * (ratio - exposure @ usual)))
            seen = (weight * (ratio - exposure @ effects)) ** 2
            foreseen = weight - weight**2 * (exposure @ covariance * exposure).sum(axis=1)
            # MacKay's update. Its prior is worth a fifth of an occurrence, so that a few calm holidays make it small.
            squares = group.scatter**2 * seen.sum() + (priors.HOLIDAY / 2) ** 2 / 5
            group.scatter = squares / (group.scatter * foreseen.sum() + 1 / 5)
            self.effect[at] = design @ effects
            self.variance[at] = group.scatter * design.max(axis=1) ** 2 + (design @ covariance * design).sum(axis=1)
