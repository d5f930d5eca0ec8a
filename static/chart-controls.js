// The controls above a chart: its period, its season and the methods to compare.
"use strict";

/** Fills the `toolbar`, whose empty `menu` is for the methods. `choose` is given each change. Returns a function that shows a state. */
Charts.controls = (toolbar, menu, { dates, columns, archive, methods, cases, step, r }, seasons, choose) => {
  const { element, _ } = Site;
  const names = { 90: _("3 months"), 365: _("1 year"), all: _("All"), ...(seasons && { seasons: _("Seasons") }) };
  const months = new Intl.DateTimeFormat(Site.locale, { month: "short", year: "numeric", calendar: "gregory", numberingSystem: "latn", timeZone: "UTC" });

  const buttons = Object.keys(names).map((period) =>
    Object.assign(element("button", { type: "button", "data-period": period }), { onclick: () => choose({ period }) }));
  const picker = element("select", { "aria-label": _("Season") });
  picker.onchange = () => choose({ season: Number(picker.value) });
  const tabs = element("div", { class: "tabs", role: "group", "aria-label": _("Period") }, ...buttons);
  toolbar.prepend(tabs, picker);

  // A young outbreak has only one period, and no R to compare before its first.
  tabs.hidden = Boolean(cases) && columns * step <= 90;
  const comparable = methods.length && (!cases || Charts.range(0, columns).some((i) => r(i) >= 0));

  const boxes = methods.map(({ series }) => element("input", { type: "checkbox", value: series }));
  menu.lastChild.append(...methods.map((method, at) => element("label", {}, boxes[at], method.label, Charts.swatch(undefined, method))));
  menu.onchange = () => choose({ compared: methods.filter((method, at) => boxes[at].checked) });

  /** A length alone would be read as the time up to today, so any other period is named by its months. */
  function nameOf(period, columnsOf) {
    const shown = Number(period) && columnsOf(period);
    return shown && (archive || shown.at(-1) < columns - 1) ? months.formatRange(dates.time(shown[0]), dates.time(shown.at(-1))) : names[period];
  }

  return ({ period, season, compared }, columnsOf) => {
    for (const button of buttons) {
      button.textContent = nameOf(button.dataset.period, columnsOf);
      button.setAttribute("aria-pressed", button.dataset.period === period);
    }
    picker.hidden = period !== "seasons";
    menu.hidden = !picker.hidden || !comparable;
    methods.forEach((method, at) => (boxes[at].checked = compared.includes(method)));
    if (picker.hidden) return;
    const years = [...new Set([...seasons.years, season])].sort((a, b) => b - a);
    picker.replaceChildren(...years.map((year) => new Option(seasons.nameOf(year), year, false, year === season)));
  };
};
