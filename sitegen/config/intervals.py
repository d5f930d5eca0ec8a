"""The keys of a serial interval."""

import datetime as dt
from dataclasses import replace
from typing import Self

from pydantic import Field, model_validator

from sitegen.config.files import (
    Section,
)
from sitegen.model.serial_interval import SerialInterval


class OneInterval(Section):
    name: str | None = None
    mean: float | None = None
    sd: float | None = None
    weights: list[float] | None = None
    mean_sd: float | None = None  # the standard error of the mean; by default a named study's own, or else 0
    reference: str | None = None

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
            case _:
                raise ValueError("give either mean and sd, in days, or weights, or a name")
        interval = replace(interval, reference=self.reference or interval.reference)
        return interval if self.mean_sd is None else interval.with_standard_error(self.mean_sd)


class Change(OneInterval):
    first_date: dt.date = Field(alias="from")


class Interval(OneInterval):
    changes: list[Change] = []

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
