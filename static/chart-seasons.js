// This season laid over the earlier ones, on the bands of the activity levels.
"use strict";

/** Returns what chart.js needs to draw the seasons: the dates, the columns, one panel and the tooltip's lines. */
Charts.seasons = ({ grids, columns, step, dates, bands, quantity }) => {
  const { _ } = Site, { range } = Charts, DAY = 86400000;
  const described = Charts.described.seasons, drawn = described[0].scales[0].holds; // a series for each season, from this one back
  const ROOM = 1.1; // times the last edge, so that the highest level shows
  const activity = (i) => (i >= 0 && i < columns ? grids.activity(i) : NaN);
  const year = Math.round(365.25 / step), back = (seasons) => Math.round((seasons * 365.25) / step);

  // A season starts in the month that has been quietest, whichever the hemisphere.
  const recent = range(Math.max(columns - back(drawn.length - 1), 0), columns).filter((i) => activity(i) >= 0);
  const means = range(0, 12).map((month) => {
    const values = recent.filter((i) => new Date(dates.time(i)).getUTCMonth() === month).map(activity);
    return values.reduce((sum, value) => sum + value, 0) / values.length;
  });
  const month = means.indexOf(Math.min(...means.filter(Number.isFinite))), last = new Date(dates.time(columns - 1));
  const first = last.getUTCFullYear() - (last.getUTCMonth() < month);
  const start = Math.ceil((Date.UTC(first, month) - dates.time(0)) / (step * DAY)), shown = range(start, start + year);

  const seasons = drawn
    .map((name, ago) => ({
      name,
      label: month ? `${first - ago}–${String(first - ago + 1).slice(2)}` : String(first - ago),
      value: (i) => activity(i - back(ago)),
    }))
    .filter(({ value }) => shown.some((i) => value(i) >= 0));
  const series = { latest: (i) => (i === columns - 1 ? activity(i) : NaN), "highest level": () => ROOM * bands.at(-1) }, labels = {};
  for (const { name, label, value } of seasons) [series[name], labels[name]] = [value, label];
  [0, ...bands, Infinity].forEach((edge, at) => (series[`edge ${at}`] = Object.assign(() => edge, { columns: [start - 0.5, start + year - 0.5] })));

  const panels = Charts.panels(described, { title: quantity.weeklyTitle, series, labels }, shown);
  const lines = (i) => [
    _("week to %(date)s", { date: Site.dateAs(dates.time(i), { month: "long", day: "numeric" }) }),
    ...seasons.map(({ label, value }) => value(i) >= 0 && _("%(label)s: %(value)s", { label, value: Charts.amounts(quantity).rough(value(i)) })),
  ];
  return { dates, step, ahead: 0, yearless: true, shown, panels, lines };
};
