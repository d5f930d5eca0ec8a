// The scales of a chart, and the pens that draw on them.
"use strict";

(() => {
  const { element } = Site, { range } = Charts;
  const LEFT = 42, RIGHT = 6, TOP = 8, AXIS = 22, DAY = 86400000;
  const HIGHEST_R = 4, BRIEF = 0.1, REACH = 0.25, LEAST_R_SPAN = 0.1; // as in sitegen/publish/pages/charts.py
  const compact = new Intl.NumberFormat(Site.locale, { notation: "compact", maximumSignificantDigits: 3, numberingSystem: "latn" });
  let clips = 0;

  /** The ends of R's axis, by the rule of `r_limits` in charts.py. Other methods' lines count as bounds. */
  Charts.rLimits = (r, bounds) => {
    const sorted = (values) => [...values.filter(Number.isFinite)].sort((a, b) => a - b);
    const at = (values, share) => values[Math.floor(share * (values.length - 1) + 0.5)];
    const line = sorted(r), all = [line, ...bounds.map(sorted)].filter((values) => values.length);
    const low = Math.min(1 - LEAST_R_SPAN, line[0] ?? 1, ...all.map((values) => at(values, BRIEF)));
    const ceiling = Math.max(HIGHEST_R, at(line, 1 - BRIEF) ?? 1);
    const high = Math.min(ceiling, Math.max(1 + LEAST_R_SPAN, line.at(-1) ?? 1, ...all.map((values) => at(values, 1 - BRIEF))));
    const reach = REACH * (high - low);
    return [
      Math.max(low - reach, Math.min(low, ...all.map((values) => values[0]))),
      Math.min(high + reach, ceiling, Math.max(high, ...all.map((values) => values.at(-1)))),
    ];
  };

  function levelsOf([low, high], most) {
    const power = 10 ** Math.floor(Math.log10((high - low) / most));
    const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => (high - low) / size <= most);
    return range(Math.floor(low / step + 1e-9), Math.ceil(high / step - 1e-9) + 1).map((i) => i * step);
  }

  function runs(among, holds) {
    const found = [];
    for (const i of among) if (holds(i)) found.at(-1)?.at(-1) === i - 1 ? found.at(-1).push(i) : found.push([i]);
    return found;
  }

  /** Lays out the columns `shown`, and those of the forecast, across `width` pixels. */
  Charts.frame = ({ dates, step, ahead, yearless }, shown, width) => {
    const spacing = (width - LEFT - RIGHT) / (shown.length + ahead), bar = Math.max(0.75 * spacing, 0.6);
    const x = (i) => +(LEFT + spacing * (i - shown[0] + 0.5)).toFixed(1);
    const path = (d, style) => element("svg:path", { d, fill: "none", "stroke-linejoin": "round", ...style });
    const label = (text, at, anchor) => element("svg:text", { ...at, "text-anchor": anchor }, text);

    /** First days of months, or of weeks in a short series, as far apart as the width needs. */
    function dateTicks() {
      const first = dates.time(shown[0]), days = (shown.length + ahead - 1) * step, most = Math.max(width / 90, 2);
      const months = days > 50 && ([1, 2, 3, 4, 6, 12, 24, 60].find((n) => days / (30.4 * n) <= most) ?? 120);
      return range(0, days + 1).flatMap((day) => {
        const date = new Date(first + day * DAY), month = 12 * date.getUTCFullYear() + date.getUTCMonth();
        const marked = months ? date.getUTCDate() === 1 && month % months === 0 : day % Math.ceil((days + 1) / most) === 0;
        return marked ? [[x(shown[0] + day / step), Site.dateAs(date, { month: "short", ...(yearless ? {} : { [months ? "year" : "day"]: "numeric" }) })]] : [];
      });
    }

    function pens(y, height) {
      const points = (run, value) => run.map((i) => `${x(i)},${y(value(i))}`).join(" ");
      const known = (value, among = shown) => runs(among, (i) => !Number.isNaN(value(i)));
      return {
        spacing,
        line: (value, stroke, style = {}, among = shown) =>
          path(known(value, among).map((run) => `M${points(run, value)}h0`).join(""), { stroke, "stroke-width": 1.6, "stroke-linecap": "round", ...style }),
        band: (lower, upper, fill) =>
          path(known(lower).map((run) => `M${points(run, lower)} ${points([...run].reverse(), upper)}Z`).join(""), { fill }),
        bars: (value, stroke) =>
          path(known(value).flat().map((i) => `M${x(i)},${y(0)}V${y(value(i))}`).join(""), { stroke, "stroke-width": bar }),
        dots: (value, stroke, style = {}) =>
          path(known(value).flat().map((i) => `M${x(i)},${Math.max(y(value(i)), TOP + 2)}h0`).join(""),
            { stroke, "stroke-width": Math.min(2.5 + spacing / 2, 6), "stroke-linecap": "round", ...style }),
        spans: (from, to, stroke, style = {}) =>
          path(shown.filter((i) => to(i) > from(i)).map((i) => `M${x(i)},${y(from(i))}V${y(to(i))}`).join(""), { stroke, "stroke-width": bar, ...style }),
        through: (corners, style) => path(`M${corners.map(([i, value]) => `${x(i)},${y(value)}`).join(" ")}`, style),
        rules: (columns, style) => path(columns.map((i) => `M${x(i - 0.5)},${TOP}v${height}`).join(""), style),
        stripe: (from, to, fill) => path(`M${LEFT},${y(from)}H${width - RIGHT}V${Math.max(y(to), TOP)}H${LEFT}Z`, { fill, "data-mark": "band" }),
        shade: (holds, fill, among = shown) =>
          path(runs(among, holds).map((run) => `M${x(run[0] - 0.5)},${TOP}v${height}H${x(run.at(-1) + 0.5)}V${TOP}Z`).join(""), { fill }),
      };
    }

    /** One panel as an SVG element. `marks` receives the pens for its scale, and returns what to draw. */
    function plot({ limits, reference = 0, marks }, height) {
      const levels = levelsOf(limits, Math.max(2, Math.round(height / 36))), top = levels.at(-1), span = top - levels[0];
      const y = (value) => +(TOP + height * Math.max((top - value) / span, -9)).toFixed(1), clip = `chart-clip-${clips++}`;
      return element("svg:svg", { class: "plot", width, height: TOP + height + AXIS, "aria-hidden": "true", "font-size": 12, fill: "#556070" },
        element("svg:clipPath", { id: clip }, element("svg:rect", { y: TOP - 1, width, height: height + 4 })),
        path(levels.map((level) => `M${LEFT},${y(level)}H${width - RIGHT}`).join(""), { stroke: "#e6e8ec" }),
        element("svg:g", { "clip-path": `url(#${clip})` }, ...marks(pens(y, height))),
        path(`M${LEFT},${y(reference)}H${width - RIGHT}`, { stroke: "#5b6470" }),
        ...levels.map((level) => label(level >= 1e15 || (level > 0 && level < 1e-3) ? Site.significant(level) : compact.format(level), { x: LEFT - 6, y: y(level) + 4 }, "end")),
        ...dateTicks().flatMap(([at, text]) => [
          path(`M${at},${TOP + height}v4`, { stroke: "#5b6470" }),
          label(text, { x: Math.min(at, width - 30), y: TOP + height + 17 }, "middle")]),
        path(`M0,${TOP}v${height}`, { class: "cursor", stroke: "#1b2838", visibility: "hidden" }));
    }

    return { x, plot, column: (left) => shown[0] + Math.floor((left - LEFT) / spacing) };
  };
})();
