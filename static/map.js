// Colours Folium's map (`map_atlas`, `geo_json_shapes`) from `atlasData`, and runs its controls.
"use strict";

const atlasMap = (async () => {
  const { element, _, ngettext, number, percent } = Site;
  const data = atlasData, map = map_atlas, shapes = geo_json_shapes.getLayers();
  // Convert the data of an atlas whose pages were built by an older release.
  Object.assign(data, { rates: data.rates ?? data.levels, note: data.note ?? "", shapes: data.shapes.map((each) => (each.trim ? [each] : each)) });
  data.counted ??= !document.getElementById("rewordings");
  const tooLittle = data.counted ? _("too few cases") : _("too low to tell");
  const figure = document.querySelector(".map"), frame = figure.querySelector(".map-frame");
  const slider = document.getElementById("date"), playButton = document.getElementById("play");
  const tip = frame.appendChild(element("div", { class: "tip", role: "status", hidden: "" }));
  const dates = Site.calendar(data, data.columns);
  const asked = new URLSearchParams(location.search);
  const state = {
    column: dates.column(asked.get("date")),
    layer: Object.hasOwn(data.layers, asked.get("layer")) ? asked.get("layer") : "trend",
  };
  const outline = { color: data.colours.border, weight: 0.5 };
  const followers = [];
  let pointed = null, timer = null;

  const box = ([west, south, east, north]) => L.latLngBounds([south, west], [north, east]);
  geo_json_shapes.setStyle({ ...outline, fillOpacity: 1, fillColor: data.colours.empty });
  for (const inset of data.frames) L.rectangle(box(inset), { color: "#c9d0da", weight: 1, fill: false, interactive: false }).addTo(map);
  for (const [x, y, text] of data.labels) {
    const icon = L.divIcon({ className: "map-label", iconSize: [0, 0], html: element("span", {}, text) });
    L.marker([y, x], { icon, interactive: false, keyboard: false }).addTo(map);
  }
  map.getContainer().setAttribute("role", "group");
  map.getContainer().setAttribute("aria-label", _("Map: %(title)s", { title: data.title }));
  map.setMaxBounds(box(data.bounds).pad(0.5));
  fit();
  new ResizeObserver(fit).observe(frame);
  // Until the map is zoomed, a finger on it scrolls the page.
  map.on("zoomend", () => map.dragging[map.getZoom() > map.getMinZoom() + 0.01 ? "enable" : "disable"]());
  for (const button of figure.querySelectorAll("[data-zoom]")) {
    const step = Number(button.dataset.zoom);
    const mark = () => button.setAttribute("aria-disabled", Math.abs(map.getZoom() - (step > 0 ? map.getMaxZoom() : map.getMinZoom())) < 0.01);
    button.addEventListener("click", () => map.setZoom(map.getZoom() + step));
    map.on("zoomend zoomlevelschange", mark);
    mark();
  }
  const patterns = () => Fills.definitions(data.colours, Object.values(data.layers).flatMap(({ colours, unsure }) => (unsure ? colours : [])));
  const fillOf = map.options.preferCanvas ? Fills.onCanvas(data.colours) : Fills.inSvg;
  frame.append(element("svg:svg", { width: 0, height: 0, "aria-hidden": "true", style: "position:absolute" }, patterns()));
  const grids = await Site.unpackAll(data.grids);

  function fit() {
    if (!frame.clientWidth || !frame.clientHeight) return;
    outline.weight = map.options.preferCanvas ? 0.15 : frame.clientWidth < 500 ? 0.3 : 0.5;
    geo_json_shapes.setStyle(outline);
    map.options.minZoom = -12;
    map.invalidateSize({ animate: false }).fitBounds(box(data.bounds), { animate: false });
    map.setMinZoom(map.getZoom()).setMaxZoom(1).dragging.disable();
  }

  /** What is known of a territory on the chosen date, as `View.on` gives it in Python. */
  function read([name, href, latest], row) {
    const column = Math.min(state.column, latest), at = row * data.columns + column;
    const r = grids.r(at), code = grids.state(at), kinds = data.categories.length;
    const trend = code % kinds, status = data.statuses[Math.floor(code / kinds)], estimated = !Number.isNaN(r);
    const level = Math.floor(grids.level?.(at) / 2), hundredths = (value) => Math.round(100 * value);
    const borrowed = grids.borrowed?.(at) > 0, unclear = data.categories[trend] === "no clear change";
    return {
      row, name, href, column, r, trend, status, estimated, borrowed,
      reports: status !== "not reported",
      total: data.totals.includes(row),
      unfinished: data.flags[grids.flag(at)] === "incomplete",
      caution: estimated ? data.cautions[grids.flag(at)] : "",
      inDoubt: grids.withheld?.(at) > 0,
      lower: Math.abs(hundredths(r - grids.below(at))) / 100,
      upper: hundredths(r + grids.above(at)) / 100,
      change: grids.change(at),
      doubling: grids.doubling(at),
      noCases: grids.noCases?.(at) > 0,
      borrowedCall: borrowed && !unclear,
      incidence: data.rates[grids.incidence?.(at)] ?? NaN,
      level: data.layers.level?.labels[level] ? level : NaN,
      unsure: { trend: borrowed && !unclear, r: borrowed || unclear, level: grids.level?.(at) % 2 > 0, incidence: grids.incidenceUnsure?.(at) > 0 },
    };
  }

  let places = [];
  /** Returns the values of a shape's territory, or undefined if it has no counts. */
  const reading = (shape) => (Array.isArray(data.shapes[shape.feature.id]) ? undefined : places[data.shapes[shape.feature.id]]);

  /** These put a territory's values into words, as sitegen/publish/pages/findings.py does, or return "". */
  const words = {
    opening: (text) => text.replace(/^./u, (first) => first.toUpperCase()),
    standing: ({ estimated, trend, reports }) =>
      words.opening(estimated ? data.layers.trend.labels[trend] : reports ? tooLittle : _("does not report")),
    grounds: ({ noCases, borrowed }) => (noCases ? _("zero in the last 7 days") : borrowed ? _("from the wider trend") : ""),
    change: ({ estimated, inDoubt, noCases, change }) => (estimated && !inDoubt && !noCases ? percent(change / 100, { signed: true }) : ""),
    weekly: (place) => words.change(place) && _("%(change)s a week", { change: words.change(place) }),
    level: ({ level }) => words.opening(data.layers.level?.labels[level] ?? ""),
    r: ({ estimated, r }) => (estimated && !data.mixed ? number(r, 2) : ""),
    interval: ({ lower, upper }) => (Number.isNaN(lower) || data.mixed ? "" : `${number(lower, 2)}–${number(upper, 2)}`),
    incidence: ({ incidence }) => (Number.isNaN(incidence) ? "" : number(incidence, String(incidence).split(".")[1]?.length ?? 0)),
    pace({ doubling }) {
      const days = data.longestDoubling;
      if (Number.isNaN(doubling)) return "";
      if (doubling > days) return _("doubling in over %(days)s days", { days });
      if (doubling < -days) return _("halving in over %(days)s days", { days });
      if (doubling > 0) return ngettext("doubling in %(num)s day", "doubling in %(num)s days", doubling);
      return ngettext("halving in %(num)s day", "halving in %(num)s days", -doubling);
    },
  };

  /** Returns a shape's colour, or undefined if it is hatched. */
  function colour(shape) {
    const found = reading(shape), { colours, breaks } = data.layers[state.layer];
    if (!found) return undefined;
    const value = found[state.layer === "r" ? "change" : state.layer];
    const fill = Number.isNaN(value) ? undefined : colours[breaks.length ? breaks.filter((edge) => value >= edge).length : value];
    return fill ?? (found.reports ? data.colours.few : undefined);
  }

  /** A colour is dotted where the change is borrowed or not clear, or where late reports may alter it. */
  const dotted = (shape) => Boolean(data.layers[state.layer].unsure && reading(shape)?.unsure[state.layer]) && colour(shape) !== data.colours.few;

  /** A shape with no counts may lead to its wider area. */
  function hrefOf(shape) {
    const wider = data.shapes[shape.feature.id][2];
    return reading(shape)?.href ?? (wider && `../index.html?${new URLSearchParams({ q: wider })}`);
  }

  function describe(shape) {
    const found = reading(shape);
    if (!found) return [data.shapes[shape.feature.id][0], data.shapes[shape.feature.id][1] ?? words.standing({})];
    const r = words.r(found), interval = words.interval(found), rate = words.incidence(found);
    return [
      found.name,
      dates.long(found.column),
      words.level(found) && _("%(label)s: %(value)s", { label: _("Level"), value: data.layers.level.labels[found.level] }),
      words.weekly(found),
      words.opening(words.pace(found)),
      words.standing(found) + (found.estimated && found.status === "provisional" ? `, ${_("provisional")}` : ""),
      words.opening(found.borrowedCall ? _("from the wider trend, unclear on its own data") : words.grounds(found)),
      r && (interval ? _("R %(r)s (95%%: %(interval)s)", { r, interval }) : `R ${r}`),
      words.opening(found.caution),
      r && found.unfinished && _("The data look unfinished, so R may read low"),
      rate && _("%(rate)s per 100,000 in 7 days", { rate }),
    ];
  }

  function subtitle() {
    const shown = shapes.map(reading).filter(Boolean), count = (status) => shown.filter((found) => found.status === status).length;
    const provisional = state.layer !== "incidence" && count("provisional") > count("ok");
    const caveat = shown.some((found) => found.unfinished) ? _("provisional; some data look unfinished") : provisional && _("provisional");
    // If every estimate is carried over from an earlier date, the map takes the latest of those dates.
    const estimated = shown.filter((found) => found.estimated);
    const column = estimated.length ? estimated.reduce((last, found) => Math.max(last, found.column), 0) : state.column;
    return [`${state.layer === "level" ? _("Level against earlier seasons") : data.layers[state.layer].title}, `, dates.long(column), caveat ? ` (${caveat})` : ""];
  }

  /** The labels of the plain grey and of the hatched one. */
  const greys = () => [["incidence", "level"].includes(state.layer) ? _("Not known") : words.standing({ reports: true }), words.standing({})];

  function drawLegend() {
    const { colours, ticks, labels, unsure } = data.layers[state.layer], [few, silent] = greys();
    const key = (swatch, label) => element("div", { class: "key" }, element("span", swatch), label);
    const plain = (fill, label) => key({ class: "swatch", style: `background:${fill}` }, label);
    const ramp = () => element("div", { class: "ramp" }, ...colours.map((fill, i) =>
      element("span", { style: `background:${fill}` }, i ? element("b", {}, ticks[i - 1]) : "")));
    document.getElementById("map-legend").replaceChildren(
      ...(ticks.length ? [ramp()] : labels.map((label, i) => plain(colours[i], words.opening(label)))),
      ...(unsure ? [key({ class: "swatch dotted", style: `background-color:${Fills.sample(colours)}` }, words.opening(unsure))] : []),
      plain(data.colours.few, few),
      key({ class: "swatch hatched" }, silent));
    for (const button of figure.querySelectorAll("[data-layer]")) {
      button.setAttribute("aria-pressed", button.dataset.layer === state.layer);
    }
  }

  const latestTitle = document.title;
  const chosen = () => ({ places, column: state.column, earlier: state.column < data.columns - 1, playing: Boolean(timer) });

  /** Tells the rest of the page of the chosen date, now and whenever it changes. */
  function follow(follower) {
    followers.push(follower);
    follower(chosen());
  }

  function draw() {
    places = data.places.map(read);
    for (const shape of shapes) {
      const fillColor = fillOf(colour(shape), dotted(shape));
      if (fillColor !== shape.options.fillColor) shape.setStyle({ fillColor });
    }
    const [what, when, caveat] = subtitle();
    document.getElementById("map-when").replaceChildren(what, element("strong", {}, when), caveat);
    slider.value = state.column;
    slider.setAttribute("aria-valuetext", dates.long(state.column));
    const { earlier } = chosen();
    document.title = earlier ? `${data.title}, ${dates.long(state.column)} | ${data.site}` : latestTitle;
    for (const notice of document.querySelectorAll(".unfinished")) notice.hidden = !places.some((place) => place.unfinished);
    for (const follower of followers) follower(chosen());
    drawTip();
  }

  function drawTip() {
    if (pointed) Site.showTip(tip, [...describe(pointed.shape), pointed.tapped && _("Tap again to open")], pointed.x, pointed.y);
    else tip.hidden = true;
  }

  function point(shape, where, tapped = false) {
    if (pointed?.shape !== shape) {
      pointed?.shape.setStyle(outline);
      shape?.setStyle({ color: "#111", weight: 1.5 });
    }
    pointed = shape && { shape, tapped, ...where };
    drawTip();
  }

  const remember = () => Site.remember({ date: dates.iso(state.column), layer: state.layer });

  function pause() {
    if (!timer) return;
    clearInterval(timer);
    timer = null;
    playButton.textContent = _("Play");
    remember();
    draw();
  }

  function play() {
    const stride = Math.ceil(data.columns / 400), last = data.columns - 1;
    let next = state.column === last ? 0 : state.column + stride;
    playButton.textContent = _("Pause");
    timer = setInterval(() => {
      state.column = Math.min(next, last);
      next += stride;
      draw();
      if (state.column === last) pause();
    }, data.step > 1 ? 180 : 90);
  }

  // A finger cannot hover: its first tap shows the values, and its second opens the territory.
  let touching = false;
  for (const type of ["pointerdown", "pointermove"]) {
    frame.addEventListener(type, (event) => (touching = event.pointerType === "touch"), true);
  }
  geo_json_shapes.on("mouseover mousemove", (event) => touching || point(event.propagatedFrom, event.containerPoint));
  geo_json_shapes.on("mouseout", () => touching || point(null));
  geo_json_shapes.on("click", (event) => {
    const shape = event.propagatedFrom, links = figure.dataset.links, href = links && hrefOf(shape);
    L.DomEvent.stopPropagation(event);
    if (!href || (touching && pointed?.shape !== shape)) point(shape, event.containerPoint, Boolean(href));
    else if (links === "here") location.href = href;
    else window.open(links + href, "_blank", "noopener");
  });
  map.on("click", () => point(null));
  playButton.addEventListener("click", () => (timer ? pause() : play()));
  slider.addEventListener("change", remember);
  slider.addEventListener("input", () => {
    state.column = Number(slider.value);
    pause();
    draw();
  });
  for (const button of figure.querySelectorAll("[data-layer]")) {
    button.addEventListener("click", () => {
      state.layer = button.dataset.layer;
      drawLegend();
      draw();
      remember();
    });
  }
  drawLegend();
  draw();
  figure.dataset.ready = "";
  return { state, dates, grids, shapes, words, follow, colour, dotted, subtitle, greys, patterns };
})();
