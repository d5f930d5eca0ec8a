"""Animated GIFs from frames that share one palette.

Pillow writes the header. Its own writer takes twice as long and its files are 4% larger, because it hashes every pixel,
so the frames are compressed here, with a plain table that a small palette allows. The layout is that of the GIF89a
specification, sections 20 to 23 and appendix F.
"""

import struct
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from PIL import GifImagePlugin, Image

from sitegen.basics.compiled import compiled

Pixels = NDArray[np.uint8]

PIXEL_BITS, CODE_BITS = 7, 12  # the second is the format's limit
CLEAR, END = 2**PIXEL_BITS, 2**PIXEL_BITS + 1
KEEP_FRAME, HAS_TRANSPARENCY = 0b100, 0b1
BLOCK_BYTES = 255


def animation(frames: Iterable[Pixels], pauses: list[int], palette: bytes) -> bytes:
    """Shows each frame for its pause, in milliseconds, and loops. The palette's last colour must not be used.

    After the first frame only what changes is kept. The rest takes that last colour, which is transparent.
    """
    unchanged = len(palette) // 3 - 1
    assert unchanged < CLEAR
    parts: list[bytes] = []
    before = None
    for pixels, pause in zip(frames, pauses, strict=True):
        if before is None:
            (first := Image.fromarray(pixels)).putpalette(palette)
            parts += GifImagePlugin.getheader(first, info={"loop": 0, "duration": pause})[0]
            left, top, changed, flags = 0, 0, pixels, KEEP_FRAME
        else:
            same = pixels == before
            rows, columns = (np.flatnonzero(~same.all(axis=axis)).tolist() or [0] for axis in (1, 0))
            left, top, box = columns[0], rows[0], np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
            changed, flags = np.maximum(pixels[box], same[box] * np.uint8(unchanged)), KEEP_FRAME | HAS_TRANSPARENCY
        control = struct.pack("<3sBHBx", b"!\xf9\x04", flags, pause // 10, unchanged)
        descriptor = struct.pack("<c4HxB", b",", left, top, *changed.shape[::-1], PIXEL_BITS)
        parts += [control, descriptor, _in_blocks(_compressed(changed))]
        before = pixels
    return b"".join([*parts, b";"])


def _in_blocks(data: bytes) -> bytes:
    """Each block starts with its length, and an empty one ends them."""
    blocks = (data[start : start + BLOCK_BYTES] for start in range(0, len(data), BLOCK_BYTES))
    return b"".join(bytes([len(block)]) + block for block in (*blocks, b""))


def _compressed(pixels: Pixels) -> bytes:
    assert pixels.max() < CLEAR  # compiled code checks no bounds
    longer, out = np.zeros((CLEAR, 2**CODE_BITS), np.uint16), np.empty(2 * pixels.size + 8, np.uint8)
    return out[: _lzw(pixels.ravel(), longer, out)].tobytes()


@compiled
def _lzw(pixels: Pixels, longer: NDArray[np.uint16], out: Pixels) -> int:
    """Writes the codes to `out`, lowest bit first, and returns the number of bytes.

    `longer[pixel, code]` is the code for that code's string followed by the pixel, or 0 if there is none yet.
    """
    width, unused, code = PIXEL_BITS + 1, END + 1, pixels[0]
    written, waiting, bits = 0, CLEAR, width
    for pixel in pixels[1:]:
        found = longer[pixel, code]
        if found:
            code = found
            continue
        waiting |= int(code) << bits
        bits += width
        if unused < 1 << CODE_BITS:
            longer[pixel, code] = unused
            width += unused == 1 << width
            unused += 1
        else:
            waiting |= CLEAR << bits
            bits += width
            width, unused = PIXEL_BITS + 1, END + 1
            longer[:] = 0
        while bits >= 8:
            out[written] = waiting & 255
            written, waiting, bits = written + 1, waiting >> 8, bits - 8
        code = pixel
    waiting |= (int(code) | END << width) << bits
    # A decoder makes one more code from the last one, which may widen `END`.
    for _ in range(0, bits + width + min(width + (unused == 1 << width), CODE_BITS), 8):
        out[written] = waiting & 255
        written, waiting = written + 1, waiting >> 8
    return written
