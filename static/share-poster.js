// The map as it stands, as a picture with its title, date, legend and source. It is light in any theme.
"use strict";

function mapPoster({ state, title: heading, dates, shapes, shapesOf, reading, describe, subtitle, colours: { colour, dotted, greys }, patterns, viewport, choice, alerts }, chosen) {
  const { element, _ } = Site;
  const data = atlasData, { WIDTH, MARGIN, FONT, text, widthOf, wrapped } = Picture;
  const TALLEST = 640, RAMP = 700, GREYS = 770; // the height of the map, the width of the colours, and where the greys begin
  const centred = { "text-anchor": "middle" }, haloed = { ...centred, "dominant-baseline": "middle", stroke: "#fff", "stroke-width": 3, "stroke-linejoin": "round", "paint-order": "stroke" };
  const swatch = (x, y, width, fill) => element("svg:rect", { x, y, width, height: 16, fill, stroke: "#0003", "stroke-width": 0.5 });
  const fitted = (label, size, room) => Math.min(size, (size * room) / widthOf(label, size));
  const signs = alerts.points(Object.fromEntries(shapes.map(reading).filter(Boolean).map((place) => [place.row, place])));
  let y = 12;

  /** Writes a paragraph below what is there. */
  const paragraph = (content, size, weight = "normal") =>
    (content ? wrapped(content, size, weight) : []).map((line) => text(line, MARGIN, (y += Math.round(1.3 * size)), size, { "font-weight": weight }));

  function map() {
    const [west, south, east, north] = viewport.visible(), scale = Math.min((WIDTH - 2 * MARGIN) / (east - west), TALLEST / (north - south));
    const width = scale * (east - west), height = scale * (north - south), top = y + 16, seen = L.latLngBounds([south, west], [north, east]);
    const place = ([x, y]) => [scale * (x - west), scale * (north - y)].map((value) => +value.toFixed(1));
    const outline = (rings, more) => element("svg:path", { d: rings.map((ring) => `M${ring.map(place).join(" ")}Z`).join(""), ...more });
    const rings = ({ feature: { geometry: { type, coordinates } } }) => (type === "Polygon" ? coordinates : coordinates.flat());
    const marked = chosen ? shapesOf(chosen.row) : [];

    /** The name stands above the middle of the place, and inside the picture. */
    function name() {
      const middle = chosen && choice.middleOf(chosen.row);
      if (!middle || !seen.contains(middle)) return [];
      const size = fitted(chosen.name, 17, 0.85 * width), half = widthOf(chosen.name, size, "bold") / 2 + 4, [x, y] = place([middle.lng, middle.lat]);
      const above = Math.min(y - place([0, marked[0].getBounds().getNorth()])[1], 40) + 14;
      return [text(chosen.name, Math.max(half, Math.min(x, width - half)), Math.max(y - above, 12), size, { ...haloed, "stroke-width": 5, "font-weight": "bold" })];
    }

    y = top + height + 6;
    return element("svg:svg", { x: (WIDTH - width) / 2, y: top, width, height, "stroke-linejoin": "round" },
      element("svg:g", { stroke: data.colours.border, "stroke-width": map_atlas.options.preferCanvas && !state.view ? 0.15 : 0.5, "fill-rule": "evenodd" },
        ...shapes.filter((shape) => seen.intersects(shape.getBounds()))
          .map((shape) => outline(rings(shape), { fill: Fills.inSvg(colour(reading(shape)), dotted(reading(shape))) }))),
      ...data.frames.map(([w, s, e, n]) => outline([[[w, s], [e, s], [e, n], [w, n]]], { fill: "none", stroke: "#c9d0da" })),
      ...Fills.CHOSEN.flatMap(({ color, weight }) => marked.map((shape) => outline(rings(shape), { fill: "none", stroke: color, "stroke-width": weight }))),
      ...data.labels.map(([x, y, label]) => text(label, ...place([x, y]), data.frames.length ? 14 : 18, haloed)),
      ...signs.map(place).map(([x, y]) => alerts.sign({ x: x - 10, y: y - 10 })),
      ...name());
  }

  function legend() {
    const { colours, ticks, labels, unsure, unit } = data.layers[state.layer], width = RAMP / colours.length, [few, silent] = greys();
    const units = paragraph(unit, 15), top = y + 10, room = WIDTH - MARGIN - GREYS - 32;
    y = top + (unsure || signs.length ? 68 : 46);
    return [
      ...units,
      ...colours.map((fill, i) => swatch(MARGIN + i * width, top, width, fill)),
      ...ticks.map((tick, i) => text(tick, MARGIN + (i + 1) * width, top + 35, 15, centred)),
      ...labels.map((label, i) => text(label, MARGIN + (i + 0.5) * width, top + 35, fitted(label, 13, width - 6), centred)),
      ...(unsure ? [swatch(MARGIN, top + 46, 24, Fills.inSvg(Fills.sample(colours), true)), text(unsure, MARGIN + 32, top + 59, 15)] : []),
      swatch(GREYS, top, 24, data.colours.few),
      text(few, GREYS + 32, top + 13, fitted(few, 15, room)),
      swatch(GREYS, top + 22, 24, "url(#hatch)"),
      text(silent, GREYS + 32, top + 35, fitted(silent, 15, room)),
      ...(signs.length ? [alerts.sign({ x: GREYS + 2, y: top + 43 }), text(alerts.label, GREYS + 32, top + 59, fitted(alerts.label, 15, room))] : []),
    ];
  }

  const ended = data.archived ? _("These data end on %(date)s.", { date: Site.longDate(dates.time(data.columns - 1)) }) : "";
  const parts = [
    ...paragraph(heading, 28, "bold"),
    ...paragraph(subtitle().join(""), 19),
    map(),
    ...legend(),
    ...(chosen ? [...paragraph(chosen.name, 17, "bold"), ...paragraph(describe(chosen).slice(1).join(" · "), 15)] : []),
  ];
  y += 6;
  parts.push(...paragraph([ended, data.note, data.source, data.borders].filter(Boolean).join(" "), 13));
  const height = Math.ceil(y + 20);
  return element("svg:svg", { width: WIDTH, height, viewBox: `0 0 ${WIDTH} ${height}`, "font-family": FONT, fill: "#1b2838" },
    patterns(data.colours), element("svg:rect", { width: WIDTH, height, fill: "#fff" }), ...parts);
}
