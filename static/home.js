// The home page's search for a place. sitegen/publish/pages/search.py describes the index.
"use strict";
(() => {
  const form = document.getElementById("search");
  if (!form) return;
  const { _, ngettext, element, longDate, number, percent, remember } = Site;
  const field = form.elements.q, status = document.getElementById("found"), answers = document.getElementById("answers");
  const MOST = 8, DAY = 86400000;
  // Letters that Unicode normalisation does not simplify.
  const PLAIN = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ð: "d", þ: "th", ı: "i" };

  /** Strips case, accents and punctuation from a text. */
  const fold = (text) =>
    text.normalize("NFKD").toLowerCase().replace(/\p{M}/gu, "").replace(/[ßæœøłđðþı]/g, (letter) => PLAIN[letter])
      .replace(/[^\p{L}\p{N}]+/gu, " ").trim();
  const spellings = (name) => [fold(name), fold(name.replace(/[äöü]/gi, "$&e"))];

  const searchable = (names, where) => ({ names: names.flatMap(spellings), words: ` ${[...names, where].flatMap(spellings).join(" ")}` });

  /** The index is loaded as a script, because a page opened from disk may not use fetch. */
  let loading;
  const load = () =>
    (loading ??= new Promise((resolve, reject) => {
      const script = element("script", { src: form.dataset.index });
      script.onload = resolve;
      script.onerror = reject;
      document.head.append(script);
    }).then(
      () => {
        const places = sitePlaces.places.map(([name, where, also, said, page]) => ({
          ...searchable([name, ...also], where), name, where, page,
          said: said.map(([at, href, trend, change, date, level, of]) => ({ atlas: sitePlaces.atlases[at], href, trend, change, date, level, of })),
        }));
        const subdivisions = sitePlaces.subdivisions.map(([name, where, at, hasData]) => {
          const { page, said = [], name: area } = places[at] ?? {};
          return { ...searchable([name], `${where} ${hasData ? area : ""}`), name, where, page, said, area, hasData, small: true };
        });
        return [...places, ...subdivisions];
      },
      () => (loading = null),
    ));

  /** Returns the index of the first rule that matches, so lower is closer, or -1 if none does. */
  function distance({ names, words }, query) {
    const rules = [
      () => names.includes(query),
      () => names.some((name) => name.startsWith(query)),
      () => names.some((name) => ` ${name}`.includes(` ${query}`)),
      () => names.some((name) => name.replaceAll(" ", "").includes(query.replaceAll(" ", ""))),
      () => {
        const typed = query.split(" "); // as in "georgia united states"
        return typed.every((word) => words.includes(` ${word}`)) && names.some((name) => ` ${name}`.includes(` ${typed[0]}`));
      },
    ];
    return rules.findIndex((rule) => rule());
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
    if (tag) source.prepend(element("b", { class: "tag" }, tag), " ");
    return element("li", tag ? { class: "past" } : {}, link, " ", element("span", { class: "change" }, speed), level ? levelOf(level, of, tag) : "", source);
  }

  function result({ name, where, said, page, area, hasData, small }) {
    const title = element("bdi", {}, name), open = { href: `${page}/index.html` };
    const heading = element("h2", {}, page ? element("a", open, title) : title, " ", element("small", {}, where));
    const note = !small ? ""
      : hasData ? _("It is part of the area %(place)s.", { place: area })
      : area ? _("It has no data of its own. These are for %(place)s as a whole.", { place: area })
      : _("It has no data of its own.");
    const ordered = [...said].sort((a, b) => Boolean(caveat(a.atlas)) - Boolean(caveat(b.atlas)));
    return element("section", { class: "place" }, heading, note && element("p", {}, note), element("ul", {}, ...ordered.map(answer)));
  }

  async function search() {
    const typed = field.value, query = fold(typed);
    const places = query ? await load() : [];
    if (typed !== field.value) return;
    // "Cook County" asks for the subdivision Cook. Otherwise a place comes before the subdivisions of its name.
    const bare = places?.length ? sitePlaces.called.reduce((rest, word) => rest.replace(` ${fold(word)} `, " "), ` ${query} `).trim() : query;
    const size = ({ small = false }) => (bare === query ? +small : -small);
    const found = (places ?? [])
      .map((place) => ({ place, distance: distance(place, (place.small && bare) || query) }))
      .filter(({ distance }) => distance >= 0)
      .sort((a, b) => a.distance - b.distance || size(a.place) - size(b.place) || b.place.said.length - a.place.said.length);
    // Someone who has typed a whole name does not want every county that contains it.
    const near = found[0]?.distance === 0 ? found.filter(({ distance }) => distance <= 1) : found;
    answers.replaceChildren(...near.slice(0, MOST).map(({ place }) => result(place)));
    if (!places) status.textContent = _("The list of places could not be loaded.");
    else if (!near.length) status.textContent = typed.trim() && _("No place here has that name. Try its region or its country.");
    else if (near.length > MOST) status.textContent = _("The first %(some)s of %(all)s places. Type more to narrow them.", { some: number(MOST), all: number(near.length) });
    else status.textContent = ngettext("%(num)s place found.", "%(num)s places found.", near.length);
  }

  function changed() {
    remember({ q: field.value.trim() });
    search();
  }

  field.addEventListener("focus", load);
  field.addEventListener("input", changed);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    await search();
    answers.querySelector("a")?.focus();
  });
  form.addEventListener("keydown", (event) => {
    if (event.isComposing) return;
    const stops = [field, ...answers.querySelectorAll("a")], step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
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
