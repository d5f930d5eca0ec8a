"""The type and the meaning of each column of an atlas's files, in English. `records.table` has those for counts."""

from sitegen.publish.languages.language import N_
from sitegen.publish.view import Heading
from sitegen.records.table import COLUMNS, FORECAST_COLUMNS, LATEST_COLUMNS

Dictionary = dict[str, tuple[str, str]]

OF_OTHER_VALUES = {
    "date": N_("The day of the value. A weekly row describes the seven days that end on it."),
    "count": N_(
        "The value as reported, in the source's own unit. Replicates are averaged, and a sample in which nothing "
        "was detected is 0."
    ),
    "denoised": N_("The value without the effects of reporting: weekdays, batches, spikes."),
    "outlier": N_("The value less the denoised value."),
    "expected": N_("The value once reporting is complete. Empty where there is none, or too little of it is known."),
    "expected_lower": N_("The lower end of the 95% interval of the expected value."),
}
OF_THEIR_FORECASTS = {
    "date": N_("The last of the seven days that are forecast."),
    "value": N_("The total of the seven days for a rate, and otherwise their mean, in the source's own unit."),
}


def of_latest(heading: Heading) -> Dictionary:
    return _for(heading, LATEST_COLUMNS, OF_OTHER_VALUES)


def of_history(heading: Heading) -> Dictionary:
    return _for(heading, COLUMNS, OF_OTHER_VALUES)


def of_forecast(heading: Heading) -> Dictionary:
    """A simulation also has `name`, which shows that its places are invented."""
    named = {"name": COLUMNS["name"]} if heading.atlas.simulated else {}
    return _for(heading, FORECAST_COLUMNS | named, OF_THEIR_FORECASTS)


def _for(heading: Heading, columns: Dictionary, other_meanings: dict[str, str]) -> Dictionary:
    meanings = {} if heading.counted else other_meanings
    return {name: (held_as, meanings.get(name, usual)) for name, (held_as, usual) in columns.items()}
