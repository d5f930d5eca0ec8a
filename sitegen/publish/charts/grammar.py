"""The terms in which a chart is described. They hold no numbers of any territory, so one description serves all.

A description names series and traits, which a `Subject` supplies. A mark whose series has no value is left out, with
its entry in the legend. A condition is a trait, or "not " and a trait. Texts are English until they are shown.
"""

from dataclasses import dataclass
from typing import Literal

from sitegen.publish.languages.language import _, percent

Shape = Literal["bars", "whiskers", "dots", "line", "band", "shade", "rule"]


@dataclass(frozen=True)
class Mark:
    """A `shade` or a `rule` has the panel's whole height, on the dates where its series has a value."""

    shape: Shape
    series: str
    colour: str
    label: str = ""  # for visitors; marks with the same label share an entry in the legend
    term: str = ""  # the label for epidemiologists, in `sitegen.plot`
    instead: tuple[str, str] | None = None  # a condition, and the label under it
    start: str = ""  # the series at the foot of a band, of whiskers, or of bars that do not stand on 0
    when: str = ""  # a condition
    width: float = 0  # in pixels; 0 leaves it to the spacing of the dates
    dashes: tuple[float, ...] = ()
    opacity: float = 1
    layer: int = 0  # higher layers cover lower ones
    name: str = ""  # in a page's markup, if it is not that of the series
    archived: str = ""  # the label under the trait "archive", if the usual one speaks of what is still to come

    @property
    def dots(self) -> bool:
        return self.shape == "dots"


@dataclass(frozen=True)
class Scale:
    """How an axis fits the dates that are shown.

    An axis of amounts has 0 and all that it `holds`, and `follows` other series up to `reach` times as high. An axis of
    ratios has its reference and what it `holds`, and `follows` other series in all but their brief spikes.
    """

    holds: tuple[str, ...]
    follows: tuple[str, ...] = ()
    reach: float = 1
    always: tuple[str, ...] = ()  # these fit too, and do not move the limit of `reach`
    ratio_unit: float = 0  # makes it an axis of ratios: how far above the reference a doubling lies
    when: str = ""


@dataclass(frozen=True)
class Panel:
    marks: tuple[Mark, ...]  # in the order of the legend
    scales: tuple[Scale, ...]  # the first whose condition holds is used
    height: int  # in pixels, on a page
    title: str = ""  # by default, the subject's
    term: str = ""
    unit: str = ""
    reference: float = 0
    when: str = ""
    of_values: bool = False  # it has the unit of the subject's values, so the subject's title follows its own
    of_signals: bool = False  # it is drawn for each other signal that has a value, and not for the subject itself
    beside: tuple[str, float] | None = None  # it is drawn only if it reaches this share of that series' largest value
    needs: str = ""  # it is drawn only if this series has a value

    @property
    def heading(self) -> str:
        return f"{_(self.title)} ({self.unit})" if self.unit else _(self.title)

    def heading_for(self, subject: str) -> str:
        return (
            _("%(label)s: %(value)s", label=self.heading, value=subject) if self.of_values else self.heading or subject
        )


def worded(label: str) -> str:
    return _(label, half=percent(0.5), chance=percent(0.95)) if "%" in label else _(label)
