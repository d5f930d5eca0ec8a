"""The serial interval Φ, the infectiousness ΦZ, and the growth rate that an R implies."""

import datetime as dt
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import ndimage, special

from sitegen.basics.arrays import Floats
from sitegen.basics.sending import Sendable
from sitegen.basics.wording import suggestion
from sitegen.errors import ConfigError
from sitegen.model import studies

SMALLEST_TYPED = 1e-9  # leading zeros before a weight this small come from a gamma's underflow, and were not typed
LONGEST = 365  # days


@dataclass(frozen=True)
class SerialInterval(Sendable):
    """Weights for delays of 1, 2, 3... days. They are normalised to add up to 1."""

    weights: tuple[float, ...]
    mean_sd: float = 0.0  # the standard error of the mean, in days: it widens the interval of R
    changes: tuple[tuple[str, "SerialInterval"], ...] = ()  # later intervals, each with its first date in ISO form
    name: str | None = field(default=None, compare=False)  # for readers, such as "COVID-19 since Omicron"
    reference: str | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        weights = np.asarray(self.weights, dtype=float)
        if weights.ndim != 1 or not 0 < len(weights) <= LONGEST:
            raise ConfigError(f"a serial interval needs 1 to {LONGEST} weights, the first for a delay of one day")
        if not np.isfinite(weights).all() or weights.min() < 0 or weights.sum() == 0:
            raise ConfigError("serial interval weights must be finite, not negative and not all zero")
        total = 1 if math.isclose(weights.sum(), 1, rel_tol=1e-12) else weights.sum()  # so that a copy is equal
        object.__setattr__(self, "weights", tuple((weights / total).tolist()))
        if not 0 <= self.mean_sd < self.mean:
            raise ConfigError(
                f"the standard error of a serial interval's mean must be from 0 to below the mean, "
                f"{self.mean:.3g} days, not {self.mean_sd}"
            )
        changes = tuple((_iso(date), later) for date, later in self.changes)
        for (before, _), (date, _) in pairwise(changes):
            if date <= before:
                raise ConfigError(f"the serial interval changes on {before}, so its next change cannot be on {date}")
        for date, later in changes:
            if not isinstance(later, SerialInterval) or later.changes:
                raise ConfigError(
                    f"the change on {date} must be to a single serial interval, with no changes of its own"
                )
        object.__setattr__(self, "changes", changes)

    @classmethod
    def named(cls, name: str) -> "SerialInterval":
        """A published interval, such as "measles". "covid-19" changes when Omicron took over."""
        key = name.strip().lower()
        if key == "covid-19":
            return cls.named("covid-19-before-omicron").then(studies.OMICRON_FROM, "covid-19-omicron")
        if key == "covid-19-before-omicron":
            return replace(cls.paper(), name=studies.BEFORE_OMICRON, reference=studies.LOMBARDY)
        if key not in studies.STUDIES:
            raise ConfigError(f"no serial interval is called {name!r}{suggestion(name, studies.NAMES)}")
        study = studies.STUDIES[key]
        return cls(cls.gamma(study.mean, study.sd).weights, study.mean_sd, name=study.name, reference=study.reference)

    @classmethod
    def gamma(cls, mean: float, sd: float) -> "SerialInterval":
        """A gamma distribution on whole days. Delays below one day count as one day."""
        if not (1 <= mean <= 100 and 0 < sd <= 100):
            raise ConfigError(
                f"a serial interval needs a mean of 1 to 100 days and a deviation above 0 and up to 100, "
                f"not {mean} and {sd}"
            )
        weights = gamma_on_whole_days(mean, sd)
        return cls((weights[:2].sum(), *weights[2:]))

    @classmethod
    def paper(cls) -> "SerialInterval":
        """COVID-19 as in the authors' toolboxes: the gamma density of shape 1/0.28 and scale 1.87."""
        day = np.arange(1, 26)
        return cls(tuple(day ** (1 / 0.28 - 1) * np.exp(-day / 1.87)))

    def then(self, date: dt.date | str, later: "SerialInterval | str") -> "SerialInterval":
        """This interval, and from `date` on the later one, which may be a name."""
        change = _iso(date), self.named(later) if isinstance(later, str) else later
        return replace(self, changes=(*self.changes, change))

    def with_standard_error(self, mean_sd: float) -> "SerialInterval":
        """With this standard error of the mean, in days, on every date."""
        changes = tuple((date, later.with_standard_error(mean_sd)) for date, later in self.changes)
        return replace(self, mean_sd=mean_sd, changes=changes)

    with_doubt = with_standard_error  # its name in release 0.2

    def periods(self, first_day: dt.date | None, days: int) -> list[tuple[slice, "SerialInterval"]]:
        """The intervals in force over a series, each with its days. With no dates, the first one serves throughout."""
        changes = self.changes if first_day else ()
        starts = [(dt.date.fromisoformat(date) - first_day).days for date, _ in changes if first_day]
        bounds = np.clip([0, *starts, days], 0, days).tolist()
        intervals = [replace(self, changes=()) if self.changes else self, *(later for _, later in changes)]
        return [
            (slice(start, stop), interval)
            for start, stop, interval in zip(bounds, bounds[1:], intervals, strict=False)
            if start < stop
        ]

    def on(self, date: dt.date) -> "SerialInterval":
        """The interval in force on a date."""
        return self.periods(date, 1)[0][1]

    def described(self) -> list[dict[str, Any]]:
        """Each interval in turn, as plain data. `from` is its first date in ISO form, and None for the first."""
        return [
            {
                "from": date,
                "name": interval.name,
                "mean": round(interval.mean, 2),
                "sd": round(interval.sd, 2),
                "mean_sd": interval.mean_sd,
                "reference": interval.reference,
            }
            for date, interval in ((None, self), *self.changes)
        ]

    @property
    def delays(self) -> Floats:
        return np.arange(1.0, len(self.weights) + 1)

    @property
    def mean(self) -> float:
        return float(self.delays @ self.weights)

    @property
    def sd(self) -> float:
        return float(np.sqrt((self.delays - self.mean) ** 2 @ self.weights))

    @property
    def may_start_at_day_zero(self) -> bool:
        """EpiEstim's weights start with one for day 0, which is always 0."""
        parts = [part.weights for part in (self, *(later for _, later in self.changes))]
        return any(weights[0] == 0 and next(filter(None, weights)) > SMALLEST_TYPED for weights in parts)

    def share_seen(self, days: int) -> Floats:
        """For each day of a series, the part of Φ that falls inside the series."""
        return np.cumsum((0, *self.weights))[np.minimum(np.arange(days), len(self.weights))]

    def infectiousness(self, counts: Floats) -> Floats:
        """ΦZ. Near the start it is divided by the part of Φ seen so far."""
        kernel = np.array((0, *self.weights))
        total = ndimage.convolve1d(counts, kernel, axis=-1, mode="constant", origin=-(len(kernel) // 2))
        seen = self.share_seen(counts.shape[-1])
        return np.divide(total, seen, out=np.zeros_like(total), where=seen > 0)

    def growth_rate(self, r: Floats) -> Floats:
        """The daily rate g of exponential growth at a steady R, from 1/R = Σ Φ(k) exp(-g k)."""
        return np.interp(np.log(np.maximum(r, 1e-9)), *self._log_r_and_rates)

    @cached_property
    def _log_r_and_rates(self) -> tuple[Floats, Floats]:
        rates = np.linspace(-1.5, 1.5, 6001)
        return -special.logsumexp(special.xlogy(1, self.weights) - np.outer(rates, self.delays), axis=1), rates


def gamma_on_whole_days(mean: float, sd: float) -> Floats:
    """The weights of delays of 0, 1, 2... days. Each delay is shared between the two nearest, which keeps the mean."""
    shape, scale = (mean / sd) ** 2, sd**2 / mean
    last = min(int(special.gammaincinv(shape, 0.9995) * scale) + 1, LONGEST)
    day = np.arange(0.0, last + 2)
    cdf_integral = day * special.gammainc(shape, day / scale) - mean * special.gammainc(shape + 1, day / scale)
    return np.maximum(np.diff(np.diff(cdf_integral), prepend=0), 0)


def _iso(date: dt.date | str) -> str:
    try:
        return dt.datetime.fromisoformat(str(date)).date().isoformat()
    except ValueError:
        raise ConfigError(f"a serial interval changes on a date such as 2022-01-01, not {date!r}") from None
