"""Fonts for the images: Roboto, and for the letters that it lacks, a site's own font or the system's."""

import hashlib
import io
import os
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from pathlib import Path

from fontTools.ttLib import TTFont
from PIL import ImageFont, features

from sitegen.basics.notices import Notice
from sitegen.errors import ConfigError

SUFFIXES = (".ttf", ".otf", ".ttc")
REGULAR_WEIGHT, NORMAL_WIDTH = 400, 5  # as OpenType numbers them


@dataclass(frozen=True)
class Face:
    """A font with its bytes, because a worker's machine may not have the file."""

    letters: frozenset[str] = field(repr=False)
    content: bytes = field(repr=False)


@dataclass(frozen=True)
class FontFile:
    path: Path
    letters: frozenset[str]
    oddness: int  # in how many ways it differs from a plain sans-serif

    def load(self) -> Face:
        return Face(self.letters, self.path.read_bytes())


@dataclass(frozen=True)
class Fonts:
    """The fonts that the images of an atlas need in addition to Roboto."""

    faces: tuple[Face, ...] = ()
    notices: tuple[Notice, ...] = field(default=(), compare=False)  # of the letters that cannot be drawn well

    @property
    def key(self) -> list[str]:
        digests = [hashlib.sha256(face.content).hexdigest() for face in self.faces]
        return digests + [notice.code for notice in self.notices]


def own_font(path: Path) -> FontFile:
    if not path.is_file():
        raise ConfigError(f"site.font: there is no file {path}")
    if found := _read(path):
        return found
    raise ConfigError(f"site.font: {path} is not a TrueType or OpenType font with outlines")


def lacking(texts: Iterable[str]) -> str:
    """The letters that Roboto does not have."""
    letters = set(unicodedata.normalize("NFC", " ".join(texts))) - roboto().letters
    return "".join(sorted(filter(is_drawn, letters)))


def choose(letters: str, own: FontFile | None) -> Fonts:
    """Chooses fonts for `letters`: the site's own, then repeatedly the system font that has most of the rest."""
    left, chosen, notices = set(letters), [], []
    if own and left & own.letters:
        chosen.append(own)
        left -= own.letters
    while left:
        best = max(
            _installed(system_folders()), key=lambda font: (len(left & font.letters), -font.oddness), default=None
        )
        if not best or not left & best.letters:
            template = (
                "no font has {letters}, so the PNGs and GIFs show empty boxes: "
                "set site.font to a font file that has them, or install one"
            )
            notices.append(Notice("no-font", template, letters=_some(left)))
            break
        chosen.append(best)
        left -= best.letters
    if (shaped := set(filter(_needs_shaping, letters)) - left) and not can_shape():
        template = (
            "the PNGs and GIFs cannot join or order {letters}: "
            "install the FriBiDi library (libfribidi0 on Debian and Ubuntu)"
        )
        notices.append(Notice("no-shaping", template, letters=_some(shaped)))
    return Fonts(tuple(font.load() for font in chosen), tuple(notices))


def is_drawn(letter: str) -> bool:
    """Spaces, joiners and marks of direction need no glyph."""
    return not letter.isspace() and unicodedata.category(letter) not in ("Cc", "Cf")


def can_shape() -> bool:
    return bool(features.check("raqm"))


@cache
def roboto(weight: str = "Regular") -> Face:
    return own_font(Path(str(files("font_roboto") / "files" / f"Roboto-{weight}.ttf"))).load()


def system_folders() -> tuple[Path, ...]:
    """Returns the font folders of Linux, macOS and Windows."""
    names = (
        "/usr/share/fonts", "/usr/local/share/fonts", "~/.local/share/fonts", "~/.fonts",
        "/System/Library/Fonts", "/Library/Fonts", "~/Library/Fonts",
        "$WINDIR/Fonts", "$LOCALAPPDATA/Microsoft/Windows/Fonts",
    )  # fmt: skip
    return tuple(Path(os.path.expanduser(os.path.expandvars(name))) for name in names)


@cache
def _installed(folders: tuple[Path, ...]) -> list[FontFile]:
    paths = [path for folder in folders for path in sorted(folder.rglob("*")) if path.suffix.lower() in SUFFIXES]
    # macOS's LastResort claims every letter, and draws a box for each.
    return [font for path in paths if "LastResort" not in path.name and (font := _read(path))]


def _read(path: Path) -> FontFile | None:
    """Returns None for a font that is damaged or has no scalable outlines."""
    try:
        content = path.read_bytes()
        ImageFont.truetype(io.BytesIO(content), 11)
        font = TTFont(io.BytesIO(content), fontNumber=0, lazy=True)
        if not any(table in font for table in ("glyf", "CFF ", "CFF2")):
            return None
        style = font["OS/2"]
        oddities = (
            style.usWeightClass != REGULAR_WEIGHT,
            style.usWidthClass != NORMAL_WIDTH,
            font["post"].italicAngle,
            font["post"].isFixedPitch,
            "sans" not in path.name.lower(),
        )
        return FontFile(path, frozenset(map(chr, font.getBestCmap())), sum(map(bool, oddities)))
    except Exception:  # a damaged font can raise almost any exception
        return None


def _needs_shaping(letter: str) -> bool:
    """Whether the letter is written from right to left, or is a combining mark."""
    return unicodedata.bidirectional(letter) in ("R", "AL") or unicodedata.category(letter).startswith("M")


def _some(letters: set[str], most: int = 8) -> str:
    return " ".join(sorted(letters)[:most]) + (f" and {len(letters) - most} more" if len(letters) > most else "")
