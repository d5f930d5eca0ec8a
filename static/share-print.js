// The map and the table of an atlas, on paper.
"use strict";

atlasMap.then((atlas) => {
  const { element, _, number } = Site, { state, follow } = atlas, data = atlasData;
  const UNCLEAR = data.categories.indexOf("no clear change"), HIGH = 3;
  const FLAT = { trend: UNCLEAR, r: 4 }; // the middle colour of each layer that has two directions
  const table = document.getElementById("territories");
  let places;
  follow((chosen) => ({ places } = chosen));

  // In black and white, growth and decline have the same greys. So growth is ruled down, and decline across.
  const ruling = (index) => (index > FLAT[state.layer] ? "rising" : index < FLAT[state.layer] ? "falling" : "");

  // A PDF holds a bitmap for each use of a pattern, or 15 MB for 675 areas. So every texture is drawn in lines.
  const GAP = 8;
  const spaced = (from, length) => Array.from({ length: Math.ceil(length / GAP) + 2 }, (each, i) => GAP * (Math.floor(from / GAP) + i));
  const down = ({ x, y, width, height }) => spaced(x, width).map((at) => `M${at} ${y}v${height}`);
  const across = ({ x, y, width, height }, shift = 0) => spaced(y, height).map((at) => `M${spaced(x, 0)[0] - shift} ${at - shift}h${width + 2 * GAP}`);
  const aslant = ({ x, y, width, height }) => spaced(x + y, width + height).map((at) => `M${at - y} ${y}l${-height} ${height}`);
  const TEXTURES = {
    rising: [down, { stroke: "#000", "stroke-width": 1 }],
    falling: [across, { stroke: "#fff", "stroke-width": 2 }],
    dots: [(box) => across(box, GAP / 2), { stroke: "#fff", "stroke-width": 4.4, "stroke-linecap": "round", "stroke-dasharray": `0 ${GAP}` }],
    hatch: [aslant, { stroke: data.colours.hatch, "stroke-width": 1.2 }],
  };

  function texture(shapes, colours) {
    const boxes = shapes.map((shape) => shape.getBBox());
    shapes.forEach((shape, at) => {
      const fill = shape.getAttribute("fill"), index = colours.findIndex((colour) => fill.includes(colour.slice(1))), id = `paper-${at}`;
      const names = [ruling(index < 0 ? NaN : index), fill.match(/dots|hatch/)?.[0]].filter(Boolean);
      if (!names.length) return;
      shape.setAttribute("fill", colours[index] ?? data.colours.empty);
      shape.after(element("svg:clipPath", { id, "clip-rule": "evenodd" }, shape.cloneNode()), ...names.map((name) => {
        const [lines, style] = TEXTURES[name];
        return element("svg:path", { d: lines(boxes[at]).join(""), "clip-path": `url(#${id})`, "data-texture": name, ...style });
      }));
    });
  }

  // Leaflet redraws too late for a printer, and may be dark. The map of the saved picture is neither.
  Bulletin.steps.push(() => {
    const { colours } = data.layers[state.layer], map = mapPoster(atlas, places[state.place]).querySelector(":scope > svg");
    map.setAttribute("viewBox", `0 0 ${map.getAttribute("width")} ${map.getAttribute("height")}`);
    Bulletin.mark(Bulletin.add(map, "beforeend", document.querySelector(".map-frame")), "on-paper");
    texture([...map.querySelectorAll("g > path")], colours);
    const swatches = document.querySelectorAll("#map-legend :is(.ramp span, .swatch)");
    colours.forEach((colour, index) => ruling(index) && Bulletin.mark(swatches[index], ruling(index)));
  });

  // The changes go on the first sheet, under the headline.
  Bulletin.steps.push(() => {
    const changes = document.getElementById("changes");
    if (!changes) return;
    Bulletin.add(changes.cloneNode(true), "afterend", document.getElementById("lead"));
    Bulletin.mark(changes, "unprinted");
  });

  const grows = (place) => place.estimated && place.trend > UNCLEAR && !place.borrowedCall, high = (place) => place.level >= HIGH;
  const weight = (place) => [place.total, place.row === state.place, Boolean(place.alert), grows(place) + high(place), place.level + 1, grows(place) && place.trend, place.estimated, place.change];

  /** The rows that a reader most needs come first, unless the visitor has sorted them. */
  if (table?.querySelector("[data-row]")) Bulletin.lists.push(() => {
    const sorted = table.querySelector("[aria-sort]"), rows = [...table.tBodies[0].rows], placeOf = (row) => places[row.dataset.row];
    const weights = new Map(rows.map((row) => [row, [!row.hidden, ...(sorted ? [] : weight(placeOf(row)))].map((each) => Number(each) || 0)]));
    rows.sort((a, b) => weights.get(b).map((each, at) => each - weights.get(a)[at]).find(Boolean) ?? 0);
    function about(left) {
      const tally = (holds) => ({ some: number(left.map(placeOf).filter(holds).length) });
      return [
        !sorted && !rows.some((row) => row.hidden) && ("level" in data.layers ? _("Growth and high levels were kept first.") : _("Growth was kept first.")),
        _("Growing or likely growing on their own data, among those left out: %(some)s.", tally(grows)),
        "level" in data.layers && _("At a high or very high level: %(some)s.", tally(high)),
      ].filter(Boolean).join(" ");
    }
    return { list: table, rows, about };
  });
});
