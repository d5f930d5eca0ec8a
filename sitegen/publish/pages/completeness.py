"""Sentences on the completeness of the latest counts: how they were nowcast, and which look right-truncated.

Each function gives an empty text where there is nothing to say.
"""

import datetime as dt
from typing import NamedTuple

from sitegen.publish.languages.language import N_, _, listed, long_date, ngettext, number, percent
from sitegen.publish.view import Heading, Place, parts_of


class Sentence(NamedTuple):
    """Data files quote these sentences, and so word them for their own kind of value."""

    of_counts: str
    of_other_values: str

    def of(self, heading: Heading) -> str:
        return self.of_counts if heading.counted else self.of_other_values


NOT_KNOWN = Sentence(
    N_("No count is corrected for reporting delay, which is not known."),
    N_("No value is corrected for reporting delay, which is not known."),
)
NO_DELAY = Sentence(
    N_("No count is corrected, because the counts show no reporting delay."),
    N_("No value needs a correction for reporting delay."),
)
LAST_WEEK = Sentence(
    N_("Counts are corrected for late reports: overall, the last week usually holds %(share)s of its final count."),
    N_("Values are corrected for late reports: overall, the last week usually holds %(share)s of its final value."),
)
LAST_DAY = Sentence(
    N_("Counts are corrected for late reports: overall, the last day usually holds %(share)s of its final count."),
    N_("Values are corrected for late reports: overall, the last day usually holds %(share)s of its final value."),
)
ALL_UNFINISHED = Sentence(
    N_("The latest counts look unfinished, so R may read low."),
    N_("The latest data look unfinished, so R may read low."),
)
MANY_UNFINISHED = Sentence(
    N_("The latest counts look unfinished in %(some)s of the %(all)s %(units)s, so R may read low there."),
    N_("The latest data look unfinished in %(some)s of the %(all)s %(units)s, so R may read low there."),
)
FEW_UNFINISHED = Sentence(
    N_("The latest counts look unfinished in %(places)s, so R may read low there."),
    N_("The latest data look unfinished in %(places)s, so R may read low there."),
)
MOST_NAMED = 5  # more names would bury the warning


def correction(heading: Heading) -> str:
    """What was done about reporting delay in an atlas, and on what evidence."""
    delay = heading.delay
    if delay.source == "ignored":
        return _(
            "No count is corrected for reporting delay: the method %(method)s takes them as reported.",
            method=heading.atlas.method,
        )
    if delay.source == "unknown":
        if delay.releases:
            return _("No count is corrected for reporting delay: the earlier releases do not yet tell what it is.")
        return _(NOT_KNOWN.of(heading))
    if delay.shares:
        done = _((LAST_WEEK if heading.step > 1 else LAST_DAY).of(heading), share=percent(delay.shares[0]))
    else:
        done = _(NO_DELAY.of(heading))
    if delay.rough:
        return f"{done} {_('This was learnt from the first cases, so it is still rough.')}"
    return done if delay.source == "none" else f"{done} {_evidence(delay.source, delay.releases)}"


def _evidence(source: str, releases: int) -> str:
    return {
        "stated": _("This is stated in the site's settings."),
        "vintages": ngettext(
            "This was learnt from one earlier release.", "This was learnt from %(num)s earlier releases.", releases
        ),
        "report dates": ngettext(
            "This was learnt from one earlier date of report.",
            "This was learnt from %(num)s earlier dates of report.",
            releases,
        ),
        "downloads": ngettext(
            "This was learnt from one earlier download by this site.",
            "This was learnt from %(num)s earlier downloads by this site.",
            releases,
        ),
    }[source]


def unfinished(heading: Heading, places: list[Place]) -> str:
    """Returns the warning of right truncation for a page about `places`, which are one territory or all."""
    names = [place.name for place in places if place.unfinished and not place.awaited]
    if not names:
        return ""
    if heading.by_onset:
        return _("These counts are dated by onset, so the last days are still being filled in and R may read low.")
    if len(names) == len(places):
        return _(ALL_UNFINISHED.of(heading))
    parts = parts_of(places)
    if (some := sum(place.unfinished for place in parts)) > MOST_NAMED:
        return _(MANY_UNFINISHED.of(heading), some=number(some), all=number(len(parts)), units=heading.atlas.units)
    return _(FEW_UNFINISHED.of(heading), places=listed(names))


def too_little_known(heading: Heading, places: list[Place]) -> str:
    """Says which of the latest dates are too incomplete to nowcast. `places` are one territory or all."""
    parts = parts_of(places)
    spans = [place.too_early for place in parts if place.too_early and not place.awaited]
    if not spans:
        totals = (place for place in places if place.too_early and not place.awaited)
        return " ".join(
            _("%(label)s: %(value)s", label=each.name, value=too_little_known(heading, [each])) for each in totals
        )
    if len(set(spans)) > 1 or len(spans) < len(parts):
        return _(
            "In %(some)s of the %(all)s %(units)s, too little is known yet of the "
            "latest counts, so R stops before them.",
            some=number(len(spans)),
            all=number(len(parts)),
            units=heading.atlas.units,
        )
    first, last = map(long_date, spans[0])
    if first != last:
        return _(
            "Too little is known yet of the counts from %(first)s to %(last)s, so R stops before them.",
            first=first,
            last=last,
        )
    if heading.step > 1:
        return _("Too little is known yet of the week to %(date)s, so R stops before it.", date=last)
    return _("Too little is known yet of the count for %(date)s, so R stops before it.", date=last)


def suppression(heading: Heading) -> str:
    if below := heading.atlas.suppress_below:
        return _(
            "To protect privacy, counts from 1 to %(most)s are suppressed, as are totals that would give them away. "
            "R is estimated from their range.",
            most=number(below - 1),
        )
    if heading.has_suppressed:
        return _("The publisher suppresses some counts and gives only their range, which R uses.")
    return ""


def periods(heading: Heading) -> str:
    """Explains values that cover longer or rolling periods, and how the estimates use them."""
    if not heading.period_days:
        return ""
    if heading.rolling:
        text = _(
            "The source gives rolling figures over %(days)s days, shown here as averages. Estimates use only those "
            "that do not overlap.",
            days=number(heading.period_days),
        )
    else:
        text = _(
            "The source gives one figure for about every %(days)s days. Charts and files share it evenly over its "
            "period, and estimates use it as one figure.",
            days=number(heading.period_days),
        )
    no_r = _(
        "So long a period holds too many generations of infection to tell R. The change per week is given in its place."
    )
    return f"{text} {no_r}" if heading.too_long_for_r else text


def exclusions(heading: Heading, places: list[Place]) -> list[str]:
    """Returns a line for each exclusion that affects any of the places."""
    ids, lines = {place.id for place in places}, []
    for each in heading.excluded:
        if not each["territories"] or ids.intersection(each["territories"]) or places[0].total:
            first, last = (long_date(dt.date.fromisoformat(each[end])) for end in ("first_date", "last_date"))
            when = first if first == last else _("%(first)s to %(last)s", first=first, last=last)
            label = ", ".join([*each["names"], when])
            lines.append(_("%(label)s: %(value)s", label=label, value=_(each["reason"])))
    return lines


def account(heading: Heading, places: list[Place]) -> str:
    """Joins all of this module's sentences, for the description of the data files."""
    left_out = exclusions(heading, places)
    sentences = (
        correction(heading),
        too_little_known(heading, places),
        unfinished(heading, places),
        suppression(heading),
        periods(heading),
        *([_("These values are excluded, and no estimate uses them:"), "; ".join(left_out)] if left_out else []),
    )
    return " ".join(filter(None, sentences))
