"""What the name of a column, or a label in it, says about its meaning."""

import re

from sitegen.data.read.formats.table import column_key

USUAL_NAMES = {
    "territory": ("territory", "region", "location", "code", "id", "country", "state", "county", "district", "area"),
    "date": ("date", "day", "week", "week ending", "time", "timestamp"),
    "count": ("count", "counts", "cases", "new cases", "value", "incidence"),
}

TOTAL = re.compile(
    r"(grand )?totals?:?|sum|overall|both( sexes)?|0+\+|(ins)?gesamt|ensemble|"
    r"all( (?!other|else|remain)\w+)?|tous(?!.*autre).*",
    re.I,
)
NO_DATE = re.compile(
    r"[\W_]*|0+[-/.]0+[-/.]0+|#?n/?a|na[nt]|null|none|missing|unk(nown)?|inconnue?|desconocid[oa]|unbekannt", re.I
)
NO_VALUE = re.compile(rf"{NO_DATE.pattern}|[<>≤≥]=? ?[\d.,]+|\d+[-–]\d+|x+|n[dr]|s[ae]|suppressed", re.I)
# In English, French, Spanish, Portuguese, Italian, German, Dutch and the Scandinavian languages.
ONSET = re.compile(r"onset|s[yií][mn]p?t[oô]m|erkrank|ziektedag|insjukn|innsykn", re.IGNORECASE)
REPORT = re.compile(r"report|notifi|d[eé]clar|meld", re.IGNORECASE)

# These are matched against `column_key`.
PLACE = re.compile(
    r"\b(territory|r[eé]gi[oó]ne?|country|state|county|district|distrito|provinc\w+|place|area|zone|city|town|"
    r"municip\w+|commune|d[eé]parte?a?ment\w*|canton|prefecture|governorate|oblast|bundesland|(land)?kreis|"
    r"adm(in)? ?\d|org(ani[sz]ation)? ?unit)\b"
)
WEEK_START = re.compile(
    r"start|begin|commenc|d[eé]but|in[ií][cz]io|\bini(se)?\b|\b(week of|w/?c|first day)$|^(date )?from\b"
)
IDENTIFIER = re.compile(r"(.* )?(id|uid|uuid|identifier)|id .*|(case|patient|record|row)(id| ?(no|nr)\.?)|unnamed.*")
ROW_NUMBER = re.compile(r"#|n[or°]?\.?|s/?no?\.?|row|index|id")
CASE_ID = re.compile(r"u?u?id|(case|patient|record|epid) ?(id|identifier|number|n[or]\.?)")
LOOSELY_A_PLACE = re.compile(
    r"country|location|region|geo|juris|territ|place|site|organi[sz]ation|area|fips|nuts|^(name|code|iso ?\d?)$"
)
SAMPLING_SITE = re.compile(r"\b(plant|site|sewershed|catchment|wwtp|works|station|standort|kl(ä|ae)ranlage)\b")
NO_COUNT = re.compile(
    r"%|\b(rate|percent\w*|pct|positivity|prop(ortion)?|concentration|copies|viral load|viruslast|"
    r"\w*inzidenz|per ?10\w*)\b"
)
ROLLING = re.compile(
    r"roll(ing|ed|ier)|moving|smooth|glissant|m[oó][vb]il|gleitend|\b(ma|avg|mean|sum) ?(7|14)|"
    r"(?<!\d)(7|14|seven) ?(d\b|da[gyv]|dma|tage|j\b|jours|d[ií]as)"
)
AVERAGE = re.compile(r"av[eg]|mean|moy|m[eé]di[ao]|mittel|(\b|\dd?)ma(\b|\d)")
LOGARITHM = re.compile(r"(?<![a-z])(log(arithm\w*)?|ln|lg)(?![a-z])")
DETECTION = re.compile(r"\b(l?lo[dq]|[mr]?dl|bg|nwg|nd)\b|d[eé]tect|censor|below|nachweis")
REPLICATE = re.compile(r"\b(rep(l[ie]\w*)?|r[eé]plique|duplicate|aliquot|well|run|wiederholung)\b")
SEASON = re.compile(r"year|(\w+ )?(season|saison|temporada)")
STATUS = re.compile(r"class|status|result|definition")
RULED_OUT = re.compile(r"discarded|not? (a )?case|non ?case|ruled out|excluded|negative|descartado|[eé]cart[eé]")
PERSONAL = re.compile(r"\b(age|âge|edad|idade|alter|birth|zip|postcode|postal|phone|lat|lon|latitude|longitude)\b")
PARTITION = re.compile(r"\b(age\w*|âge|edad|alter\w*|sexe?|sexo|gender|geschlecht|facility|hospital|lab\w*tory)\b")
MEASURES = {
    "cases": r"cases?|confirmed|positives?|infections?|infected|cas|confirm[eé]s|casos|casi|confirmados|f(ä|ae)lle|"
    r"gevallen|tilf(æ|e)ll?de|tilfeller",
    "deaths": r"deaths?|dead|deceased|died|fatalities|d[eé]c[eè]s|muertes|fallecidos|defunciones|[oó]bitos|"
    r"decessi|d[øö]d[ea]|todesf(ä|ae)lle",
    "tests": r"tests?|tested|testing|samples|specimens|negatives?|pruebas",
    "recoveries": r"recovered|recoveries|discharged|cured|gu[eé]ris|recuperados|genesene?",
    "patients": r"active|activos|hospitali[sz]\w+|admissions|admitted|icu|ventilated|patients|visits|consultations|"
    r"interna[cç][oõ]es|ingresos|ricoveri|indlagte|opnames",
    "vaccinations": r"(un)?vaccin\w+|doses",
    "suspects": r"suspected|probable",
    "rates": r"rate|ratio|percent\w*|pct|positivity|per|cum|cumul\w*|in[cz]iden[czt]\w+|taux|tas+[ao]|"
    r"average|avg|mean|inc100k?",
    "diseases": r"influenza|flu|grippe|gripe|rsv|vrs|\w+virus|sars|measles|dengue|malaria|cholera|mpox",
    "groups": r"(fe)?males?|(wo)?men|children|adults",
}
ATTRIBUTES = {
    "population": r"pop|population|poblaci[oó]n|popolazione|inhabitants|einwohner|bev(ö|oe)lkerung|denominator",
    "bound": r"(lo|low|lower|up|upper|hi|high|ci|q)\d*|min|max|[lu]c[il]|bound|limit|inf|sup|s[de]|error|"
    r"\w*gren(s|ze)|threshold|seuil|baseline",
    "person": r"age|âge|edad|alter|agegroup|altersgruppe|sex[eo]?|gender|geschlecht|ethnicity",
    "code": r"id|uid|code|fips|indicator|row|index|unnamed|version|flag|lat|lon|latitude|longitude|"
    r"reporting|temp|temperature",
    "calendar": r"(epi|iso|mmwr)?(week|month|year)|quarter|season|wk|kw|semaine|semana|woche|mois|jahr|a[nñ]o",
    "replicate": REPLICATE.pattern,
}
CASES = frozenset({"cases"})
QUANTITY = re.compile(r"values?|counts?|number|num|nb|n[uú]mero|nombre|anzahl|aa?ntal|valeur|valore?|wert")
QUALIFIER = re.compile(
    rf"{QUANTITY.pattern}|new|n[or]|novos|daily|weekly|total|n|of|de|di|in|group|covid\d*|days?|nuevos|nouveaux|\d+k?"
)
AGE_BAND = re.compile(r"\d\d? ?([-–] ?\d\d?|\+)|[<>≥]=? ?\d\d?")


def _kinds(name: str) -> list[str]:
    """Returns each word's key in `MEASURES` or `ATTRIBUTES`, or "" for a word that may be part of a place's name."""
    words = [word for word in re.findall(r"[^\W_]+", column_key(name)) if not QUALIFIER.fullmatch(word)]
    forms = MEASURES | ATTRIBUTES
    return [next((kind for kind, form in forms.items() if re.fullmatch(form, word)), "") for word in words]


def measure(name: str) -> frozenset[str]:
    """Returns the measures in a name that holds nothing else: `tests` for `new_tests`, but none for `north_tests`."""
    kinds = frozenset(_kinds(name))
    return kinds if kinds <= {*MEASURES, "population"} else frozenset()


def subjects(name: str) -> frozenset[str]:
    """Returns what a name says that its column holds, or nothing for names like `Test Valley` and `lower_saxony`.

    The last word decides, as in `Flu rate` and `inc_low`. So does a first word for cases or a disease, or, in a name
    with no capital, for any measure but tests, as in `deaths_north`.
    """
    kinds, words = _kinds(name), re.findall(r"[^\W_]+", name)
    abbreviated = re.search(r"[A-Z].*[ (][A-Z]{2,3}\)?$", name) and not PLACE.search(column_key(name))  # `Pierre, SD`
    last = kinds and kinds[-1] and (all(kinds) or not abbreviated)
    leading = MEASURES.keys() - {"tests"} if name.islower() else {"cases", "diseases"}
    if last or (kinds and kinds[0] in leading):
        return frozenset(filter(None, kinds))
    if AGE_BAND.fullmatch(name):
        return frozenset({"groups"})
    told = NO_COUNT.search(column_key(name)) or any(QUANTITY.fullmatch(word.casefold()) for word in words)
    return frozenset({"values"} if told else ())
