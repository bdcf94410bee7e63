"use strict";
const table = document.getElementById("items");
const rows = [...table.tBodies[0].rows];
const headers = [...table.tHead.rows[0].cells];
const collator = new Intl.Collator(undefined, { numeric: true });

function compare(first, second) {
  const areNumbers = "number" in first.dataset && "number" in second.dataset;
  if (areNumbers) return first.dataset.number - second.dataset.number;
  return collator.compare(first.textContent, second.textContent);
}

// Empty cells come last, whichever the direction.
function sortBy(header) {
  const direction = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of headers) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  const cell = (row) => row.cells[header.cellIndex];
  const isEmpty = (row) => cell(row).textContent === "";
  rows.sort((a, b) => isEmpty(a) - isEmpty(b) || direction * compare(cell(a), cell(b)));
  table.tBodies[0].replaceChildren();
  for (const row of rows) table.tBodies[0].append(row);
}

// Every word must occur somewhere in the row. A row's chart is hidden with it.
function search(query) {
  const words = query.toLowerCase().split(/\s+/);
  for (const row of rows) {
    const text = [...row.cells].map((cell) => cell.textContent.toLowerCase()).join(" ");
    row.hidden = !words.every((word) => text.includes(word));
    const chart = document.getElementById(row.dataset.chart);
    if (chart) chart.hidden = row.hidden;
  }
  const shown = rows.filter((row) => !row.hidden).length;
  document.getElementById("count").value = query ? `${shown} of ${rows.length} rows` : "";
}

for (const header of headers) header.addEventListener("click", () => sortBy(header));
document.getElementById("search").addEventListener("input", (event) => search(event.target.value));
