// What a territory's page holds, as functions from a column to a value. `chart_data` in charts/territory.py writes it.
"use strict";

Charts.series = async (data) => {
  const grids = await Site.unpackAll(data.grids), columns = grids.r.size;
  const { count, r } = grids, status = (i) => data.statuses[grids.status(i)];

  // Three grids cover only the last columns, from the first whose count is not final.
  const open = columns - (grids.expected?.size ?? 0);
  const [expected, lower, upper] = ["expected", "expected_lower", "expected_upper"]
    .map((name) => (i) => (i < open ? count(i) : grids[name](i - open)));

  // Pages built by an older release may have no `quantity`, and no unit.
  const able = (given) => ({ ...Charts.described.kinds[given.kind], weeklyTitle: given.title, ...given });
  const quantity = able(data.quantity ?? { counted: true, additive: true, title: data.measure });

  // Each week of the forecast is drawn at its middle, as its total shared among its columns.
  const week = 7 / data.step, passed = Site.weeksPassed();
  const named = ([lowest, low, median, high, highest]) => ({ lowest, low, median, high, highest }); // the 95% and 50% ranges
  const fan = (passed < data.forecast?.length ? data.forecast : []).map((totals, at) => {
    const end = columns - 1 + (at + 1) * week, heights = named(totals.map((total) => total / (quantity.additive ? week : 1)));
    return { totals: named(totals), heights, end, middle: end - (week - 1) / 2, passed: at < passed };
  });

  return {
    ...data, grids, columns, open, count, r, status, expected, lower, upper, week, passed, fan, quantity,
    signals: (data.signals ?? []).map((signal, at) => ({ ...able(signal), value: grids[`signal ${at}`] })),
    breaks: data.breaks ?? [],
    events: data.events ?? [], // each mark's series, its label, and the column and label of each of its events
    latest: data.latest ?? columns - 1, // the column of which the page's headline speaks
    archive: Site.archived(),
    hasSeasons: Boolean(grids.activity),
    methods: data.mixed ? [] : Charts.described.history.flatMap(({ marks }) => marks).filter(({ name, series }) => name === "method" && grids[series]),
    level: (i) => Charts.described.levels[grids.level?.(i)],
    dates: Site.calendar(data, columns),
    ahead: fan.length * week,
    change: (i) => grids.change?.(i) ?? NaN,
    curve: (i) => (grids.curve ? data.knee * Math.expm1(grids.curve(i)) : NaN),
    outlier: (i) => grids.outlier?.(i) || NaN,
    imported: (i) => grids.imported?.(i) || NaN,
    provisional: (i) => status(i) === "provisional",
    suppressed: (i) => grids.suppressed?.(i) > 0,
    least: (i) => grids.least?.(i) ?? NaN, // the ends of a suppressed count, which an older page lacks
    most: (i) => grids.most?.(i) ?? NaN,
    fillingIn: (i) => i >= columns - data.cases?.fillingIn,
    excluded: (i) => data.flags[grids.flag(i)] === "excluded",
    tooEarly: (i) => !Number.isNaN(count(i)) && Number.isNaN(expected(i)) && data.flags[grids.flag(i)] === "incomplete",
  };
};

/** Those series under the names that the description uses, as in charts/subject.py, with the methods `compared`. */
Charts.subject = (page, compared) => {
  const { grids, columns, quantity, fan, week, mixed, provisional, curve } = page;
  const where = (holds, value = () => 1) => (i) => (holds(i) ? value(i) : NaN);
  const over = (own, value) => Object.assign(value, { columns: own });

  function reported({ sampled }, count) {
    const undetected = (i) => sampled && count(i) === 0;
    return { count, detected: where((i) => !undetected(i), count), undetected: where(undetected, count) };
  }

  const [estimate, lower, upper] = mixed ? [page.change, grids.growth_lower, grids.growth_upper] : [page.r, grids.r_lower, grids.r_upper];
  const series = {
    ...reported(quantity, page.count),
    estimate, lower, upper, curve,
    settled: where((i) => !provisional(i), estimate),
    unsettled: where((i) => provisional(i) || provisional(i + 1), estimate),
    provisional: where(provisional),
    "not estimated": where((i) => Number.isNaN(page.r(i))),
    expected: page.expected,
    expected_lower: page.lower,
    expected_upper: page.upper,
    imported: page.imported,
    outlier: page.outlier,
    least: page.least,
    most: page.most,
    suppressed: where((i) => page.suppressed(i) && Number.isNaN(page.most(i))),
    "filling in": where(page.fillingIn),
    excluded: where(page.excluded),
    "too early": where((i) => page.tooEarly(i) && !page.fillingIn(i)),
    passed: over(Charts.range(columns, columns + (fan.length && page.passed * week)), () => 1),
  };
  for (const method of compared) series[method.series] = grids[method.series];

  // The fan opens from the end of the curve.
  for (const level of Object.keys(fan[0]?.heights ?? {})) {
    const corners = new Map([[columns - 1, curve(columns - 1)], ...fan.map(({ middle, heights }) => [middle, heights[level]])]);
    series[level === "median" ? "forecast" : `forecast ${level}`] = over([...corners.keys()], (i) => corners.get(i));
  }

  const labels = { curve: page.curveLabel };
  [...new Set(page.breaks.map(([, label]) => label))].forEach((label, at) => {
    labels[`break ${at}`] = label;
    series[`break ${at}`] = where((i) => page.breaks.some(([column, each]) => column === i && each === label));
  });
  for (const [name, label, events] of page.events) {
    labels[name] = label;
    series[name] = where((i) => events.some(([column]) => column === i));
  }

  const interval = Charts.range(0, columns).some((i) => !Number.isNaN(lower(i)));
  return {
    title: quantity.title, series, labels,
    traits: { archive: page.archive, growth: mixed, interval, sampled: quantity.sampled, summed: page.sum, "daily average": week > 1 && quantity.additive },
    least: page.cases?.least ?? (quantity.counted ? 1 : page.knee),
    signals: page.signals.map((signal) => ({ title: signal.title, series: reported(signal, signal.value), traits: signal })),
  };
};
