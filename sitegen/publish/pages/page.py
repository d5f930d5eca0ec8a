"""What every template of an atlas is given."""

from sitegen.publish.downloads import dictionary, package
from sitegen.publish.pages import completeness, events, findings, forecasts, odds, outbreaks, seasons, signals
from sitegen.publish.view import Files, Heading


def page(heading: Heading, template: str, path: str, **context: object) -> Files:
    shared = {"heading": heading, "atlas": heading.atlas, "counted": heading.counted, "path": path}
    sentences = {"completeness": completeness, "findings": findings, "forecasts": forecasts, "signals": signals}
    sentences |= {
        "dictionary": dictionary,
        "events": events,
        "package": package,
        "seasons": seasons,
        "odds": odds,
        "outbreaks": outbreaks,
    }
    return {path: heading.site.render(template, **shared, **sentences, **context)}
