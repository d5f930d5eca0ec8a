"""Grids of numbers, packed small for the browser. `unpack` in static/site.js is the inverse."""

import base64
import json
import zlib

import numpy as np

from sitegen.records.table import Column

LARGEST = 2**29
WORTH_A_SECOND_TRY = 4000  # bytes; the thousands of smaller grids would cost more time than they save room

Packed = tuple[str, int, float]  # the bytes in base 64, how many of them a value takes, and the scale


def pack(values: Column, scale: float = 1) -> Packed:
    """Packs the values times `scale` as whole numbers, with 0 standing for NaN.

    Each is stored as its difference from the one before. All the lowest bytes come first, then all the next ones, which
    compresses several times better than text.
    """
    values = np.asarray(values, dtype=float).ravel()
    while np.fmax.reduce(np.abs(values), initial=0) * scale >= LARGEST:
        scale /= 10
    whole = np.rint(values * scale)
    whole = np.where(np.isnan(whole), 0, whole + (whole >= 0)).astype(np.int64)
    steps = whole.copy()
    steps[1:] -= whole[:-1]
    unsigned = ((steps << 1) ^ (steps >> 63)).astype("<u4")
    width = max((int(unsigned.max()).bit_length() + 7) // 8, 1)
    planes = unsigned.view(np.uint8).reshape(-1, 4)[:, :width].T.tobytes()
    return base64.b64encode(_compressed(planes)).decode(), width, int(scale) if scale % 1 == 0 else scale


def _compressed(planes: bytes) -> bytes:
    """On a map's noisy grids, looking only for runs is quick, and often saves a twentieth."""
    usual = zlib.compress(planes)
    if len(usual) < WORTH_A_SECOND_TRY:
        return usual
    runs = zlib.compressobj(strategy=zlib.Z_RLE)
    return min(usual, runs.compress(planes) + runs.flush(), key=len)


def pack_texts(texts: list[str]) -> str:
    """`unpackTexts` in static/site.js is the inverse."""
    return base64.b64encode(zlib.compress(json.dumps(texts).encode())).decode()
