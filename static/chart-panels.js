// A territory's panels: R with its band, counts with what is still expected and the forecast, any other signals, and any outliers.
"use strict";

/** Returns the panels. Each has a title, a height, limits, marks, and a key of [label, fill, stroke] entries. */
Charts.panels = (series, shown, compared) => {
  const { _ } = Site, { range } = Charts;
  const { grids, columns, r, count, expected, lower, upper, curve, outlier, imported, provisional, suppressed, excluded, tooEarly, fan, week, passed } = series;
  const HEADROOM = 1.5; // times the largest count: the range of an expected count runs off the panel past that
  const SPIKE = 4; // times the top of the curve: a sample above that is drawn on the panel's edge
  const { quantity } = series, least = quantity.kind === "count" ? 1 : series.knee; // the lowest that the top of an axis may be
  const chances = { half: Site.percent(0.5), chance: Site.percent(0.95) };
  const anywhere = (holds, ...entry) => (shown.some(holds) ? [entry] : []);
  const known = (value) => (i) => !Number.isNaN(value(i));
  const extreme = (pick, from, ...values) => shown.reduce((found, i) => pick(found, ...values.map((value) => value(i) || 0)), from);

  function rPanel() {
    const unknown = (i) => Number.isNaN(r(i)), banded = shown.some(known(grids.r_lower));
    return {
      title: _("Reproduction number R"),
      height: 250,
      reference: 1,
      limits: Charts.rLimits(shown.map(r), ["r_lower", "r_upper", ...compared.map(({ name }) => name)].map((name) => shown.map(grids[name]))),
      key: [
        ...anywhere(known(r), banded ? _("estimate, with %(chance)s interval", chances) : _("estimate"), banded && "#c5d9ee", "#1d4f8c"),
        ...anywhere(provisional, _("provisional"), "#fdeec5"),
        ...anywhere(unknown, _("not estimated"), "#eeeff1"),
        ...compared.map(({ label, colour }) => [label, null, colour]),
      ],
      marks: (pen) => [
        pen.shade(unknown, "#80889622"),
        pen.shade(provisional, "#f9cf6355"),
        pen.band(grids.r_lower, grids.r_upper, "#7eaadb77"),
        ...compared.map(({ name, colour }) => pen.line(grids[name], colour, { "stroke-width": 1.1, "data-method": name })),
        pen.line(r, "#1d4f8c", { "stroke-width": 2 }, shown.filter((i) => !provisional(i))),
        pen.line(r, "#1d4f8c", { "stroke-width": 2, "stroke-dasharray": "1 4" }, shown.filter((i) => provisional(i) || provisional(i + 1))),
      ],
    };
  }

  /** Shows the change per week in place of R, for a mix of pathogens or for long reporting periods. */
  function growthPanel() {
    const factors = (value) => shown.map((i) => 1 + value(i) / 100), { change } = series;
    return {
      title: `${_("Change per week")} (%)`,
      height: 180,
      limits: Charts.rLimits(factors(change), [grids.growth_lower, grids.growth_upper].map(factors)).map((factor) => 100 * (factor - 1)),
      key: [[_("estimate, with %(chance)s interval", chances), "#c5d9ee", "#1d4f8c"], ...anywhere(provisional, _("provisional"), "#fdeec5")],
      marks: (pen) => [pen.shade(provisional, "#f9cf6355"), pen.band(grids.growth_lower, grids.growth_upper, "#7eaadb77"), pen.line(change, "#1d4f8c", { "stroke-width": 2 })],
    };
  }

  function fanMarks(pen) {
    if (!fan.length) return [];
    const start = known(curve)(columns - 1) ? [[columns - 1, curve(columns - 1)]] : [];
    const edge = (level) => [...start, ...fan.map(({ middle, heights }) => [middle, heights[level]])];
    const band = (from, to, fill, mark) => pen.through([...edge(from), ...edge(to).reverse()], { fill, "data-mark": mark });
    return [
      band("lowest", "highest", "#f3d3d3", "forecast-95"),
      band("low", "high", "#e09a9d", "forecast-50"),
      pen.through(edge("median"), { stroke: "#7d141d", "stroke-width": 1.6, "stroke-dasharray": "4 3", "data-mark": "forecast" }),
      pen.shade(() => true, "#80889655", range(columns, columns + passed * week)),
    ];
  }

  /** Draws each value as a dot, in another colour where nothing was detected. */
  function dots({ kind }, value) {
    const undetected = (i) => kind === "concentration" && value(i) === 0;
    return {
      key: [[_("reported"), "#66707e"], ...anywhere(undetected, _("not detected"), "#e0a030")],
      marks: (pen) => [
        pen.dots((i) => (undetected(i) ? NaN : value(i)), "#66707e", { "data-mark": "values" }),
        pen.dots((i) => (undetected(i) ? 0 : NaN), "#e0a030", { "data-mark": "undetected" }),
      ],
    };
  }

  function signalPanel(signal) {
    const { key, marks } = dots(signal, signal.value);
    return {
      title: signal.title,
      height: 110,
      limits: [0, extreme(Math.max, 0, signal.value) || 1],
      key,
      marks: (pen) => [...(signal.kind === "concentration" ? [] : [pen.line(signal.value, "#66707e", { "data-mark": "signal" })]), ...marks(pen)],
    };
  }

  function countsPanel() {
    const coming = (level) => Math.max(least, ...fan.map(({ heights }) => heights[level]));
    const samples = quantity.kind === "concentration" && dots(quantity, count);
    const highest = samples && shown.some(known(curve)) ? Math.max(SPIKE * extreme(Math.max, 0, curve), coming("high"))
      : Math.max(HEADROOM * extreme(Math.max, least, count, expected), coming("high"));
    const breaks = series.breaks.filter(([column]) => shown.includes(column));
    const forecast = week > 1 && quantity.additive ? _("forecast as a daily average, %(half)s and %(chance)s ranges", chances) : _("forecast, %(half)s and %(chance)s ranges", chances);
    return {
      title: quantity.title,
      height: 180,
      limits: [extreme(Math.min, 0, count), Math.min(extreme(Math.max, coming("high"), count, curve, upper), highest)],
      key: [
        ...(samples ? samples.key : [[_("reported"), "#b9c0ca"]]),
        ...anywhere((i) => imported(i) > 0, _("of which imported"), "#3d8f5f"),
        ...anywhere((i) => expected(i) > count(i), series.sum ? _("added for late or silent parts") : _("still expected, with %(chance)s range", chances), "#f0b454"),
        ...anywhere((i) => expected(i) < count(i), series.sum ? _("part of a batch") : _("expected to be withdrawn"), "#6fb7ae"),
        ...anywhere(suppressed, _("suppressed"), "#d9e8e6"),
        ...anywhere(excluded, _("excluded"), "#f6d5e3"),
        ...anywhere(tooEarly, _("too little known"), "#e4d9f0"),
        ...[...new Set(breaks.map(([, label]) => label))].map((label) => [label, null, "#5b2a86"]),
        ...anywhere(known(curve), series.curveLabel, null, "#ad1f2b"),
        ...(fan.length ? [[forecast, "#eab6b8", "#7d141d"]] : []),
        ...(fan.length && passed ? [[_("already past, not yet reported"), "#d5d7dc"]] : []),
      ],
      marks: (pen) => [
        ...fanMarks(pen),
        pen.shade(suppressed, "#3f8c8233"),
        pen.shade(excluded, "#d4488333"),
        pen.shade(tooEarly, "#9468c440"),
        ...(samples ? samples.marks(pen) : [pen.bars(count, "#b9c0ca")]),
        pen.spans(() => 0, imported, "#3d8f5f", { "data-mark": "imported" }),
        pen.spans(count, expected, "#f0b454", { "data-mark": "expected" }),
        pen.spans(expected, count, "#6fb7ae", { "data-mark": "withdrawn" }),
        pen.spans(lower, upper, "#7a4a00", { "data-mark": "range", "stroke-width": Math.min(0.25 * pen.spacing, 1.2) }),
        pen.line(curve, "#ad1f2b", { "data-mark": "curve" }),
        pen.rules(breaks.map(([column]) => column), { stroke: "#5b2a86", "stroke-width": 1.5, "stroke-dasharray": "5 3", "data-mark": "break" }),
      ],
    };
  }

  const outliersPanel = () => ({
    title: _("Outliers"),
    height: 80,
    limits: [extreme(Math.min, 0, outlier), extreme(Math.max, quantity.kind === "count" ? 1 : 0, outlier)],
    key: [[_("put down to reporting"), "#7b8594"]],
    marks: (pen) => [pen.bars(outlier, "#7b8594")],
  });

  const signals = series.signals.filter(({ value }) => shown.some(known(value))).map(signalPanel);
  const worthSeeing = (series.leastPanel ?? 0) * extreme(Math.max, 0, count);
  return [
    ...(series.mixed ? [countsPanel(), growthPanel()] : [rPanel(), countsPanel()]),
    ...signals,
    ...(shown.some((i) => Math.abs(outlier(i)) > worthSeeing) ? [outliersPanel()] : []),
  ];
};

/** The sample of a key's entry: a box, a line, or a line on its band. */
Charts.swatch = (fill, stroke, at = {}) =>
  Site.element("svg:svg", { width: 14, height: 11, "aria-hidden": "true", ...at },
    Site.element("svg:rect", { width: 14, height: 11, rx: 2, fill: fill || "none" }),
    Site.element("svg:path", { d: "M0 5.5h14", stroke: stroke ?? "none", "stroke-width": 2 }));
