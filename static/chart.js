// A territory's chart: it loads its parts, keeps its state in the address, and answers the pointer and the keys.
"use strict";

const Charts = { range: (from, to) => Array.from({ length: to - from }, (_, i) => from + i) };

(async () => {
  const { element, _ } = Site, { range } = Charts;
  const asked = new URLSearchParams(location.search), embedded = asked.has("embed");
  document.body.classList.toggle("chart-alone", embedded);

  // A page kept from an earlier build has controls of its own, which give way. The menus are made now, for site.js to find.
  const figure = document.querySelector(".chart"), actions = document.querySelector(".chart + .actions");
  for (const old of document.querySelectorAll(".chart > .js, .chart + .actions .js, .chart + .actions + textarea")) old.remove();
  const menu = (label) => element("details", { class: "menu", name: "actions" }, element("summary", {}, label), element("div"));
  const methodsMenu = Object.assign(menu(_("Compare methods")), { hidden: true }), toolbar = element("div", { class: "toolbar" }, methodsMenu);
  const holder = element("div", { class: "panels", tabindex: 0, role: "group" }), tip = element("div", { class: "tip", role: "status", hidden: "" });
  figure.prepend(toolbar, holder);
  actions?.prepend(menu(_("Share")));

  // Loaded from here, so that such a page finds them too.
  const here = document.currentScript.src;
  const load = (name) => new Promise((onload, onerror) =>
    document.head.append(Object.assign(element("script", { src: new URL(`${name}.js`, here) }), { onload, onerror })));
  const parts = ["series", "axes", "panels", "seasons", "tip", "controls", "date", embedded ? "embed" : "share"];
  await Promise.all([...parts.map((part) => `chart-${part}`), "picture"].map(load));
  if (document.readyState === "loading") await new Promise((parsed) => document.addEventListener("DOMContentLoaded", parsed));

  const series = await Charts.series({ ...Charts.described.codes, ...(typeof chartData === "object" && chartData), ...JSON.parse(figure.querySelector("script").textContent) });
  const { columns, step, fan, week, dates, methods } = series, seasons = series.hasSeasons && Charts.seasons(series);
  holder.setAttribute("aria-label", series.quantity.counted
    ? _("Charts of R and of the counts. The arrow keys read out each date.")
    : _("Charts of R and of the data. The arrow keys read out each date."));

  // Beside a map, as in an atlas of one territory, the date is the map's.
  const map = typeof atlasMap === "object" && (await atlasMap), date = map ? null : Charts.chosenDate(figure, series, choose);
  const usuallyCompared = [Charts.described.truth], isAmong = (names) => (method) => names.includes(method.series);
  const picked = {
    period: ["90", "365", "all", ...(seasons ? ["seasons"] : [])].find((period) => period === asked.get("period")),
    season: seasons ? range(seasons.yearOf(0), seasons.yearOf(columns - 1) + 1).find((year) => String(year) === asked.get("season")) : undefined,
    compared: methods.filter(isAmong(asked.get("compare")?.split(",") ?? usuallyCompared)),
    chosen: date?.column,
  };
  const showControls = Charts.controls(toolbar, methodsMenu, series, seasons, choose), fit = embedded && Charts.embed(figure, paint);
  let drawn, shown, panels, frame, cursor = picked.chosen ?? columns - 1;

  /** It is 90 days if a year's peak would dwarf the forecast, or if daily nowcast bars would be too thin to read. An outbreak shows whole. */
  function usualPeriod() {
    if (series.cases && columns * step <= 365) return "all";
    const days = !(picked.chosen < series.latest) && (fan.length || (series.open < columns && step === 1)) ? 90 : 365;
    const current = range(Math.max(0, columns - Math.ceil(180 / step)), columns).some((i) => series.r(i) >= 0);
    return current && columns * step > days ? String(days) : "all";
  }

  function state() {
    const period = picked.period ?? usualPeriod();
    return { ...picked, period, season: period === "seasons" ? picked.season ?? seasons.yearOf(picked.chosen ?? columns - 1) : undefined };
  }

  /** The last days, or as many around a chosen date that is not among them. */
  function columnsOf(period) {
    const count = Math.min(Math.ceil(period / step) || columns, columns);
    const first = picked.chosen < columns - count ? Math.max(0, picked.chosen - Math.floor(count / 2)) : columns - count;
    return range(first, first + count);
  }

  /** The state, as an address has it. What is empty is left out. */
  function settings() {
    const { period, season, compared, chosen } = state();
    const compare = compared.map((method) => method.series).join(",") || (methods.some(isAmong(usuallyCompared)) ? "none" : "");
    return { period, compare, season: season === picked.season ? season ?? "" : "", date: chosen === undefined ? "" : dates.iso(chosen) };
  }

  function paint(some, scale) {
    frame = Charts.frame(drawn, shown, holder.clientWidth, panels);
    const entry = ([label, fill, stroke]) => [element("span", {}, Charts.swatch(fill, stroke), label), " "];
    holder.replaceChildren(...some.flatMap((panel, at) => [
      element("div", { class: "panel-head" }, element("h2", {}, panel.title), " ", ...panel.key.flatMap(entry), panel.note ? element("p", {}, panel.note) : ""),
      frame.plot(panel, Math.floor(scale * panel.height), at === 0),
    ]), tip);
  }

  function draw() {
    const { period, season, compared, chosen } = state();
    if (period === "seasons") {
      ({ shown, panels } = drawn = { ...seasons.drawn(season), chosen });
    } else {
      shown = columnsOf(period);
      drawn = { ...series, chosen, ...(shown.at(-1) < columns - 1 && { fan: [], ahead: 0 }) };
      panels = Charts.panels(Charts.described[series.cases ? "cases" : "history"], Charts.subject(drawn, compared), shown);
    }
    showControls(state(), columnsOf);
    date?.show(chosen);
    tip.hidden = true;
    if (embedded) fit(panels);
    else paint(panels, 1);
  }

  function choose(change) {
    Object.assign(picked, change);
    const { date: day, ...own } = settings();
    Site.remember(map ? own : { ...own, date: day });
    draw();
  }

  function show(column, top = 40) {
    const coming = drawn.ahead && column >= columns && (fan.find(({ end }) => column <= end) ?? fan.at(-1));
    cursor = coming ? coming.middle : Math.max(shown[0], Math.min(column, shown.at(-1)));
    const lines = coming ? Charts.forecastLines(series, coming) : drawn.lines?.(cursor) ?? Charts.dateLines(series, cursor, picked.compared);
    Site.showTip(tip, lines, frame.x(cursor), top);
    if (embedded) tip.style.top = `${tip.offsetTop - Math.max(0, tip.getBoundingClientRect().bottom - innerHeight + 1)}px`;
    for (const line of holder.querySelectorAll(".cursor")) {
      line.setAttribute("transform", `translate(${frame.x(cursor)})`);
      line.removeAttribute("visibility");
    }
  }

  function hide() {
    tip.hidden = true;
    for (const line of holder.querySelectorAll(".cursor")) line.setAttribute("visibility", "hidden");
  }

  for (const type of ["pointermove", "pointerdown"]) {
    holder.addEventListener(type, ({ clientX, clientY }) => {
      const { left, top } = holder.getBoundingClientRect();
      show(frame.column(clientX - left), clientY - top);
    });
  }
  holder.addEventListener("pointerleave", ({ pointerType }) => pointerType === "touch" || hide());
  holder.addEventListener("blur", hide);
  holder.addEventListener("keydown", (event) => {
    const [back, on] = cursor < columns || !drawn.ahead ? [cursor - 1, cursor + 1] : [Math.max(cursor - week, columns - 1), cursor + week];
    const column = { ArrowLeft: back, ArrowRight: on, Home: 0, End: columns - 1 }[event.key];
    if (column === undefined) return;
    event.preventDefault();
    show(column);
  });

  // The chart may grow but never shrinks while the map's slider moves, so that the slider stays still below it.
  if (map) map.follow(({ column, earlier }) => {
    const chosen = earlier ? column : undefined;
    if (chosen === picked.chosen) return;
    if (drawn) [figure.style.minHeight, picked.season] = [`${figure.offsetHeight}px`, undefined];
    picked.chosen = chosen;
    if (drawn) draw();
  });
  window.addEventListener("resize", () => {
    figure.style.minHeight = "";
    draw();
  });
  if (actions && !embedded) Charts.share(figure, series, seasons, () => ({ drawn, shown, panels, settings: settings() }));
  draw();
  if (location.hash === "#chart") figure.scrollIntoView({ block: "nearest" }); // only now does it have its height
  figure.dataset.ready = "";
})();
