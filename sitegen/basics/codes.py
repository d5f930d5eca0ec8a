"""Matches territory codes and names across files, even where a spreadsheet has changed their spelling."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date

from sitegen.basics.wording import some

# Accents of the Latin, Greek and Cyrillic alphabets. The marks of other scripts are letters in their own right.
ACCENTS = re.compile("[\u0300-\u036f]")
PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ħ": "h", "\u0131": "i", "æ": "ae", "œ": "oe"})
SPELLED_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "å": "aa", "ø": "oe"})
GAPS = re.compile(r"[\s_.'`\u2018\u2019\u02bb\u02bc\u2010-\u2015-]+")


def text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, date):
        return cell.isoformat()[:10]
    value = unicodedata.normalize("NFC", str(cell)).replace("\u200b", "")
    value = " ".join(value.split())
    return value[2:-1] if value.startswith('="') and value.endswith('"') else value  # Excel's ="01" keeps zeros


def code_key(cell: object) -> str:
    """Returns a key for comparing codes, which is the same for `1`, `01` and `1.0`, and for `2a` and `2A`."""
    code = text(cell)
    number = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", code)
    return number[1] if number else code.casefold()


def name_key(cell: object) -> str:
    """Returns a key that is the same for `Haute-Vallée` and `HAUTE VALLEE`, but differs for `1-11` and `11-1`."""
    key = ACCENTS.sub("", unicodedata.normalize("NFD", code_key(cell))).translate(PLAIN_LETTERS)
    if not any(map(str.isalpha, key)):
        return key
    return GAPS.sub(lambda gap: "-" if (key[gap.start() - 1] + key[gap.end() :][:1]).isdigit() else "", key)


def spelled_out_key(cell: object) -> str:
    """Returns a key that is the same for `Grünau` and `Gruenau`."""
    return name_key(code_key(cell).translate(SPELLED_OUT))


NAME_KEYS = (name_key, spelled_out_key)


def same_names(codes: Collection[str], known: Collection[str]) -> dict[str, str]:
    """Maps codes to known ones that differ only in accents, case, spaces or hyphens, if the match is one to one."""
    found: dict[str, str] = {}
    for key_of in NAME_KEYS:
        ours, theirs = ({code: key_of(code) for code in side} for side in (codes, known))
        rivals = Counter([*ours.values(), *theirs.values()])
        taken = set(found.values())
        by_key = {key: code for code, key in theirs.items() if code not in taken}
        matches = {code: by_key[key] for code, key in ours.items() if key in by_key and rivals[key] == 2}
        found = {code: match for code, match in matches.items() if code not in theirs} | found
    return found


def among(cells: Iterable[object], wanted: Sequence[str]) -> list[bool]:
    """Tells whether each cell is one of the `wanted` values. A value that ends in * matches as a prefix."""
    keys = {code_key(value) for value in wanted}
    starts = tuple(value[:-1] for value in wanted if len(value) > 1 and value.endswith("*"))
    return [code_key(cell) in keys or text(cell).startswith(starts) for cell in cells]


class Spellings:
    """Finds a code among the known ones, by its exact spelling or else by its `code_key` if that is unambiguous."""

    def __init__(self, known: Iterable[str]) -> None:
        self.known = set(known)
        self.by_key: dict[str, str | None] = {}
        for code in self.known:
            key = code_key(code)
            self.by_key[key] = None if key in self.by_key else code

    def find(self, code: str) -> str | None:
        return code if code in self.known else self.by_key.get(code_key(code))


def with_near_matches(codes: Sequence[str], names: Mapping[str, str], others: Mapping[str, str]) -> str:
    """Lists `codes` for a message, each with the `others` (codes and names) that it resembles."""

    def described(code: str) -> str:
        name = names.get(code, code)
        near = [
            other
            for other, other_name in others.items()
            if difflib.SequenceMatcher(None, code.casefold(), other.casefold()).ratio()
            >= (0.5 if len(code) < 3 else 0.8)
            or difflib.SequenceMatcher(None, name_key(name), name_key(other_name)).ratio() >= 0.8
        ]
        return code + (f" {name}" if name != code else "") + (f" (near: {' '.join(near[:3])})" if near else "")

    return some([described(code) for code in codes[:30]] + list(codes[30:]), 30)


def named_among(labels: Iterable[object], places: Iterable[str]) -> list[bool]:
    """Whether each label is one of the places, however either is spelled."""
    keys = {key(place) for place in places for key in NAME_KEYS}
    return [bool(keys) and any(key(label) in keys for key in NAME_KEYS) for label in labels]
