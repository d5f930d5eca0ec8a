// The chart as it stands, for a report: its address, an iframe's code, or a picture with its title, warnings and source.
"use strict";

/** `state()` gives the columns shown, their panels, and the settings that go in an address. */
Charts.share = (figure, series, state) => {
  const { element } = Site, { WIDTH, MARGIN, FONT, text, widthOf, wrapped, save } = Picture;
  const { title, page, file } = figure.dataset, actions = figure.nextElementSibling;
  /** Returns the text of the visible paragraphs that match, without any closing link. */
  const said = (selector) => [...document.querySelectorAll(selector)]
    .filter((node) => node.getClientRects().length)
    .map((node) => node.innerText.replace(`${node.querySelector(":scope > a:last-child")?.innerText}.`, "").trim());

  function poster() {
    const { drawn, shown, panels } = state(), frame = Charts.frame(drawn, shown, WIDTH - 2 * MARGIN), parts = [];
    let y = 12;
    const write = (content, size, style = {}) =>
      parts.push(...wrapped(content, size, style["font-weight"]).map((line) => text(line, MARGIN, (y += 1.35 * size), size, style)));

    write(title, 26, { "font-weight": "bold" });
    for (const line of said("h1")) write(line, 17);
    y += 4;
    for (const line of said(".notice")) write(line, 15, { fill: "#8a4b00" });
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
      const plot = frame.plot(panel, panel.height);
      parts.push(element("svg:g", { transform: `translate(${MARGIN} ${y + 6})` }, plot));
      y += 6 + Number(plot.getAttribute("height"));
    }
    y += 8;
    for (const line of said(".reads-low, #borrowed, #no-cases, #breaks, #imports, #delay, #levels, .forecast-text, .chart figcaption")) write(line, 13);
    const height = Math.ceil(y + 20);
    return element("svg:svg", { width: WIDTH, height, "font-family": FONT, fill: "#1b2838" },
      element("svg:rect", { width: WIDTH, height, fill: "#fff" }), ...parts);
  }

  const address = (more) => new URL(`${page}?${new URLSearchParams({ ...state().settings, ...more })}`, location.href);
  function copy(code, button) {
    const field = actions.nextElementSibling;
    Object.assign(field, { value: code, hidden: false });
    Site.copy(code, button, field);
  }

  const does = {
    link: (button) => copy(address().href, button),
    embed: (button) =>
      copy(element("iframe", { src: address({ embed: 1 }), title, width: "100%", height: 760, style: "border:0", loading: "lazy" }).outerHTML, button),
    png: () => save(poster(), `${file}-${series.dates.iso(series.columns - 1)}.png`),
  };
  for (const button of actions.querySelectorAll("[data-chart]")) button.addEventListener("click", () => does[button.dataset.chart](button));
};
