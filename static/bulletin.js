// Fits a page onto two sheets just before it is printed, and puts it back afterwards. print.css has the layout.
// The build puts this before site.js, in one file.
"use strict";

const Bulletin = (() => {
  const SHEETS = 2, FEWEST_ROWS = 10;
  const SCALES = [1, 0.94, 0.88, 0.82, 0.76]; // at the last, the small print is six points
  const SLIGHT = SCALES.slice(0, 3); // worth it to save a sheet, or to keep a list whole
  const root = document.documentElement, steps = [], lists = [], undo = [];
  const all = (selector) => [...document.querySelectorAll(selector)];
  const redraw = () => dispatchEvent(new Event("resize"));

  /** These two change the page until the printing is over. */
  function add(node, where, beside) {
    beside.insertAdjacentElement(where, node);
    undo.push(() => node.remove());
    return node;
  }

  function mark(node, name) {
    node.classList.add(name);
    undo.push(() => node.classList.remove(name));
  }

  function masthead(dates) {
    const { element, _, longDate } = Site, [first, last] = dates.map((date) => longDate(Date.parse(date)));
    const known = document.querySelector("meta[property='og:url']")?.content ?? (location.protocol === "file:" ? "" : location.origin + location.pathname);
    add(element("p", { class: "issue" },
      element("b", {}, typeof siteBuilt === "string" ? _("Bulletin of %(date)s", { date: longDate(Date.parse(siteBuilt)) }) : ""),
      element("span", {}, last ? _("Data end between %(first)s and %(last)s", { first, last }) : _("Data to %(date)s", { date: first })),
      element("span", {}, known && known.replace(/index\.html$/, "") + location.search)), "beforeend", document.querySelector(".masthead"));
  }

  /** A link that is a sentence by itself, as "About levels.", says nothing on paper. */
  function dropSignposts() {
    for (const link of all("p > a")) {
      const before = link.previousSibling?.textContent ?? "", stop = link.nextSibling, text = stop?.data;
      if (!/^\s*$|\.\s+$/.test(before) || !text?.startsWith(".") || link.parentNode.firstChild === link) continue;
      mark(link, "unprinted");
      stop.data = text.slice(1);
      undo.push(() => (stop.data = text));
    }
  }

  /** Returns a function that prints only so many of the `rows`, and says after the `list` what is left out. */
  function shortener({ list, rows, about = () => "" }) {
    const note = add(Site.element("p", { class: "small left-out" }), "afterend", list);
    undo.push(() => rows.forEach((row) => row.classList.remove("unprinted")));
    return (most) => {
      rows.forEach((row, at) => row.classList.toggle("unprinted", at >= most));
      const left = rows.filter((row, at) => at >= most || row.hidden), counts = { some: Site.number(left.length), all: Site.number(rows.length) };
      note.textContent = left.length ? `${Site._("Left out of this bulletin: %(some)s of %(all)s. The website has them all.", counts)} ${about(left)}` : "";
    };
  }

  /** Measures the page in columns of a sheet's size, which break as sheets do. What cannot be made to fit runs on. */
  function fit() {
    const plain = [
      ...all(".neighbours").map((list) => ({ list, rows: [...list.children] })),
      ...all("#revisions").map((list) => ({ list, rows: [...list.tBodies[0].rows] })),
    ];
    const long = [...lists.map((make) => make()), ...plain], shorteners = long.map(shortener);
    const fits = (most, sheets = SHEETS) => {
      for (const shorten of shorteners) shorten(most);
      return document.body.scrollWidth < (sheets + 0.5) * document.body.clientWidth;
    };
    const shrinks = (scales, ...room) => scales.some((scale) => {
      root.style.setProperty("--shrunk", scale);
      redraw();
      return fits(...room);
    });
    root.classList.add("measured");
    if (!shrinks(SLIGHT, Infinity, 1) && !shrinks(SLIGHT, Infinity)) {
      shrinks(SCALES, FEWEST_ROWS);
      let fitting = FEWEST_ROWS, over = Math.max(0, ...long.map(({ rows }) => rows.length)) + 1;
      while (over - fitting > 1) {
        const most = (fitting + over) >> 1;
        if (fits(most)) fitting = most;
        else over = most;
      }
      fits(fitting);
    }
    root.classList.remove("measured");
  }

  function restore() {
    while (undo.length) undo.pop()();
  }

  document.addEventListener("DOMContentLoaded", () => {
    const main = document.querySelector("main[data-to]"), { element, _ } = Site;
    if (!main || !document.querySelector(".masthead") || document.body.matches(".chart-alone")) return;
    const button = element("button", { type: "button", id: "print" }, _("Print as a bulletin"));
    const actions = all(".chart + .actions, .maps .actions").at(-1);
    if (actions) actions.append(button);
    else main.querySelector("h1").after(button);
    button.addEventListener("click", () => print());
    addEventListener("afterprint", restore);
    addEventListener("beforeprint", () => {
      restore();
      const scrolled = [scrollX, scrollY];
      undo.push(() => scrollTo(...scrolled), redraw);
      mark(root, "printing");
      masthead(main.dataset.to.split(" "));
      dropSignposts();
      for (const step of steps) step();
      fit();
    });
  });

  /** Other scripts add to `steps`, which are run before printing, and to `lists`, each of which returns what `shortener` takes. */
  return { steps, lists, add, mark };
})();
