"""All that there is to say of a fit, as notices. Python, the commands and a build say the same."""

import datetime as dt
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from sitegen.basics.arrays import Flags
from sitegen.basics.notices import Message, Notice, notify
from sitegen.data.breaks import date_of_break
from sitegen.model.first_r import Awaited
from sitegen.model.imports import any_imported
from sitegen.model.periods import MOST_GENERATIONS, tells_growth_only
from sitegen.model.series import Estimates, Series
from sitegen.model.settings import Settings
from sitegen.model.thresholds import FEWEST_CASES
from sitegen.pipeline.signal_record import signal_record
from sitegen.records.dataset import Dataset
from sitegen.records.notices import Listed

SHOWN_DATES = 5


def notify_findings(series: Series, ids: Sequence[str], settings: Settings, estimates: Estimates) -> None:
    notify_of_fit(series, ids, settings, estimates)
    notify_of_counts(series, ids, estimates)


def notify_of_fit(series: Series, ids: Sequence[str], settings: Settings, estimates: Estimates) -> None:
    """Says where the settings do not suit the series, and where the fit failed."""
    _notify_cautions(series, settings)
    if not estimates.leads:
        template = "the method {method} does not use the signal {signal!r}: only adaptive does"
        notify(
            *(Notice("signal-ignored", template, method=settings.method, signal=each.name) for each in series.signals)
        )
    if unsettled := list(compress(ids, estimates.unsettled)):
        template = (
            "some dates of {territories!r} have no R, because their fit did not converge: "
            "look for a mistyped count, or a change of unit"
        )
        notify(Notice("unsettled", template, territories=Listed(unsettled)))


def notify_awaited(dataset: Dataset, awaited: Mapping[int, Awaited]) -> None:
    """Says why there is no R on any date, for the total or else for the territory that will be first to have one."""
    totals = [each for row, each in awaited.items() if dataset.ids[row] in dataset.totals]
    if not (first := min(totals or awaited.values(), key=lambda each: each.date or dt.date.max, default=None)):
        notify(
            Notice("no-estimate", "R could not be estimated on any date: there are too few cases or too few reports")
        )
        return
    lack = "it takes at least {fewest} cases in two weeks, and time for them to infect others"
    if not first.lacks_cases:
        lack = "there are enough cases, but they have not had time to infect others"
    when = "if cases keep coming at this pace, expect the first by the time the data reach {date}"
    if not first.date:
        when = "at this pace there will be too few, so one comes only if cases rise"
    notify(Notice("no-estimate", f"there is no R yet: {lack}; {when}", fewest=FEWEST_CASES, date=str(first.date or "")))


def _notify_cautions(series: Series, settings: Settings) -> None:
    """Says what does not depend on the estimates."""
    method, interval = settings.method, settings.serial_interval
    if interval.may_start_at_day_zero:
        template = (
            "the serial interval's first weight is 0, and here that is the weight of a delay of one day; "
            "if the weights start at day 0, as EpiEstim's do, remove that one weight"
        )
        notify(Notice("day-zero-weight", template))
    if not method.takes_imports and any_imported(series):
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
    if series.has_break().any() and not method.models_reporting:
        template = (
            "the method {method!r} cannot use {key.breaks}, and takes a change in counting for one in "
            "transmission; adaptive allows for them"
        )
        notify(Notice("breaks-ignored", template, method=method))
    if series.events is not None and not method.draws_jointly:
        template = "the method {method!r} only marks {key.events}; adaptive lets R step there, and tells the change"
        notify(Notice("events-ignored", template, method=method))
    if tells_growth_only(series, interval):
        template = (
            "there is growth and no R, because a period of {days} days holds more than {generations} generations of "
            "infection, at a serial interval of {mean:.1f} days"
        )
        notify(
            Notice("growth-only", template, days=series.period_days, generations=MOST_GENERATIONS, mean=interval.mean)
        )


def notify_of_counts(series: Series, ids: Sequence[str], estimates: Estimates) -> None:
    """Says what the fit has found in the data themselves."""
    for name, found in signal_record(estimates, series, ids).items():
        if found.get("disagrees"):
            template = (
                "the signal {signal!r} has lately broken or disagreed with the counts in {territories!r}, "
                "and has little weight there"
            )
            notify(Notice("signal-disagrees", template, signal=name, territories=Listed(found["disagrees"])))
    notify_suspected_breaks(estimates.suspected_break, series, ids)
    if unfinished := list(compress(ids, estimates.right_truncated & estimates.usable.any(axis=1))):
        cause = (
            "are dated by onset, so the last ones are incomplete" if series.by_onset else "look unfinished at their end"
        )
        remedy = (
            "use the method `adaptive` with a known delay"
            if estimates.delay.source == "ignored"
            else "wait for more reports, from which the delay is learnt, state the {key.delay}"
            if estimates.delay.releases
            else "state the {key.delay}, give a column of vintages or of dates of report"
        )
        template = (
            "the last R of {territories!r} may read low: the counts {cause}; {remedy}, "
            "or leave out the last dates with {key.drop_last}"
        )
        notify(
            Notice(
                "right-truncated",
                template,
                territories=Listed(unfinished),
                cause=Message(cause),
                remedy=Message(remedy),
            )
        )


def notify_suspected_breaks(suspected: Flags, series: Series, ids: Sequence[str]) -> None:
    """Gives one notice, with the newest dates first."""
    if not suspected.any():
        return
    steps = [
        Message(
            "on {date} in {territories!r}",
            date=date_of_break(series, column),
            territories=Listed(list(compress(ids, suspected[:, column]))),
        )
        for column in np.flatnonzero(suspected.any(axis=0))[::-1].tolist()
    ]
    shown = "; ".join(map(str, steps[:SHOWN_DATES]))
    more = f"; and on {len(steps) - SHOWN_DATES} more" if len(steps) > SHOWN_DATES else ""
    template = (
        "the counts took a sudden, lasting step that no signal shows, {steps}. It is taken for a change in counting, "
        "and not in transmission; to confirm it, set {key.breaks}"
    )
    notify(Notice("suspected-break", template, steps=Listed(steps, wording=shown + more)))
