"""Sentences on what R did at each stated event."""

from collections import Counter
from collections.abc import Iterator

from sitegen.model.events import Finding
from sitegen.publish.languages.language import _, listed, long_date, number, opening, percent
from sitegen.publish.view import Heading, Place, parts_of
from sitegen.records.dataset import AtEvent


def lines(heading: Heading, places: list[Place], whole: Place | None) -> Iterator[tuple[str, str]]:
    """Each event's title, and what it was followed by: in the total, and in the one territory or among several."""
    for date, label in sorted({(each.date, each.label) for place in places for each in place.events}):
        found = {place.id: (place, each) for place in places for each in place.events if each.label == label}
        parts = [found[place.id] for place in parts_of(places) if place.id in found]
        named = [found[whole.id]] if whole and whole.id in found and len(found) > 1 else []
        named += list(found.values()) if len(found) == 1 else parts if len(parts) == 1 else []
        told = [
            _("%(label)s: %(value)s", label=opening(place.name), value=text) if len(places) > 1 else text
            for place, event in named
            if (text := _told(heading, event))
        ]
        if len(parts) > 1 and _gives_r(heading):
            told.append(_counted([event.step.finding for _place, event in parts]))
        yield _("%(event)s, %(date)s.", event=label, date=long_date(date)), " ".join(told)


def any_told(heading: Heading, places: list[Place]) -> bool:
    return _gives_r(heading) and any(each.step.change is not None for place in places for each in place.events)


def _gives_r(heading: Heading) -> bool:
    return heading.atlas.method.draws_jointly and not heading.growth_only


def _told(heading: Heading, event: AtEvent) -> str:
    step = event.step
    if not _gives_r(heading):
        return ""
    if step.finding == Finding.TOO_EARLY:
        return _("It is too early to tell whether R changed: that takes a week of counts.")
    if not (numbers := step.numbers):
        return _("The counts cannot tell whether R changed.")
    before, after, change, lower, upper = numbers
    values = {"before": number(before, 2), "after": number(after, 2), "change": percent(abs(change))}
    sentence = {
        Finding.FELL: _("R fell by %(change)s, from %(before)s just before to %(after)s just after.", **values),
        Finding.ROSE: _("R rose by %(change)s, from %(before)s just before to %(after)s just after.", **values),
        Finding.NO_CLEAR_CHANGE: _(
            "There was no clear change: R was %(before)s just before and %(after)s just after.", **values
        ),
    }[Finding.NO_CLEAR_CHANGE if step.finding == Finding.CHANGED_ON_ANOTHER_DAY else step.finding]
    bounds = {"lower": percent(lower, signed=True), "upper": percent(upper, signed=True), "chance": percent(0.95)}
    told = [sentence, _("The %(chance)s interval of the change is %(lower)s to %(upper)s.", **bounds)]
    if step.finding == Finding.CHANGED_ON_ANOTHER_DAY:
        told.append(_("But R changed sharply within a week of that date: see the chart."))
    return " ".join(told)


def _counted(findings: list[Finding]) -> str:
    found = Counter(findings)
    counts = {
        _("a fall in %(count)s of them", count=number(fell := found[Finding.FELL])): fell,
        _("a rise in %(count)s of them", count=number(rose := found[Finding.ROSE])): rose,
        _(
            "no clear change in %(count)s of them",
            count=number(level := found[Finding.NO_CLEAR_CHANGE] + found[Finding.CHANGED_ON_ANOTHER_DAY]),
        ): level,
        _("too little to tell in %(count)s of them", count=number(rest := len(findings) - fell - rose - level)): rest,
    }
    return _(
        "Among the territories concerned, there was %(findings)s.",
        findings=listed(text for text, count in counts.items() if count),
    )
