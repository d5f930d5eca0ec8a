"""Dates whose month is a word, in the languages that Babel's locale data spell out."""

import contextlib
import datetime as dt
import re
import unicodedata
from collections.abc import Sequence
from functools import cache, lru_cache

# Each takes some milliseconds to load, so not all of Babel's thousand locales are tried.
LANGUAGES = (
    "af", "ar", "ar_DZ", "ar_MA", "ar_SY", "az", "be", "bg", "bn", "bs", "ca", "cs", "cy", "da", "de", "de_AT", "el",
    "es", "es_PE", "et", "eu", "fa", "fi", "fil", "fr", "ga", "gl", "he", "hi", "hr", "ht", "hu", "hy", "id", "is",
    "it", "ka", "kk", "lt", "lv", "mk", "ms", "mt", "nb", "nl", "pl", "pt", "ro", "ru", "sk", "sl", "sq", "sr",
    "sr_Latn", "sv", "sw", "th", "tr", "uk", "ur", "uz",
)  # fmt: skip
ORDINALS = frozenset({"er", "o", "e"})  # as in 1er and 1º
SHORTEST = 3  # the fewest letters of an abbreviated month

Words = tuple[str, ...]


def full_year(digits: str) -> int:
    """Two digits stand for 1969 to 2068, as in `strptime`."""
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if year < 69 else 1900)


def has_words(token: str) -> bool:
    """Tells whether a cell has a day, a year, and words that could name a month."""
    return bool(_day_and_year(token) and _words(token))


def languages_of(tokens: Sequence[str]) -> list[str]:
    """Returns the languages that name the month in the most of these dates, which have no time of day."""
    phrases = {_words(token) for token in tokens if has_words(token)}
    if not phrases:
        return []
    known = {language: sum(bool(_month(words, language)) for words in phrases) for language in LANGUAGES}
    most = max(known.values())
    return [language for language, many in known.items() if many == most > 0]


def day_in(token: str, language: str) -> dt.date | None:
    if (numbers := _day_and_year(token)) and (month := _month(_words(token), language)):
        with contextlib.suppress(ValueError):
            return dt.date(numbers[1], month, numbers[0])
    return None


def _day_and_year(token: str) -> tuple[int, int] | None:
    match re.findall(r"\d+", token):
        case [year, day] if len(year) == 4 and len(day) <= 2:
            return int(day), int(year)
        case [day, year] if len(day) <= 2 and (len(year) == 4 or (len(year) == 2 and token[0].isdigit())):
            return int(day), full_year(year)
    return None


@lru_cache(maxsize=1 << 12)
def _words(phrase: str) -> Words:
    """Splits a phrase into words, without case, accents, digits and punctuation."""
    letters = (c for c in unicodedata.normalize("NFKD", phrase).casefold() if not unicodedata.combining(c))
    return tuple("".join(c if unicodedata.category(c)[0] in "LM" else " " for c in letters).split())


def _month(words: Words, language: str) -> int | None:
    """Returns the month that the words name, provided that all the other words belong in a date.

    The search starts at the end, because a weekday at the start may be spelled like a month.
    """
    months, others = _vocabulary(language)
    for end in range(len(words), 0, -1):
        for start in range(max(end - 3, 0), end):
            if words[start:end] in months and others.issuperset(words[:start] + words[end:]):
                return months[words[start:end]]
    return None


@cache
def _vocabulary(language: str) -> tuple[dict[Words, int], frozenset[str]]:
    """The names of the months, and the other words of a date: weekdays, and such as the `de` of `5 de mayo`."""
    from babel import Locale

    locale = Locale.parse(language)
    styles = [(context, width) for context in ("format", "stand-alone") for width in ("wide", "abbreviated")]
    names = {
        _words(name): month
        for context, width in styles
        for month, name in locale.months[context][width].items()
        if not re.search(r"\d", name)
    }
    cut: dict[Words, set[int]] = {}
    for words, month in names.items():
        for length in range(SHORTEST, len(words[0]) if len(words) == 1 else 0):
            cut.setdefault((words[0][:length],), set()).add(month)
    phrases = [name for context, width in styles for name in locale.days[context][width].values()]
    phrases += [pattern.pattern for pattern in locale.date_formats.values()]
    return (
        {words: min(months) for words, months in cut.items() if len(months) == 1} | names,
        ORDINALS.union(*map(_words, phrases)),
    )
