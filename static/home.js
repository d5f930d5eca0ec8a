// The home page's search for a place: its form and its results. search.js finds the places, and
// sitegen/publish/pages/search.py describes what is known of each.
"use strict";
(() => {
  const form = document.getElementById("search");
  if (!form) return;
  const { _, ngettext, element, longDate, number, percent, remember } = Site;
  const field = form.elements.q, status = document.getElementById("found"), answers = document.getElementById("answers");
  const MOST = 8, DAY = 86400000;
  const here = document.currentScript.src, version = new URL(form.dataset.index, location.href).search;
  const SCRIPTS = [form.dataset.index, ...["minisearch.js", "search.js", "../names.js"].map((name) => new URL(name + version, here).href)];

  /** The indexes are loaded as scripts, because a page opened from disk may not use fetch. One that fails is tried again. */
  const fetched = new Map();
  function script(src) {
    const start = (onload, onerror) => document.head.append(Object.assign(element("script", { src }), { onload, onerror }));
    if (!fetched.has(src)) fetched.set(src, new Promise(start).then(() => true, () => !fetched.delete(src)));
    return fetched.get(src);
  }

  /** How far from the present a place's freshest data are. */
  const AGES = { archive: 1, simulated: 2 };
  function placeOf([name, where, answers, page]) {
    const said = answers.map(([at, href, trend, change, date, level, of]) => ({ atlas: sitePlaces.atlases[at], href, trend, change, date, level, of }));
    return { name, where, page, said, age: Math.min(...said.map(({ atlas }) => AGES[atlas.state] ?? 0)) };
  }

  let find;
  async function load() {
    if ((await Promise.all(SCRIPTS.map(script))).every(Boolean)) find ??= placeFinder(siteNames, sitePlaces.places.map(placeOf));
  }

  /** Returns a tag for an atlas whose data are not current. It may have fallen overdue since the site was built. */
  function caveat({ state, date, overdue, pause, paused }) {
    const age = Math.floor((Date.now() - Date.parse(date)) / DAY), live = state === "current" || state === "paused";
    if (live && age > pause) return _("Out of date.");
    if (state === "paused" || (live && age > overdue)) return paused;
    const tags = { archive: _("Archive."), simulated: _("Simulated."), replay: _("Replay."), overdue: _("Out of date.") };
    return tags[state];
  }

  const present = (disease) => ({
    growing: _("%(disease)s growing", { disease }),
    "likely growing": _("%(disease)s likely growing", { disease }),
    "no clear change": _("%(disease)s: no clear change", { disease }),
    "likely declining": _("%(disease)s likely declining", { disease }),
    declining: _("%(disease)s declining", { disease }),
  });
  const past = (disease) => ({
    growing: _("%(disease)s was growing", { disease }),
    "likely growing": _("%(disease)s was likely growing", { disease }),
    "no clear change": _("%(disease)s showed no clear change", { disease }),
    "likely declining": _("%(disease)s was likely declining", { disease }),
    declining: _("%(disease)s was declining", { disease }),
  });
  function perhaps(disease, growing, earlier) {
    if (earlier) return growing ? _("%(disease)s was perhaps growing", { disease }) : _("%(disease)s was perhaps declining", { disease });
    return growing ? _("%(disease)s perhaps growing", { disease }) : _("%(disease)s perhaps declining", { disease });
  }
  const unknown = (disease) => ({
    incomplete: _("%(disease)s: counts too incomplete to tell", { disease }),
    "too few": _("%(disease)s: too few cases to tell", { disease }),
    "too low": _("%(disease)s: too low to tell", { disease }),
    silent: _("%(disease)s: not reported", { disease }),
  });

  const LEVELS = { "very low": _("very low"), low: _("low"), moderate: _("moderate"), high: _("high"), "very high": _("very high") };

  function levelOf(level, measure, past) {
    const label = measure ? _("Level of %(measure)s", { measure }) : _("Level");
    const swatch = past ? "" : `level level-${Object.keys(LEVELS).indexOf(level)}`;
    return element("span", { class: `height ${swatch}` }, _("%(label)s: %(value)s", { label, value: LEVELS[level] }));
  }

  function answer({ atlas, href, trend, change, date, level, of }) {
    const tag = caveat(atlas), category = trend.replace(/^borrowed /, ""), borrowed = category !== trend;
    const known = borrowed ? perhaps(atlas.disease, trend.endsWith("growing"), tag) : (tag ? past : present)(atlas.disease)[trend];
    const text = known ?? unknown(atlas.disease)[trend];
    const swatch = known && !tag ? `trend ${category.replaceAll(" ", "-")}${borrowed ? " borrowed" : ""}` : ""; // only current trends get a colour
    const link = element("a", { href: `${atlas.id}/${href}`, class: swatch }, text[0].toUpperCase() + text.slice(1));
    const speed = borrowed ? _("from the wider trend") : known && trend !== "no clear change" ? _("%(change)s a week", { change: percent(change / 100, { signed: true }) }) : "";
    const source = element("small", {}, element("time", { datetime: date }, longDate(Date.parse(date))), ` · ${atlas.title}`);
    if (tag) source.prepend(element("b", { class: `tag ${atlas.state}` }, tag), " ");
    if (known && atlas.odds) source.append(" · ", element("a", { href: `${atlas.id}/record.html`, class: "odds" }, atlas.odds[trend] ?? _("Our track record")));
    return element("li", tag ? { class: "past" } : {}, link, " ", element("span", { class: "change" }, speed), level ? levelOf(level, of, tag) : "", source);
  }

  /** Says why a place is offered, unless it is by the name in its heading. */
  function reason({ place, name, matched, typed, within, role, first }) {
    // GeoNames does not say which language another name is in, so the visitor's own spelling stands for it.
    const shown = name.toLowerCase().includes(matched.toLowerCase()) ? name : `${typed.charAt(0).toUpperCase()}${typed.slice(1)} (${name})`;
    if (!place) return _("It has no data of its own.");
    if (role === "is" && first) return shown === name ? "" : _("Also known as %(name)s", { name: matched });
    const where = _("%(name)s, in %(area)s.", { name: shown, area: within.join(", ") || place.name });
    if (role === "part" && first) return `${where} ${_("It is part of the area %(place)s.", { place: place.name })}`;
    if (role === "lacks") return `${where} ${_("It has no data of its own. These are for %(place)s as a whole.", { place: place.name })}`;
    return `${where} ${_("These are for %(place)s as a whole.", { place: place.name })}`;
  }

  function result(offer) {
    const { name, where, page, said, age } = offer.place ?? { name: offer.name, where: offer.within.join(", "), said: [] };
    const title = element("bdi", {}, name), why = reason(offer), archived = age === AGES.archive;
    const heading = element("h2", {}, page ? element("a", { href: `${page}/index.html` }, title) : title, " ", element("small", {}, where));
    const lateness = ({ atlas }) => (AGES[atlas.state] ?? 0) + Boolean(caveat(atlas));
    const ordered = [...said].sort((a, b) => lateness(a) - lateness(b));
    const warning = archived ? element("p", {}, element("b", { class: "tag archive" }, _("Archive.")), " ", _("There are no current data for this place.")) : "";
    return element("section", { class: archived ? "place archived" : "place" }, heading, why && element("p", { class: "why" }, why), warning, element("ul", {}, ...ordered.map(answer)));
  }

  const credit = element("p", { class: "small credit", hidden: "" }, element("a", { href: new URL("licences.txt", here).href }, _("Place names: GeoNames (CC BY 4.0)")));
  answers.after(credit);

  function outcome({ offers, count, exact }) {
    if (!count) return _("No place here has that name. Type only a town, a region or a country, and no postal code.");
    if (!exact) return _("No place here has exactly that name. Check that one of these is yours.");
    if (count > offers.length) return _("The first %(some)s of %(all)s places. Type more to narrow them.", { some: number(offers.length), all: number(count) });
    return ngettext("%(num)s place found.", "%(num)s places found.", count);
  }

  /** Whether the text has one of the site's own words, as in "what is R". A single letter may be the start of a name. */
  const hint = document.getElementById("asked"), spaced = (text) => ` ${text.toLowerCase().split(/[^\p{L}]+/u).join(" ").trim()} `;
  const asksOfAWord = (text) => text.length > 1 && hint?.dataset.words.split(",").some((word) => spaced(text).includes(spaced(word)));

  async function search() {
    const typed = field.value, asked = typed.trim();
    if (asked && !find) {
      status.textContent = _("Loading the list of places…");
      await load();
    }
    if (typed !== field.value) return;
    const found = asked && find?.(asked, MOST);
    const explained = Boolean(found && !found.exact && asksOfAWord(asked));
    if (hint) hint.hidden = !explained;
    answers.replaceChildren(...(found ? found.offers.map(result) : []));
    status.textContent = explained && !found.count ? "" : found ? outcome(found) : asked && _("The list of places could not be loaded.");
    status.className = found?.count && !found.exact ? "notice" : "small";
    credit.hidden = !(found && siteNames.credited);
  }

  const links = () => [...form.querySelectorAll("#asked:not([hidden]) a, #answers a")];

  function changed() {
    remember({ q: field.value.trim() });
    search();
  }

  field.addEventListener("focus", load);
  field.addEventListener("input", changed);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    await search();
    links()[0]?.focus();
  });
  form.addEventListener("keydown", (event) => {
    if (event.isComposing) return;
    const stops = [field, ...links()].filter((stop) => stop === event.target || !stop.matches(".odds"));
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && stops.length > 1) {
      event.preventDefault();
      stops[stops.indexOf(event.target) + step]?.focus();
    } else if (event.key === "Escape") {
      field.focus();
      field.value = "";
      changed();
    }
  });
  field.value = new URLSearchParams(location.search).get("q") ?? field.value;
  search();
})();
