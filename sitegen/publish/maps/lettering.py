"""Draws a line of text, in as many fonts as its letters need."""

import io
import itertools
import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from bidi import algorithm as bidi
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from sitegen.publish.maps.fonts import Face, Fonts, can_shape, is_drawn, roboto

KEPT_WORDS = 2000  # the frames of a GIF repeat most of their words, so each is measured and drawn once
PAD = 3  # pixels of margin around the text


@dataclass(frozen=True)
class Run:
    """Letters that share a font and a direction."""

    text: str
    font: ImageFont.FreeTypeFont
    direction: str | None = None  # None infers it from the letters

    @property
    def width(self) -> float:
        return _width(self)


@dataclass(frozen=True)
class Pen:
    fonts: Fonts
    size: float
    weight: str = "Regular"

    def runs(self, text: str) -> list[Run]:
        """Splits the text into runs, in order from left to right."""
        text = "".join(" " if letter.isspace() else letter for letter in unicodedata.normalize("NFC", text))
        latin, drawn = roboto(self.weight), set(filter(is_drawn, text))
        if drawn <= latin.letters or not self.fonts.faces:
            plain = "".join(letter for letter in text if letter in drawn or letter == " ")
            return [Run(word, _sized(latin, self.size, False)) for word in re.findall("[^ ]+ *| +", plain) or [""]]
        faces, shaped = (latin, *self.fonts.faces), can_shape()
        if whole := next((face for face in faces if drawn <= face.letters), None):
            return [Run(text, _sized(whole, self.size, shaped))]

        chosen: list[Face] = []
        for letter in text:
            # A space, a joiner or a mark stays with its word, which is shaped as one.
            clings = not is_drawn(letter) or unicodedata.category(letter).startswith("M")
            candidates = (*chosen[-1:], *faces) if clings else faces
            chosen.append(next((face for face in candidates if letter in face.letters), candidates[0]))
        runs = []
        for (level, face), group in itertools.groupby(
            _from_the_left(text), key=lambda each: (each[1], chosen[each[0]])
        ):
            letters = "".join(text[at] for at in sorted(at for at, _ in group))
            direction = ("rtl" if level % 2 else "ltr") if shaped else None
            runs.append(Run(letters, _sized(face, self.size, shaped), direction))
        return runs

    def width(self, text: str) -> float:
        return sum(run.width for run in self.runs(text))

    def fitted(self, text: str, width: float) -> "Pen":
        """Returns this pen, made smaller if the text would not fit in `width`."""
        return Pen(self.fonts, self.size * min(1, width / max(self.width(text), 1)), self.weight)

    def wrapped(self, text: str, width: float) -> list[str]:
        """A word too long for a line, as in a script without spaces, is broken where the line ends."""
        lines = [""]
        for word in filter(None, text.replace("\n", " ").split(" ")):
            pieces = [f" {word}"] if self.width(word) <= width else [f" {word[0]}", *word[1:]]
            for piece in pieces:
                if lines[-1] and self.width(lines[-1] + piece) > width:
                    lines.append("")
                lines[-1] = (lines[-1] + piece).lstrip()
        return lines

    def ink(self, text: str) -> tuple[NDArray[np.uint8], int]:
        """Returns the darkness of each pixel of the text, and the row of pixels at the middle of the line."""
        runs = self.runs(text)
        drawn = list(map(_ink, runs))
        top, bottom = min(top for _, top in drawn), max(top + len(ink) - 2 * PAD for ink, top in drawn)
        picture, x = np.zeros((bottom - top + 2 * PAD, math.ceil(self.width(text)) + 2 * PAD), np.uint8), 0.0
        for run, (ink, own_top) in zip(runs, drawn, strict=True):
            plate = picture[own_top - top :, round(x) :][: len(ink), : ink.shape[1]]
            np.maximum(plate, ink[:, : plate.shape[1]], out=plate)
            x += run.width
        return picture, round(PAD - top - self.size / 3)


@lru_cache(KEPT_WORDS)
def _width(run: Run) -> float:
    return run.font.getlength(run.text, direction=run.direction)


@lru_cache(KEPT_WORDS)
def _ink(run: Run) -> tuple[NDArray[np.uint8], int]:
    """Returns the run's pixels with a margin of `PAD`, and the top of its letters, counted down from the baseline."""
    box = run.font.getbbox(run.text, anchor="ls", direction=run.direction)
    top, bottom = math.floor(box[1]), math.ceil(box[3])
    picture = Image.new("L", (math.ceil(run.width) + 2 * PAD, bottom - top + 2 * PAD))
    ImageDraw.Draw(picture).text((PAD, PAD - top), run.text, 255, run.font, "ls", direction=run.direction)
    return np.asarray(picture), top


@lru_cache(maxsize=32)
def _sized(face: Face, size: float, shaped: bool) -> ImageFont.FreeTypeFont:
    """Roboto alone is not shaped, so that it gives the same pixels on every machine."""
    engine = ImageFont.Layout.RAQM if shaped else ImageFont.Layout.BASIC
    return ImageFont.truetype(io.BytesIO(face.content), size, layout_engine=engine)


def _from_the_left(text: str) -> list[tuple[int, int]]:
    """The position of each letter and its level, in the order of display. Letters at an odd level run from the right.

    Raqm orders the letters of one font by itself, but a line in several fonts has to be ordered before it is shaped.
    """
    storage = bidi.get_empty_storage()
    storage["base_level"] = bidi.get_base_level(text)
    storage["base_dir"] = "LR"[storage["base_level"]]
    bidi.get_embedding_levels(text, storage)
    for at, letter in enumerate(storage["chars"]):
        letter["at"] = at
        if letter["type"] in ("", "BN", "LRI", "RLI", "FSI", "PDI"):  # a joiner stays with the letter before it
            letter["type"] = letter["orig"] = "NSM"
    for step in (
        bidi.explicit_embed_and_overrides,
        bidi.resolve_weak_types,
        bidi.resolve_neutral_types,
        bidi.resolve_implicit_levels,
        bidi.reorder_resolved_levels,
    ):
        step(storage, False)
    return [(letter["at"], letter["level"]) for letter in storage["chars"]]
