// A season laid over those before it, on the bands that the activity levels had in each of its weeks, with its outlook.
"use strict";

/** Returns the `years` in which the seasons with levels start, the means to draw any season, and their numbers. */
Charts.seasons = ({ grids, columns, step, week, dates, bands, quantity, level, season: outlook }) => {
  const { _ } = Site, { range } = Charts, DAY = 86400000;
  const { seasons: described, levels } = Charts.described, lines = described[0].scales[0].holds; // a series for each season, going back
  const ROOM = 1.1; // times the last edge, so that the highest level shows
  const CLEAR = 1 / 300; // of the panel's height, which is about a pixel
  const within = (grid) => (i) => (i >= 0 && i < columns ? grid(i) : NaN);
  const activity = within(grids.activity), stated = within(grids.level ?? (() => NaN));
  const back = (seasons) => Math.round((seasons * 365.25) / step);

  // A season starts in the month that has been quietest, whichever the hemisphere, of those that keep the outlook in view.
  const recent = range(Math.max(columns - back(lines.length - 1), 0), columns).filter((i) => activity(i) >= 0);
  const means = range(0, 12).map((month) => {
    const values = recent.filter((i) => new Date(dates.time(i)).getUTCMonth() === month).map(activity);
    return values.reduce((sum, value) => sum + value, 0) / values.length;
  });
  const columnOf = (weeks) => columns - 1 + weeks * week;
  const yearFrom = (month) => (i) => new Date(dates.time(i)).getUTCFullYear() - (new Date(dates.time(i)).getUTCMonth() < month);
  const told = [0, outlook?.began, outlook?.peaked, outlook?.onset, outlook?.peak].flat().filter(Number.isFinite).map(columnOf);
  const quietest = range(0, 12).filter((month) => means[month] >= 0).sort((a, b) => means[a] - means[b]);
  const month = quietest.find((month) => new Set(told.map(yearFrom(month))).size === 1) ?? quietest[0] ?? 0;
  const yearOf = yearFrom(month);
  const startOf = (year) => Math.ceil((Date.UTC(year, month) - dates.time(0)) / (step * DAY));
  const nameOf = (year) => (month ? `${year}–${String(year + 1).slice(2)}` : String(year));

  /** Where each level above the lowest begins. The last date's bands go on past it, and are all that an older page has. */
  function edgesOf(i) {
    const at = Math.min(i, columns - 1);
    return grids.quiet ? range(0, levels.length - 1).map((above) => grids.quiet(at) + above * grids.width(at)) : bands ?? levels.slice(1).map(() => NaN);
  }

  /** Values often equal an edge, and both come rounded. An edge therefore keeps `clear` of the point, on the side that its level says. */
  function drawnEdges(i, clear) {
    const value = activity(i), aside = (edge, at) => (at < stated(i) ? Math.min(edge, value - clear) : Math.max(edge, value + clear));
    return level(i) && value >= 0 ? edgesOf(i).map(aside) : edgesOf(i);
  }

  /** The series of the outlook, within the columns `shown`. */
  function outlookOn(shown) {
    const { weeks, threshold, began, onset, peaked, peak, height } = outlook;
    const over = (own, value) => Object.assign((i) => value(i), { columns: own });
    const span = (ends, beyond = 0) => ends.map((end, at) => Math.min(Math.max(columnOf(end) + (2 * at - 1) * beyond, shown[0] - 0.5), shown.at(-1) + 0.5));
    const series = { threshold: over(span(weeks), () => threshold) };
    if (began !== undefined) series.began = over([columnOf(began) + 0.5], () => 1); // a rule stands at the start of its column
    if (onset) series.onset = over(span(onset), () => threshold);
    if (peaked !== undefined) series.peaked = over([columnOf(peaked)], activity);
    if (!peak) return series;
    const [first, last] = span(peak, week / 2), corners = [first, first + 1e-3, last - 1e-3, last, first];
    series["peak outline"] = over(corners, (i) => height[Number(i > first && i < last)]);
    return { ...series, "peak low": over([first, last], () => height[0]), "peak high": over([first, last], () => height[1]) };
  }

  /** What chart.js needs: the dates, the columns, one panel and the tooltip's lines. */
  function drawn(year) {
    const shown = range(startOf(year), startOf(year + 1));
    const seasons = lines
      .map((name, ago) => ({ name, label: nameOf(year - ago), column: (i) => i - back(ago) }))
      .filter(({ column }) => shown.some((i) => activity(column(i)) >= 0));
    const highest = (values) => Math.max(0, ...values.filter(Number.isFinite)), room = ROOM * highest(shown.flatMap(edgesOf));
    const top = highest([room, ...seasons.flatMap(({ column }) => shown.map((i) => activity(column(i))))]);
    const weekly = (i) => ((columns - 1 - i) % week ? NaN : activity(i));
    const series = { "highest level": () => room, weeks: (i) => (level(i) || i === columns - 1 ? weekly(i) : NaN) }, labels = {};
    for (const { name, label, column } of seasons) [series[name], labels[name]] = [(i) => activity(column(i)), label];
    for (const at of levels.keys()) series[`level ${at}`] = (i) => (stated(i) === at ? weekly(i) : NaN);

    // The bands are level across each column. The lowest reaches below the axis, to hold the points that lie on it.
    const steps = shown.flatMap((i) => [i - 0.499, i + 0.499]), edges = shown.map((i) => [-top, ...drawnEdges(i, CLEAR * top), Infinity]);
    for (const at of range(0, levels.length + 1)) {
      const edge = (own) => (Number.isNaN(own[1]) ? NaN : own[at]);
      series[`edge ${at}`] = Object.assign((i) => edge(edges[Math.round(i) - shown[0]]), { columns: steps });
    }

    const hasOutlook = Boolean(outlook) && year === yearOf(columns - 1);
    if (hasOutlook) Object.assign(series, outlookOn(shown));

    const [panel] = Charts.panels(described, { title: quantity.weeklyTitle, series, labels }, shown);
    panel.note = grids.quiet
      ? _("The bands are those of %(season)s, week by week. Other seasons had bands of their own.", { season: nameOf(year) })
      : _("The bands are those of %(date)s. Earlier weeks had bands of their own.", { date: Site.longDate(dates.time(columns - 1)) });
    if (edges.some(([, lowest]) => Number.isNaN(lowest))) panel.note += ` ${_("Weeks without bands have no level.")}`;
    if (edges.every(([, lowest]) => Number.isNaN(lowest))) panel.note = "";
    if (hasOutlook && outlook.peak) panel.note = `${_("Likely ranges are meant to hold 8 times in 10.")} ${panel.note}`.trim();
    const amount = (i) => Charts.amounts(quantity).rough(activity(i)) + (level(i) ? ` (${level(i)})` : "");
    const tip = (i) => [
      _("week to %(date)s", { date: Site.dateAs(dates.time(i), { month: "long", day: "numeric" }) }),
      ...seasons.map(({ label, column }) => activity(column(i)) >= 0 && _("%(label)s: %(value)s", { label, value: amount(column(i)) })),
      hasOutlook && i >= columnOf(outlook.weeks[0]) && i <= columnOf(outlook.weeks[1]) &&
        _("%(label)s: %(value)s", { label: _("epidemic threshold"), value: Charts.amounts(quantity).rough(outlook.threshold) }),
    ];
    return { dates, step, ahead: 0, yearless: true, hasOutlook, shown, panels: [panel], lines: tip };
  }

  /** The rows of a table of every date. As in the site's files, its names are English. */
  function table() {
    const names = ["very low", "low", "moderate", "high", "very high"], cell = (value) => (Number.isFinite(value) ? +value.toPrecision(10) : "");
    const known = (i) => (grids.quiet || i === columns - 1 ? edgesOf(i) : names.slice(1).map(() => NaN));
    const unit = quantity.unit || (quantity.share ? "%" : "");
    return [
      ["date", "season", "week_value", "unit", "level", ...names.slice(1).map((name) => `${name.replace(" ", "_")}_above`)],
      ...range(0, columns).map((i) => [dates.iso(i), nameOf(yearOf(i)).replace("–", "/"), cell(activity(i)), unit, names[stated(i)] ?? "", ...known(i).map(cell)]),
    ];
  }

  return { years: [...new Set([...range(0, columns).filter(level), columns - 1].map(yearOf))], yearOf, nameOf, drawn, table };
};
