// The chart as it stands, for a report: its address, an iframe's code, a picture with its title, warnings and source,
// or the numbers of its seasons.
"use strict";

/** `state()` gives the columns shown, their panels, and the settings that go in an address. */
Charts.share = (figure, series, seasons, state) => {
  const { element, _ } = Site, { WIDTH, MARGIN, FONT, text, widthOf, wrapped, save } = Picture;
  const { page, file } = figure.dataset, actions = figure.nextElementSibling;
  const title = series.archive ? _("Archive: %(title)s", figure.dataset) : figure.dataset.title;
  /** Returns the text of the visible paragraphs that match, without any closing link. */
  const said = (selector) => [...document.querySelectorAll(selector)]
    .filter((node) => node.getClientRects().length)
    .map((node) => node.innerText.replace(`${node.querySelector(":scope > a:last-child")?.innerText}.`, "").trim());

  function poster() {
    const { drawn, shown, panels } = state(), frame = Charts.frame(drawn, shown, WIDTH - 2 * MARGIN, panels), parts = [];
    let y = 12;
    const write = (content, size, style = {}) =>
      parts.push(...wrapped(content, size, style["font-weight"]).map((line) => text(line, MARGIN, (y += 1.35 * size), size, style)));

    write(title, 26, { "font-weight": "bold" });
    for (const line of said("h1")) write(line, 17);
    for (const line of drawn.hasOutlook ? said(".season") : []) write(line, 15);
    y += 4;
    for (const line of said(".notice")) write(line, 15, { fill: "#8a4b00" });
    for (const line of said("#chosen h2")) {
      y += 10;
      write(line, 17, { "font-weight": "bold" });
      write(Charts.facts(series, drawn.chosen).map(([label, value]) => _("%(label)s: %(value)s", { label, value })).join(" · "), 15);
      write(said("#chosen p span").join(" "), 13);
    }
    for (const panel of panels) {
      y += 12;
      write(panel.title, 16, { "font-weight": "bold" });
      let x = Infinity;
      for (const [label, fill, stroke] of panel.key) {
        const width = 19 + widthOf(label, 13);
        if (x + width > WIDTH - MARGIN) [x, y] = [MARGIN, y + 19];
        parts.push(Charts.swatch(fill, stroke, { x, y: y - 10 }), text(label, x + 19, y, 13, { fill: "#556070" }));
        x += width + 16;
      }
      if (panel.note) write(panel.note, 13, { fill: "#556070" });
      const plot = frame.plot(panel, panel.height, panel === panels[0]);
      parts.push(element("svg:g", { transform: `translate(${MARGIN} ${y + 6})` }, plot));
      y += 6 + Number(plot.getAttribute("height"));
    }
    y += 8;
    for (const line of said(".reads-low, #borrowed, #no-cases, #breaks, #imports, #delay, #signals, #dating, #mixed, #periods, #levels, .forecast-text, .chart figcaption")) write(line, 13);
    const height = Math.ceil(y + 20);
    return element("svg:svg", { width: WIDTH, height, viewBox: `0 0 ${WIDTH} ${height}`, "font-family": FONT, fill: "#1b2838" },
      element("svg:rect", { width: WIDTH, height, fill: "#fff" }), ...parts);
  }

  /** The chart's own page in this state. Other parameters, which are the map's, stay for the way back to it. */
  function address(others) {
    const query = Object.entries({ ...others, ...state().settings }).filter(([, value]) => value);
    return new URL(`${page}?${new URLSearchParams(query)}`, location.href);
  }

  const field = element("textarea", { readonly: "", hidden: "", "aria-label": _("Text to copy") });
  const copy = (code, button) => Site.copy(code, button, Object.assign(field, { value: code, hidden: false }));
  const link = () => address(Object.fromEntries(new URLSearchParams(location.search))).href;
  const iframe = () => element("iframe", { src: address({ embed: 1 }), title, width: "100%", height: 760, style: "border:0", loading: "lazy" });
  const picture = (kind) => () => save(poster(), `${file}-${series.dates.iso(state().drawn.chosen ?? series.columns - 1)}.${kind}`);

  /** A text is quoted, and one that a spreadsheet would run gets a mark before it. */
  const cell = (value) => (typeof value === "string" && /[^\w /-]|^-/.test(value) ? `"${value.replace(/^(?=[-=+@\t\r])/, "'").replaceAll('"', '""')}"` : value);
  function saveSeasons() {
    const csv = new Blob(seasons.table().map((row) => `${row.map(cell).join(",")}\n`), { type: "text/csv;charset=utf-8" });
    element("a", { href: URL.createObjectURL(csv), download: `${file}-seasons.csv` }).click();
  }

  const button = (label, does) => Object.assign(element("button", { type: "button" }, label), { onclick: ({ target }) => does(target) });
  const [sharing, downloads] = actions.querySelectorAll(".menu > div");
  sharing.append(button(_("Copy link"), (own) => copy(link(), own)), button(_("Copy embed code"), (own) => copy(iframe().outerHTML, own)));
  downloads?.prepend(button(_("This chart as PNG"), picture("png")), button(_("This chart as SVG"), picture("svg")));
  if (seasons) downloads?.append(button(_("Seasons and their bands as CSV"), saveSeasons));
  actions.after(field);
};
