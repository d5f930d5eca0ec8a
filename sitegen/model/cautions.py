"""Notices about a series and its settings that do not depend on the estimates."""

from sitegen.basics.notices import Notice, notify
from sitegen.model.periods import MOST_GENERATIONS, tells_growth_only
from sitegen.model.series import Series
from sitegen.model.settings import Settings


def notify_cautions(series: Series, settings: Settings) -> None:
    method, interval = settings.method, settings.serial_interval
    if interval.may_start_at_day_zero:
        template = (
            "the serial interval's first weight is 0, and here that is the weight of a delay of one day; "
            "if the weights start at day 0, as EpiEstim's do, remove that one weight"
        )
        notify(Notice("day-zero-weight", template))
    if not method.takes_imports and series.imported is not None and (series.imported > 0).any():
        template = (
            "the method {method!r} counts imported cases as local infections, which raises its R; "
            "adaptive, cori and mle allow for them"
        )
        notify(Notice("imports-ignored", template, method=method))
    if series.spans is not None and not method.models_reporting:
        template = (
            "the method {method!r} takes each day's share of a period for a count of its own, so it is "
            "surer than it should be; adaptive allows for periods"
        )
        notify(Notice("periods-ignored", template, method=method))
    if series.breaks is not None and series.breaks.any() and not method.models_reporting:
        template = (
            "the method {method!r} cannot use {key.breaks}, and takes a change in counting for one in "
            "transmission; adaptive allows for them"
        )
        notify(Notice("breaks-ignored", template, method=method))
    if tells_growth_only(series, interval):
        template = (
            "there is growth and no R, because a period of {days} days holds more than {generations} generations of "
            "infection, at a serial interval of {mean:.1f} days"
        )
        notify(
            Notice("growth-only", template, days=series.period_days, generations=MOST_GENERATIONS, mean=interval.mean)
        )
