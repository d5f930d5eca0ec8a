"""The hashes that say in public what an atlas was built from.

A file's own hash would give away its suppressed counts to anyone who tried their few values. So such a file is known by
the hash of what is published from it.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import fields

import numpy as np

from sitegen.config import Atlas
from sitegen.data.fetch.cache import digest
from sitegen.model.series import Series


def files_with_hidden_counts(atlases: Iterable[Atlas]) -> frozenset[str]:
    """Their locations. Any atlas of the site may read such a file, also one that suppresses nothing."""
    sources = (
        source for atlas in atlases if atlas.suppress_below for source in (atlas.counts, *atlas.signals.values())
    )
    return frozenset(part.location for source in sources if source for part in source.parts)


def fingerprint(series: Series, *more: object) -> str:
    parts = [getattr(series, each.name) for each in fields(series) if each.name not in ("releases", "signals", "sum")]
    parts += [series.releases.ends, series.releases.triangle] if series.releases else []
    return digest(*map(_plain, (*parts, *more)))


def _plain(part: object) -> object:
    if not isinstance(part, np.ndarray):
        return part
    values = np.where(np.isnan(part), np.nan, part + 0.0)  # one form each of NaN and of zero
    return part.shape, hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()
