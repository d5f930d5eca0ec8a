"""Turns the arguments of `estimate` and `forecast` into keys, and reads their DataFrames by them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, get_origin

import numpy as np
import pandas as pd

from sitegen.api.frames import VINTAGE, Wrapped, edges_of, wrapped
from sitegen.api.keywords import Signal
from sitegen.api.tables import Cut, Task, extra_of, task_of
from sitegen.config import EXTRA_KEYS, Atlas, Counts, Extra, SignalSource, checked
from sitegen.config.options import Section, options_of
from sitegen.data.read.counts import read_counts
from sitegen.data.read.layout.beside import BESIDE
from sitegen.errors import ConfigError, DataError
from sitegen.model import series as model
from sitegen.model.kinds import COUNT
from sitegen.model.serial_interval import SerialInterval
from sitegen.records.dataset import Dataset

NAME = "counts"


def task_from(counts: pd.DataFrame, edges: Any, keywords: Mapping[str, Any], cut: Cut | None = None) -> Task:
    """With a `cut`, any DataFrames that have vintages must already be those of its day."""
    keys, objects = _keys(Atlas, keywords)
    frame, source = _described(counts, NAME, Counts, keywords)
    atlas = checked(Atlas, {"id": NAME, "counts": source, **keys}, NAME)
    atlas = atlas.model_copy(update={"holidays": objects.get("holidays")})
    as_of = cut.day if cut and not cut.is_release else None
    counted = read_counts(frame.table, source, as_of=as_of, respell=lambda code: frame.ids.get(code, code))
    task = task_of(counted, atlas, edges_of(edges, counted.ids), partial(_extras, objects, atlas, cut))
    if (interval := objects.get("serial_interval")) is None:
        return task
    return replace(task, settings=replace(task.settings, serial_interval=_interval(interval)))


def _keys(section: type[Section], keywords: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords that were given for a section, by key: those that it can check, and those that are objects."""
    keys, objects = dict[str, Any](), dict[str, Any]()
    for option in options_of(section):
        form, value = option.forms.keyword, keywords.get(option.keyword)
        if form and value is not None:
            if form.is_object:
                objects[option.key] = value
            elif isinstance(value, pd.Series) and get_origin(option.field.annotation) is dict:
                keys[option.key] = value.dropna().to_dict()
            else:
                keys[option.key] = value.tolist() if _is_numpys(value) else value
    return keys, objects


def _is_numpys(value: object) -> bool:
    return isinstance(value, np.ndarray | np.number | np.bool_ | pd.Series | pd.Index) and not str(
        value.dtype
    ).startswith("datetime")


def _described(
    values: pd.DataFrame, name: str, section: type[Counts], keywords: Mapping[str, Any]
) -> tuple[Wrapped, Any]:
    """The table, and the keys that describe it in full."""
    keys, objects = _keys(section, keywords)
    keys |= {"source": name, "rows": "counts"}
    frames = {key: objects[key] for key in (*BESIDE, VINTAGE) if key in objects}
    frame = wrapped(values, name, checked(section, keys | {key: key for key in frames}, name), frames)
    return frame, checked(section, keys | frame.roles, name).in_memory()


def source_of(name: str, keywords: Mapping[str, Any]) -> Counts:
    """The keys by which the dates of a DataFrame are read."""
    keys = {key: keywords[key] for key in ("date_format", "weeks") if keywords.get(key)}
    return checked(Counts, {"source": name, **keys}, name)


def _extras(
    objects: Mapping[str, Any], atlas: Atlas, cut: Cut | None, dataset: Dataset
) -> Iterator[model.Signal | model.Series]:
    for key, section in zip(EXTRA_KEYS, (SignalSource, Counts), strict=True):
        named = objects.get(key, {})
        if not isinstance(named, Mapping) or not all(isinstance(each, Signal) for each in named.values()):
            raise DataError(
                f'{key} must be a mapping from a name to a Signal, such as {{"visits": Signal(table, "percent")}}'
            )
        for name, given in named.items():
            extra = Extra(key, str(name))
            keywords = vars(given) | ({"kind": None} if given.kind == COUNT else {})  # the default states nothing
            if idle := _keys(SignalSource, keywords)[0].keys() - section.model_fields.keys():
                raise ConfigError(f"{extra} takes no `{min(idle)}`, which is for signals")
            frame, source = _described(given.values, str(extra), section, keywords)
            as_of = cut.of_extra(source, dataset) if cut and given.vintages is None else None
            if found := extra_of(extra, source, frame.table, dataset, atlas, as_of):
                yield found[0]


def _interval(given: SerialInterval | str | Sequence[float]) -> SerialInterval:
    if isinstance(given, SerialInterval):
        return given
    if isinstance(given, str):
        return SerialInterval.named(given)
    if len(given) == 2 and max(given) > 1:
        raise ConfigError(
            f"serial_interval={given!r} could be a mean and a deviation, or two weights: "
            "pass SerialInterval.gamma(mean, sd) or SerialInterval(weights)"
        )
    return SerialInterval(tuple(given))
