"""What an atlas and its territories are called in the site's language. Words with no translation stay as they are."""

from collections.abc import Sequence

from babel.core import get_global

from sitegen.basics.wording import printable
from sitegen.config import Atlas
from sitegen.publish.languages.language import ENGLISH, N_, _, current, translated

# Our names for a lone unnamed series and for a line list's unplaced cases, and the total in Europe's files.
WHOLES = (N_("the whole area"), N_("other or unknown places"), N_("EU/EEA"))
TRANSLATED = {  # the places of built-in atlases whose names differ in a language that we ship
    "United States": (
        "American Samoa, California, District of Columbia, Florida, Georgia, Hawaii, Louisiana, Michigan, Mississippi, "
        "Missouri, New Hampshire, New Jersey, New Mexico, New York, North Carolina, North Dakota, "
        "Northern Mariana Islands, Oregon, Pennsylvania, Puerto Rico, South Carolina, South Dakota, Virgin Islands, "
        "Virginia, West Virginia"
    ),
    "Germany": (
        "Baden-Württemberg, Bayern, Berlin, Brandenburg, Bremen, Hamburg, Hessen, Mecklenburg-Vorpommern, "
        "Niedersachsen, Nordrhein-Westfalen, Rheinland-Pfalz, Saarland, Sachsen, Sachsen-Anhalt, Thüringen"
    ),
}
ALSO_CALLED = "also called, in the search: names with commas between"  # a catalogue may give these for any place
NICKNAMED = ("United States", "United Kingdom", "Netherlands")  # the gazetteer lacks their usual short forms


def worded(atlas: Atlas) -> Atlas:
    words: dict[str, object] = {key: _(getattr(atlas, key)) for key in ("title", "description", "measure", "units")}
    words["credit"] = [
        credit.model_copy(update={"name": _(credit.name), "licence": credit.licence and _(credit.licence)})
        for credit in atlas.credit
    ]
    return atlas.model_copy(update=words)


def of_places(ids: Sequence[str], names: Sequence[str], totals: Sequence[str], region: str) -> list[str]:
    """Countries take their names from Unicode's CLDR, and other places from the catalogue, under their region.

    Three letters may be anybody's code, so ids count as ISO 3166 only if most have their country's English name.
    """
    names = list(map(printable, names))
    shown = [
        _(name) if code in totals or name in WHOLES else in_region(region, name)
        for code, name in zip(ids, names, strict=True)
    ]
    countries = [_country(code) for code in ids]
    agreeing = sum(ENGLISH.locale.territories.get(each) == name for each, name in zip(countries, names, strict=True))
    if current().locale.language == ENGLISH.code or 2 * agreeing <= len(ids):
        return shown
    return [current().locale.territories.get(each, name) for each, name in zip(countries, shown, strict=True)]


def nicknames(name: str) -> list[str]:
    return [each.strip() for each in translated(name, ALSO_CALLED).split(",")]


def in_region(region: str, name: str) -> str:
    return translated(name, region) if region else name


def _country(code: str) -> str:
    """The two-letter code for a code of two or three, or nothing."""
    found = get_global("territory_aliases").get(code, []) if len(code) == 3 else [code]
    return found[0] if len(found) == 1 and code.isalpha() else ""
