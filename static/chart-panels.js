// Fits the description of a chart to a subject and to the dates shown, as sitegen/publish/charts/fitting.py does.
"use strict";

// From sitegen/publish/charts/description.py, in the terms of grammar.py beside it.
Charts.described = Site.charts ?? {/* filled in by the build */};

(() => {
  const { HIGHEST_R, BRIEF, STRETCH, LEAST_R_SPAN } = Charts.described.ratios;
  const largest = (lists, least = 0) => lists.flat().reduce((found, value) => (value > found ? value : found), least);
  const smallest = (lists, most = 0) => lists.flat().reduce((found, value) => (value < found ? value : found), most);
  const meets = ({ traits = {} }, condition) =>
    !condition || (condition.startsWith("not ") ? !traits[condition.slice(4)] : traits[condition]);

  /** The ends of R's axis, as `r_limits` gives them. */
  Charts.rLimits = (r, bounds) => {
    const sorted = (values) => [...values.filter(Number.isFinite)].sort((a, b) => a - b);
    const at = (values, share) => values[Math.floor(share * (values.length - 1) + 0.5)];
    const line = sorted(r), all = [line, ...bounds.map(sorted)].filter((values) => values.length);
    const low = Math.min(1 - LEAST_R_SPAN, line[0] ?? 1, ...all.map((values) => at(values, BRIEF)));
    const ceiling = Math.max(HIGHEST_R, at(line, 1 - BRIEF) ?? 1);
    const high = Math.min(ceiling, Math.max(1 + LEAST_R_SPAN, line.at(-1) ?? 1, ...all.map((values) => at(values, 1 - BRIEF))));
    const reach = STRETCH * (high - low);
    return [
      Math.max(low - reach, Math.min(low, ...all.map((values) => values[0]))),
      Math.min(high + reach, ceiling, Math.max(high, ...all.map((values) => values.at(-1)))),
    ];
  };

  function limitsOf({ holds, follows, always, reach = 1, ratio_unit: unit }, reference, least, valuesOf) {
    const held = valuesOf(holds), followed = valuesOf(follows), top = largest(held);
    const ratios = (values) => values.map((value) => 1 + (value - reference) / unit);
    const ends = unit
      ? Charts.rLimits(ratios(held.flat()), followed.map(ratios)).map((end) => reference + unit * (end - 1))
      : [smallest(held), Math.max(top, least, Math.min(largest(followed), reach * top || Infinity))];
    const low = smallest(valuesOf(always), ends[0]), high = largest(valuesOf(always), ends[1]);
    return [low, high > low ? high : 1];
  }

  function strokeOf(mark, subject, shown) {
    const to = subject.series[mark.series], from = subject.series[mark.start] ?? (() => 0), columns = to.columns ?? shown;
    const value = mark.start && mark.shape !== "band" ? (i) => (to(i) > from(i) ? to(i) : NaN) : to;
    const usual = (meets(subject, "archive") && mark.archived) || mark.label;
    const label = subject.labels?.[mark.series] ?? (mark.instead && meets(subject, mark.instead[0]) ? mark.instead[1] : usual);
    return { ...mark, value, from, columns, label, seen: columns.some((i) => !Number.isNaN(value(i))) };
  }

  /** Entries of [label, the mark that fills, the mark that is a line]. */
  function keyOf(strokes) {
    const entries = new Map();
    for (const stroke of strokes.filter(({ label, seen }) => label && seen)) {
      if (!entries.has(stroke.label)) entries.set(stroke.label, [stroke.label]);
      entries.get(stroke.label)[["line", "rule"].includes(stroke.shape) ? 2 : 1] ??= stroke;
    }
    return [...entries.values()];
  }

  function fitted({ marks, scales, height, title, reference = 0, when, of_values, of_signals, beside, needs }, subject, shown) {
    if (!meets(subject, when)) return [];
    const valuesOf = (names = []) => names.map((name) => subject.series[name]).filter(Boolean).map((value) => (value.columns ?? shown).map((i) => value(i)));
    if (needs && valuesOf([needs]).flat().every(Number.isNaN)) return [];
    const scale = scales.find((each) => meets(subject, each.when));
    const strokes = marks
      .filter(({ series, start = series, when }) => subject.series[series] && subject.series[start] && meets(subject, when))
      .map((mark) => strokeOf(mark, subject, shown));
    if (of_signals && !strokes.some(({ seen }) => seen)) return [];
    if (beside && largest(valuesOf(scale.holds).flat().map(Math.abs)) <= beside[1] * largest(valuesOf([beside[0]]))) return [];
    const limits = limitsOf(scale, reference, subject.least ?? 0, valuesOf), key = keyOf(strokes);
    const heading = of_values ? Site._("%(label)s: %(value)s", { label: title, value: subject.title }) : title ?? subject.title;
    return [{ title: heading, of_signals, beside, height, reference, limits, key, marks: strokes.sort((a, b) => (a.layer ?? 0) - (b.layer ?? 0)) }];
  }

  /** A subject's series are functions from a column to a value. One that is not drawn on the dates shown has its own `columns`. */
  Charts.panels = (panels, subject, shown) =>
    panels.flatMap((panel) => (panel.of_signals ? subject.signals : [subject]).flatMap((each) => fitted(panel, each, shown)));
})();
