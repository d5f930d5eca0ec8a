// What every page shares: dates, packed numbers, the age of the data and copy buttons.
// Plain scripts, not modules, so that the site also works from a folder on disk.
"use strict";
document.documentElement.classList.add("scripted");

const Site = (() => {
  const DAY = 86400000;
  const LATE_BUILD_DAYS = 3, FORECAST_WEEKS = 4, LONGEST_QUOTE = 24;
  // The calls below are described in sitegen/publish/languages/language.py.
  const { locale = "en-GB", plurals = "10", messages = {}, charts } = typeof siteWords === "object" ? siteWords : {/* filled in by the build */};

  const forms = (key) => (Object.hasOwn(messages, key) ? messages[key] : null);
  const fill = (text, values = {}) => text.replace(/%\((\w+)\)s|%%/g, (place, name) => (name ? values[name] ?? place : "%"));
  const _ = (message, values) => fill(forms(message)?.[0] ?? message, values);
  const pgettext = (context, message, values) => fill(forms(`${context}\x04${message}`)?.[0] ?? message, values);

  function ngettext(singular, plural, count, values) {
    const whole = Number.isInteger(count) ? Math.abs(count) : 2;
    const text = forms(singular)?.[plurals[whole < 200 ? whole : 100 + (whole % 100)]] ?? (count === 1 ? singular : plural);
    return fill(text, { num: number(count), ...values });
  }

  /** Formatters are slow to make, and a table asks for thousands of numbers. */
  const formatters = {};
  const formatter = (kind, options) =>
    (formatters[kind + JSON.stringify(options)] ??= new Intl[kind](locale, { numberingSystem: "latn", ...options }));
  const digits = (decimals) => ({ minimumFractionDigits: decimals, maximumFractionDigits: decimals, useGrouping: "always" });
  const dateAs = (time, fields) => formatter("DateTimeFormat", { calendar: "gregory", timeZone: "UTC", ...fields }).format(time);
  const longDate = (time) => dateAs(time, { dateStyle: "long" });
  const number = (value, decimals = 0) => formatter("NumberFormat", digits(decimals)).format(value);
  /** Formats to `digits` significant digits, with a power of ten for very large or small values. */
  const significant = (value, digits = 3) =>
    formatter("NumberFormat", { maximumSignificantDigits: digits, notation: value && Math.abs(Math.log10(Math.abs(value)) - 2) > 7 ? "scientific" : "standard" }).format(value);
  const listed = (items) => formatter("ListFormat", {}).format(items);
  const percent = (share, { decimals = 0, signed = false } = {}) =>
    formatter("NumberFormat", { style: "percent", signDisplay: signed ? "exceptZero" : "negative", ...digits(decimals) })
      .format(share)
      .replace("-", "−");

  /** The dates of the columns of a series that starts on `first` and advances by `step` days. */
  function calendar({ first, step }, columns) {
    const time = (column) => Date.parse(first) + column * step * DAY;
    return {
      columns,
      step,
      time,
      iso: (column) => new Date(time(column)).toISOString().slice(0, 10),
      long: (column) => (step > 1 ? _("week to %(date)s", { date: longDate(time(column)) }) : longDate(time(column))),
      /** The column that covers a date, or the last one for anything that is not a date. */
      column(iso) {
        const column = Math.ceil((Date.parse(iso) - time(0)) / (step * DAY));
        return Number.isNaN(column) ? columns - 1 : Math.max(0, Math.min(column, columns - 1));
      },
    };
  }

  /** What a visitor typed, short enough to be quoted in a notice. */
  const quoted = (text) => (text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text);

  /**
   * Reads `?date=` against a calendar whose columns before `first` have nothing to show. Returns the column to show, and
   * as `problem` a sentence if that is not the date asked for. With no date, it is the last column.
   */
  function askedDate(dates, first = 0, asked = new URLSearchParams(location.search).get("date")) {
    const last = dates.columns - 1, time = Date.parse(asked);
    if (!asked || asked === "latest") return { column: last, problem: "" };
    if (Number.isNaN(time) || new Date(time).toISOString().slice(0, 10) !== asked) {
      const values = { asked: quoted(asked), example: dates.iso(last), date: dates.long(last) };
      return { column: last, problem: _("“%(asked)s” is not a date such as %(example)s. Shown instead: %(date)s.", values) };
    }
    const column = Math.max(dates.column(asked), first), covered = time <= dates.time(column) && time > dates.time(column - 1);
    return { column, problem: covered ? "" : _("There is nothing to show for %(asked)s. Shown instead: %(date)s.", { asked: longDate(time), date: dates.long(column) }) };
  }

  function inflated(bytes) {
    const text = atob(bytes);
    const packed = new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
    return new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate")));
  }

  const unpackTexts = (bytes) => inflated(bytes).json();

  /** The inverse of sitegen/publish/packing.py: a function from an index to its value, or NaN. */
  async function unpack(grid) {
    const [bytes, width, scale] = Array.isArray(grid) ? grid : [grid.bytes, grid.width, grid.scale]; // as an earlier release wrote it
    const planes = new Uint8Array(await inflated(bytes).arrayBuffer());
    const whole = new Int32Array(planes.length / width);
    for (let i = 0, value = 0; i < whole.length; i++) {
      let step = 0;
      for (let rank = 0; rank < width; rank++) step |= planes[rank * whole.length + i] << (8 * rank);
      whole[i] = value += (step >>> 1) ^ -(step & 1);
    }
    return Object.assign((i) => (whole[i] ? (whole[i] - (whole[i] > 0)) / scale : NaN), { size: whole.length });
  }

  /** A grid that equals another may be given as that one's name. */
  async function unpackAll(grids) {
    return Object.fromEntries(await Promise.all(Object.entries(grids).map(async ([name, grid]) => [name, await unpack(grid.trim ? grids[grid] : grid)])));
  }

  /** Creates an element, in SVG if the tag starts with "svg:". Its text is never read as markup. */
  function element(tag, attributes = {}, ...children) {
    const node = tag.startsWith("svg:")
      ? document.createElementNS("http://www.w3.org/2000/svg", tag.slice(4))
      : document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.append(...children);
    return node;
  }

  /** Shows lines of text beside a point of the tip's parent, without leaving it. */
  function showTip(tip, [title, ...lines], x, y) {
    tip.replaceChildren(element("strong", {}, title), ...lines.filter(Boolean).map((line) => element("span", {}, line)));
    tip.hidden = false;
    const { clientWidth, clientHeight } = tip.parentElement;
    const beside = (at, size, room) => Math.max(0, at + 14 + size > room ? at - 14 - size : at + 14);
    tip.style.left = `${beside(x, tip.offsetWidth, clientWidth)}px`;
    tip.style.top = `${beside(y, tip.offsetHeight, clientHeight)}px`;
  }

  function remember(settings) {
    const address = new URL(location.href);
    for (const [name, value] of Object.entries(settings)) {
      if (value) address.searchParams.set(name, value);
      else address.searchParams.delete(name);
    }
    try {
      history.replaceState(null, "", address);
    } catch {
      // A sandboxed frame or a mail viewer has no address to keep.
    }
    carryState();
  }

  /** The same page in another language opens in the same state. */
  function carryState() {
    for (const link of document.querySelectorAll(".languages a")) Object.assign(link, { search: location.search, hash: location.hash });
  }

  async function copy(text, button, field) {
    button.dataset.label ??= button.textContent;
    try {
      await navigator.clipboard.writeText(text);
      button.textContent = _("Copied");
    } catch {
      if (field.select) field.select();
      else getSelection().selectAllChildren(field);
      button.textContent = _("Selected: copy it");
    }
    setTimeout(() => (button.textContent = button.dataset.label), 2500);
  }

  const age = (date) => Math.floor((Date.now() - Date.parse(date)) / DAY);

  /** How many of the forecast's weeks ended before today, or before the date of a replay. */
  function weeksPassed() {
    const { from, weeksPassed: built = 0 } = document.querySelector("[data-weeks-passed]")?.dataset ?? {};
    return Math.max(built, from ? Math.min(Math.floor((age(from) - 1) / 7), FORECAST_WEEKS) : 0);
  }

  /** Whether the page is of an archive. Its notice is kept up to date even where the rest of the page is not. */
  const archived = () => Boolean(document.querySelector(".notice.archive"));

  function warnOfAge() {
    for (const mark of document.querySelectorAll("[data-weeks-passed]")) mark.dataset.weeksPassed = weeksPassed();
    const notices = document.querySelectorAll("[data-overdue]");
    for (const notice of notices) {
      const days = age(notice.dataset.date);
      if (days > Number(notice.dataset.overdue)) {
        notice.hidden = days > Number(notice.dataset.until ?? Infinity);
        notice.querySelector("[data-age]").textContent = `, ${ngettext("%(num)s day ago", "%(num)s days ago", days)}`;
      }
    }
    if (notices.length && typeof siteBuilt === "string" && age(siteBuilt) >= LATE_BUILD_DAYS) {
      const text = ngettext(
        "This site should be rebuilt daily, but was last built %(num)s day ago.",
        "This site should be rebuilt daily, but was last built %(num)s days ago.",
        age(siteBuilt),
      );
      document.querySelector("main").prepend(element("p", { class: "notice", id: "late-build" }, text));
    }
  }

  function offerDailyFile(picker) {
    const series = { first: picker.min, step: Number(picker.dataset.step) };
    const dates = calendar(series, calendar(series, Infinity).column(picker.max) + 1);
    picker.addEventListener("input", () => {
      const link = document.getElementById("day-file");
      const dated = (path) => path.replace(/[\d-]{10}(?=\.txt)/, dates.iso(dates.column(picker.value)));
      Object.assign(link, { href: dated(link.getAttribute("href")), textContent: dated(link.textContent) });
    });
  }

  /** A menu is a plain <details>. With scripts it opens into view, and closes on Escape, and on a click or the focus elsewhere. */
  function closeWhenLeft(menu) {
    for (const type of ["pointerdown", "focusin"]) {
      document.addEventListener(type, ({ target }) => menu.contains(target) || (menu.open = false));
    }
    menu.addEventListener("toggle", () => menu.open && menu.lastElementChild.scrollIntoView({ block: "nearest" }));
    menu.addEventListener("keydown", ({ key }) => {
      if (key !== "Escape") return;
      menu.open = false;
      menu.querySelector("summary").focus();
    });
  }

  document.addEventListener("DOMContentLoaded", () => {
    document.querySelectorAll(".menu").forEach(closeWhenLeft);
    warnOfAge();
    if (archived()) for (const words of document.querySelectorAll("[data-archived]")) words.textContent = words.dataset.archived;
    if (document.querySelector("#late-build, #lead [data-overdue]:not([hidden])")) {
      document.querySelector("#changes h2")?.replaceChildren(_("Changes in the last week of data"));
    }
    carryState();
    addEventListener("hashchange", carryState);
    document.querySelectorAll("#day").forEach(offerDailyFile);
    for (const code of document.querySelectorAll("[data-site]")) {
      code.textContent = code.textContent.replaceAll("SITE/", () => new URL(code.dataset.site || ".", location.href));
    }
    for (const box of document.querySelectorAll(".copy:not(:has(button))")) {
      const label = _("Copy: %(label)s", { label: box.firstElementChild.textContent });
      box.append(element("button", { type: "button", class: "js", "data-copy": "", "aria-label": label }, _("Copy")));
    }
    for (const button of document.querySelectorAll("[data-copy]")) {
      const code = button.previousElementSibling;
      button.addEventListener("click", () => copy(code.textContent, button, code));
    }
  });

  return { calendar, askedDate, quoted, archived, unpackAll, unpackTexts, element, showTip, remember, copy, weeksPassed, locale, charts, _, ngettext, pgettext, longDate, dateAs, number, significant, percent, listed };
})();
