"""The hashes that say in public what an atlas was built from.

A file's own hash would give away its suppressed counts to anyone who tried their few values. So such a file is known by
the hash of what is published from it.
"""

import hashlib
from dataclasses import fields

import numpy as np

from sitegen.data.fetch.cache import digest
from sitegen.model.series import Series


def fingerprint(series: Series, *more: object) -> str:
    apart = "releases", "signals", "library", "sum", "events"
    parts = [getattr(series, each.name) for each in fields(series) if each.name not in apart]
    parts += [series.releases.ends, series.releases.triangle] if series.releases else []
    return digest(*map(_plain, (*parts, *more)))


def _plain(part: object) -> object:
    if not isinstance(part, np.ndarray):
        return part
    values = np.where(np.isnan(part), np.nan, part + 0.0)  # one form each of NaN and of zero
    return part.shape, hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()
