"""Warnings about a series and its settings that do not depend on the estimates."""

from sitegen.model.periods import MOST_GENERATIONS, tells_growth_only
from sitegen.model.serial_interval import day_zero_warnings
from sitegen.model.series import Series
from sitegen.model.settings import Settings


def input_warnings(series: Series, settings: Settings) -> list[str]:
    found = day_zero_warnings(settings.serial_interval)
    if not settings.method.takes_imports and series.imported is not None and (series.imported > 0).any():
        found.append(
            f"the method {settings.method!r} counts imported cases as local infections, which raises its R; "
            "adaptive, cori and mle allow for them"
        )
    if series.spans is not None and not settings.method.models_reporting:
        found.append(
            f"the method {settings.method!r} takes each day's share of a period for a count of its own, so it is "
            "surer than it should be; adaptive allows for periods"
        )
    if series.breaks is not None and series.breaks.any() and not settings.method.models_reporting:
        found.append(
            f"the method {settings.method!r} cannot use `breaks`, and takes a change in counting for one in "
            "transmission; adaptive allows for them"
        )
    if tells_growth_only(series, settings.serial_interval):
        found.append(
            f"there is growth and no R, because a period of {series.period_days} days holds more than "
            f"{MOST_GENERATIONS} generations of infection, at a serial interval of "
            f"{settings.serial_interval.mean:.1f} days"
        )
    return found
