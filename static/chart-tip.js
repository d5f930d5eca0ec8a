// The lines of the tooltip, for a date and for a week of the forecast.
"use strict";

(() => {
  const { _, number, percent } = Site;
  const rough = (value) => number(value, Math.abs(value) < 10 && +value.toFixed(1) % 1 ? 1 : 0);
  const exact = (value) => number(value, +value.toFixed(1) % 1 ? 1 : 0);

  /** A whole number of two significant digits, as `roughly` gives for the page's sentence. */
  function roughly(value, round = Math.round) {
    const unit = 10 ** Math.max(String(Math.floor(value)).length - 2, 0);
    return number(round(value / unit) * unit);
  }
  const about = (value) => (value < 10 ? rough(value) : roughly(value));

  /** Returns the formatters for a quantity. They round as `Quantity.roughly` in quantities.py does. */
  Charts.amounts = ({ counted, sampled, share }) => {
    if (counted) return { exact, rough, about, roughly };
    const written = (digits) => (value) => Site.significant(value, digits) + (share ? percent(0).replace(/\d/g, "") : "");
    const outward = (value, round = Math.round) => {
      const unit = value > 0 ? 10 ** (Math.floor(Math.log10(value)) - 1) : 1;
      return written(2)(round(+(value / unit).toFixed(9)) * unit);
    };
    const asReported = (value) => (sampled && value === 0 ? _("not detected") : written(3)(value));
    return { exact: asReported, rough: written(3), about: written(2), roughly: outward };
  };

  Charts.forecastLines = ({ dates, week, quantity }, { totals, heights, end, passed }) => {
    const { about, roughly } = Charts.amounts(quantity), median = { count: roughly(totals.median) };
    const between = (share, from, to) =>
      _("%(chance)s chance: %(lower)s–%(upper)s", { chance: percent(share), lower: roughly(from, Math.floor), upper: roughly(to, Math.ceil) });
    return [
      _("week to %(date)s", { date: Site.longDate(dates.time(end)) }),
      passed && _("Already past, not yet reported"),
      quantity.counted ? _("Forecast total: about %(count)s", median) : _("Forecast: about %(count)s", median),
      between(0.5, totals.low, totals.high),
      between(0.95, totals.lowest, totals.highest),
      week > 1 && quantity.additive && _("Drawn as a daily average: %(count)s", { count: about(heights.median) }),
    ];
  };

  function estimateLines({ r, grids, change, status, tooEarly, provisional, flags, cautions, mixed, quantity }, i) {
    const tooLittle = quantity.counted ? _("Not estimated: too few cases") : _("Not estimated: too low to tell");
    if (tooEarly(i)) return [_("Not estimated: too little is known yet")];
    if (Number.isNaN(r(i))) return [status(i) === "not reported" ? _("Not estimated: not reported") : tooLittle];
    const values = { r: number(r(i), 2), chance: percent(0.95), lower: number(grids.r_lower(i), 2), upper: number(grids.r_upper(i), 2) };
    return [
      !Number.isNaN(change(i)) && _("%(change)s per week", { change: percent(change(i) / 100, { signed: true }) }),
      !mixed && (Number.isNaN(grids.r_lower(i)) ? _("R %(r)s", values) : _("R %(r)s (%(chance)s: %(lower)s–%(upper)s)", values)),
      provisional(i) && _("Provisional"),
      flags[grids.flag(i)] === "incomplete" && (quantity.counted ? _("The latest counts look unfinished, so R may read low.") : _("The latest data look unfinished, so R may read low.")),
      flags[grids.flag(i)] !== "break" && cautions[grids.flag(i)] && _("%(label)s: %(value)s", { label: _("Take care"), value: cautions[grids.flag(i)] }),
      grids.borrowed?.(i) > 0 && _("From the wider trend"),
      grids.noCases?.(i) > 0 && _("Zero in the last 7 days, so not called growing"),
    ];
  }

  Charts.dateLines = (series, i, compared) => {
    const [count, expected, lower, upper, curve, imported, outlier] =
      ["count", "expected", "lower", "upper", "curve", "imported", "outlier"].map((name) => series[name](i));
    const { exact, rough, about } = Charts.amounts(series.quantity);
    const named = (label, value) => _("%(label)s: %(value)s", { label: label[0].toUpperCase() + label.slice(1), value });
    const complete = { count: rough(expected), chance: percent(0.95), lower: rough(lower), upper: rough(upper) };
    return [
      series.dates.long(i),
      ...estimateLines(series, i),
      ...series.breaks.map(([column, label]) => column === i && named(_("Take care"), label)),
      ...compared.map(({ name, label }) => series.grids[name](i) >= 0 && named(label, number(series.grids[name](i), 2))),
      !Number.isNaN(count) && named(_("reported"), exact(count)),
      series.suppressed(i) && named(_("reported"), _("suppressed")),
      series.excluded(i) && Number.isNaN(series.r(i)) && named(_("reported"), _("excluded")),
      imported > 0 && named(_("of which imported"), exact(imported)),
      (upper > lower || Math.abs(expected - count) > 0) && (series.sum ? named(_("had every part reported"), complete.count)
        : _("Expected once complete: %(count)s (%(chance)s: %(lower)s–%(upper)s)", complete)),
      curve >= 0 && named(series.curveLabel, _("about %(count)s", { count: about(curve) })),
      ...series.signals.map((signal) => !Number.isNaN(signal.value(i)) && named(signal.title, Charts.amounts(signal).exact(signal.value(i)))),
      outlier && named(_("put down to reporting"), exact(outlier)),
    ];
  };
})();
