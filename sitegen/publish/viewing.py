"""Turns an atlas's results into its `View`: what is rounded, what is withheld, and what each place is called."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Flags, Floats, Indices
from sitegen.config import Atlas
from sitegen.model.first_r import columns_filling_in
from sitegen.model.forecast.reasons import Reason, against_the_call
from sitegen.model.forecast.targets import HORIZONS, LEVELS
from sitegen.model.groups import bounds_of
from sitegen.model.kinds import Kind
from sitegen.model.levels import Level
from sitegen.model.periods import without_overlap
from sitegen.model.series import Break, Estimates, Series, SignalUse, Status
from sitegen.model.status import trailing_sum
from sitegen.model.summary import Flag
from sitegen.publish import alerts, identity, naming
from sitegen.publish.charts.description import TRUTH
from sitegen.publish.languages import names
from sitegen.publish.languages.language import N_
from sitegen.publish.maps import scales
from sitegen.publish.outlooks import shown_outlook
from sitegen.publish.pages.odds import odds_of
from sitegen.publish.quantities import Quantity
from sitegen.publish.theme import Theme
from sitegen.publish.view import (
    Heading,
    Place,
    Scorecard,
    ShownSignal,
    View,
    is_borrowed_call,
    reading,
    too_early,
    two_decimals,
    whole_percent,
)
from sitegen.records import table
from sitegen.records.dataset import UNPLACED, Dataset, Results
from sitegen.records.table import Column

STANDS_DAYS = 14  # a territory's last estimate stands for this long while its next report is awaited
AVERAGED_DAYS, AVERAGED_WEEKS = 7, 3  # 7 cancels day-of-week effects; 3 is the shortest centred window
MANY_TERRITORIES = 1000  # beyond this the files lose a decimal, to fit GitHub Pages


def view_of(site: Theme, atlas: Atlas, dataset: Dataset, results: Results) -> View:
    forecast = _shown_forecast(results, dataset.series.kind)
    outlook = shown_outlook(results, dataset.series)
    has_forecasts = bool(np.isfinite(forecast).any())
    called, headings = [], []
    for edition in site.editions:
        with edition.language.spoken():
            called.append(names.of_places(dataset.ids, dataset.names, list(dataset.totals), atlas.region))
            heading = _heading(edition, atlas, dataset, results, called[-1], has_forecasts)
            headings.append(replace(heading, has_seasons=outlook is not None))
    heading = headings[0]
    columns, shown = _numbers(heading, dataset, results)
    places = _places(heading, dataset, results, list(zip(*called, strict=True)), columns, shown)
    signals, weeks = _on_its_columns(dataset.series), tuple(each.activity for each in results.signal_levels)
    if groups := results.groups:
        groups = replace(groups, columns=table.rounded(groups.columns, _decimals(dataset), dataset.series.kind))
    others = _others(atlas, dataset, results)
    return View(heading, places, columns, shown, others, forecast, signals, weeks, tuple(headings), groups, outlook)


def _decimals(dataset: Dataset) -> int:
    return 2 if len(dataset.ids) > MANY_TERRITORIES else 3


def _others(atlas: Atlas, dataset: Dataset, results: Results) -> dict[str, Floats]:
    compared = {} if atlas.mixed or results.verdict.growth_only else results.others
    return compared | ({} if dataset.true_r is None else {TRUTH: dataset.true_r})


def _heading(
    site: Theme,
    atlas: Atlas,
    dataset: Dataset,
    results: Results,
    called: list[str],
    has_forecasts: bool,
) -> Heading:
    series, verdict, estimates, forecasts = dataset.series, results.verdict, results.estimates, results.forecasts
    measures = {name: source.measure or name for name, source in atlas.signals.items() if atlas.method.models_reporting}
    season = results.seasons.backtest if results.seasons else None
    quantity = Quantity.of(atlas.counts, atlas.measure, series.step, atlas)
    return Heading(
        site,
        names.worded(atlas),
        naming.title_of(atlas.title, atlas.disease),
        quantity,
        naming.subject_of(N_("infections"), atlas.disease, atlas.title) if atlas.infection_delay else quantity.subject,
        dataset.dates,
        series.step,
        len(dataset.ids),
        estimates.delay,
        dataset.series.by_onset,
        scorecard=Scorecard(forecasts.backtest, forecasts.published, forecasts.shown, season) if forecasts else None,
        has_forecasts=has_forecasts,
        has_levels=bool((verdict.level != Level.NONE).any()),
        has_suppressed=bool((verdict.flag == Flag.SUPPRESSED).any()),
        signals=tuple(
            ShownSignal(
                each.name,
                Quantity.of(atlas.signals[each.name], measures[each.name], each.series.step, atlas),
                estimates.leads[each.name],
                dataset.dates[0] + (_ends(each.series, series) - series.step + 1).astype("timedelta64[D]"),
            )
            for each in series.signals
        ),
        missing_signals=tuple(
            naming.subject_of(measure, atlas.disease, atlas.title)
            for name, measure in measures.items()
            if name not in estimates.leads
        ),
        period_days=0 if series.spans is None else series.period_days,
        rolling=series.rolling,
        too_long_for_r=verdict.growth_only,
        excluded=tuple(
            each | {"names": [called[dataset.ids.index(code)] for code in each["territories"]]}
            for each in dataset.reading.get("excluded", ())
        ),
        has_borrowed=bool(is_borrowed_call(verdict.category, verdict.basis).any()),
        has_imports=series.imported is not None,
        others=tuple(_others(atlas, dataset, results)),
        has_groups=results.groups is not None,
        has_alerts=bool(verdict.alert.any()),
        odds=odds_of(results.record.judged) if results.record else None,
        line_list=dataset.line_list,
        filling_in=columns_filling_in(series, estimates.delay) if dataset.line_list else 0,
    )


def _numbers(heading: Heading, dataset: Dataset, results: Results) -> tuple[dict[str, Column], dict[str, Floats]]:
    """Returns `View.columns` and `View.shown`."""
    series, verdict, estimates = dataset.series, results.verdict, results.estimates
    incidence, straddles = _incidence(dataset, estimates, np.isin(verdict.flag, (Flag.SUPPRESSED, Flag.EXCLUDED)))
    decimals = _decimals(dataset)
    columns = table.rounded(table.columns_of(estimates, verdict), decimals, series.kind)
    columns["fitted"] = _curve(heading, estimates, columns["expected"])
    columns["withheld"], columns["no_cases"] = verdict.withheld, verdict.no_cases
    columns["activity"], columns["level_unsure"] = verdict.levels.activity, verdict.levels.unsure
    columns["quiet"], columns["width"] = verdict.levels.quiet, verdict.levels.width
    columns["caution"] = np.where(verdict.incomplete, Flag.INCOMPLETE, verdict.flag).astype(np.int8)
    if heading.line_list or (heading.has_suppressed and heading.counted):
        columns["least"], columns["most"] = np.moveaxis(bounds_of(series), -1, 0)
    if (imported := series.imported) is not None:
        columns["imported"] = imported.round(1)
    shown = {
        name: two_decimals(np.where(estimates.usable, getattr(estimates, name).round(decimals), np.nan))
        for name in table.R
    }
    shown["change"], shown["doubling"] = whole_percent(columns["growth"]), verdict.doubling_days.round(1)
    shown["colour"] = np.where(verdict.withheld | verdict.no_cases, 0, shown["change"])
    shown["incidence"], shown["incidence_unsure"] = incidence, 1.0 * (straddles | verdict.incomplete)
    return columns, shown


def _curve(heading: Heading, estimates: Estimates, expected: Floats) -> Floats:
    """The fitted curve, or a centred moving average of the expected counts if the method fits none."""
    if heading.atlas.method.models_reporting:
        fitted = estimates.fitted if heading.by_infection else np.where(estimates.usable, estimates.fitted, np.nan)
        return fitted.round(2) if heading.counted else fitted
    window = AVERAGED_WEEKS if heading.step > 1 else AVERAGED_DAYS
    reported = np.where(estimates.status == Status.NOT_REPORTED, np.nan, expected)
    padded = np.pad(reported, ((0, 0), (window // 2, window // 2)), constant_values=np.nan)
    return np.asarray(np.lib.stride_tricks.sliding_window_view(padded, window, axis=1).mean(axis=2).clip(0))


def _places(
    heading: Heading,
    dataset: Dataset,
    results: Results,
    called: list[tuple[str, ...]],
    columns: dict[str, Column],
    shown: dict[str, Floats],
) -> list[Place]:
    atlas, verdict, estimates = heading.atlas, results.verdict, results.estimates
    rows, last = np.arange(len(dataset.ids)), len(dataset.dates) - 1
    reported = np.where(estimates.status != Status.NOT_REPORTED, np.arange(last + 1), 0).max(axis=1)
    latest = np.where((last - reported) * heading.step <= STANDS_DAYS, reported, last)
    neighbours: list[list[int]] = [[] for _ in rows]
    for first, second in dataset.series.edges.tolist():
        neighbours[first].append(second)
        neighbours[second].append(first)
    at_the_end = np.logical_and.accumulate(np.isnan(estimates.expected)[:, ::-1], axis=1)[:, ::-1]
    early = [np.flatnonzero(row) for row in too_early(columns) & at_the_end]
    bands, against = verdict.levels.bands, np.zeros(len(rows), np.int8)
    if results.forecasts and results.forecasts.reasons is not None:
        against = against_the_call(results.forecasts.reasons, columns["category"][rows, latest])
    unplaced = UNPLACED if dataset.line_list else None
    keys = identity.keys_of(atlas.region, atlas.id * atlas.simulated, dataset.ids, dataset.names)
    dates = dataset.dates.tolist()
    raised = [alerts.by_column(verdict.alerts, int(row), dates, heading.step) for row in rows]
    return [
        Place(
            id=code,
            name=called[row][0],
            names=called[row],
            given_name=dataset.names[row],
            slug=slug,
            page=identity.folder_of(keys[row], dataset.names[row]),
            bands=tuple(filter(np.isfinite, bands[row].tolist())),
            counted=heading.counted,
            total=code in dataset.totals,
            on_map=code != unplaced if dataset.shapes is None else code in dataset.shapes.index,
            neighbours=tuple(neighbours[row]),
            has_imports="imported" in columns and bool((columns["imported"][row] > 0).any()),
            too_early=(heading.date(early[row][0]), heading.date(early[row][-1])) if len(early[row]) else None,
            breaks=tuple((int(each), Break(verdict.breaks[row, each])) for each in np.flatnonzero(verdict.breaks[row])),
            signal_use=tuple(map(SignalUse, estimates.signal_use[row])),
            against=Reason(against[row]),
            alerts=raised[row],
            alert=alerts.standing(raised[row], last, min(int(at), heading.settled)),
            events=tuple(each for each in results.events if each.row == row),
            unplaced=code == unplaced,
            awaited=results.awaited.get(row),
            **reading(heading, columns, shown, row, int(at)),
        )
        for row, (code, slug, at) in enumerate(zip(dataset.ids, identity.slugs(dataset.ids), latest, strict=True))
    ]


def _ends(signal: Series, series: Series) -> Indices:
    """The last day of each of the signal's columns, counted from the first day of the series."""
    return np.asarray(signal.days_after(series) + (np.arange(signal.counts.shape[1]) + 1) * signal.step - 1)


def _on_its_columns(series: Series) -> Floats:
    """The mean of the values of each signal that end within each column."""
    territories, columns = series.counts.shape
    out = np.full((territories, len(series.signals), columns), np.nan)
    for at, other in enumerate(signal.series for signal in series.signals):
        column = _ends(other, series) // series.step
        out[:, at] = pd.DataFrame(other.counts.T).groupby(column).mean().reindex(range(columns)).to_numpy().T
    return out


def _shown_forecast(results: Results, kind: Kind) -> Floats:
    """Returns the rounded quantiles, or NaN for right-truncated counts, whose false decline they would carry on."""
    forecasts, unfinished = results.forecasts, results.estimates.right_truncated
    if not forecasts or not forecasts.shown:
        return np.full((len(unfinished), len(HORIZONS), len(LEVELS)), np.nan)
    return np.where(
        unfinished[:, None, None],
        np.nan,
        forecasts.quantiles.round(1) if kind.is_count else table.significant(forecasts.quantiles, 4),
    )


def _incidence(dataset: Dataset, estimates: Estimates, hidden: Flags) -> tuple[Floats, Flags]:
    """Returns the nowcast 7-day incidence per 100,000, to two digits, and whether its bounds differ in class.

    It is NaN where a count in those days is missing or hidden, and for values that are not counts.
    """
    series, status, week = dataset.series, estimates.status, 7 // dataset.series.step
    lacking = (status == Status.NOT_REPORTED) | hidden
    lacking |= np.isfinite(estimates.count) & np.isnan(without_overlap(series, estimates.expected))
    lacking = trailing_sum(1.0 * lacking, week) > 0
    lacking[:, : week - 1 if series.kind.is_count else None] = True

    def rate_of(expected: Floats) -> Floats:
        total = trailing_sum(np.nan_to_num(without_overlap(series, expected)), week)
        in_a_batch = (total == 0) & (status <= Status.PROVISIONAL)  # a week inside a longer one
        rate = np.where(lacking | in_a_batch | (total < 0), np.nan, 1e5 * total / dataset.population[:, None])
        unit = 10 ** np.floor(np.log10(np.maximum(rate, 0.1)) - 1)
        return np.asarray(((rate / unit).round() * unit).round(2))

    least, most = (scales.INCIDENCE.classes(rate_of(x)) for x in (estimates.expected_lower, estimates.expected_upper))
    return rate_of(estimates.expected), least != most
