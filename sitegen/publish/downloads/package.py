"""What describes an atlas's files: README.txt for people, and datapackage.json for programs."""

import codecs
import json
from dataclasses import asdict

from sitegen.publish import licences
from sitegen.publish.downloads import dictionary
from sitegen.publish.languages.language import _
from sitegen.publish.pages import completeness, signals
from sitegen.publish.view import Files, Heading, Place


def descriptions(heading: Heading, places: list[Place]) -> Files:
    """The byte-order mark tells a browser the encoding where the server does not. In a table it would become part of
    the first column's name, so README.txt alone has one."""
    folder, account = f"data/{heading.atlas.id}", completeness.account(heading, places)
    values = _("The column count holds: %(what)s.", what=heading.quantity.in_files)
    readme = heading.site.render(
        "data-readme.txt",
        heading=heading,
        about=_about(heading),
        renewal=renewal(heading),
        columns=dictionary.of_latest(heading),
        forecast_columns=dictionary.of_forecast(heading),
        season_columns=dictionary.of_season(heading),
        signal_columns=dictionary.of_signals(heading),
        group_columns=dictionary.only_of_groups(heading),
        account=account,
        basis=" ".join(filter(None, (values, signals.dating(heading), signals.account(heading, places)))),
    )
    package = json.dumps(_data_package(heading, places, account), indent=2, ensure_ascii=False)
    return {f"{folder}/README.txt": codecs.BOM_UTF8 + readme, f"{folder}/datapackage.json": package.encode()}


def renewal(heading: Heading) -> str:
    """It stays true in a file that is kept while the publisher is silent."""
    if heading.atlas.ended or heading.atlas.simulated:
        return _("No new data will be added to these files.")
    step = _("The data are weekly.") if heading.step > 1 else _("The data are daily.")
    renewed = _(
        "The first build of the site after the publisher's next release renews these files, at the same addresses, and "
        "may revise earlier dates. If their last date is long past, the publisher has paused or stopped."
    )
    return f"{step} {renewed}"


def warning_on_r(heading: Heading) -> str:
    if not heading.atlas.mixed:
        return ""
    return _(
        "These data mix several pathogens, which have no one serial interval. The columns of R are only a step "
        "towards the change per week, in the column growth, and should not be quoted."
    )


def _about(heading: Heading) -> str:
    dates = {"first": heading.date(0), "last": heading.last_date}
    words = {"measure": heading.quantity.subject, "site": heading.site.title, **dates}
    if heading.growth_only:
        estimates = _("Estimates of the change per week in %(measure)s, %(first)s to %(last)s, by %(site)s.", **words)
    else:
        estimates = _(
            "Estimates of the reproduction number R from %(measure)s, %(first)s to %(last)s, by %(site)s.", **words
        )
    ended = _("Archive. The publisher has stopped, and these data end on %(date)s.", date=heading.last_date)
    return " ".join(filter(None, (ended * heading.atlas.ended, estimates, warning_on_r(heading))))


def _data_package(heading: Heading, places: list[Place], account: str) -> dict[str, object]:
    def resource(name: str, title: str, columns: dictionary.Dictionary, key: list[str]) -> dict[str, object]:
        fields = [{"name": name, "type": kind, "description": meaning} for name, (kind, meaning) in columns.items()]
        return {
            "name": name,
            "title": title,
            "path": f"{name}.csv",
            "profile": "tabular-data-resource",
            "format": "csv",
            "mediatype": "text/csv",
            "encoding": "utf-8",
            "dialect": {"delimiter": ","},
            "schema": {"fields": fields, **({"primaryKey": key} if key else {}), "missingValues": [""]},
        }

    def by_date(name: str, title: str, columns: dictionary.Dictionary, *within: str) -> dict[str, object]:
        packed = {"path": f"{name}.csv.gz", "compression": "gz"} if heading.atlas.gzip else {}
        return resource(name, title, columns, ["territory", *within, "date"]) | packed

    atlas, quantity = heading.atlas, heading.quantity
    titles = sorted({credit.licence for credit in atlas.credit if credit.licence})
    resources = [
        resource("latest", _("The latest word on each territory"), dictionary.of_latest(heading), ["territory"]),
        by_date("history", _("Every territory and date"), dictionary.of_history(heading)),
    ]
    if heading.has_forecasts:
        if heading.counted:
            title = _("Weekly totals, as forecast from data to %(date)s", date=heading.last_date)
        else:
            title = _("Weekly values, as forecast from data to %(date)s", date=heading.last_date)
        resources.append(
            resource("forecast", title, dictionary.of_forecast(heading), ["territory", "date", "quantile"])
        )
    if heading.has_seasons:  # it has no key, since a key may not be empty
        title = _("The season's onset and peak, from data to %(date)s", date=heading.last_date)
        resources.append(resource("season", title, dictionary.of_season(heading), []))
    resources.append(by_date("signals", _("The other lines of the charts"), dictionary.of_signals(heading)))
    if heading.has_groups:
        resources.append(by_date("groups", _("The estimates by group"), dictionary.of_groups(heading), "group"))
    package = {
        "name": atlas.id.lower(),
        "profile": "tabular-data-package",
        "title": heading.named,
        "description": f"{_about(heading)} {atlas.description}".strip(),
        "values": {"kind": atlas.kind, "measure": atlas.measure, "unit": quantity.unit_in_files},
        "r_dated_by": "infection" if heading.by_infection else "onset" if heading.by_onset else "report",
        "signals": [signal.quantity.measure for signal in heading.signals],
        "reporting_delay": {
            "description": account,
            **asdict(heading.delay),
            "shares": [round(share, 3) for share in heading.delay.shares],
            "unfinished": [place.id for place in places if place.unfinished],
        },
        "sources": [{"title": str(credit)} | ({"path": credit.url} if credit.url else {}) for credit in atlas.credit],
        "licenses": [licences.described(title) for title in titles],
        "resources": resources,
    }
    return {key: value for key, value in package.items() if value}
