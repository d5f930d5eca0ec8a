"""Prepares a series for the model and the forecasts: effective counts, a nowcast, and each signal's lead."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sitegen.model.infection_delay import InfectionDelay
from sitegen.model.leads import learnt_lead
from sitegen.model.nowcast.completeness import nowcast_of
from sitegen.model.series import Delay, Series
from sitegen.model.units import as_effective_counts


def prepared(
    series: Series, delay: tuple[float, ...] | None, infection_delay: InfectionDelay | None = None
) -> tuple[Series, Delay]:
    """A signal's lead is learnt, unless it and the counts both state their delay from infection."""
    counts, known = _with_nowcast(series, delay)
    signals = []
    for signal in series.signals:
        other = _with_nowcast(signal.series, signal.delay)[0]
        if infection_delay and signal.infection_delay:
            lead = round(infection_delay.mean - signal.infection_delay.mean)
        else:
            lead = learnt_lead(counts, other)
        signals.append(replace(signal, series=other, lead=lead))
    return replace(counts, signals=tuple(signals)), known


def _with_nowcast(given: Series, delay: tuple[float, ...] | None) -> tuple[Series, Delay]:
    series = as_effective_counts(given)
    nowcast, known = nowcast_of(series, delay)
    # Hospitals that report late are missing from the denominator too, and must not be corrected for twice. A delay that
    # was learnt from the releases of a proportion already describes the proportion, and not its numerator.
    if given.denominator is not None and known.shares and (given.kind == "count" or known.source == "stated"):
        growth = np.divide(nowcast.expected, series.counts, out=np.ones_like(series.counts), where=series.counts > 0)
        fuller = pd.DataFrame(given.denominator.T).rolling(1 + 14 // given.step, min_periods=1).max().to_numpy().T
        denominator = np.minimum(given.denominator * np.fmax(growth, 1), fuller)
        if given.kind == "count":
            series = as_effective_counts(replace(given, denominator=denominator))
            nowcast, known = nowcast_of(series, delay)
        else:
            arrived = np.divide(given.denominator, denominator, out=np.ones_like(growth), where=denominator > 0)
            nowcast = replace(nowcast, expected=nowcast.expected * arrived)
    return replace(series, nowcast=nowcast, releases=None), known
