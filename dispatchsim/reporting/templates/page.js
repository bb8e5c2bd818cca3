"use strict";

const MORE_ROWS = 1000;
const collator = new Intl.Collator("en", { numeric: true });

function sortKey(text, kind) {
  if (text === "" || text === "–") return null;
  if (kind !== "number") return text;
  const number = Number(text.replace(/[,%<]/g, ""));
  return Number.isNaN(number) ? text : number;
}

// Unknown values go last in either direction.
function compare(left, right, direction) {
  if (left === null || right === null) return (left === null) - (right === null);
  const numbers = typeof left === "number" && typeof right === "number";
  return direction * (numbers ? left - right : collator.compare(left, right));
}

function bringToLife(section) {
  const body = section.querySelector("tbody");
  const headings = [...section.querySelectorAll("th")];
  const menus = [...section.querySelectorAll("select")];
  const [search, count, more] = ["input", "output", ".more"].map((selector) => section.querySelector(selector));
  const rows = [...body.rows].map((element) => {
    const cells = [...element.cells].map((cell) => cell.textContent);
    return { element, cells, text: cells.join("\n").toLowerCase() };
  });
  let limit = Number(section.dataset.firstRows);

  function show() {
    const words = (search?.value ?? "").toLowerCase().split(/\s+/);
    const chosen = menus.filter((menu) => menu.value);
    const matching = rows.filter(
      (row) =>
        words.every((word) => row.text.includes(word)) &&
        chosen.every((menu) => row.cells[menu.dataset.column] === menu.value),
    );
    const shown = matching.slice(0, limit).map((row) => Object.assign(row.element, { hidden: false }));
    body.replaceChildren(...shown);
    const left = matching.length - shown.length;
    more.hidden = left === 0;
    more.textContent = `Show ${Math.min(left, MORE_ROWS).toLocaleString("en")} more`;
    if (count) count.textContent = `${matching.length.toLocaleString("en")} of ${rows.length.toLocaleString("en")}`;
  }

  function sortBy(heading, column) {
    const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    for (const row of rows) row.key = sortKey(row.cells[column], heading.dataset.kind);
    rows.sort((left, right) => compare(left.key, right.key, direction));
    show();
  }

  for (const menu of menus) {
    const values = new Set(rows.map((row) => row.cells[menu.dataset.column]));
    for (const value of [...values].sort(collator.compare)) menu.add(new Option(value, value));
  }
  headings.forEach((heading, column) => heading.addEventListener("click", () => sortBy(heading, column)));
  section.addEventListener("input", show);
  more.addEventListener("click", () => {
    limit += MORE_ROWS;
    show();
  });
  show();
}

document.querySelectorAll(".listing").forEach(bringToLife);
for (const image of document.images) image.addEventListener("click", () => image.classList.toggle("enlarged"));
