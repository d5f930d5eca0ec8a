"""What every chart shows: its panels, their scales and their marks."""

from dataclasses import replace
from itertools import cycle

from sitegen.model.methods import METHODS, VARIANTS
from sitegen.model.series import Break
from sitegen.publish.charts.grammar import Mark, Panel, Scale
from sitegen.publish.languages.language import N_
from sitegen.publish.maps import scales

HEADROOM = 1.5  # times the largest count: the range of an expected count runs off the panel past that
SPIKE = 4  # times the top of the curve: a sample above that is drawn on the panel's edge
LEAST_OUTLIER = 0.1  # the outliers get a panel if one exceeds this fraction of the largest count
BLUE, RED, GREY, SLATE, BLACK = "#1d4f8c", "#ad1f2b", "#808896", "#66707e", "#111111"
# The lighter or darker shade of the same hue that a colour takes on a page in the dark theme. Others serve in both.
ON_DARK = {
    BLUE: "#8dbcfb",
    RED: "#ff7d85",
    SLATE: "#a5b0bf",
    BLACK: "#f2f5f9",
    "#b3541e": "#f0955c",
    "#7a4fa3": "#bd98e6",
    "#777777": "#a8a8a8",
    "#00795c": "#3fc9a2",
    "#7eaadb": "#4a7fbd",
    "#b9c0ca": "#5f6b7c",
    "#3f8c82": "#6fd6c8",
    "#f0b454": "#b07c22",
    "#7a4a00": "#ffe0a8",
    "#7d141d": "#ffc2c6",
    "#5b2a86": "#cda6f5",
    "#1d6fb8": "#5aa9f0",
    "#2f8f6b": "#4cc497",
    "#9c2a85": "#d445b7",
    "#30104f": "#7f55e8",
}


def _shade(series: str, colour: str, opacity: float, label: str, term: str = "") -> Mark:
    return Mark("shade", series, colour, label, term, opacity=opacity, layer=-2)


TRUTH = "true R"
COMPARED = {  # other estimates of R, which a visitor may lay over the atlas's own
    method: Mark("line", method, colour, method.label, width=1.1, name="method")
    for method, colour in zip(METHODS, cycle((BLUE, "#b3541e", "#7a4fa3", "#777777", "#00795c")))
} | {TRUTH: Mark("line", TRUTH, BLACK, N_("True R"), width=1.1, name="method")}

# The latest events each have a colour, and the earlier ones share the last.
EVENTS = tuple(
    Mark("rule", f"event {at}", colour, width=1.5, layer=2, name="event")
    for at, colour in enumerate((BLACK, "#00795c", "#b3541e", "#777777"))
)
_WITH_INTERVAL = N_("estimate, with %(chance)s interval")
_TREND = (
    Mark("line", "settled", BLUE, N_("estimate"), "R", ("interval", _WITH_INTERVAL), width=2, layer=1),
    Mark("band", "upper", "#7eaadb", _WITH_INTERVAL, "95% interval", start="lower", opacity=0.47, layer=-1),
    Mark("line", "unsettled", BLUE, term="Provisional", width=2, dashes=(1, 4), layer=1),
    replace(_shade("provisional", "#f9cf63", 0.33, N_("provisional")), archived=N_("less certain, as the data end")),
    _shade("not estimated", GREY, 0.13, N_("not estimated"), "Not estimated"),
    *EVENTS[::-1],
)
_AROUND_ONE = Scale(("estimate",), ("lower", "upper", *COMPARED), always=("last interval",), ratio_unit=1)
R = Panel(
    (*_TREND, *COMPARED.values()), (_AROUND_ONE,), 250, N_("Reproduction number R"), "R", reference=1, when="not growth"
)
# It takes the place of R for a mix of pathogens, or for long reporting periods.
GROWTH = Panel(
    _TREND, (replace(_AROUND_ONE, ratio_unit=100),), 180, N_("Change per week"), "Change per week", "%", when="growth"
)

_DOTS = (
    Mark("dots", "detected", SLATE, N_("reported"), "Reported", name="values"),
    Mark("dots", "undetected", "#e0a030", N_("not detected"), "Not detected"),
)
_LATE_REPORTS = (
    Mark(
        "bars",
        "expected",
        "#f0b454",
        N_("still expected, with %(chance)s range"),
        "Nowcast, 95% interval",
        ("summed", N_("added for late or silent parts")),
        start="count",
        archived=N_("estimated late reports, with %(chance)s range"),
    ),
    Mark(
        "bars",
        "count",
        "#6fb7ae",
        N_("expected to be withdrawn"),
        "Expected to be withdrawn",
        ("summed", N_("part of a batch")),
        start="expected",
        name="withdrawn",
        archived=N_("estimated over-reporting"),
    ),
    Mark("whiskers", "expected_upper", "#7a4a00", start="expected_lower", width=1.2, name="range"),
)
_FAN = Mark(
    "band",
    "forecast high",
    RED,
    N_("forecast, %(half)s and %(chance)s ranges"),
    "Forecast 50% interval",
    ("daily average", N_("forecast as a daily average, %(half)s and %(chance)s ranges")),
    start="forecast low",
    opacity=0.3,  # so that the counts show through a forecast that was made on an earlier date
    layer=1,
)
_FORECAST = (
    _FAN,
    replace(_FAN, series="forecast highest", start="forecast lowest", term="Forecast 95% interval", opacity=0.2),
    Mark("line", "forecast", "#7d141d", _FAN.label, "Forecast median", _FAN.instead, width=1.6, dashes=(4, 4), layer=1),
    _shade("passed", GREY, 0.33, N_("already past, not yet reported")),
)
# A suppressed count has at least the solid bar, and at most the pale one on top of it.
SURE = Mark("bars", "least", "#b9c0ca", N_("reported"), "Reported")
RANGE = Mark("bars", "most", "#3f8c82", N_("suppressed: in this range"), "Suppressed range", start="least", opacity=0.4)
STILL_FILLING = _shade("filling in", "#f9cf63", 0.16, N_("still filling in"))
VALUES = Panel(
    (
        Mark("bars", "count", "#b9c0ca", N_("reported"), "Reported", when="not sampled"),
        *(replace(mark, when="sampled") for mark in _DOTS),
        SURE,
        RANGE,
        Mark("bars", "imported", "#3d8f5f", N_("of which imported")),
        *_LATE_REPORTS,
        _shade("suppressed", "#3f8c82", 0.2, N_("suppressed"), "Suppressed"),  # where its range is not known
        STILL_FILLING,
        _shade("excluded", "#d44883", 0.2, N_("excluded")),
        _shade("too early", "#9468c4", 0.25, N_("too little known")),
        *(
            Mark("rule", f"break {at}", "#5b2a86", width=1.5, dashes=(5, 3), layer=2, name="break")
            for at in range(len(Break))
        ),
        *EVENTS[::-1],
        Mark("line", "curve", RED, width=1.6),
        *_FORECAST,
    ),
    (
        Scale(("curve",), ("count", "expected_upper"), SPIKE, ("forecast high",), when="sampled"),
        Scale(("count", "expected", "most"), ("curve", "expected_upper"), HEADROOM, ("forecast high",)),
    ),
    180,
)
SIGNAL = Panel(
    (Mark("line", "count", SLATE, when="not sampled", width=1.6, name="signal"), *_DOTS),
    (Scale(("count",)),),
    110,
    of_signals=True,
)
OUTLIERS = Panel(
    (Mark("bars", "outlier", "#7b8594", N_("put down to reporting")),),
    (Scale(("outlier",)),),
    80,
    N_("Outliers"),
    of_values=True,
    beside=("count", LEAST_OUTLIER),
)

# A season, and then those before it, on the bands that the activity levels had in each of its weeks.
_SEASONS = (
    Mark("line", "season 0", BLACK, width=3, layer=1, name="season"),
    *(
        Mark("line", f"season {ago}", colour, width=1.5, name="season")
        for ago, colour in enumerate(("#1d6fb8", "#2f8f6b", "#7b8594"), 1)
    ),
)
_LEVELS = tuple(
    Mark("band", f"edge {at + 1}", colour, label, start=f"edge {at}", opacity=0.33, layer=-1, name="band")
    for at, (label, colour) in enumerate(zip(scales.LEVEL.labels, scales.LEVEL.colours, strict=True))
)
_WEEKS = (  # each has the colour of its level, which tells its band even where it lies on an edge
    Mark("dots", "weeks", BLACK, width=8, layer=1),
    *(
        Mark("dots", f"level {at}", colour, width=5.5, layer=1, name="level")
        for at, colour in enumerate(scales.LEVEL.colours)
    ),
)
_LIKELY_PEAK = N_("likely weeks and height of the peak")
_OUTLOOK = (
    Mark("line", "threshold", BLACK, N_("epidemic threshold"), width=1.2, dashes=(2, 4)),
    Mark("rule", "began", "#b3541e", N_("start"), width=1.5),
    Mark("line", "onset", "#b3541e", N_("likely start"), width=5),
    Mark("band", "peak high", BLUE, _LIKELY_PEAK, start="peak low", opacity=0.18),
    Mark("line", "peak outline", BLUE, _LIKELY_PEAK, width=1, dashes=(4, 4)),
    Mark("dots", "peaked", BLUE, N_("peak so far"), width=18, opacity=0.45),
)
SEASONS = Panel(
    (*_SEASONS, *_LEVELS, *_OUTLOOK, *_WEEKS),
    (Scale(tuple(mark.series for mark in _SEASONS), always=("highest level", "threshold", "peak high")),),
    340,
)

_VARIANTS = tuple(
    Mark("line", label, colour, label, width=1.4)
    for label, colour in zip(VARIANTS, ("#56a8c9", "#b05fa8", BLUE, RED), strict=True)
)
OF_VARIANTS = Panel(_VARIANTS, (Scale(tuple(VARIANTS), ratio_unit=1),), 250, R.title, reference=1)

ON_A_PAGE = (R, VALUES, GROWTH, SIGNAL, OUTLIERS)
IN_PRINT = (VALUES, R, GROWTH, SIGNAL, OUTLIERS)  # as in the paper's figure, the counts come first
# A line list leads with its epidemic curve, which stands alone until there is an R.
OF_CASES = (replace(VALUES, height=240), *(replace(each, height=180, needs="estimate") for each in (R, GROWTH)), SIGNAL)
