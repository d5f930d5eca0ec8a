// Search and sorting for the table of territories.
"use strict";

(() => {
  const table = document.getElementById("territories"), body = table.tBodies[0], rows = [...body.rows];
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const names = rows.map((row) => plain(`${row.querySelector("a").textContent} ${row.dataset.id}`));

  document.getElementById("search").addEventListener("input", ({ target }) => {
    const wanted = plain(target.value.trim());
    rows.forEach((row, i) => (row.hidden = !names[i].includes(wanted)));
    document.getElementById("found").value = wanted && `${rows.filter((row) => !row.hidden).length} of ${rows.length}`;
  });

  for (const header of table.querySelectorAll("[data-sort]")) {
    const numeric = header.dataset.sort === "number";
    const button = Site.element("button", { type: "button" }, ...header.childNodes);
    header.append(button);
    button.addEventListener("click", () => {
      const descending = header.hasAttribute("aria-sort") ? header.getAttribute("aria-sort") === "ascending" : numeric;
      table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
      header.setAttribute("aria-sort", descending ? "descending" : "ascending");
      const keyed = rows.map((row) => [numeric ? row.cells[header.cellIndex].dataset.value : row.cells[0].textContent, row]);
      const order = numeric ? (a, b) => a - b : new Intl.Collator("en").compare;
      keyed.sort(([a], [b]) => (a === "") - (b === "") || (descending ? order(b, a) : order(a, b))); // blanks stay last
      body.replaceChildren(...keyed.map(([, row]) => row));
    });
  }
})();
