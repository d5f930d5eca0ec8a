"""The labels of groups. One such as `00-04`, `80+` or `<1` is an age band, which has an order and may hold others."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

_YEARS = r"(?:y|yrs?|years?(?: old)?|j|jahren?|ans?|a[nñ]os?|anni|jaar|år)\.?"
_MONTHS = r"(?:m|mos?|months?|monate|mois|meses)\.?"
_UNIT = re.compile(rf"(?<=[\d+]) ?(?:{_YEARS}|(?P<months>{_MONTHS}))(?!\w)")
_PREFIX = re.compile(r"\b(?:age[ds]? ?|[ay])(?=\d)")
_FORMS = {
    "between": re.compile(r"(\d{1,3}) ?(?:[-–—_]|to|bis|à|a) ?(\d{1,3})"),
    "from": re.compile(r"(?:>=|≥) ?(\d{1,3})|(\d{1,3}) ?(?:\+|plus|(?:and|or|&) (?:over|older|above|up)|et plus)"),
    "over": re.compile(r"(?:>|over) ?(\d{1,3})"),
    "under": re.compile(r"(?:<|under) ?(\d{1,3})"),
    "until": re.compile(r"(?:<=|≤) ?(\d{1,3})"),
}
OLDEST = 120


class Band(NamedTuple):
    """Its first and last age, in whole years or months."""

    first: int
    last: float
    months: bool = False

    @property
    def span(self) -> tuple[float, float]:
        """In months, from its start to that of the next age."""
        unit = 1 if self.months else 12
        return self.first * unit, (self.last + 1) * unit

    def holds(self, other: "Band") -> bool:
        return self.span != other.span and self.span[0] <= other.span[0] and other.span[1] <= self.span[1]

    def overlaps(self, other: "Band") -> bool:
        """`0-5` and `5-10` do not: many write each band up to the start of the next."""
        earlier, later = sorted((self, other), key=lambda band: band.span)
        adjoin = earlier.months == later.months and earlier.first < earlier.last == later.first
        return later.span[0] < earlier.span[1] and not adjoin


def band_of(label: str) -> Band | None:
    plain = _PREFIX.sub("", unicodedata.normalize("NFKC", label).strip().casefold())
    units = {unit["months"] is not None for unit in _UNIT.finditer(plain)}
    for form, pattern in _FORMS.items():
        if len(units) < 2 and (found := pattern.fullmatch(_UNIT.sub("", plain))):
            ages = [int(age) for age in found.groups() if age]
            first = 0 if form in ("under", "until") else ages[0] + (form == "over")
            last = math.inf if form in ("from", "over") or ages[-1] >= OLDEST else ages[-1] - (form == "under")
            return Band(first, last, True in units) if first <= min(last, OLDEST) else None
    return None


def are_ages(labels: Sequence[str]) -> bool:
    return 2 * sum(band_of(label) is not None for label in labels) > len(labels)


def in_order(labels: Iterable[str]) -> list[str]:
    """Bands from the youngest, and then other labels alphabetically, with `Year 2` before `Year 10`."""

    def key(label: str) -> tuple[object, ...]:
        band = band_of(f"{label}-{label}" if label.isdecimal() else label)
        words = re.sub(r"\d+", lambda digits: digits[0].zfill(20), label.casefold())
        return band.span if band else (math.inf, math.inf), words, label

    return sorted(labels, key=key)


def disjoint(labels: Sequence[str]) -> list[bool]:
    """Flags as many of the groups as have no person in common, which are the narrowest bands and all other labels."""
    bands, kept = list(map(band_of, labels)), list[Band]()
    for band in sorted(filter(None, bands), key=lambda band: (band.span[1], -band.span[0])):
        if not any(map(band.overlaps, kept)):
            kept.append(band)
    return [band is None or band in kept for band in bands]
