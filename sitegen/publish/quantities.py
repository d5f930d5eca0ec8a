"""How values that are not counts are shown. Files keep the source's unit, and pages show a proportion as a percent."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.config import Counts
from sitegen.model.kinds import COUNT, Kind
from sitegen.publish.languages.language import _, number, percent


@dataclass(frozen=True)
class Quantity:
    kind: Kind
    measure: str  # `measure` and `unit` are in the site's language
    unit: str
    step: int

    @staticmethod
    def of(source: Counts | None, measure: str, step: int) -> "Quantity":
        return Quantity(
            source.values if source else COUNT, _(measure), _(source.unit) if source and source.unit else "", step
        )

    @property
    def is_share(self) -> bool:
        return self.kind.is_share

    @property
    def factor(self) -> float:
        return 100 / self.kind.whole if self.is_share else 1

    @property
    def title(self) -> str:
        """The title of this quantity's panel in a chart."""
        text = self.measure
        if self.kind.adds_up:
            text = _("%(measure)s per day", measure=text) if self.step == 1 else _("%(measure)s per week", measure=text)
        unit = self.unit or ("%" if self.is_share else "")
        return text[:1].upper() + text[1:] + (f" ({unit})" if unit else "")

    @property
    def for_scripts(self) -> dict[str, object]:
        return capabilities(self.kind) | {"title": self.title, "weeklyTitle": self.weekly_title}

    @property
    def weekly_title(self) -> str:
        return replace(self, step=7).title

    @staticmethod
    def rounded(value: float, direction: Callable[[float], int]) -> float:
        """Rounds to two significant digits."""
        power = math.floor(math.log10(value)) - 1 if value > 0 else 0
        return direction(round(value / 10.0**power, 9)) * 10.0**power

    def roughly(self, value: float, direction: Callable[[float], int]) -> str:
        """Formats a value to two significant digits, and a count as a whole number, as `Charts.amounts` does."""
        if self.kind.is_count:
            return number(direction(value) if value < 10 else self.rounded(value, direction))
        value *= self.factor
        decimals = max(1 - math.floor(math.log10(value)), 0) if value > 0 else 0
        value = self.rounded(value, direction)
        return percent(value / 100, decimals) if self.is_share else number(value, decimals)

    def amount(self, value: float) -> str:
        return number(self.rounded(value, round)) if self.kind.is_count else self.roughly(value, round)


def capabilities(kind: Kind) -> dict[str, object]:
    """What scripts know of a kind."""
    return {"counted": kind.is_count, "sampled": kind.is_sample, "share": kind.is_share, "additive": kind.adds_up}


def typical(values: Floats) -> float:
    """Returns the scale of the low values: the 20th percentile of the positive ones, rounded down to a power of ten."""
    positive = values[values > 0]
    return 10.0 ** math.floor(math.log10(np.quantile(positive, 0.2))) if len(positive) else 1.0
