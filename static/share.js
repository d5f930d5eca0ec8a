// The map as it stands, for a report: an iframe's code, or a picture with title, date, legend and source.
"use strict";

atlasMap.then(({ state, dates, shapes, follow, colour, dotted, subtitle, greys, patterns }) => {
  const { element } = Site;
  const data = atlasData, { WIDTH, MARGIN, FONT, text, wrapped, save } = Picture;

  const swatch = (x, y, width, fill) => element("svg:rect", { x, y, width, height: 16, fill, stroke: "#0003", "stroke-width": 0.5 });

  function legend(y) {
    const { colours, ticks, labels, unsure } = data.layers[state.layer], width = 700 / colours.length, centred = { "text-anchor": "middle" };
    const [few, silent] = greys();
    return [
      ...colours.map((fill, i) => swatch(MARGIN + i * width, y, width, fill)),
      ...ticks.map((tick, i) => text(tick, MARGIN + (i + 1) * width, y + 35, 15, centred)),
      ...labels.map((label, i) => text(label, MARGIN + (i + 0.5) * width, y + 35, 13, centred)),
      ...(unsure ? [swatch(MARGIN, y + 46, 24, Fills.inSvg(Fills.sample(colours), true)), text(unsure, MARGIN + 32, y + 59, 15)] : []),
      swatch(770, y, 24, data.colours.few),
      text(few, 802, y + 13, 15),
      swatch(770, y + 22, 24, "url(#hatch)"),
      text(silent, 802, y + 35, 15),
    ];
  }

  function poster() {
    const [west, south, east, north] = data.bounds, title = wrapped(data.title, 28, "bold"), source = wrapped(`${data.note} ${data.source} ${data.borders}`.trim(), 13);
    const scale = Math.min((WIDTH - 2 * MARGIN) / (east - west), 640 / (north - south));
    const top = 62 + 34 * title.length, bottom = top + scale * (north - south) + 20, height = Math.ceil(bottom + 90 + 18 * source.length);
    const place = ([x, y]) => [WIDTH / 2 + scale * (x - (west + east) / 2), top + scale * (north - y)].map((v) => +v.toFixed(1));
    const outline = (rings, more) => element("svg:path", { d: rings.map((ring) => `M${ring.map(place).join(" ")}Z`).join(""), ...more });
    const rings = ({ type, coordinates }) => (type === "Polygon" ? coordinates : coordinates.flat());
    return element("svg:svg", { width: WIDTH, height, viewBox: `0 0 ${WIDTH} ${height}`, "font-family": FONT, fill: "#1b2838" },
      patterns(),
      element("svg:rect", { width: WIDTH, height, fill: "#fff" }),
      ...title.map((line, i) => text(line, MARGIN, 46 + 34 * i, 28, { "font-weight": "bold" })),
      text(subtitle().join(""), MARGIN, top - 20, 19),
      element("svg:g", { stroke: data.colours.border, "stroke-width": map_atlas.options.preferCanvas ? 0.15 : 0.5, "fill-rule": "evenodd", "stroke-linejoin": "round" },
        ...shapes.map((shape) => outline(rings(shape.feature.geometry), { fill: Fills.inSvg(colour(shape), dotted(shape)) }))),
      ...data.frames.map(([w, s, e, n]) => outline([[[w, s], [e, s], [e, n], [w, n]]], { fill: "none", stroke: "#c9d0da" })),
      ...data.labels.map(([x, y, label]) => text(label, ...place([x, y]), data.frames.length ? 14 : 18,
        { "text-anchor": "middle", "dominant-baseline": "middle", stroke: "#fff", "stroke-width": 3, "paint-order": "stroke" })),
      ...legend(bottom),
      ...source.map((line, i) => text(line, MARGIN, bottom + 88 + 18 * i, 13)));
  }

  for (const button of document.querySelectorAll("[data-save]")) {
    button.addEventListener("click", () => save(poster(), `${data.id}-${state.layer}-${dates.iso(state.column)}.${button.dataset.save}`));
  }

  const address = (page) => new URL(`${page}?date=${dates.iso(state.column)}&layer=${state.layer}`, location.href);
  const iframe = () => element("iframe", { src: address("embed.html"), title: data.title, width: "100%", height: 620, style: "border:0", loading: "lazy" });
  for (const [id, content] of [["copy-link", () => address("index.html").href], ["copy-embed", () => iframe().outerHTML]]) {
    document.getElementById(id)?.addEventListener("click", ({ target }) => {
      const field = document.getElementById("embed-code");
      field.value = content();
      field.hidden = false;
      Site.copy(field.value, target, field);
    });
  }
  follow(({ earlier }) => document.getElementById("map-alone")?.setAttribute("href", earlier ? address("embed.html") : `embed.html?layer=${state.layer}`));
});
