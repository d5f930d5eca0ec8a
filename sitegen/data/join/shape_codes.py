"""The code of each shape, and which of its properties hold the codes of the counts."""

import itertools
import statistics
from collections.abc import Callable, Collection, Iterable

import numpy as np

from sitegen.basics.codes import NAME_KEYS, Spellings, code_key, with_near_matches
from sitegen.basics.notices import Private
from sitegen.basics.wording import some
from sitegen.config import Boundaries
from sitegen.data.read.tables import Cells, Table, texts
from sitegen.errors import DataError

NO_CODE = ("", "-99")  # Natural Earth writes -99 for a missing code
SEPARATOR = ", "  # between the parts of a key
MOST_PARTS = 3  # province, district and ward
RIVALS = 3  # the properties tried for each part of a key, which bounds the search


def codes_of(table: Table, source: Boundaries) -> Cells:
    ids = np.full(len(table.cells), "", dtype=object)
    if source.key:
        parts = zip(*(texts(table.column(column)) for column in source.key), strict=True)
        ids = np.array([SEPARATOR.join(row) for row in parts], dtype=object)
    for column in source.id:
        ids = np.where(np.isin(ids, NO_CODE), texts(table.column(column)), ids)
    mapped = Spellings(source.codes)
    bare = (code.removeprefix(source.id_prefix) for code in ids)
    return np.array([source.codes.get(mapped.find(code) or "", code) for code in bare], dtype=object)


def agreement(ours: Iterable[str], theirs: Collection[str]) -> tuple[int, int]:
    """How many codes the two share when spelling is set aside, and how many as they are written."""
    distinct = set(ours)
    *loose, strict = (len(set(map(key, distinct)) & set(map(key, theirs))) for key in (*NAME_KEYS, code_key))
    return max(loose), strict


def likeliest_key(table: Table, source: Boundaries, codes: Callable[[], Collection[str]]) -> Boundaries:
    """Returns `source` with `id` or `key` set to the properties that best match the codes of the counts."""
    if source.id or source.key:
        return source
    wanted = codes()
    named = [name for name in table.header if table.header.count(name) == 1]
    choices = [source.model_copy(update={"id": [name]}) for name in named]
    choices += [source.model_copy(update={"key": list(key)}) for key in _compound_keys(table, named, wanted)]
    found = [codes_of(table, choice) for choice in choices]
    scores = [agreement(ids, wanted) for ids in found]
    best = [at for at, score in enumerate(scores) if score[0] and score == max(scores)]
    if len({tuple(map(code_key, found[at])) for at in best}) != 1:
        rivals = [" with ".join(choices[at].id or choices[at].key) for at in best]
        values = {} if best else {code: code for ids in found for code in ids}
        raise DataError.of(
            "{file}: cannot tell which of {columns} holds codes such as {codes}; set `id` under `boundaries`",
            file=table.name,
            columns=some(rivals or table.header),
            codes=Private(with_near_matches(sorted(wanted)[:3], {}, values)),
        )
    return choices[best[0]]


def _compound_keys(table: Table, columns: list[str], codes: Collection[str]) -> list[tuple[str, ...]]:
    """Lists the combinations of properties that could make up compound codes such as `North, Alder`."""
    split = [code.split(SEPARATOR) for code in codes]
    length = statistics.mode(map(len, split)) if split else 1
    if not 1 < length <= MOST_PARTS:
        return []
    candidates = []
    for parts in zip(*(row for row in split if len(row) == length), strict=True):
        shared = {name: agreement(texts(table.column(name)), set(parts))[0] for name in columns}
        candidates.append(sorted(filter(shared.get, columns), key=shared.__getitem__, reverse=True)[:RIVALS])
    return [key for key in itertools.product(*candidates) if len(set(key)) == length]
