// Colours Folium's map (`map_atlas`, `geo_json_shapes`) from `atlasData`, and runs its controls.
// The build puts fills.js and each map-*.js before this, in one file.
"use strict";

const atlasMap = (async () => {
  const { element, _ } = Site;
  const MOST_STEPS = 400; // Play skips dates beyond this many
  const data = atlasData, map = map_atlas;
  // Convert the data of an atlas whose pages were built by an older release.
  Object.assign(data, { rates: data.rates ?? data.levels, note: data.note ?? "", shapes: data.shapes.map((each) => (each.trim ? [each] : each)) });
  data.counted ??= !document.getElementById("rewordings");
  data.archived = Boolean(data.ended) || Site.archived();
  const title = data.archived ? _("Archive: %(title)s", { title: data.title }) : data.title;
  const figure = document.querySelector(".map"), frame = figure.querySelector(".map-frame"), links = figure.dataset.links;
  const slider = document.getElementById("date"), playButton = document.getElementById("play");
  const tip = frame.appendChild(element("div", { class: "tip", role: "status", hidden: "" }));
  const dates = Site.calendar(data, data.columns), last = data.columns - 1, onCanvas = map.options.preferCanvas;
  const grids = await Site.unpackAll(data.grids), readings = mapReadings(data, grids, dates), { words, describe } = readings;
  const readAll = (column) => data.places.map((each, row) => readings.read(row, column));
  const filled = readings.columnsWithReports(), followers = [];
  const address = mapAddress(data, dates, readAll(last).map(({ id }) => id), filled[0]), { state } = address;
  const colours = mapColours(data, state, words);
  const border = () => ({ color: data.colours.border, weight: onCanvas ? 0.15 : frame.clientWidth < 500 ? 0.3 : 0.5 });
  const viewport = mapViewport(map, frame, data, state, { onMove: () => change({}), focus: () => choice.middleOf(state.place) });
  const shapes = await mapShapes(map, geo_json_shapes, data, { ...border(), fillOpacity: 1, fillColor: data.colours.empty });
  const shapesOf = (row) => shapes.filter((shape) => data.shapes[shape.feature.id] === row);
  const open = (place) => links && (links === "here" ? "" : links) + address.linkTo(place);
  const choice = mapChoice(map, figure, { shapesOf, describe, open, clear: () => change({ place: null }) });
  const alerts = mapAlerts(map, data, await Site.unpackAll(data.anchors ?? {}));
  const makeRoom = document.body.matches(".embed") ? mapEmbed(frame, data.bounds) : () => {};
  const patterns = (greys) => Fills.definitions(greys, Object.values(data.layers).flatMap(({ colours, unsure }) => (unsure ? colours : [])));
  const fills = () => (onCanvas ? Fills.onCanvas(Fills.themed(data.colours)) : Fills.inSvg);
  const latestTitle = data.archived ? `${title} | ${data.site}` : document.title;
  const notice = element("p", { class: "notice", id: "asked", role: "status", hidden: "" });
  let places = [], fillOf = fills(), pointed = null, timer = null;

  /** Returns the values of a shape's territory, or undefined if it has no counts. */
  const reading = (shape) => (Array.isArray(data.shapes[shape.feature.id]) ? undefined : places[data.shapes[shape.feature.id]]);
  const subtitle = () => readings.subtitle(shapes.map(reading).filter(Boolean), state);
  const chosen = () => ({ places, column: state.column, earlier: state.column < last, playing: Boolean(timer) });

  /** Tells the rest of the page of the state, now and whenever it changes. */
  function follow(follower) {
    followers.push(follower);
    follower(chosen());
  }

  /** Makes a visitor's change. What was wrong with the address no longer matters after it. */
  function change(changes) {
    Object.assign(state, changes);
    address.problems.length = 0;
    address.remember();
    draw();
  }

  function choose(row) {
    change({ place: row });
    viewport.reveal(choice.middleOf(row));
  }

  function drawLegend() {
    document.getElementById("map-legend").replaceChildren(...colours.legend(), ...alerts.legend());
    for (const button of figure.querySelectorAll("[data-layer]")) button.setAttribute("aria-pressed", button.dataset.layer === state.layer);
  }

  function draw() {
    places = readAll(state.column);
    for (const shape of shapes) {
      const fillColor = fillOf(colours.colour(reading(shape)), colours.dotted(reading(shape)));
      if (fillColor !== shape.options.fillColor) shape.setStyle({ fillColor });
    }
    const [what, when, caveat] = subtitle(), { earlier } = chosen();
    document.getElementById("map-when").replaceChildren(what, element("strong", {}, when), caveat);
    slider.value = state.column;
    slider.setAttribute("aria-valuetext", dates.long(state.column));
    document.title = earlier ? `${title}, ${dates.long(state.column)} | ${data.site}` : latestTitle;
    const before = state.column < filled[0] ? [_("The map is empty on this date. Its first date is: %(date)s.", { date: dates.long(filled[0]) })] : [];
    const said = [...address.problems, ...before].join(" ");
    if (said !== notice.textContent) Object.assign(notice, { textContent: said, hidden: !said });
    for (const warning of document.querySelectorAll(".unfinished")) warning.hidden = !places.some((place) => place.unfinished);
    document.getElementById("revised")?.toggleAttribute("hidden", !earlier);
    const back = document.querySelector(".embed h1 a");
    if (back) back.search = address.query();
    alerts.show(places);
    choice.show(places[state.place]);
    for (const follower of followers) follower(chosen());
    makeRoom();
    drawTip();
  }

  function drawTip() {
    tip.hidden = !pointed;
    if (!pointed) return;
    const place = reading(pointed.shape), bare = data.shapes[pointed.shape.feature.id];
    const lines = place ? describe(place) : [bare[0], bare[1] ?? words.standing({})];
    Site.showTip(tip, [...lines, pointed.tapped && _("Tap again to open")], pointed.x, pointed.y);
  }

  function point(shape, where, tapped = false) {
    if (pointed?.shape !== shape) {
      pointed?.shape.setStyle(border());
      shape?.setStyle({ color: getComputedStyle(frame).color, weight: 1.5 });
    }
    pointed = shape && { shape, tapped, ...where };
    drawTip();
  }

  /** A shape with no counts may lead to its wider area. */
  function hrefOf(shape) {
    if (reading(shape)) return open(reading(shape));
    const wider = data.shapes[shape.feature.id][2];
    return links && wider && `${links === "here" ? "" : links}../index.html?${new URLSearchParams({ q: wider })}`;
  }

  function pause() {
    if (!timer) return;
    clearInterval(timer);
    timer = null;
    playButton.textContent = _("Play");
    change({});
  }

  function play() {
    const stride = Math.ceil(filled.length / MOST_STEPS);
    let next = Math.max(filled.findIndex((column) => column > state.column), 0);
    playButton.textContent = _("Pause");
    timer = setInterval(() => {
      state.column = filled[next] ?? filled.at(-1);
      next += stride;
      draw();
      if (state.column === filled.at(-1)) pause();
    }, data.step > 1 ? 180 : 90);
  }

  // A finger cannot hover: its first tap chooses the territory, and its second opens it.
  let touching = false;
  for (const type of ["pointerdown", "pointermove"]) {
    frame.addEventListener(type, (event) => (touching = event.pointerType === "touch"), true);
  }
  geo_json_shapes.on("mouseover mousemove", (event) => touching || point(event.propagatedFrom, event.containerPoint));
  geo_json_shapes.on("mouseout", () => touching || point(null));
  geo_json_shapes.on("click", (event) => {
    const shape = event.propagatedFrom, href = hrefOf(shape);
    L.DomEvent.stopPropagation(event);
    if (reading(shape)) change({ place: reading(shape).row });
    if (!href || (touching && pointed?.shape !== shape)) point(shape, event.containerPoint, Boolean(href));
    else if (links === "here") location.href = href;
    else window.open(href, "_blank", "noopener");
  });
  map.on("click", () => point(null));
  playButton.addEventListener("click", () => (timer ? pause() : play()));
  slider.min = Math.min(filled[0], state.column);
  slider.addEventListener("change", () => change({}));
  slider.addEventListener("input", () => {
    state.column = Number(slider.value);
    pause();
    draw();
  });
  for (const button of figure.querySelectorAll("[data-layer]")) {
    button.addEventListener("click", () => {
      state.layer = button.dataset.layer;
      drawLegend();
      change({});
    });
  }
  matchMedia("screen and (prefers-color-scheme: dark)").addEventListener("change", () => {
    fillOf = fills();
    draw();
  });

  map.getContainer().setAttribute("role", "group");
  map.getContainer().setAttribute("aria-label", _("Map: %(title)s", { title }));
  frame.append(element("svg:svg", { width: 0, height: 0, "aria-hidden": "true", style: "position:absolute" }, patterns(Fills.variables(data.colours))));
  if (document.querySelector("#lead h1")) document.getElementById("lead").append(notice);
  else figure.before(notice);
  drawLegend();
  draw();
  let fitted = map.getSize();
  function refit() {
    if (fitted.equals([frame.clientWidth, frame.clientHeight])) return;
    geo_json_shapes.setStyle(border());
    viewport.fit();
    fitted = map.getSize();
  }
  refit();
  new ResizeObserver(refit).observe(frame);
  figure.dataset.ready = "";
  return { state, title, address, dates, grids, shapes, shapesOf, reading, words, describe, subtitle, colours, patterns, viewport, choice, alerts, follow, change, choose };
})();
