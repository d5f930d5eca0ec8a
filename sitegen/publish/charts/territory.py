"""A territory's numbers for its charts: as the subject of the still one, and packed for the one on its page."""

import numpy as np

from sitegen.basics.arrays import Floats, Indices
from sitegen.model.levels import Level
from sitegen.model.season.outlook import Stage
from sitegen.model.series import Break, Status
from sitegen.model.summary import LIKELY, Basis, Flag
from sitegen.publish.charts.description import COMPARED, TRUTH
from sitegen.publish.charts.subject import Subject, event_marks, marked, ranges, reported, trend, with_events
from sitegen.publish.languages.language import _
from sitegen.publish.outlooks import DIGITS
from sitegen.publish.packing import Packed, pack
from sitegen.publish.pages import forecasts
from sitegen.publish.quantities import Quantity, typical
from sitegen.publish.view import Heading, Place, ShownSignal, View, too_early, whole_percent
from sitegen.records.table import EXPECTED, GROWTH, R

LEAST_OUTLIER = 0.01  # an outlier below this fraction of its count, or below one case, is only rounding
# The curve is sent as log(1 + value / knee) in steps of 1/200, which is under a pixel whichever period is shown.
CURVE_STEPS, CURVE_KNEE = 200, 10
ENDS = ("least", "most")  # of a suppressed count
LEAST_CASES = 5  # at the top of a line list's axis, whose steps are then whole cases
BAND_STEPS = 100  # at least, in the usual width of a level's band, which is about as many pixels high


def subject_of(view: View, row: int, columns: Indices) -> Subject:
    """A still figure lasts, so it has no forecast. Its outliers are those of `columns`, to keep a large atlas small."""
    heading, place, quantity = view.heading, view.places[row], view.heading.quantity
    count, flag = quantity.factor * view.columns["count"][row], view.columns["flag"][row]
    estimate, lower, upper = (
        [100 * view.columns[name][row] for name in GROWTH]
        if heading.growth_only
        else [view.shown[name][row] for name in R]
    )
    outliers, filling_in = np.zeros(len(count)), np.arange(len(count)) >= len(count) - heading.filling_in
    outliers[columns] = quantity.factor * _outliers(view, row)[columns]
    series = {
        **reported(count, quantity.kind.is_sample),
        **trend(estimate, lower, upper, provisional=view.columns["status"][row] == Status.PROVISIONAL),
        **{name: quantity.factor * view.columns[name][row] for name in EXPECTED},
        "curve": quantity.factor * view.columns["fitted"][row],
        "outlier": np.where(outliers == 0, np.nan, outliers),
        "not estimated": marked(np.isnan(view.shown["r"][row])),
        **_ranges(view, row),
        "excluded": marked(flag == Flag.EXCLUDED),
        "too early": marked(too_early(view.columns, row) & ~filling_in),
        "filling in": marked(filling_in),
    }
    if place.has_imports:
        series["imported"] = np.where((imported := view.columns["imported"][row]) > 0, imported, np.nan)
    if TRUTH in view.others and not heading.growth_only:
        series[TRUTH] = view.others[TRUTH][row]
    labels = {"curve": _curve_label(heading)}
    for at, kind in enumerate(dict.fromkeys(kind for _column, kind in place.breaks)):
        dates = [column for column, each in place.breaks if each == kind]
        series[f"break {at}"], labels[f"break {at}"] = marked(np.isin(range(len(count)), dates)), _break_label(kind)
    traits = {
        "growth": heading.growth_only,
        "interval": bool(np.isfinite(series["lower"]).any()),
        "sampled": quantity.kind.is_sample,
        "summed": _is_sum(view, row),
        "archive": heading.atlas.ended,
    }
    signals = [
        _of_signal(signal.quantity, values) for signal, values in zip(heading.signals, view.signals[row], strict=True)
    ]
    least = LEAST_CASES if heading.line_list else 1 if heading.counted else typical(count)
    return with_events(Subject(quantity.title, series, traits, labels, least, signals), *_events(place))


def _events(place: Place) -> tuple[list[tuple[int, str]], str]:
    return [(each.column, each.label) for each in place.events], _("earlier events")


def _ranges(view: View, row: int) -> dict[str, Floats]:
    suppressed = view.columns["flag"][row] == Flag.SUPPRESSED
    unknown = np.full(len(suppressed), np.nan)
    return ranges(suppressed, *(view.columns[end][row] if end in view.columns else unknown for end in ENDS))


def _of_signal(quantity: Quantity, values: Floats) -> Subject:
    sampled = quantity.kind.is_sample
    return Subject(quantity.title, reported(quantity.factor * values, sampled), {"sampled": sampled})


class ChartData(dict[str, object]):
    """What is sent with a page. The attributes are not: they serve a site's copy of an earlier chart.html."""

    colours: dict[str, str]
    bands: tuple[float, ...]


def chart_data(view: View, row: int) -> ChartData:
    """The part of what static/chart-series.js reads that is in the page. Several languages share the numbers."""
    heading, place = view.heading, view.places[row]
    words = {
        "quantity": _described(heading.quantity),
        "signals": [_described(signal.quantity) for signal, _values in _signals(view, row)],
        "breaks": [[column, _break_label(kind)] for column, kind in place.breaks],
        "events": event_marks(*_events(place)),
        "curveLabel": _curve_label(heading),
    }
    data = ChartData({} if heading.site.languages else chart_numbers(view, row))
    data.update({name: value for name, value in words.items() if value})
    data.colours, data.bands = {name: COMPARED[name].colour for name in view.others}, place.bands
    return data


def _described(quantity: Quantity) -> dict[str, str]:
    """Scripts know what each kind is like. The unit is what follows a value: for a count, the things counted."""
    title, weekly = quantity.title, quantity.weekly_title
    unit = quantity.unit or (quantity.measure if quantity.kind.is_count else "")
    return {"kind": quantity.kind, "title": title, "unit": unit} | ({} if weekly == title else {"weeklyTitle": weekly})


def _signals(view: View, row: int) -> list[tuple[ShownSignal, Floats]]:
    pairs = zip(view.heading.signals, view.signals[row], strict=True)
    return [(signal, values) for signal, values in pairs if np.isfinite(values).any()]


def chart_numbers(view: View, row: int) -> dict[str, object]:
    heading, open_columns = view.heading, _open_columns(view, row)
    quantity = heading.quantity
    series = {"count": view.columns["count"][row]}
    if (outliers := _outliers(view, row)).any():
        series["outlier"] = outliers.round() if quantity.kind.is_count else outliers
    if len(open_columns):  # earlier columns equal the count, and are not sent
        series |= {name: view.columns[name][row, open_columns[0] :] for name in EXPECTED}
    if view.places[row].has_imports:
        series["imported"] = view.columns["imported"][row]
    series |= {end: values for end, values in _ranges(view, row).items() if end in ENDS and np.isfinite(values).any()}
    knee = CURVE_KNEE if heading.counted else typical(quantity.factor * series["count"])
    counts = {name: _packed(values, quantity, knee) for name, values in series.items()}
    for name, flags in (
        ("borrowed", view.columns["basis"][row] == Basis.BORROWED),
        ("withheld", view.columns["withheld"][row]),
        ("noCases", view.columns["no_cases"][row]),
        ("suppressed", view.columns["flag"][row] == Flag.SUPPRESSED),
    ):
        if flags.any():
            counts[name] = pack(1.0 * flags)
    if heading.growth_only:
        counts |= {name: pack(whole_percent(view.columns[name][row])) for name in ("growth_lower", "growth_upper")}
    signals = _signals(view, row)
    return {
        "id": view.places[row].id,
        "latest": view.places[row].column,
        "first": str(heading.dates[0]),
        "step": heading.step,
        "forecast": forecasts.fan(quantity.factor * view.forecast[row]),
        **_season(view, row),
        "sum": _is_sum(view, row),
        **({"cases": {"least": LEAST_CASES, "fillingIn": heading.filling_in}} if heading.line_list else {}),
        "knee": knee,
        "mixed": heading.growth_only,
        "grids": {
            **counts,
            **{name: "count" if grid == counts["count"] else grid for name, grid in _levels(view, row).items()},
            "curve": pack(np.log1p(quantity.factor * view.columns["fitted"][row] / knee), CURVE_STEPS),
            **{name: pack(view.shown[name][row], 100) for name in R},
            **{f"signal {at}": _packed(values, signal.quantity) for at, (signal, values) in enumerate(signals)},
            "change": pack(view.shown["change"][row]),
            "trend": pack(view.columns["category"][row]),
            "flag": pack(view.columns["caution"][row]),
            "status": pack(view.columns["status"][row]),
            **{name: pack(other[row], 100) for name, other in view.others.items()},
        },
    }


def _season(view: View, row: int) -> dict[str, object]:
    """What the sentence on the season tells, for the chart of the seasons. Weeks are counted from the last."""
    if not (season := view.season(row)):
        return {}

    def shown(*values: float) -> list[float]:
        rounded = [float(f"{view.heading.quantity.factor * value:.{DIGITS}g}") for value in values]
        return [int(value) if value.is_integer() else value for value in rounded]

    marks: dict[str, object] = {"weeks": season.bounds, "threshold": shown(season.threshold)[0]}
    if season.stage not in (Stage.NOT_STARTED, Stage.MILD):
        marks["began"] = season.began
    elif season.starts >= LIKELY and not season.is_past:
        marks["onset"] = season.onset
    if season.is_past:
        marks["peaked"] = season.highest
    else:
        marks |= {"peak": season.peak, "height": shown(*season.height)}
    return {"season": marks}


def _levels(view: View, row: int) -> dict[str, Packed]:
    """Each date's level, and what the chart of the seasons needs if the territory has bands or an outlook."""
    quantity, level = view.heading.quantity, view.columns["level"][row]
    grids = {"level": pack(level)} if (level != Level.NONE).any() else {}
    if view.places[row].bands or view.season(row):
        grids["activity"] = _packed(view.columns["activity"][row], quantity)
        quiet, width = (quantity.factor * view.columns[name][row] for name in ("quiet", "width"))
        if np.isfinite(width).any():
            scale = BAND_STEPS / typical(width)
            grids |= {"quiet": pack(quiet, scale), "width": pack(width, scale)}
    return grids


def _packed(values: Floats, quantity: Quantity, low: float = 0) -> Packed:
    """Values that are not counts are sent in hundredths of `low`, which by default is their own `typical` one."""
    if quantity.kind.is_count:
        return pack(values, 10 if (values % 1 > 0).any() else 1)
    return pack(quantity.factor * values, 100 / (low or typical(quantity.factor * values)))


def _open_columns(view: View, row: int) -> Indices:
    """Returns the columns in which a territory's count is not taken as final."""
    count, lower, upper = (view.columns[name][row] for name in ("count", "expected_lower", "expected_upper"))
    return np.flatnonzero(np.isfinite(count) & ((lower != count) | (upper != count)))


def _curve_label(heading: Heading) -> str:
    if heading.atlas.method.models_reporting:
        return _("fitted curve")
    return _("3-week average") if heading.step > 1 else _("7-day average")


def _outliers(view: View, row: int) -> Floats:
    """Returns a territory's outliers, with 0 where there is none or it is only rounding."""
    outlier, count, status = (view.columns[name][row] for name in ("outlier", "count", "status"))
    kind = view.heading.atlas.kind  # a spike among samples shows in their own panel
    real = (status != Status.NOT_REPORTED) & (
        np.abs(outlier) >= np.maximum(LEAST_OUTLIER * np.abs(count), kind.is_count)
    )
    return np.where(real & (not kind.is_sample), outlier, 0)


def _is_sum(view: View, row: int) -> bool:
    """Whether the row is the atlas's `sum`, whose expected counts also fill in for parts that did not report."""
    total = view.heading.atlas.sum
    return bool(total and total.id == view.places[row].id and not view.heading.line_list)


def _break_label(kind: Break) -> str:
    return _("counting changed") if kind == Break.STATED else _("counting seems to have changed")
