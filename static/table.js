// The table of territories: its search, its sorting, its values on the chosen date, and choosing a place from it.
"use strict";

atlasMap.then(({ state, address, dates, grids, words, follow, change, choose }) => {
  const { element, _, ngettext, number, longDate } = Site;
  const data = atlasData, table = document.getElementById("territories"), body = table.tBodies[0], rows = [...body.rows];
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const names = rows.map((row) => plain(`${row.querySelector("a").textContent} ${row.dataset.id}`));
  const collator = new Intl.Collator(Site.locale), search = document.getElementById("search");
  const REST = 150; // milliseconds for which the slider must rest before a table off the screen is filled
  let usual = rows, filled = data.columns - 1, linked = "", inSight = false, waiting = null;
  const rowOf = (row) => Number(row.dataset.row), isTotal = (row) => data.totals.includes(rowOf(row));
  const found = () => [...body.rows].filter((row) => !row.hidden);

  function filter() {
    const wanted = plain(search.value.trim());
    rows.forEach((row, i) => (row.hidden = !names[i].includes(wanted)));
    const totals = rows.every(isTotal) ? 0 : found().filter(isTotal).length;
    const counts = { found: number(found().length - totals), all: number(rows.length - data.totals.length || rows.length) };
    document.getElementById("found").value = wanted && (totals
      ? ngettext("%(found)s of %(all)s, and %(num)s total", "%(found)s of %(all)s, and %(num)s totals", totals, counts)
      : _("%(found)s of %(all)s", counts));
  }

  function showOnMap(row) {
    choose(rowOf(row));
    document.querySelector(".map").scrollIntoView({ block: "nearest" });
  }

  /** Marks the chosen row, and has every link carry the state. */
  function link(places) {
    const query = address.query();
    if (query === linked) return;
    linked = query;
    for (const row of rows) {
      row.querySelector("a").setAttribute("href", address.linkTo(places[rowOf(row)]));
      row.classList.toggle("chosen", rowOf(row) === state.place);
    }
  }

  function arrange() {
    const header = table.querySelector("[aria-sort]");
    let ordered = usual;
    if (header) {
      const numeric = header.dataset.sort === "number", descending = header.getAttribute("aria-sort") === "descending";
      const keyed = usual.map((row) => [numeric ? row.cells[header.cellIndex].dataset.value : row.cells[0].textContent, row]);
      const order = numeric ? (a, b) => a - b : collator.compare;
      keyed.sort(([a], [b]) => (a === "") - (b === "") || (descending ? order(b, a) : order(a, b))); // blanks stay last
      ordered = keyed.map(([, row]) => row);
    }
    if (ordered.some((row, i) => row !== body.children[i])) body.replaceChildren(...ordered);
  }

  /** As `sparkline` in sitegen/publish/charts/svg.py: 90 days on a log scale from 0.5 to 2. */
  function sparkline(row, last) {
    const count = Math.min(Math.ceil(90 / data.step), last + 1), stride = Math.ceil(count / 23);
    let path = "", joined = false;
    for (let at = (count - 1) % stride; at < count; at += stride) {
      const r = grids.r(row * data.columns + last + 1 - count + at);
      const point = `${Math.round((90 * at) / Math.max(count - 1, 1))} ${Math.round(15 - 14 * Math.log2(Math.min(Math.max(r, 0.5), 2)))}`;
      if (r >= 0) path += joined ? `L${point}` : `M${point}l0 0`;
      joined = r >= 0;
    }
    return path;
  }

  function fillRow(row, place, column) {
    const cells = [...row.cells].slice(1), next = (present = true) => present && cells.shift();
    const [trend, level, change, r, incidence] = [next(), next("level" in data.layers), next(), next(!data.mixed), next("incidence" in data.layers)];
    const note = (text, attributes = {}) => (text ? [" ", element("small", attributes, text)] : []);
    const set = (cell, value, ...content) => {
      cell.dataset.value = Number.isNaN(value) ? "" : value;
      cell.replaceChildren(...content.flat());
    };
    const kind = place.estimated ? data.categories[place.trend] : place.reports ? "too few cases" : "does not report";
    set(trend, place.estimated ? place.trend : NaN,
      element("span", { class: `trend ${kind.replaceAll(" ", "-")}${place.borrowedCall ? " borrowed" : ""}` }, words.standing(place)),
      note(words.grounds(place)), note(place.odds[1]),
      note(place.inDoubt && (data.counted ? _("in doubt: counts unfinished") : _("in doubt: data unfinished"))), note(place.caution),
      note(place.estimated && place.column !== column && _("on %(date)s", { date: longDate(dates.time(place.column)) })),
      note(words.labelledAlert(place), { class: "alert" }));
    if (level) set(level, place.level, words.level(place) && element("span", { class: `level level-${place.level}` }, words.level(place)));
    set(change, place.inDoubt || place.noCases ? NaN : place.change, words.change(place), note(words.pace(place)));
    if (r) set(r, place.r, words.r(place), note(words.interval(place), { class: "whole" }));
    if (incidence) set(incidence, place.incidence, words.incidence(place));
    row.querySelector("path").setAttribute("d", sparkline(place.row, column));
  }

  function fill({ places, column, earlier }) {
    link(places);
    if (column === filled) return;
    filled = column;
    const placed = rows.map((row) => [places[row.dataset.row], row]);
    for (const [place, row] of placed) fillRow(row, place, column);
    const alphabetical = (name) => name.normalize("NFD").replace(/[\u0300-\u036f]/g, "").toLowerCase();
    const byName = (a, b) => (alphabetical(a) > alphabetical(b)) - (alphabetical(a) < alphabetical(b));
    placed.sort(([a], [b]) => b.total - a.total || Boolean(b.alert) - Boolean(a.alert) || b.estimated - a.estimated || byName(a.name, b.name) || a.row - b.row);
    usual = placed.map(([, row]) => row);
    arrange();
    document.getElementById("estimates").textContent = earlier || data.archived ? _("Estimates, %(date)s", { date: dates.long(column) }) : _("Latest estimates");
  }

  /** As `of_atlas` in templates/alert.html. */
  function listAlerts({ places }) {
    const box = document.getElementById("alerts"), most = Number(box.dataset.most), link = (href, text) => element("a", { href }, text);
    const alerted = places.filter(({ alert }) => alert).sort((a, b) => a.total - b.total || b.alert.cases - a.alert.cases), more = alerted.length - most;
    box.hidden = !alerted.length;
    box.querySelector("ul").replaceChildren(
      ...alerted.slice(0, most).map((place) => element("li", {}, link(address.linkTo(place), place.name), ` · ${words.alert(place)}.`)),
      ...(more > 0 ? [element("li", {}, link("#estimates", ngettext("And %(num)s more.", "And %(num)s more.", more)))] : []));
  }

  if (document.getElementById("alerts")) follow(listAlerts);
  search.addEventListener("input", filter);
  filter();
  for (const header of table.querySelectorAll("[data-sort]")) {
    const button = element("button", { type: "button" }, ...header.childNodes);
    header.append(button);
    button.addEventListener("click", () => {
      const descending = header.hasAttribute("aria-sort") ? header.getAttribute("aria-sort") === "ascending" : header.dataset.sort === "number";
      table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
      header.setAttribute("aria-sort", descending ? "descending" : "ascending");
      arrange();
    });
  }

  if (!document.getElementById("estimates")) return; // a site's own template, with a table of its own
  new IntersectionObserver((entries) => (inSight = entries.at(-1).isIntersecting)).observe(table);
  search.addEventListener("input", () => search.value.trim() && found().length === 1 && choose(rowOf(found()[0])));
  search.addEventListener("keydown", ({ key }) => {
    const wanted = plain(search.value.trim()), exact = (row) => [row.querySelector("a").textContent, row.dataset.id].map(plain).includes(wanted);
    if (key === "Enter" && wanted && found().length) showOnMap(found().find(exact) ?? found()[0]);
  });
  body.addEventListener("click", ({ target }) => {
    const row = target.closest("tr");
    if (target.closest("a")) change({ place: rowOf(row) }); // so that it is chosen on coming back
    else if (row && getSelection().isCollapsed) showOnMap(row);
  });
  let opening = true;
  follow((chosen) => {
    clearTimeout(waiting);
    if (opening || inSight || chosen.column === filled) fill(chosen);
    else if (!chosen.playing) waiting = setTimeout(fill, REST, chosen);
    opening = false;
  });
});
