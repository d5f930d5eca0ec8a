"""Prepares a series for the model and the forecasts: effective counts, a nowcast, suspected breaks and leads."""

from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd

from sitegen.model.breaks import with_suspected_breaks
from sitegen.model.imports import with_imputed_imports
from sitegen.model.leads import learnt_lead
from sitegen.model.nowcast.aggregation import nowcast_of_sum
from sitegen.model.nowcast.completeness import nowcast_of
from sitegen.model.nowcast.hidden_sums import with_sum_of_imputed
from sitegen.model.series import Delay, Nowcast, Series
from sitegen.model.settings import Settings
from sitegen.model.units import as_effective_counts


class Preparation:
    """The forms of one series that its methods and its forecast start from. Each is computed at most once."""

    def __init__(self, series: Series) -> None:
        self.series = series
        self.nowcasted = cache(partial(nowcasted, series))  # takes the stated delay

    @cached_property
    def at_face_value(self) -> Series:
        return as_effective_counts(replace(with_imputed_imports(self.series), releases=None, signals=()))

    @cached_property
    def sum_at_face_value(self) -> Nowcast:
        return nowcast_of_sum(self.at_face_value, None)


def nowcasted(series: Series, delay: tuple[float, ...] | None) -> tuple[Series, Delay]:
    """The series and its signals in effective counts, each with its nowcast; and the reporting delay of the counts."""
    counts, known = _with_nowcast(with_imputed_imports(with_sum_of_imputed(series)), delay)
    signals = (replace(signal, series=_with_nowcast(signal.series, signal.delay)[0]) for signal in series.signals)
    return with_suspected_breaks(replace(counts, signals=tuple(signals))), known


def with_leads(series: Series, settings: Settings) -> Series:
    """A signal's lead is learnt from a `nowcasted` series, unless both state their delay from infection."""
    signals = []
    for signal in series.signals:
        if (lead := settings.stated_lead(signal)) is None:
            lead = learnt_lead(series, signal.series)
        signals.append(replace(signal, lead=lead))
    return replace(series, signals=tuple(signals))


def _with_nowcast(given: Series, delay: tuple[float, ...] | None) -> tuple[Series, Delay]:
    series = as_effective_counts(given)
    nowcast, known = nowcast_of(series, delay)
    # Hospitals that report late are missing from the denominator too, and must not be corrected for twice. A delay that
    # was learnt from the releases of a proportion already describes the proportion, and not its numerator.
    if given.denominator is not None and known.shares and (given.kind.is_count or known.source == "stated"):
        growth = np.divide(nowcast.expected, series.counts, out=np.ones_like(series.counts), where=series.counts > 0)
        fuller = pd.DataFrame(given.denominator.T).rolling(1 + 14 // given.step, min_periods=1).max().to_numpy().T
        denominator = np.minimum(given.denominator * np.fmax(growth, 1), fuller)
        if given.kind.is_count:
            series = as_effective_counts(replace(given, denominator=denominator))
            nowcast, known = nowcast_of(series, delay)
        else:
            arrived = np.divide(given.denominator, denominator, out=np.ones_like(growth), where=denominator > 0)
            nowcast = replace(nowcast, expected=nowcast.expected * arrived)
    return replace(series, nowcast=nowcast, releases=None), known
