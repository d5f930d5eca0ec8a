"""The keys of a serial interval."""

import datetime as dt
from dataclasses import replace
from typing import Self

from pydantic import Field, model_validator

from sitegen.config import flags
from sitegen.config.options import Flag, Section, option
from sitegen.errors import ConfigError
from sitegen.model.serial_interval import SerialInterval
from sitegen.model.studies import NAMES


class OneInterval(Section):
    name: str | None = option(
        None,
        "One of the [published intervals](sources.md#serial-intervals).",
        Flag("NAME", "--serial-interval", help=f"One of {', '.join(NAMES)}. The default is for COVID-19 in 2020."),
        in_forecasts=False,
    )
    mean: float | None = option(
        None, "Or the mean of a gamma serial interval, in days.", Flag(names="--si-mean"), in_forecasts=False
    )
    sd: float | None = option(None, "Its standard deviation.", Flag(names="--si-sd"), in_forecasts=False)
    weights: list[float] | None = option(
        None,
        "Or its weights for delays of 1, 2, 3... days. EpiEstim's start at day 0, so a first 0 gets a warning.",
        Flag("W1,W2,...", "--si-weights", flags.numbers),
        in_forecasts=False,
    )
    mean_sd: float | None = option(
        None,
        "The standard error of its mean, in days. By default it is the named study's, or 0. It widens R's interval, "
        "and changes neither R nor P(R > 1).",
        Flag(names="--si-mean-sd"),
        in_forecasts=False,
    )
    reference: str | None = option(None, "The citation that pages show.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.build()
        return self

    def build(self) -> SerialInterval:
        match self.name, self.mean, self.sd, self.weights:
            case str(name), None, None, None:
                interval = SerialInterval.named(name)
            case None, float(mean), float(sd), None:
                interval = SerialInterval.gamma(mean, sd)
            case None, None, None, list(weights):
                interval = SerialInterval(tuple(weights))
            case None, None, None, None if self.mean_sd is not None:
                interval = SerialInterval.paper()
            case _:
                raise ConfigError.of("give either {key.mean} and {key.sd}, in days, or {key.weights}, or a name")
        interval = replace(interval, reference=self.reference or interval.reference)
        return interval if self.mean_sd is None else interval.with_standard_error(self.mean_sd)


class Change(OneInterval):
    first_date: dt.date = Field(alias="from")


class Interval(OneInterval):
    changes: list[Change] = option([], "Later intervals in order, each with these keys and `from`, its first date.")

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: object) -> object:
        return {"name": value} if isinstance(value, str) else value

    def build(self) -> SerialInterval:
        interval = super().build()
        for change in self.changes:
            interval = interval.then(change.first_date, change.build())
        return interval

    @property
    def looked_up(self) -> list[object]:
        """Returns the figures behind the named intervals, for the cache key, because a new release may revise them. The
        weights are rounded so that the key is the same on every machine."""
        if not any(part.name for part in (self, *self.changes)):
            return []
        built = self.build()
        parts = (("", built), *built.changes)
        return [(date, [round(weight, 8) for weight in part.weights], part.mean_sd) for date, part in parts]
