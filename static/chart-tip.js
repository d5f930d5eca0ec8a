// A date, or a week of the forecast, in words: the lines of the tooltip, and the facts of a chosen date.
"use strict";

(() => {
  const { _, ngettext, number, percent } = Site;
  const CAUTIONS = { holiday: _("public holiday"), anomaly: _("unusual value"), excluded: _("value excluded") }; // as in findings.py
  const opening = (text) => text?.replace(/^./u, (first) => first.toUpperCase());
  const named = (label, value) => _("%(label)s: %(value)s", { label: opening(label), value });
  const rough = (value) => number(value, Math.abs(value) < 10 && +value.toFixed(1) % 1 ? 1 : 0);
  const exact = (value) => number(value, +value.toFixed(1) % 1 ? 1 : 0);

  /** A whole number of two significant digits, as `roughly` gives for the page's sentence. */
  function roughly(value, round = Math.round) {
    const unit = 10 ** Math.max(String(Math.floor(value)).length - 2, 0);
    return number(round(value / unit) * unit);
  }
  const about = (value) => (value < 10 ? rough(value) : roughly(value));

  function figures({ counted, share }) {
    if (counted) return { exact, rough, about, roughly };
    const written = (digits) => (value) => Site.significant(value, digits) + (share ? percent(0).replace(/\d/g, "") : "");
    const outward = (value, round = Math.round) => {
      const unit = value > 0 ? 10 ** (Math.floor(Math.log10(value)) - 1) : 1;
      return written(2)(round(+(value / unit).toFixed(9)) * unit);
    };
    return { exact: written(3), rough: written(3), about: written(2), roughly: outward };
  }

  function withUnit({ counted, share, unit }, value, amount) {
    if (!unit) return value;
    if (share) return unit.startsWith("%") ? value + unit.slice(1) : `${value} (${unit})`; // the value has the sign already
    // What is counted is named in the plural only, so it stands apart from a number that takes the singular.
    return ngettext("%(value)s (%(unit)s)", "%(value)s %(unit)s", counted ? Math.abs(Math.round(amount)) : 2, { value, unit });
  }

  /** A quantity's formatters, which add its unit, and as `bare` do not. They round as `Quantity.roughly` in quantities.py does. */
  Charts.amounts = (quantity) => {
    const bare = figures(quantity), unit = (format) => (value, round) => withUnit(quantity, format(value, round), value);
    const full = Object.fromEntries(Object.entries(bare).map(([name, format]) => [name, unit(format)]));
    return { ...full, bare, reported: (value) => (quantity.sampled && value === 0 ? _("not detected") : full.exact(value)) };
  };

  Charts.forecastLines = ({ dates, week, quantity }, { totals, heights, end, passed }) => {
    const { about, roughly, bare } = Charts.amounts(quantity), median = { count: roughly(totals.median) };
    const between = (share, from, to) =>
      _("%(chance)s chance: %(lower)s–%(upper)s", { chance: percent(share), lower: bare.roughly(from, Math.floor), upper: roughly(to, Math.ceil) });
    return [
      _("week to %(date)s", { date: Site.longDate(dates.time(end)) }),
      passed && _("Already past, not yet reported"),
      quantity.counted ? _("Forecast total: about %(count)s", median) : _("Forecast: about %(count)s", median),
      between(0.5, totals.low, totals.high),
      between(0.95, totals.lowest, totals.highest),
      week > 1 && quantity.additive && _("Drawn as a daily average: %(count)s", { count: about(heights.median) }),
    ];
  };

  const isEstimated = ({ r, tooEarly }, i) => !Number.isNaN(r(i)) && !tooEarly(i);

  function unfinished({ archive, quantity }) {
    if (archive) return _("The data look unfinished, so R may read low");
    return quantity.counted ? _("The latest counts look unfinished, so R may read low.") : _("The latest data look unfinished, so R may read low.");
  }

  function whyNone({ status, tooEarly, quantity, archive, cases, r }, i) {
    if (cases && !Charts.range(0, i).some((before) => r(before) >= 0)) return _("No R yet");
    if (tooEarly(i)) return archive ? _("Not estimated: too little is known") : _("Not estimated: too little is known yet");
    if (status(i) === "not reported") return _("Not estimated: not reported");
    return quantity.counted ? _("Not estimated: too few cases") : _("Not estimated: too low to tell");
  }

  /** What must be said with a date's estimate, or why it has none. */
  Charts.remarks = (series, i) => {
    const { grids, archive } = series, flag = series.flags[grids.flag(i)];
    const ofEstimate = () => [
      series.provisional(i) && (archive ? _("Less certain, as the data end") : _("Provisional")),
      flag === "incomplete" && unfinished(series),
      CAUTIONS[flag] && named(_("Take care"), CAUTIONS[flag]),
      grids.borrowed?.(i) > 0 && _("From the wider trend"),
      grids.noCases?.(i) > 0 && _("Zero in the last 7 days, so not called growing"),
    ];
    const breaks = series.breaks.map(([column, label]) => column === i && named(_("Take care"), label));
    const events = series.events.flatMap(([, , own]) => own).map(([column, label]) => column === i && label);
    return [...(isEstimated(series, i) ? ofEstimate() : [whyNone(series, i)]), ...breaks, ...events].filter(Boolean);
  };

  function reported(series, i) {
    if (!Number.isNaN(series.count(i))) return Charts.amounts(series.quantity).reported(series.count(i));
    if (series.most(i) >= 0) {
      const { exact, bare } = Charts.amounts(series.quantity);
      return _("%(least)s to %(most)s (suppressed)", { least: bare.exact(series.least(i)), most: exact(series.most(i)) });
    }
    return series.suppressed(i) ? _("suppressed") : series.excluded(i) && Number.isNaN(series.r(i)) && _("excluded");
  }

  /** Pairs of a term and its value. As on the map, a change is not given where the verdict is withheld. */
  Charts.facts = (series, i) => {
    const { grids } = series, estimated = isEstimated(series, i), hasR = estimated && !series.mixed, doubted = grids.withheld?.(i) > 0;
    const hasChange = estimated && !doubted && !(grids.noCases?.(i) > 0) && !Number.isNaN(series.change(i));
    return [
      [_("Level"), opening(series.level(i))],
      [_("Trend"), estimated && opening(doubted ? _("in doubt") : Charts.described.trends[grids.trend?.(i)])],
      [_("Change per week"), hasChange && percent(series.change(i) / 100, { signed: true })],
      ["R", hasR && number(series.r(i), 2)],
      [_("95%% interval"), hasR && !Number.isNaN(grids.r_lower(i)) && `${number(grids.r_lower(i), 2)}–${number(grids.r_upper(i), 2)}`],
      [opening(_("reported")), reported(series, i)],
    ].filter(([, value]) => value);
  };

  function estimateLines({ r, grids, change, mixed }, i) {
    const values = { r: number(r(i), 2), chance: percent(0.95), lower: number(grids.r_lower(i), 2), upper: number(grids.r_upper(i), 2) };
    return [
      !Number.isNaN(change(i)) && _("%(change)s per week", { change: percent(change(i) / 100, { signed: true }) }),
      !mixed && (Number.isNaN(grids.r_lower(i)) ? _("R %(r)s", values) : _("R %(r)s (%(chance)s: %(lower)s–%(upper)s)", values)),
    ];
  }

  function nowcastLine(series, i) {
    const { rough, bare } = Charts.amounts(series.quantity);
    const values = { count: rough(series.expected(i)), chance: percent(0.95), lower: bare.rough(series.lower(i)), upper: bare.rough(series.upper(i)) };
    if (series.sum) return named(_("had every part reported"), values.count);
    if (series.archive) return _("Estimated with late reports: %(count)s (%(chance)s: %(lower)s–%(upper)s)", values);
    return _("Expected once complete: %(count)s (%(chance)s: %(lower)s–%(upper)s)", values);
  }

  Charts.dateLines = (series, i, compared) => {
    const [count, expected, lower, upper, curve, imported, outlier] =
      ["count", "expected", "lower", "upper", "curve", "imported", "outlier"].map((name) => series[name](i));
    const { exact, about } = Charts.amounts(series.quantity), said = reported(series, i);
    const ofSignal = (signal) => named(signal.title, Charts.amounts({ ...signal, unit: "" }).reported(signal.value(i))); // its title has its unit
    return [
      series.dates.long(i),
      ...(isEstimated(series, i) ? estimateLines(series, i) : []),
      ...Charts.remarks(series, i),
      ...compared.map(({ series: name, label }) => series.grids[name](i) >= 0 && named(label, _("R %(r)s", { r: number(series.grids[name](i), 2) }))),
      series.level(i) && named(_("Level"), series.level(i)),
      said && named(_("reported"), said),
      series.fillingIn(i) && opening(_("still filling in")),
      imported > 0 && named(_("of which imported"), exact(imported)),
      (upper > lower || Math.abs(expected - count) > 0) && nowcastLine(series, i),
      curve >= 0 && named(series.curveLabel, _("about %(count)s", { count: about(curve) })),
      ...series.signals.map((signal) => !Number.isNaN(signal.value(i)) && ofSignal(signal)),
      outlier && named(_("put down to reporting"), exact(outlier)),
    ];
  };
})();
