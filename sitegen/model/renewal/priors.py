"""The priors and thresholds of the renewal model. docs/method.md gives the equations in which they stand.

They were set on simulations with seeds 0 to 2, on half of the JHU countries, and on releases before October 2025.
A deviation here is only where learning starts: each series then shows its own.
"""

# How R moves. These deviations are of the daily growth rate; times the mean serial interval, they are those of log R.
SLOPE_DAYS = 25.0  # the time in which a slope of log R fades: about one phase of a wave
REVERSION_DAYS = 8.0  # likewise for a departure of log R from its slow course
SLOPE_SD = 0.0012  # the daily change in the slope
STEP = 0.005  # the daily change in the level; less makes the latest calls on real releases too sure
LEAST_OWN = 1 / 12  # of `SLOPE_SD`: what is left to a territory that follows a common trend, and the seed of a kink
LEAST_STEP = 0.6  # of `STEP`: however closely a territory has followed the trend, it may have an outbreak of its own
MEAN = 0.6  # of a territory's mean log R itself, so that a new outbreak can have an R of 3

# Noise beyond Poisson's, as coefficients of variation.
REPORT_NOISE = 0.1  # of one report
LASTING_NOISE = 0.02  # of a day's transmission; and of the daily change in a reporting error that lasts
SAMPLED = 0.85  # the share of Poisson's variance that comes from counting only some of the infections
LEANING = 0.6  # the share of a nowcast's variance that leans one way in all dates and territories
HOLIDAY = 0.2  # what a holiday takes from the logarithm of a count, give or take as much
SAMPLE_NOISE = 0.35  # of one sample of wastewater

# A signal's ratio to infections, on logarithms.
DRIFT = 0.015  # its daily change: about 4% in a week
BREAK = 0.02  # the seed of a break in it
STRAYING, STRAYING_DAYS = 0.4, 28  # a move by half in so many days, from which the signal disagrees with the counts

# How variances and effects are learnt.
SPREAD = 1.2  # of a log variance: the atlas's around the usual, a territory's around that, and a month's around that
MEMORY_DAYS = 120  # over which a variance is learnt, about one wave; weekday effects change five times as fast
LOADING_SD = 0.15  # of how far a territory follows the common trend, around 1, and its neighbours, around a half

# Rare shocks. Where the counts cannot tell two kinds apart, they share a surprise in the ratio of their squared seeds.
THRESHOLD = 2.8  # standard deviations, from which a surprise is a shock
OUTLIER = 0.07  # the seed of an outlier, relative to a day's count
JUMP = 0.005  # the seed of a jump in the growth rate
LARGEST_JUMP = 0.9  # the deviation of a day's jump in log R, at most; a larger surprise is mostly an outlier
UNSEEN_JUMPS = 2.5  # that go unnoticed for each one that is seen
LONGEST_BACKLOG = 2  # days: a reporting error fades in this time, and a jump is in doubt for as long

# Which days a count covers, and when there are too few cases.
SILENT_SHARE = 0.3  # of the local level, below which a day is waiting for a batch; real weekends stay above it
LONGEST_REPORT = 21  # days; a longer batch says nothing about R, and after a longer gap the series starts afresh
COLLAPSE = 12  # a lasting fall by this factor within a week is a break in reporting, not in transmission
LUCKY_ZERO = 4  # the most cases that can be due in a silence which is chance: it happens once in 50 times
FEWEST_CASES = 12  # in the two weeks before, for an R; 12 cases pin a Poisson rate to about 30%
WIDEST = 0.5  # a deviation of log R that lasts, from which the interval spans a factor of seven and tells nothing
SMALL_START = 20  # cases a day; a series that starts well below this may have had no past at all
