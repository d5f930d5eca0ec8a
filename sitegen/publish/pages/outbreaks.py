"""What pages say of an outbreak: its cases so far, its R, or when it can expect one."""

import datetime as dt
import zlib

import numpy as np

from sitegen.model.thresholds import FEWEST_CASES
from sitegen.publish.charts.description import RANGE, STILL_FILLING, SURE
from sitegen.publish.languages.language import _, date_as, long_date, number, opening, percent
from sitegen.publish.view import Heading, Place, View

LEAST_TOP, FEWEST_COLUMNS = 5, 7  # of the small curve, so that one case on one day does not fill it


def so_far(view: View, row: int, column: int) -> str:
    """The cases up to a date, and those of its last week. A sum that holds a suppressed count is a range too."""
    heading, week = view.heading, 7 // view.heading.step
    ends = np.array([view.columns[end][row, : column + 1] for end in ("least", "most")])
    words = {"measure": _(heading.atlas.measure), "date": long_date(heading.date(column))}
    if heading.by_onset:  # the list may have many more
        words["measure"] = _("%(measure)s with a known onset", measure=words["measure"])
    words["all"] = _amount(*np.nansum(ends, axis=1))
    if column < week or not heading.has_weekly_totals:
        return opening(_("%(measure)s up to %(date)s: %(all)s.", **words))
    some = _amount(*np.nansum(ends[:, -week:], axis=1))
    return opening(_("%(measure)s up to %(date)s: %(all)s, with %(some)s in the last 7 days.", some=some, **words))


def _amount(least: float, most: float) -> str:
    ends = {"least": number(round(least)), "most": number(round(most))}
    return ends["least"] if ends["least"] == ends["most"] else _("%(least)s to %(most)s", **ends)


def first_r(heading: Heading, place: Place) -> str:
    """What a place lacks for its first R, and when that can be expected."""
    if not place.awaited:
        return ""
    if place.awaited.lacks_cases:
        lack = _(
            "An R takes at least %(fewest)s cases in two weeks, and time for them to infect others.",
            fewest=number(FEWEST_CASES),
        )
    else:
        lack = _("There are enough cases for an R, but it takes time to see how many people they infect.")
    if heading.atlas.ended:
        return lack
    if not place.awaited.date:
        return f"{lack} {_('At the present pace there will be too few, so an R comes only if cases rise.')}"
    date = long_date(place.awaited.date)
    when = _("If cases keep coming at this pace, expect a first R by the time the data reach %(date)s.", date=date)
    return f"{lack} {when}"


def _r_or_why_none(heading: Heading, place: Place) -> str:
    if not place.estimated or heading.growth_only:
        return first_r(heading, place)
    r, lower, upper = (number(value, 2) if np.isfinite(value) else "" for value in (place.r, place.lower, place.upper))
    if not lower:
        return _("R was about %(r)s.", r=r)
    values = {"r": r, "lower": lower, "upper": upper, "chance": percent(0.95)}
    return _("R was about %(r)s (%(chance)s interval: %(lower)s to %(upper)s).", **values)


def summarised(view: View, row: int) -> dict[str, object]:
    """What the home page and the feed need. templates/curve.html draws the curve, in columns by cases."""
    heading = view.heading
    least, most = (np.nan_to_num(view.columns[end][row]).clip(0).round().astype(int) for end in ("least", "most"))
    width, filling = max(len(most), FEWEST_COLUMNS), min(heading.filling_in, len(most))
    top = max(int(most.max()), LEAST_TOP)

    def bars(start: list[int], end: list[int]) -> str:
        pairs = enumerate(zip(start, end, strict=True))
        return "".join(f"M{at}.1 {top - a}h.8V{top - b}h-.8z" for at, (a, b) in pairs if b > a)

    layers = (
        (STILL_FILLING, f"M{len(most) - filling} 0h{filling}V{top}h-{filling}z" if filling else ""),
        (SURE, bars([0] * len(least), least.tolist())),
        (RANGE, bars(least.tolist(), most.tolist())),
    )
    last = heading.date(0) + dt.timedelta((width - 1) * heading.step)
    return {
        "key": f"{zlib.crc32(repr((least.tolist(), most.tolist())).encode()):08x}",
        "r": _r_or_why_none(heading, view.places[row]),
        "title": heading.quantity.title,
        "width": width,
        "top": top,
        "dates": [date_as(day, "MMMd") for day in (heading.date(0), last)],
        "layers": [[_(mark.label), mark.colour, mark.opacity, path] for mark, path in layers if path],
    }
