"""The thresholds that say which days a count covers, and when there are too few cases. They are not priors: they
define what is observed and what is shown, for the reader and the forecasts as for the renewal model."""

SILENT_SHARE = 0.3  # a day below this fraction of the local level is waiting for a batch; real weekends stay above it
LONGEST_REPORT = 21  # days; a longer batch says nothing about R, and after a longer gap the series starts afresh
COLLAPSE = 12  # a lasting fall by this factor within a week is a break in reporting, not in transmission
LUCKY_ZERO = 4  # the most expected cases for which a zero can be sampling error: it then happens about once in 50
BEYOND_CHANCE = 2.8  # standard deviations of a Poisson count, which it falls short by about once in 400 times
FEWEST_CASES = 12  # in the two weeks before, for an R; 12 cases pin a Poisson rate to about 30%
WIDEST = 0.5  # the largest lasting sd of log R; beyond it the interval spans a factor of seven and tells nothing
SMALL_START = 20  # cases a day; a series that starts well below this may have had no past at all
