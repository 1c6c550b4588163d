"use strict";
// A click on a heading sorts its table, and another reverses it. Empty cells stay last.
for (const heading of document.querySelectorAll(".sheet th")) {
  heading.addEventListener("click", () => {
    const table = heading.closest("table");
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    table.querySelectorAll("th").forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");

    const number = (text) => parseFloat(text.replace("<", "").replace("inf", "Infinity"));
    const isEmpty = (text) => text === "" || (!heading.classList.contains("words") && isNaN(number(text)));
    const compare = heading.classList.contains("words")
      ? new Intl.Collator(undefined, { numeric: true }).compare
      : (a, b) => (number(a) > number(b)) - (number(a) < number(b));
    const rows = Array.from(table.tBodies[0].rows, (row) => [row.cells[heading.cellIndex].textContent, row]);
    rows.sort(([a], [b]) => (isEmpty(a) || isEmpty(b) ? isEmpty(a) - isEmpty(b) : sign * compare(a, b)));
    table.tBodies[0].append(...rows.map(([, row]) => row));
  });
}
