// The page is whole without this. It opens folded sections for links and for printing, and sorts and filters tables.
"use strict";

function reveal() {
  const target = document.getElementById(location.hash.slice(1));
  if (!target) return;
  for (let at = target; at; at = at.parentElement) if (at.tagName === "DETAILS") at.open = true;
  target.scrollIntoView();
}
addEventListener("hashchange", reveal);
addEventListener("click", (event) => {
  if (event.target.closest("a")?.getAttribute("href") === location.hash) reveal();
});
reveal();

// A fleet's folded sections would fill a ream, so there only what the reader has opened is printed.
const MAX_FOLDS_TO_PRINT = 60;
let openedToPrint = [];
addEventListener("beforeprint", () => {
  const folds = [...document.querySelectorAll("details")];
  openedToPrint = folds.length > MAX_FOLDS_TO_PRINT ? [] : folds.filter((fold) => !fold.open);
  for (const fold of openedToPrint) fold.open = true;
});
addEventListener("afterprint", () => {
  for (const fold of openedToPrint) fold.open = false;
});

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const numeric = !heading.className;
  const was = heading.getAttribute("aria-sort");
  const sign = (was ? was === "descending" : !numeric) ? 1 : -1;
  const collator = new Intl.Collator("en", { numeric: true });
  const keyed = [...body.rows].map((row) => {
    const text = row.cells[heading.cellIndex].firstChild?.textContent ?? "";
    return { row, text, value: parseFloat(text.replaceAll(",", "")) };
  });
  keyed.sort((a, b) =>
    numeric ? isNaN(a.value) - isNaN(b.value) || sign * (a.value - b.value) : sign * collator.compare(a.text, b.text),
  );
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  body.append(...keyed.map((each) => each.row));
}

for (const figure of document.querySelectorAll("figure.sortable:has(tbody)")) {
  for (const heading of figure.querySelectorAll("th")) {
    const button = Object.assign(document.createElement("button"), { type: "button" });
    button.append(...heading.childNodes);
    button.addEventListener("click", () => sortBy(heading));
    heading.append(button);
  }
  const filter = Object.assign(document.createElement("input"), { type: "search", placeholder: "Find…" });
  filter.setAttribute("aria-label", "Show only the rows that contain");
  filter.addEventListener("input", () => {
    const wanted = filter.value.trim().toLowerCase();
    for (const row of figure.querySelector("tbody").rows) row.hidden = !row.textContent.toLowerCase().includes(wanted);
  });
  figure.querySelector(".scroll").before(filter);
}
