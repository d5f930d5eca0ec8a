// Draws the panels that chart-panels.js gives: their axes, and a pen for each shape of mark.
"use strict";

(() => {
  const { element } = Site, { range } = Charts;
  const LEAST_LEFT = 42, RIGHT = 6, TOP = 8, AXIS = 22, DAY = 86400000, THICKEST_BAR = 90;
  const DIGIT = 7.7, MOST_LEVELS = 10; // the width of a digit in a wide typeface; and the levels on the tallest panel
  const compact = new Intl.NumberFormat(Site.locale, { notation: "compact", maximumSignificantDigits: 3, numberingSystem: "latn" });
  const GRID = { colour: "#e6e8ec", dark: "var(--rule)" }, BASE = { colour: "#5b6470", dark: "var(--soft)" }, INK = { colour: "#1b2838", dark: "var(--ink)" };
  let clips = 0;

  /** The attributes of a fill or a stroke. chart.css applies the dark colour on a page, so that a saved picture stays light. */
  const painted = (part, { colour = "none", opacity, dark = Charts.described.dark[colour] ?? colour } = {}) =>
    ({ [part]: colour, ...(opacity && { opacity }), style: `--dark-${part}:${dark}` });

  function levelsOf([low, high], most) {
    const power = 10 ** Math.floor(Math.log10((high - low) / most));
    const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => (high - low) / size <= most);
    return range(Math.floor(low / step + 1e-9), Math.ceil(high / step - 1e-9) + 1).map((i) => i * step);
  }

  const levelText = (level) => (level >= 1e15 || (level > 0 && level < 1e-3) ? Site.significant(level) : compact.format(level));

  /** Room for the longest label at any height. German, for one, does not shorten thousands. */
  function marginOf(panels) {
    const levels = panels.flatMap(({ limits }) => range(2, MOST_LEVELS + 1).flatMap((most) => levelsOf(limits, most)));
    return Math.max(LEAST_LEFT, ...levels.map((level) => Math.ceil(6 + DIGIT * levelText(level).length)));
  }

  /** Splits columns into the runs in which a series has a value. */
  function runs(columns, value) {
    const found = [[]];
    for (const i of columns) Number.isNaN(value(i)) ? found.push([]) : found.at(-1).push(i);
    return found.filter((run) => run.length);
  }

  /** Lays out the columns `shown`, and those of the forecast, across `width` pixels. Any `chosen` column is marked. */
  Charts.frame = ({ dates, step, ahead, yearless, chosen }, shown, width, panels) => {
    const margin = marginOf(panels);
    const spacing = (width - margin - RIGHT) / (shown.length + ahead), bar = Math.min(Math.max(0.75 * spacing, 0.6), THICKEST_BAR);
    const x = (i) => +(margin + spacing * (i - shown[0] + 0.5)).toFixed(1);
    const path = (d, style) => element("svg:path", { d, fill: "none", "stroke-linejoin": "round", ...style });
    const label = (text, at, anchor) => element("svg:text", { ...at, "text-anchor": anchor }, text);

    /** First days of months, or other days in a series that may hold only one of those, as far apart as the width needs. */
    function dateTicks() {
      const first = dates.time(shown[0]), days = (shown.length + ahead - 1) * step, most = Math.max(width / 90, 2);
      const months = days > 62 && ([1, 2, 3, 4, 6, 12, 24, 60].find((n) => days / (30.4 * n) <= most) ?? 120);
      return range(0, days + 1).flatMap((day) => {
        const date = new Date(first + day * DAY), month = 12 * date.getUTCFullYear() + date.getUTCMonth();
        const marked = months ? date.getUTCDate() === 1 && month % months === 0 : day % Math.ceil((days + 1) / most) === 0;
        return marked ? [[x(shown[0] + day / step), Site.dateAs(date, { month: "short", ...(yearless ? {} : { [months ? "year" : "day"]: "numeric" }) })]] : [];
      });
    }

    function drawn(mark, y, height) {
      const { shape, value, from, columns, width: thickness, dashes, name, series } = mark;
      const known = runs(columns, value), each = (command) => known.flat().map(command).join("");
      const points = (run, of) => run.map((i) => `${x(i)},${y(of(i))}`).join(" ");
      const upright = () => each((i) => `M${x(i)},${y(from(i))}V${y(value(i))}`);
      const filled = (pieces) => [pieces.join(""), painted("fill", mark)];
      const stroked = (d, across, cap = "butt") =>
        [d, { ...painted("stroke", mark), "stroke-width": across, "stroke-linecap": cap, "stroke-dasharray": dashes?.join(" ") ?? "none" }];
      const [d, style] = {
        line: () => stroked(known.map((run) => `M${points(run, value)}h0`).join(""), thickness, "round"),
        band: () => filled(known.map((run) => `M${points(run, from)} ${points([...run].reverse(), value)}Z`)),
        bars: () => stroked(upright(), bar),
        whiskers: () => stroked(upright(), Math.min(bar / 3, thickness)),
        dots: () => stroked(each((i) => `M${x(i)},${Math.max(y(value(i)), TOP + 2)}h0`), thickness ?? Math.min(2.5 + spacing / 2, 6), "round"),
        rule: () => stroked(each((i) => `M${x(i - 0.5)},${TOP}v${height}`), thickness),
        shade: () => filled(known.map((run) => `M${x(run[0] - 0.5)},${TOP}v${height}H${x(run.at(-1) + 0.5)}V${TOP}Z`)),
      }[shape]();
      return path(d, { ...style, "data-mark": name ?? series, "data-series": series, ...(name === "method" && { "data-method": series }) });
    }

    /** A line at the chosen date, which the first panel names on the side that has more room. */
    function flag(height, first) {
      const side = x(chosen) > width / 2 ? -1 : 1, date = Site.dateAs(dates.time(chosen), { dateStyle: "medium" });
      const style = { "font-weight": "bold", fill: INK.colour, stroke: "#fff", "stroke-width": 3, "paint-order": "stroke", class: "flag" };
      return [
        path(`M${x(chosen)},0V${TOP + height}`, { ...painted("stroke", INK), "stroke-width": 1.5, "data-mark": "chosen" }),
        first ? label(date, { x: x(chosen) + 5 * side, y: TOP + 3, ...style }, side > 0 ? "start" : "end") : "",
      ];
    }

    /** One panel as an SVG element. */
    function plot({ limits, reference = 0, marks }, height, first) {
      const levels = levelsOf(limits, Math.min(Math.max(2, Math.round(height / 36)), MOST_LEVELS)), top = levels.at(-1), span = top - levels[0];
      const y = (value) => +(TOP + height * Math.max((top - value) / span, -9)).toFixed(1), clip = `chart-clip-${clips++}`;
      return element("svg:svg", { class: "plot", width, height: TOP + height + AXIS, "aria-hidden": "true", "font-size": 12, fill: "#556070" },
        element("svg:clipPath", { id: clip }, element("svg:rect", { y: TOP - 1, width, height: height + 4 })),
        path(levels.map((level) => `M${margin},${y(level)}H${width - RIGHT}`).join(""), painted("stroke", GRID)),
        element("svg:g", { "clip-path": `url(#${clip})` }, ...marks.map((mark) => drawn(mark, y, height))),
        path(`M${margin},${y(reference)}H${width - RIGHT}`, painted("stroke", BASE)),
        ...levels.map((level) => label(levelText(level), { x: margin - 6, y: y(level) + 4 }, "end")),
        ...dateTicks().flatMap(([at, text]) => [
          path(`M${at},${TOP + height}v4`, painted("stroke", BASE)),
          label(text, { x: Math.min(at, width - 30), y: TOP + height + 17 }, "middle")]),
        ...(shown.includes(chosen) ? flag(height, first) : []),
        path(`M0,${TOP}v${height}`, { class: "cursor", ...painted("stroke", INK), visibility: "hidden" }));
    }

    return { x, plot, column: (left) => shown[0] + Math.floor((left - margin) / spacing) };
  };

  /** The sample of a key's entry: a box, a line, or a line on its band. */
  Charts.swatch = (fill, stroke, at = {}) =>
    element("svg:svg", { width: 14, height: 11, "aria-hidden": "true", ...at },
      element("svg:rect", { width: 14, height: 11, rx: 2, ...painted("fill", fill) }),
      element("svg:path", { d: "M0 5.5h14", ...painted("stroke", stroke), "stroke-width": 2, "stroke-dasharray": stroke?.dashes ? "3 2.5" : "none" }));
})();
