"""The type, meaning and unit of each column of an atlas's files. `records.table` has the meanings for counts."""

from dataclasses import replace

from sitegen.publish.charts.description import TRUTH
from sitegen.publish.downloads import lines
from sitegen.publish.languages.language import N_, _
from sitegen.publish.quantities import Quantity
from sitegen.publish.view import Heading
from sitegen.records.table import COLUMNS, EXPECTED, FORECAST_COLUMNS, GROUP_COLUMNS, LATEST_COLUMNS, R

Dictionary = dict[str, tuple[str, str]]

AMOUNTS = ("count", "denoised", "outlier", *EXPECTED)
OF_OTHER_VALUES = {
    "date": N_("The day of the value. A weekly row describes the seven days that end on it."),
    "count": N_("The value as reported. Empty where there is none."),
    "denoised": N_("The value without the effects of reporting: weekdays, batches, spikes."),
    "outlier": N_("The value less the denoised value."),
    "expected": N_("The value once reporting is complete. Empty where there is none, or too little of it is known."),
    "expected_lower": N_("The lower end of the 95% interval of the expected value."),
}
OF_SAMPLES = {"count": N_("The value as reported. Replicates are averaged, and 0 means that nothing was detected.")}
OF_MEAN_FORECASTS = {
    "date": N_("The last of the seven days that are forecast."),
    "quantile": N_("The chance that the mean is at most the value. 0.5 is the median."),
    "value": N_("The mean of the seven days."),
}
OF_SAMPLES_FORECASTS = {"value": N_("The geometric mean of the samples of the seven days.")}
OF_SEASON = {
    "territory": LATEST_COLUMNS["territory"],
    "target": ("string", N_("peak height, peak week or onset: the first of two weeks above the epidemic threshold.")),
    "date": ("date", N_("The last day of the week that may be the peak or the onset. Empty for a height.")),
    "quantile": ("number", N_("The chance that the peak's height is at most the value. Empty for a week.")),
    "value": (
        "number",
        N_(
            "For a week, its probability. Those of the onset add up to less than 1 if there may be none. For a height, "
            "the value of the highest week."
        ),
    ),
}


def of_latest(heading: Heading) -> Dictionary:
    return _of_estimates(heading, LATEST_COLUMNS)


def of_history(heading: Heading) -> Dictionary:
    return _of_estimates(heading, COLUMNS)


def of_groups(heading: Heading) -> Dictionary:
    return _of_estimates(heading, GROUP_COLUMNS)


def only_of_groups(heading: Heading) -> Dictionary:
    """The columns of groups.csv that history.csv lacks, or in which it means something else."""
    return {name: column for name, column in of_groups(heading).items() if column != of_history(heading).get(name)}


def _of_estimates(heading: Heading, columns: Dictionary) -> Dictionary:
    kind = heading.atlas.kind
    meanings = ({} if kind.is_count else OF_OTHER_VALUES) | (OF_SAMPLES if kind.is_sample else {})
    notes = dict.fromkeys(AMOUNTS, _unit(heading.quantity))
    if heading.atlas.mixed:
        notes |= dict.fromkeys((*R, "slope"), _("Do not quote it: a mix of pathogens has no R. Use growth."))
    return _worded(columns, meanings, notes)


def of_forecast(heading: Heading) -> Dictionary:
    kind = heading.atlas.kind
    meanings = ({} if kind.adds_up else OF_MEAN_FORECASTS) | (OF_SAMPLES_FORECASTS if kind.is_sample else {})
    return _worded(FORECAST_COLUMNS, meanings, {"value": _unit(replace(heading.quantity, step=7))}) | _named(heading)


def of_season(heading: Heading) -> Dictionary:
    return _worded(OF_SEASON, {}, {"value": _unit(replace(heading.quantity, step=7))}) | _named(heading)


def of_signals(heading: Heading) -> Dictionary:
    """In the order of `lines.columns_of`."""
    quantity = heading.quantity
    numbers = {"fitted": f"{_curve(heading)} {_unit(quantity)}"}
    level = _("The Seasons chart and the pages of places show it. It allows for late reports, and for any denominator.")
    numbers["weekly"] = f"{_week(quantity)} {level} {_unit(replace(quantity, step=7))}"
    if heading.has_imports:
        numbers["imported"] = f"{_('The part of the count that was infected elsewhere.')} {_unit(quantity)}"
    for signal in heading.signals:
        values, weeks = lines.names_of_signal(signal)
        reported = _("Another signal, as reported. If several of its values end in the row's period, it is their mean.")
        numbers[values] = f"{reported} {_unit(signal.quantity)}"
        numbers[weeks] = f"{_week(signal.quantity)} {_unit(replace(signal.quantity, step=7))}"
    for method in heading.others:
        numbers[lines.name_of_other(method)] = (
            _("The true R of the simulation.")
            if method == TRUTH
            else _("R by the method %(method)s, for comparison.", method=method)
        )
    if heading.has_suppressed and heading.counted:
        numbers["least"] = _("The lower end of the range of a suppressed count.")
        numbers["most"] = _("The upper end of that range.")
    keys = {name: of_history(heading)[name] for name in ("territory", "date")}
    return keys | {name: ("number", meaning) for name, meaning in numbers.items()} | _named(heading)


def _named(heading: Heading) -> Dictionary:
    """A simulation's other files also have `name`, which shows that its places are invented."""
    return {"name": of_history(heading)["name"]} if heading.atlas.simulated else {}


def _curve(heading: Heading) -> str:
    if not heading.atlas.method.models_reporting:
        return _("The chart's curve: the centred average of expected, over 7 days or, in weekly data, 3 weeks.")
    return _("The chart's fitted curve.")


def _week(quantity: Quantity) -> str:
    if quantity.kind.adds_up:
        return _("The total of the seven days to the date.")
    return _("The mean of the seven days to the date.")


def _unit(quantity: Quantity) -> str:
    return _("Unit: %(unit)s.", unit=quantity.in_files)


def _worded(columns: Dictionary, meanings: dict[str, str], notes: dict[str, str]) -> Dictionary:
    return {
        name: (held_as, f"{_(meanings.get(name, usual))} {notes.get(name, '')}".rstrip())
        for name, (held_as, usual) in columns.items()
    }
