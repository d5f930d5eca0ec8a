// This season laid over the earlier ones, on the bands of the activity levels.
"use strict";

/** Returns what chart.js needs to draw the seasons: the dates, the columns, one panel and the tooltip's lines. */
Charts.seasons = ({ grids, columns, step, dates, bands, levels, quantity }) => {
  const { _ } = Site, { range } = Charts, DAY = 86400000;
  const EARLIER = ["#1d6fb8", "#2f8f6b", "#7b8594"], NOW = "#111111", TINT = "47";
  const activity = (i) => (i >= 0 && i < columns ? grids.activity(i) : NaN);
  const year = Math.round(365.25 / step), back = (seasons) => Math.round((seasons * 365.25) / step);

  // A season starts in the month that has been quietest, whichever the hemisphere.
  const recent = range(Math.max(columns - back(EARLIER.length), 0), columns).filter((i) => activity(i) >= 0);
  const means = range(0, 12).map((month) => {
    const values = recent.filter((i) => new Date(dates.time(i)).getUTCMonth() === month).map(activity);
    return values.reduce((sum, value) => sum + value, 0) / values.length;
  });
  const month = means.indexOf(Math.min(...means.filter(Number.isFinite))), last = new Date(dates.time(columns - 1));
  const first = last.getUTCFullYear() - (last.getUTCMonth() < month);
  const start = Math.ceil((Date.UTC(first, month) - dates.time(0)) / (step * DAY)), shown = range(start, start + year);

  const seasons = [NOW, ...EARLIER]
    .map((colour, ago) => ({
      colour,
      label: month ? `${first - ago}–${String(first - ago + 1).slice(2)}` : String(first - ago),
      value: (i) => activity(i - back(ago)),
    }))
    .filter(({ value }) => shown.some((i) => value(i) >= 0));
  const edges = [0, ...bands, Infinity];
  const highest = Math.max(1.1 * bands.at(-1), ...seasons.flatMap(({ value }) => shown.map((i) => value(i) || 0)));

  const panel = {
    title: quantity.weeklyTitle,
    height: 340,
    limits: [0, highest],
    key: [...seasons.map(({ label, colour }) => [label, null, colour]), ...levels.map(([label, colour]) => [label, colour + TINT])],
    marks: (pen) => [
      ...levels.map(([, colour], at) => pen.stripe(edges[at], edges[at + 1], colour + TINT)),
      ...[...seasons].reverse().map(({ value, colour }) => pen.line(value, colour, { "data-mark": "season", "stroke-width": colour === NOW ? 3 : 1.5 })),
      pen.dots((i) => (i === columns - 1 ? activity(i) : NaN), NOW, { "stroke-width": 9 }),
    ],
  };
  const lines = (i) => [
    _("week to %(date)s", { date: Site.dateAs(dates.time(i), { month: "long", day: "numeric" }) }),
    ...seasons.map(({ label, value }) => value(i) >= 0 && _("%(label)s: %(value)s", { label, value: Charts.amounts(quantity).rough(value(i)) })),
  ];
  return { dates, step, ahead: 0, yearless: true, shown, panels: [panel], lines };
};
