"""The effect of public holidays on counts, learnt from the past holidays of the series."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sitegen.basics.arrays import Floats, Indices, interpolated
from sitegen.model.renewal.priors import Priors
from sitegen.model.renewal.reports import Reports
from sitegen.model.renewal.variances import Learner
from sitegen.model.series import AT_A_WEEKEND, Calendar

ROUNDS = 12  # of the update of the occurrences' variance, which is then steady to about 1%
NAMES_APART = 8  # calendars whose numbers of names differ by less are padded to one size, and learnt side by side


@dataclass(frozen=True)
class _Group:
    """The territories that have one calendar, and its holidays."""

    rows: list[int]
    ticks: list[int]
    names: list[int]  # for each of `ticks`, the number of its name
    working: list[bool]  # for each name, whether its holidays close a working day


class HolidayEffects(NamedTuple):
    """The log of the factor by which holidays multiply each report, and its variance."""

    effect: Floats  # as the other occurrences suggest, so that a model may still learn from the report itself
    variance: Floats
    in_hindsight: Floats  # as all the occurrences suggest

    @property
    def of_the_year(self) -> Floats:
        """A further variance, of an error that all territories share. Any year may double a holiday's effect or have
        none of it, and a few past years, mostly of slight holidays, cannot rule that out for a large one."""
        return self.effect**2


def holiday_effects(
    calendars: tuple[Calendar, ...], reports: Reports, ticks: int, step: int, of_share: bool, learner: Learner
) -> HolidayEffects:
    """A regression on the holidays that each report covers. The holidays of one name have one effect in all the
    territories that share a calendar, and each occurrence adds a random effect, partly common to those territories.

    An occurrence is compared with the ordinary weeks on both sides of it, and not with the model's fit. So the newest
    one teaches nothing, and the effects and the trend cannot feed on each other.

    `reports` index the territories' rows of `ticks` ticks, laid end to end, and a value covers `step` of them. With
    `of_share`, the values are proportions, which may as well rise on a holiday as fall, so the prior mean is 0.
    """
    found = np.zeros((3, len(reports.total)))
    rows, alike = defaultdict(list), defaultdict(list)
    for row, calendar in enumerate(calendars):
        rows[calendar, 0 if learner.pooled else row].append(row)
    for (calendar, _), members in rows.items() if len(reports.total) else ():
        numbers: dict[str, int] = {}
        dated = ((day // learner.tick, name) for day, name in calendar)
        if inside := [(tick, numbers.setdefault(name, len(numbers))) for tick, name in dated if 0 <= tick < ticks]:
            dates, names = map(list, zip(*inside, strict=True))
            group = _Group(members, dates, names, [name != AT_A_WEEKEND for name in numbers])
            alike[len(numbers) // NAMES_APART].append(group)
    batches = [_Regressions(groups, reports, ticks, step, of_share, learner.priors) for groups in alike.values()]
    if batches := [batch for batch in batches if len(batch.affected)]:
        affected = np.concatenate([batch.affected for batch in batches])
        ordinary = _ordinary(reports, affected, (len(calendars), ticks), learner.week)
        log_ratio = np.log((reports.total + 1) / (ordinary + 1))
        noise = learner.priors.report_noise**2 + 1 / (np.nan_to_num(ordinary) + 1)
        known, log_ratio = np.isfinite(log_ratio), np.nan_to_num(log_ratio)
        for batch in batches:
            at = batch.affected
            for _ in range(ROUNDS):  # a report far from its effect may be an outlier, and loses weight
                squares = (log_ratio[at] - found[-1, at]) ** 2
                # A late batch loses it faster. It ends on a date of its own, where no other territory can outvote it.
                faster = np.where(reports.span[at] > step, squares / (noise[at] + learner.priors.holiday**2), 1)
                doubt = faster * squares / learner.priors.threshold**2
                found[:, at] = batch.learn(log_ratio[at], known[at] / (noise[at] + doubt))
    return HolidayEffects(*found)


def _ordinary(reports: Reports, affected: Indices, shape: tuple[int, int], week: int) -> Floats:
    """What each report would hold, by the same weekdays of the nearest weeks before and after that had no holiday."""
    territories, ticks = shape
    rate = np.log1p(reports.total) - np.log(reports.span)
    rate[affected] = np.nan
    grid = np.pad(
        reports.paint(rate, territories * ticks).reshape(shape), ((0, 0), (0, -ticks % week)), constant_values=np.nan
    )
    by_weekday = grid.reshape(territories, -1, week).swapaxes(1, 2)
    filled = interpolated(by_weekday.reshape(territories * week, -1)).reshape(by_weekday.shape).swapaxes(1, 2)
    return (reports.sum(np.exp(filled.reshape(territories, -1)[:, :ticks]).ravel()) - 1).clip(0)


class _Regressions:
    """The regressions of several groups. An occurrence is a date on which some affected reports of a group end.

    The design matrix is sparse. Each of its entries says how far one report is exposed to the holidays of one name.
    """

    def __init__(
        self, groups: list[_Group], reports: Reports, ticks: int, step: int, of_share: bool, priors: Priors
    ) -> None:
        self.of_share, self.priors, names = of_share, priors, max(len(each.working) for each in groups)
        self.working = np.array([each.working + [False] * (names - len(each.working)) for each in groups])
        self.scatter = np.full((len(groups), 1), priors.holiday**2)  # the variance of an occurrence around its effect
        day = np.concatenate([np.add.outer(ticks * np.array(each.rows), each.ticks).ravel() for each in groups])
        name = np.concatenate([each.names * len(each.rows) for each in groups])
        group_of_row = np.zeros(day.max() // ticks + 1, dtype=np.intp)
        for number, each in enumerate(groups):
            group_of_row[each.rows] = number

        report = np.searchsorted(reports.last, day).clip(max=len(reports.last) - 1)
        covered = (reports.first[report] <= day) & (day <= reports.last[report])
        entries, repeats = np.unique((report * names + name)[covered], return_counts=True)
        self.affected, self.report = np.unique(entries // names, return_inverse=True)
        row, end = np.divmod(reports.last[self.affected], ticks)
        self.group, self.name = group_of_row[row], entries % names
        # A batch spanning a holiday has partly caught up, so its exposure is divided by its length.
        self.exposure = repeats * step / reports.span[self.affected][self.report]
        self.largest = np.zeros(len(self.affected))
        np.maximum.at(self.largest, self.report, self.exposure)

        dates, date = np.unique(self.group * ticks + end, return_inverse=True)
        number_in_group = date - np.searchsorted(dates, self.group * ticks)
        self.shape = len(groups), int(number_in_group.max(initial=0)) + 1, names
        self.occurrence = self.group * self.shape[1] + number_in_group
        self.cell, self.coefficient = (each[self.report] * names + self.name for each in (self.occurrence, self.group))
        self.pairs = _pairs(self.report)

    def learn(self, log_ratio: Floats, precision: Floats) -> HolidayEffects:
        """The effects on the affected reports."""
        (groups, occurrences, names), scatter, priors = self.shape, self.scatter, self.priors
        weight = precision / (1 + precision * scatter[self.group, 0] / 2) + 1e-12
        total = _sums(self.occurrence, weight, groups * occurrences)
        share = weight / total[self.occurrence]
        exposure = _sums(self.cell, share[self.report] * self.exposure, total.size * names).reshape(self.shape)
        ratio = _sums(self.occurrence, share * log_ratio, total.size).reshape(groups, -1)
        # The expected size without holidays is itself an estimate, whose error all the territories share.
        total = total.reshape(groups, -1)
        weight = total / (1 + total * (scatter + priors.report_noise**2) / 2)

        # The prior covariance is usual usualᵀ + 2 scatter I, whose inverse has a closed form.
        usual, own = -priors.holiday * self.working, 2 * scatter
        weighted = np.ascontiguousarray(exposure.mT) * weight[:, None]
        information = weighted @ exposure
        information -= usual[..., None] * (usual / (own * (own + np.vecdot(usual, usual)[:, None])))[:, None]
        information.reshape(groups, -1)[:, :: names + 1] += 1 / own
        usual *= not self.of_share
        covariance = np.linalg.inv(information)
        effects = usual + _times(covariance, _times(weighted, ratio - _times(exposure, usual)))
        residual, influence = weight * (ratio - _times(exposure, effects)), exposure @ covariance
        left = 1 - weight * np.vecdot(influence, exposure)  # 1 less the leverage of each occurrence
        seen, foreseen = residual**2, weight * left
        # MacKay's update. Its prior is worth a fifth of an occurrence, so that a few calm holidays make it small.
        squares = scatter**2 * seen.sum(axis=1, keepdims=True) + (priors.holiday / 2) ** 2 / 5
        self.scatter = squares / (scatter * foreseen.sum(axis=1, keepdims=True) + 1 / 5)

        one, other = self.pairs
        products = self.exposure[one] * self.exposure[other]
        of_effects = _sums(
            self.report[one], products * covariance.take(self.coefficient[one] * names + self.name[other])
        )
        effect = _sums(self.report, self.exposure * effects.take(self.coefficient))
        pull = _sums(self.report, self.exposure * influence.take(self.cell))
        of_effects += pull**2 * (weight / left).take(self.occurrence)
        variance = self.scatter[self.group, 0] * self.largest**2 + of_effects
        return HolidayEffects(effect - pull * (residual / left).take(self.occurrence), variance, effect)


def _sums(labels: Indices, values: Floats, length: int = 0) -> Floats:
    return np.asarray(np.bincount(labels, values, length), dtype=float)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


def _pairs(labels: Indices) -> tuple[Indices, Indices]:
    """Every ordered pair of positions that hold the same label. The labels are sorted."""
    first, after = np.searchsorted(labels, labels), np.searchsorted(labels, labels, "right")
    one = np.repeat(np.arange(len(labels)), after - first)
    return one, first[one] + np.arange(len(one)) - np.searchsorted(one, one)
