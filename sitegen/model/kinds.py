"""The kinds of value. Other code asks a kind what it is like, and never its name, so a new kind is one class here."""

import math

from sitegen.model.named import Named


class Kind(Named):
    measure = ""  # what the pages call such values, unless the atlas says
    is_count = False  # each unit is a case, so the values are whole and have Poisson's variance
    adds_up = False  # the value of a week is the total of its days, and not their mean
    is_sample = False  # it is taken on one day, with a relative error. It may have replicates, or detect nothing
    whole = math.inf  # the value of a share that has everything
    beyond_the_whole = ""  # the kind that larger values suggest

    @property
    def is_share(self) -> bool:
        return self.whole < math.inf


class Count(Kind, name="count"):
    measure, is_count, adds_up = "cases", True, True


class Rate(Kind, name="rate"):
    measure, adds_up = "rates", True


class Percent(Kind, name="percent"):
    measure, whole, beyond_the_whole = "percentages", 100, "rate"


class Proportion(Kind, name="proportion"):
    measure, whole, beyond_the_whole = "proportions", 1, "percent"


class Concentration(Kind, name="concentration"):
    measure, is_sample = "concentrations", True


COUNT, RATE, PERCENT, PROPORTION, CONCENTRATION, *_ = map(Kind.named, Kind.choices)
