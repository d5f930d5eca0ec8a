"""A territory's page and charts."""

import numpy as np

from sitegen.basics.arrays import Floats
from sitegen.model.series import Status
from sitegen.model.summary import Basis, Flag
from sitegen.publish.downloads import data_files
from sitegen.publish.languages.language import _
from sitegen.publish.maps import scales
from sitegen.publish.packing import pack
from sitegen.publish.pages import charts, completeness, findings, forecasts
from sitegen.publish.pages.page import page
from sitegen.publish.quantities import Quantity, typical
from sitegen.publish.revisions import Revision
from sitegen.publish.view import Files, Place, View, whole_percent
from sitegen.records.table import EXPECTED

FIGURE_POINTS = 300_000  # shared by the still figures of an atlas, so that a large one stays small
# The curve is sent as log(1 + value / knee) in steps of 1/200, which is under a pixel whichever period is shown.
CURVE_STEPS, CURVE_KNEE = 200, 10


def chart_data(view: View, row: int) -> dict[str, object]:
    """Returns the data that static/chart-series.js reads."""
    heading, open_columns = view.heading, charts.open_columns(view, row)
    quantity = heading.quantity
    series = {"count": view.columns["count"][row]}
    if (outliers := charts.outliers(view, row)).any():
        series["outlier"] = outliers.round() if quantity.kind.is_count else outliers
    if len(open_columns):  # earlier columns equal the count, and are not sent
        series |= {name: view.columns[name][row, open_columns[0] :] for name in EXPECTED}
    if view.places[row].has_imports:
        series["imported"] = view.columns["imported"][row]
    counts = {name: _packed(values, quantity, series["count"]) for name, values in series.items()}
    for name, flags in (
        ("borrowed", view.columns["basis"][row] == Basis.BORROWED),
        ("noCases", view.columns["no_cases"][row]),
        ("suppressed", view.columns["flag"][row] == Flag.SUPPRESSED),
    ):
        if flags.any():
            counts[name] = pack(1.0 * flags)
    if view.places[row].bands:
        counts["activity"] = _packed(view.columns["activity"][row], quantity, view.columns["activity"][row])
    if heading.growth_only:
        counts |= {name: pack(whole_percent(view.columns[name][row])) for name in ("growth_lower", "growth_upper")}
    knee = CURVE_KNEE if quantity.kind.is_count else typical(quantity.factor * series["count"])
    signals = [
        (signal, values)
        for signal, values in zip(heading.signals, view.signals[row], strict=True)
        if np.isfinite(values).any()
    ]
    return {
        "first": str(heading.dates[0]),
        "step": heading.step,
        "quantity": quantity.for_scripts,
        "signals": [signal.quantity.for_scripts for signal, _ in signals],
        "statuses": [status.name.lower().replace("_", " ") for status in Status],
        "flags": [flag.label for flag in Flag],
        "breaks": [[column, charts.break_label(kind)] for column, kind in view.places[row].breaks],
        "cautions": findings.cautions(),
        "colours": {name: scales.METHOD_COLOURS.get(name, "#1d4f8c") for name in view.others},
        "forecast": forecasts.fan(quantity.factor * view.forecast[row]),
        "curveLabel": charts.curve_label(heading),
        "sum": charts.is_sum(view, row),
        "knee": knee,
        "mixed": heading.growth_only,
        "leastPanel": charts.LEAST_OUTLIER_PANEL,
        "bands": [float(f"{quantity.factor * edge:.4g}") for edge in view.places[row].bands],
        "levels": list(zip(map(_, scales.LEVEL.labels), scales.LEVEL.colours, strict=True)),
        "grids": {
            **counts,
            "curve": pack(np.log1p(quantity.factor * charts.curve(view, row) / knee), CURVE_STEPS),
            **{name: pack(view.shown[name][row], 100) for name in ("r", "r_lower", "r_upper")},
            **{f"signal {at}": _packed(values, signal.quantity, values) for at, (signal, values) in enumerate(signals)},
            "change": pack(view.shown["change"][row]),
            "flag": pack(view.columns["caution"][row]),
            "status": pack(view.columns["status"][row]),
            **{name: pack(other[row], 100) for name, other in view.others.items()},
        },
    }


def _packed(values: Floats, quantity: Quantity, reported: Floats) -> dict[str, str | float]:
    if quantity.kind.is_count:
        return pack(values, 10 if (values % 1 > 0).any() else 1)
    return pack(quantity.factor * values, 100 / typical(quantity.factor * reported))


def territory_files(view: View, neighbours: list[list[Place]], revised: list[list[Revision]]) -> Files:
    heading, files = view.heading, data_files.territory_files(view)
    for row, place in enumerate(view.places):
        folder = f"{heading.atlas.id}/{place.slug}"
        panels = charts.figure_panels(view, row, max(FIGURE_POINTS // heading.territories, 20))
        files |= page(
            heading,
            "chart.svg",
            f"{folder}/figure.svg",
            title=place.name,
            panels=panels,
            ticks=charts.date_ticks(heading),
            warning=completeness.unfinished(heading, [place]),
        )
        estimated = np.flatnonzero(np.isfinite(view.shown["r"][row]))
        files |= page(
            heading,
            "territory.html",
            f"{folder}/index.html",
            place=place,
            last_estimate=heading.date(estimated[-1]) if len(estimated) else None,
            chart=chart_data(view, row),
            forecast_sentences=forecasts.sentences(view, row),
            neighbours=sorted(neighbours[row], key=lambda neighbour: neighbour.alphabetical),
            revisions=revised[row],
        )
    return files
