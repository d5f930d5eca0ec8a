"""The keys of a signal, and of a delay from infection."""

from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from sitegen.config.breaks import StatedBreaks
from sitegen.config.files import Counts
from sitegen.model.infection_delay import InfectionDelay
from sitegen.model.settings import Settings


def _as_a_pair(value: object) -> object:
    if isinstance(value, dict) and value.keys() == {"mean", "sd"}:
        return value["mean"], value["sd"]
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("give its mean and deviation in days, as [9, 4] or { mean = 9, sd = 4 }")
    return value


def _possible(days: tuple[float, float]) -> tuple[float, float]:
    InfectionDelay(*days)
    return days


MeanAndSd = Annotated[tuple[float, float], BeforeValidator(_as_a_pair), AfterValidator(_possible)]


class SignalSource(Counts):
    """A further data stream on the same infections, such as emergency visits. Its file is read like the counts."""

    measure: str = ""  # what it shows, in the plural; by default the signal's name
    delay: list[float] | None = None
    infection_delay: MeanAndSd | None = None
    breaks: StatedBreaks = {}

    @model_validator(mode="after")
    def _check_delay(self) -> Self:
        Settings(delay=None if self.delay is None else tuple(self.delay))
        return self
