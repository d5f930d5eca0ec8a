"""The priors of the renewal model, which a fit receives in its `Settings`. docs/method.md has their equations.

They were tuned on simulations with seeds 0 to 2, on half of the JHU countries, and on the calls for COVID-19 and for
influenza before 2026. Those marked "learnt" are only the centre of a prior: each series then learns its own.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Priors:
    # How R moves. The sds are those of the daily growth rate; times the mean serial interval, they are those of log R.
    slope_days: float = 25.0  # the time constant with which a slope of log R decays: about one phase of a wave
    reversion_days: float = 8.0  # the time constant with which log R reverts to the territory's mean
    slope_sd: float = 0.0012  # of the daily change in the slope, which is the second difference; learnt
    step_sd: float = 0.005  # of the daily change in the level; learnt with `slope_sd`, as data hardly tell them apart
    mean_sd: float = 0.6  # of a territory's mean log R, wide enough for a new outbreak to have an R of 3; learnt

    # Among territories with a common trend, a departure from it is short-lived.
    following_slope: float = 0.25  # the fraction of `slope_sd` that is left to each
    neighbours: float = 0.5  # the fraction of a departure that neighbours share, with an sd of a third of that; learnt

    # The heavy tail of a territory's own trend: the odds of two further regimes against the usual one.
    restless: float = 0.25  # for a week or so it has steps of `restless_steps` times `step_sd`
    restless_steps: float = 7.0  # which is about what a closing of schools does within days
    alone: float = 0.4  # for a month or so it owes nothing to the others

    # The step in log R at a stated event. These two are judgements, and were not tuned.
    event: float = 0.5  # its sd. A lockdown may halve R or more, and most measures do far less
    event_apart: float = 0.3  # where all territories have the event: the sd of each one's departure, over that sd

    # Noise beyond the Poisson variance, as coefficients of variation.
    report_noise: float = 0.15  # of one report; learnt
    sample_noise: float = 0.35  # of one sample of wastewater; learnt
    # That of a day's transmission and lasting error; and, learnt, of a week's shared error and a signal's daily drift.
    slight_noise: float = 0.02
    sampled: float = 0.9  # the fraction of the Poisson variance that comes from counting only some of the infections
    holiday: float = 0.2  # the fall in the log count on a holiday, and also the sd of that fall; learnt
    late_together: float = 0.05  # the fraction of a nowcast's variance that territories share, as on US releases
    straying: float = 0.4  # a signal whose ratio to infections moves 1.5-fold in four weeks disagrees with the counts

    # How variances and effects are learnt.
    spread: float = 1.2  # the sd of a log variance at each level: atlas, territory, and over time
    memory_days: float = 120.0  # the window for a variance, about one wave; day-of-week effects use a fifth of it

    # Rare shocks. A seed is the sd from which a shock's variance is grown (see `variances.Sparse`). Where the counts
    # cannot tell two kinds of shock apart, they divide a residual in the ratio of their squared seeds.
    threshold: float = 2.7  # standard deviations, beyond which a residual is a shock
    outlier: float = 0.17  # the seed of an outlier, relative to a day's count
    jump: float = 0.012  # the seed of a jump in the growth rate
    largest_jump: float = 0.9  # the largest sd of a day's jump in log R; more is mostly taken for an outlier
    backlog_days: int = 2  # in which a reporting error fades, and for which a jump remains unconfirmed
