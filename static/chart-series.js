// What a territory's page holds, as functions from a column to a value. `chart_data` in territory.py writes it.
"use strict";

Charts.series = async (data) => {
  const grids = await Site.unpackAll(data.grids), columns = grids.r.size;
  const { count, r } = grids, status = (i) => data.statuses[grids.status(i)];

  // Three grids cover only the last columns, from the first whose count is not final.
  const open = columns - (grids.expected?.size ?? 0);
  const [expected, lower, upper] = ["expected", "expected_lower", "expected_upper"]
    .map((name) => (i) => (i < open ? count(i) : grids[name](i - open)));

  const quantity = data.quantity ?? { kind: "count", counted: true, additive: true, title: data.measure }; // pages built by an older release have no `quantity`

  // Each week of the forecast is drawn at its middle, as its total shared among its columns.
  const week = 7 / data.step, passed = Site.weeksPassed();
  const named = ([lowest, low, median, high, highest]) => ({ lowest, low, median, high, highest }); // the 95% and 50% ranges
  const fan = (passed < data.forecast?.length ? data.forecast : []).map((totals, at) => {
    const end = columns - 1 + (at + 1) * week, heights = named(totals.map((total) => total / (quantity.additive ? week : 1)));
    return { totals: named(totals), heights, end, middle: end - (week - 1) / 2, passed: at < passed };
  });

  return {
    ...data, grids, columns, open, count, r, status, expected, lower, upper, week, passed, fan, quantity,
    signals: (data.signals ?? []).map((signal, at) => ({ ...signal, value: grids[`signal ${at}`] })),
    breaks: data.breaks ?? [],
    dates: Site.calendar(data, columns),
    ahead: fan.length * week,
    change: (i) => grids.change?.(i) ?? NaN,
    curve: (i) => (grids.curve ? data.knee * Math.expm1(grids.curve(i)) : NaN),
    outlier: (i) => grids.outlier?.(i) || 0,
    imported: (i) => grids.imported?.(i) ?? 0,
    provisional: (i) => status(i) === "provisional",
    suppressed: (i) => grids.suppressed?.(i) > 0,
    excluded: (i) => data.flags[grids.flag(i)] === "excluded",
    tooEarly: (i) => !Number.isNaN(count(i)) && Number.isNaN(expected(i)) && data.flags[grids.flag(i)] === "incomplete",
  };
};
