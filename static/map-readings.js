// What `atlasData` says of a territory on a date, as values and in words.
"use strict";

function mapReadings(data, grids, dates) {
  const { _, ngettext, number, percent } = Site;
  const tooLittle = data.counted ? _("too few cases") : _("too low to tell");
  const statusAt = (row, column) => data.statuses[Math.floor(grids.state(row * data.columns + column) / data.categories.length)];
  const labelled = (label, value) => value && (label ? _("%(label)s: %(value)s", { label: words.opening(label), value }) : value);

  /** As `standing` in sitegen/publish/alerts.py. */
  function alertOn(row, asked, settled) {
    for (let column = asked; grids.alertCases && column >= Math.max(settled, 0); column--) {
      const [cases, usual, days] = [grids.alertCases, grids.alertUsual, grids.alertDays].map((grid) => grid(row * data.columns + column));
      if (Number.isFinite(cases)) return { column, cases: Math.abs(cases), atLeast: cases < 0, usual, days };
    }
    return null;
  }

  /** What is known of a territory on a date, as `View.on` gives it in Python. */
  function read(row, asked) {
    const [name, href, latest, id] = data.places[row];
    const column = Math.min(asked, latest), at = row * data.columns + column;
    const r = grids.r(at), trend = grids.state(at) % data.categories.length, status = statusAt(row, column), estimated = !Number.isNaN(r);
    const level = Math.floor(grids.level?.(at) / 2), hundredths = (value) => Math.round(100 * value);
    const borrowed = grids.borrowed?.(at) > 0, unclear = data.categories[trend] === "no clear change";
    return {
      alert: alertOn(row, asked, Math.min(column, data.settled ?? column)),
      row, name, href, column, r, trend, status, estimated, borrowed,
      id: id ?? href.slice(0, href.indexOf("/")),
      reports: status !== "not reported",
      total: data.totals.includes(row),
      unfinished: data.flags[grids.flag(at)] === "incomplete",
      caution: estimated ? data.cautions[grids.flag(at)] : "",
      inDoubt: grids.withheld?.(at) > 0,
      lower: Math.abs(hundredths(r - grids.below(at))) / 100,
      upper: hundredths(r + grids.above(at)) / 100,
      change: grids.change(at),
      doubling: grids.doubling(at),
      odds: (asked === data.columns - 1 && data.odds?.[`${borrowed ? "borrowed " : ""}${data.categories[trend]}`]) || [], // an earlier date is hindsight
      noCases: grids.noCases?.(at) > 0,
      borrowedCall: borrowed && !unclear,
      incidence: data.rates[grids.incidence?.(at)] ?? NaN,
      level: data.layers.level?.labels[level] ? level : NaN,
      unsure: { trend: borrowed && !unclear, r: borrowed || unclear, level: grids.level?.(at) % 2 > 0, incidence: grids.incidenceUnsure?.(at) > 0 },
    };
  }

  /** The columns in which some territory on the map reports, as `columns_with_reports` in images.py, or else all. */
  function columnsWithReports() {
    const rows = data.shapes.filter(Number.isInteger), all = [...Array(data.columns).keys()];
    const found = all.filter((column) => rows.some((row) => statusAt(row, Math.min(column, data.places[row][2])) !== "not reported"));
    return found.length ? found : all;
  }

  /** These put a territory's values into words, as sitegen/publish/pages/findings.py does, or return "". */
  const words = {
    opening: (text) => text.replace(/^./u, (first) => first.toUpperCase()),
    standing: ({ estimated, trend, reports }) =>
      words.opening(estimated ? data.layers.trend.labels[trend] : reports ? tooLittle : _("does not report")),
    grounds: ({ noCases, borrowed }) => (noCases ? _("zero in the last 7 days") : borrowed ? _("from the wider trend") : ""),
    change: ({ estimated, inDoubt, noCases, change }) => (estimated && !inDoubt && !noCases ? percent(change / 100, { signed: true }) : ""),
    weekly: (place) => words.change(place) && _("%(change)s a week", { change: words.change(place) }),
    level: ({ level }) => words.opening(data.layers.level?.labels[level] ?? ""),
    r: ({ estimated, r }) => (estimated && !data.mixed ? number(r, 2) : ""),
    interval: ({ lower, upper }) => (Number.isNaN(lower) || data.mixed ? "" : `${number(lower, 2)}–${number(upper, 2)}`),
    incidence: ({ incidence }) => (Number.isNaN(incidence) ? "" : number(incidence, String(incidence).split(".")[1]?.length ?? 0)),
    alert({ alert: { column, cases, atLeast, usual, days } }) {
      const date = Site.longDate(dates.time(column)), count = atLeast ? _("at least %(count)s", { count: number(cases) }) : number(cases);
      const when = days > 7 ? _("in the %(days)s days to %(date)s", { days: number(days), date }) : _("in the week to %(date)s", { date });
      const values = { count, when, measure: data.counts };
      if (column < data.withoutPast) return _("%(count)s %(measure)s %(when)s, when most other places had few or none", values);
      if (!usual) return _("%(count)s %(measure)s %(when)s, where fewer than 1 is usual", values);
      const young = (dates.time(column) - dates.time(0)) / 864e5 < data.youngDays; // nothing is usual yet
      if (young) return _("%(count)s %(measure)s %(when)s, against about %(usual)s in earlier weeks", { ...values, usual: number(usual) });
      return ngettext("%(count)s %(measure)s %(when)s, where about %(num)s is usual", "%(count)s %(measure)s %(when)s, where about %(num)s are usual", usual, values);
    },
    labelledAlert: (place) => (place.alert ? labelled(data.archived ? _("Past alert") : _("Alert"), words.alert(place)) : ""),
    pace({ doubling }) {
      const days = data.longestDoubling;
      if (Number.isNaN(doubling)) return "";
      if (doubling > days) return _("doubling in over %(days)s days", { days });
      if (doubling < -days) return _("halving in over %(days)s days", { days });
      if (doubling > 0) return ngettext("doubling in %(num)s day", "doubling in %(num)s days", doubling);
      return ngettext("halving in %(num)s day", "halving in %(num)s days", -doubling);
    },
  };

  /** The lines of a territory's tooltip. The first is its name. */
  function describe(place) {
    const r = words.r(place), interval = words.interval(place), rate = words.incidence(place), date = dates.long(place.column);
    const unsettled = data.archived ? _("less certain at the end of the data") : _("provisional");
    return [
      place.name,
      data.archived ? `${date} (${_("archive")})` : date,
      words.labelledAlert(place),
      labelled(_("Level"), data.layers.level?.labels[place.level]),
      labelled(data.subject, words.weekly(place)),
      words.opening(words.pace(place)),
      words.standing(place) + (place.estimated && place.status === "provisional" ? `, ${unsettled}` : ""),
      words.opening(place.borrowedCall ? _("from the wider trend, unclear on its own data") : words.grounds(place)),
      place.odds[0],
      r && (interval ? _("R %(r)s (95%%: %(interval)s)", { r, interval }) : `R ${r}`),
      words.opening(place.caution),
      r && place.unfinished && _("The data look unfinished, so R may read low"),
      labelled(data.measure, rate && _("%(rate)s per 100,000 in 7 days", { rate })),
    ].filter(Boolean);
  }

  /** The layer, the date and any caveat of a map that shows these places. */
  function subtitle(shown, { layer, column }) {
    const count = (status) => shown.filter((place) => place.status === status).length, unfinished = shown.some((place) => place.unfinished);
    const provisional = layer !== "incidence" && count("provisional") > count("ok");
    let caveat = unfinished ? _("provisional; some data look unfinished") : provisional && _("provisional");
    if (data.archived) caveat = unfinished ? _("archive; some data look unfinished") : _("archive");
    // If every estimate is carried over from an earlier date, the map takes the latest of those dates.
    const estimated = shown.filter((place) => place.estimated);
    const dated = estimated.length ? estimated.reduce((last, place) => Math.max(last, place.column), 0) : column;
    return [`${layer === "level" ? _("Level against earlier seasons") : data.layers[layer].title}, `, dates.long(dated), caveat ? ` (${caveat})` : ""];
  }

  return { read, columnsWithReports, words, describe, subtitle };
}
