"""The priors and thresholds of the renewal model. docs/method.md gives the equations in which they stand.

They were tuned on simulations with seeds 0 to 2, on half of the JHU countries, and on releases before October 2025.
Most standard deviations (sd) here are only starting values: each series then learns its own.
"""

# How R moves. The sds are those of the daily growth rate; times the mean serial interval, they are those of log R.
SLOPE_DAYS = 25.0  # the time constant with which a slope of log R decays: about one phase of a wave
REVERSION_DAYS = 8.0  # the time constant with which log R reverts to the territory's mean
SLOPE_SD = 0.0012  # the sd of the daily change in the slope, which is the second difference
STEP = 0.005  # the sd of the daily change in the level; less makes the latest calls on real releases overconfident
LEAST_OWN = 1 / 12  # the fraction of `SLOPE_SD` left to a territory that follows a common trend; also a kink's seed
LEAST_STEP = 0.6  # the least fraction of `STEP` kept, since any territory may have an outbreak of its own
MEAN = 0.6  # the sd of a territory's mean log R itself, wide enough for a new outbreak to have an R of 3

# Noise beyond the Poisson variance. The three `_NOISE` values are coefficients of variation.
REPORT_NOISE = 0.1  # of one report
LASTING_NOISE = 0.02  # of a day's transmission; and of the daily change in a reporting error that lasts
SAMPLED = 0.85  # the fraction of the Poisson variance that comes from counting only some of the infections
LEANING = 0.6  # the fraction of a nowcast's variance that is common to all dates and territories
HOLIDAY = 0.2  # the prior fall in the log count on a holiday, and also the sd of that fall
SAMPLE_NOISE = 0.35  # of one sample of wastewater

# The log of a signal's ratio to infections.
DRIFT = 0.015  # the sd of its daily change: about 4% in a week
BREAK = 0.02  # the seed of a break in it
STRAYING, STRAYING_DAYS = 0.4, 28  # a signal whose ratio moves 1.5-fold in four weeks disagrees with the counts

# How variances and effects are learnt.
SPREAD = 1.2  # the sd of a log variance at each level: atlas around prior, territory around atlas, and over time
MEMORY_DAYS = 120  # the window for learning a variance, about one wave; day-of-week effects use a fifth of it
LOADING_SD = 0.15  # the prior sd of the coefficients of the common trend (mean 1) and of the neighbours (mean 0.5)

# Rare shocks. A seed is the sd from which a shock's variance is grown (see `variances.Sparse`). Where the counts cannot
# tell two kinds of shock apart, they divide a residual in the ratio of their squared seeds.
THRESHOLD = 2.8  # standard deviations, beyond which a residual is a shock
OUTLIER = 0.07  # the seed of an outlier, relative to a day's count
JUMP = 0.005  # the seed of a jump in the growth rate
LARGEST_JUMP = 0.9  # the largest sd of a day's jump in log R; a larger residual is mostly taken for an outlier
UNSEEN_JUMPS = 2.5  # the number of jumps assumed to go undetected for each one that is detected
LONGEST_BACKLOG = 2  # days in which a reporting error fades, and for which a jump remains unconfirmed

# Which days a count covers, and when there are too few cases.
SILENT_SHARE = 0.3  # a day below this fraction of the local level is waiting for a batch; real weekends stay above it
LONGEST_REPORT = 21  # days; a longer batch says nothing about R, and after a longer gap the series starts afresh
COLLAPSE = 12  # a lasting fall by this factor within a week is a break in reporting, not in transmission
LUCKY_ZERO = 4  # the most expected cases for which a zero can be sampling error: it then happens about once in 50
FEWEST_CASES = 12  # in the two weeks before, for an R; 12 cases pin a Poisson rate to about 30%
WIDEST = 0.5  # the largest lasting sd of log R; beyond it the interval spans a factor of seven and tells nothing
SMALL_START = 20  # cases a day; a series that starts well below this may have had no past at all
