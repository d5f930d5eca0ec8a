"""The effect of public holidays on counts, learnt from the past holidays of the series."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from sitegen.arrays import Floats, Indices
from sitegen.model.renewal import priors
from sitegen.model.renewal.reports import Reports
from sitegen.model.series import AT_A_WEEKEND, Calendar

NAMES_APART = 8  # calendars whose numbers of names differ by less are padded to one size, and learnt side by side


@dataclass(frozen=True)
class _Group:
    """The territories that have one calendar, and its holidays."""

    rows: list[int]
    days: list[int]
    names: list[int]  # for each of `days`, the number of its name
    working: list[bool]  # for each name, whether its holidays close a working day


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
        self.effect, self.variance, self.sharers = np.zeros((3, len(reports.total)))
        rows, alike = defaultdict(list), defaultdict(list)
        for row, calendar in enumerate(calendars):
            rows[calendar, 0 if pooled else row].append(row)
        for (calendar, _), members in rows.items() if len(reports.total) else ():
            numbers: dict[str, int] = {}
            inside = [(day, numbers.setdefault(name, len(numbers))) for day, name in calendar if 0 <= day < days]
            if inside:
                dates, names = map(list, zip(*inside, strict=True))
                group = _Group(members, dates, names, [name != AT_A_WEEKEND for name in numbers])
                alike[len(numbers) // NAMES_APART].append(group)
        batches = (_Regressions(groups, reports, days, step, of_share) for groups in alike.values())
        self.batches = [batch for batch in batches if len(batch.affected)]
        for batch in self.batches:
            self.sharers[batch.affected] = np.bincount(batch.occurrence)[batch.occurrence]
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
        for batch in self.batches:
            at = batch.affected
            self.effect[at], self.variance[at] = batch.learn(log_ratio[at], precision[at])


class _Regressions:
    """The regressions of several groups. An occurrence is a date on which some affected reports of a group end.

    The design matrix is sparse. Each of its entries says how far one report is exposed to the holidays of one name.
    """

    def __init__(self, groups: list[_Group], reports: Reports, days: int, step: int, of_share: bool) -> None:
        self.of_share, names = of_share, max(len(each.working) for each in groups)
        self.working = np.array([each.working + [False] * (names - len(each.working)) for each in groups])
        self.scatter = np.full((len(groups), 1), priors.HOLIDAY**2)  # the variance of an occurrence around its effect
        day = np.concatenate([np.add.outer(days * np.array(each.rows), each.days).ravel() for each in groups])
        name = np.concatenate([each.names * len(each.rows) for each in groups])
        group_of_row = np.zeros(day.max() // days + 1, dtype=np.intp)
        for number, each in enumerate(groups):
            group_of_row[each.rows] = number

        report = np.searchsorted(reports.last, day).clip(max=len(reports.last) - 1)
        covered = (reports.first[report] <= day) & (day <= reports.last[report])
        entries, repeats = np.unique((report * names + name)[covered], return_counts=True)
        self.affected, self.report = np.unique(entries // names, return_inverse=True)
        row, end = np.divmod(reports.last[self.affected], days)
        self.group, self.name = group_of_row[row], entries % names
        # A batch spanning a holiday has partly caught up, so its exposure is divided by its length.
        self.exposure = repeats * step / reports.span[self.affected][self.report]
        self.largest = np.zeros(len(self.affected))
        np.maximum.at(self.largest, self.report, self.exposure)

        dates, date = np.unique(self.group * days + end, return_inverse=True)
        number_in_group = date - np.searchsorted(dates, self.group * days)
        self.shape = len(groups), int(number_in_group.max(initial=0)) + 1, names
        self.occurrence = self.group * self.shape[1] + number_in_group
        self.cell, self.coefficient = (each[self.report] * names + self.name for each in (self.occurrence, self.group))
        self.pairs = _pairs(self.report)

    def learn(self, log_ratio: Floats, precision: Floats) -> tuple[Floats, Floats]:
        """Returns the effect on each affected report, and its variance."""
        (groups, occurrences, names), scatter = self.shape, self.scatter
        weight = precision / (1 + precision * scatter[self.group, 0] / 2) + 1e-12
        total = _sums(self.occurrence, weight, groups * occurrences)
        share = weight / total[self.occurrence]
        exposure = _sums(self.cell, share[self.report] * self.exposure, total.size * names).reshape(self.shape)
        ratio = _sums(self.occurrence, share * log_ratio, total.size).reshape(groups, -1)
        # The expected size without holidays is itself an estimate, whose error all the territories share.
        total = total.reshape(groups, -1)
        weight = total / (1 + total * (scatter + priors.REPORT_NOISE**2) / 2)

        # The prior covariance is usual usualᵀ + 2 scatter I, whose inverse has a closed form.
        usual, own = -priors.HOLIDAY * self.working, 2 * scatter
        weighted = np.ascontiguousarray(exposure.mT) * weight[:, None]
        information = weighted @ exposure
        information -= usual[..., None] * (usual / (own * (own + np.vecdot(usual, usual)[:, None])))[:, None]
        information.reshape(groups, -1)[:, :: names + 1] += 1 / own
        usual *= not self.of_share
        covariance = np.linalg.inv(information)
        effects = usual + _times(covariance, _times(weighted, ratio - _times(exposure, usual)))
        seen = (weight * (ratio - _times(exposure, effects))) ** 2
        foreseen = weight - weight**2 * np.vecdot(exposure @ covariance, exposure)
        # MacKay's update. Its prior is worth a fifth of an occurrence, so that a few calm holidays make it small.
        squares = scatter**2 * seen.sum(axis=1, keepdims=True) + (priors.HOLIDAY / 2) ** 2 / 5
        self.scatter = squares / (scatter * foreseen.sum(axis=1, keepdims=True) + 1 / 5)

        one, other = self.pairs
        products = self.exposure[one] * self.exposure[other]
        of_effects = _sums(
            self.report[one], products * covariance.take(self.coefficient[one] * names + self.name[other])
        )
        effect = _sums(self.report, self.exposure * effects.take(self.coefficient))
        return effect, self.scatter[self.group, 0] * self.largest**2 + of_effects


def _sums(labels: Indices, values: Floats, length: int = 0) -> Floats:
    return np.asarray(np.bincount(labels, values, length), dtype=float)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


def _pairs(labels: Indices) -> tuple[Indices, Indices]:
    """Every ordered pair of positions that hold the same label. The labels are sorted."""
    first, after = np.searchsorted(labels, labels), np.searchsorted(labels, labels, "right")
    one = np.repeat(np.arange(len(labels)), after - first)
    return one, first[one] + np.arange(len(one)) - np.searchsorted(one, one)
