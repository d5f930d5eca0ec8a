"""Signs that values are not counts, that they are logarithms, or that some stand for non-detects."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Flags, Floats
from sitegen.basics.notices import Message, Notice, Private
from sitegen.config import Counts
from sitegen.data.read.formats.cells import each_distinct
from sitegen.data.read.formats.table import Table, column_key
from sitegen.data.read.layout.observations import Observations
from sitegen.data.read.measurements import BASES
from sitegen.data.read.numbers import kind_error
from sitegen.data.read.reading import Reading
from sitegen.data.read.suggest.profiles import Profile, profiles
from sitegen.data.read.suggest.vocabulary import DETECTION, LOGARITHM, NO_COUNT
from sitegen.errors import UndecidedError

KindHint = Literal["", "name", "values"]  # what suggests that the values are not counts, if `kind` is unset
PLAINLY_A_SAMPLE = re.compile(r"(<|≤|below)? ?l?lo[dq]|(non|not|un)[ -]?detect\w*", re.I)
SET_KIND = Message("set {key.kind} to rate, percent, proportion or concentration")
MOST_PEOPLE = 1e10
LARGEST_LOGARITHM = 45  # the natural logarithm of a large city's daily load is under 40
FEWEST_SAMPLES = 10  # before their steadiness says anything
QUIET = 0.06  # real samples differ from the last by a fifth or more, and their logarithms by a few percent
MOST_FLAGS = 3  # the labels of a column that marks samples: yes, no and a blank
FEWEST_AT_A_LIMIT = 4  # equal values, where no others are equal


def kind_doubt(seen: Observations) -> tuple[KindHint, Notice | None]:
    """Says why values that are taken for counts may be none."""
    reading, table, source = seen.reading, seen.table, seen.source
    if source.kind or source.rolling == "mean" or not reading.values:
        return "", None
    given, name = seen.value[np.isfinite(seen.value) & (seen.value != 0)], _name_of_values(reading)
    marks = table.cells[np.unique(seen.row[np.isnan(seen.value)]), list(reading.values)].ravel()
    hint: KindHint = "values"
    averages: Message | str = ""
    if 2 * (given % 1 != 0).sum() > len(given):
        why = Message("most values are not whole numbers")
        averages = Message("; for rolling averages of counts, set {key.rolling:mean}")
    elif (given > MOST_PEOPLE).any():
        why = Message("some values are larger than any population")
    elif any(PLAINLY_A_SAMPLE.fullmatch(str(cell).strip()) for cell in each_distinct(marks)[1]):
        why = Message("some values are marked as not detected")
    elif NO_COUNT.search(column_key(name)):
        hint, why = "name", Message("the column is called {name!r}", name=name)
    else:
        return "", None
    template = "{file} may not hold counts, since {why}; {advice}, or to count if it does{averages}"
    return hint, Notice("not-counts", template, file=table.name, why=why, advice=SET_KIND, averages=averages)


def sample_doubts(seen: Observations) -> Iterator[Notice]:
    """Warns of values that may be logarithms or limits, and asks if both their shape and their name say logarithms."""
    source, name, given = seen.source, _name_of_values(seen.reading), np.isfinite(seen.value) & (seen.value != 0)
    if source.holds_counts or not given.any():
        return
    samples = pd.Series(seen.value[given]).groupby([seen.territory[given], seen.day[given]]).first()
    if not source.logarithm and samples.max() < LARGEST_LOGARITHM:
        named, shaped = LOGARITHM.search(column_key(name)), source.values.is_sample and _move_like_logarithms(samples)
        doubt = Notice(
            "like-logarithms",
            '{why}, which would make growth look far too slow; if so, set {key.logarithm:10}, or 2, or "e" for natural '
            'ones; if not, "none"',
            why=Message(
                "the values move like logarithms" if shaped else "{name!r} is named like logarithms", name=name
            ),
        )
        if named and shaped:
            question = "The values seem to be logarithms. To which base?"
            raise UndecidedError(doubt.about(seen.table.name), "logarithm", question, [*BASES, "none"])
        if named or shaped:
            yield doubt
    if _may_hide_non_detects(source) and all(note.code != "like-non-detects" for note in seen.reading.notes):
        yield from _floor(samples, name)


def _move_like_logarithms(samples: "pd.Series[float]") -> bool:
    """No concentration is mostly negative, nor changes so little and yet always by something."""
    changes = (samples.groupby(level=0).diff() / samples).dropna().abs()
    steady = len(changes) >= FEWEST_SAMPLES and 0 < changes.median() < QUIET and samples.min() > 1
    return bool(steady or (samples < 0).mean() > 0.5)


def _floor(samples: "pd.Series[float]", name: str) -> Iterator[Notice]:
    lowest = samples == samples.groupby(level=0).transform("min")
    often = samples[lowest].groupby(level=0).size().max() >= FEWEST_AT_A_LIMIT
    # A value that is only a step or two of rounding above 0 recurs anyway.
    rounded = samples.min() < 2.5 * np.diff(np.unique(samples)).min(initial=np.inf)
    if name and often and not rounded and _mostly_distinct(samples[~lowest].to_numpy()):
        yield Notice(
            "like-a-limit",
            "the lowest value, {value}, recurs like a limit of detection, which would hide a decline; if it is one, "
            "name it under {key.non_detect_where}, with the column {name!r}",
            value=Private(f"{samples[lowest].mode()[0]:.15g}"),
            name=name,
        )


def flags(table: Table, source: Counts) -> list[int]:
    """The columns of `non_detect_where` that hold no values."""
    if source.holds_counts and (source.non_detect_where or source.logarithm in BASES):
        advice = "{file}: {key.logarithm} and {key.non_detect_where} are for values that are not counts; {advice}"
        raise kind_error(Message(advice, file=table.name, advice=SET_KIND))
    stated = profiles(table, map(table.position, source.non_detect_where))
    return [column.at for column in stated if column.is_label or len(column.labels) <= MOST_FLAGS]


def with_non_detects(table: Table, reading: Reading) -> Reading:
    """Looks for a column that marks the lowest samples. It is taken if both their values and its name say so."""
    if not _may_hide_non_detects(reading.source) or reading.count is None:
        return reading
    written = pd.Series(Profile(table, reading.count).sample).str.replace(",", ".")
    values = pd.to_numeric(written, errors="coerce").fillna(-np.inf).to_numpy()
    for column in profiles(table, reading.free):
        labels = set(column.sample)
        if not 1 < len(labels) <= MOST_FLAGS or (column.holds_numbers and not labels <= {"", "0", "1"}):
            continue
        label = min(sorted(labels), key=lambda label: np.quantile(values[column.sample == label], 0.5, method="lower"))
        low = np.asarray(column.sample == label)
        named, shaped = DETECTION.search(column.key), _at_limits(values, low)
        about = {"name": column.name, "label": Private(label)}
        if named and shaped:
            took = "took the samples with {label!r} in {name!r} for non-detects; {key.non_detect_where} confirms it"
            reading = replace(reading, markers=(*reading.markers, column.at))
            return reading.stating(non_detect_where={column.name: [label]}).noting("took-non-detects", took, **about)
        if (named and ((values > 0) | (written == ""))[low].any()) or shaped:
            doubt = (
                "the samples with {label!r} in {name!r} may be non-detects; if so, say it with {key.non_detect_where}"
            )
            return reading.noting("like-non-detects", doubt, **about)
    return reading


def _at_limits(values: Floats, low: Flags) -> bool:
    """Whether these samples share a few values, as the others do not."""
    limits = values[low & np.isfinite(values) & (values != 0)]
    return len(limits) > 1 and 2 * len(np.unique(limits)) <= len(limits) and _mostly_distinct(values[~low])


def _mostly_distinct(values: Floats) -> bool:
    return 2 * len(np.unique(values)) > len(values)


def _may_hide_non_detects(source: Counts) -> bool:
    """An empty `non_detect_where` says that nothing marks them."""
    return source.values.is_sample and "non_detect_where" not in source.model_fields_set


def _name_of_values(reading: Reading) -> str:
    return reading.header[reading.values[0]] if len(reading.values) == 1 else ""
