"use strict";
const data = JSON.parse(document.getElementById("listing").textContent);
const [review, show, search, table, found, previous, next, place] =
  ["review", "show", "search", "bonds", "found", "previous", "next", "page"].map(id => document.getElementById(id));
const PAGE_ROWS = 25;
const collator = new Intl.Collator("en", { numeric: true });
const minus = text => text.replace("-", "\u2212");
const percent = value => minus((100 * value).toFixed(3)) + "%";
const count = number => number.toLocaleString("en");
// Only columns of figures have a format.
const HELD = [
  { title: "Id" }, { title: "Name" }, { title: "Issuer" }, { title: "Country" }, { title: "Currency" },
  { title: "Price", format: value => minus(value.toFixed(3)) },
  { title: "Target", format: percent }, { title: "Weight", format: percent },
];
const OUT = [{ title: "Id" }, { title: "Rule" }, { title: "Reason" }];
const WEIGHT = HELD.length - 1;
let columns, rows, matches, order, page;

function load() {
  const chosen = data.reviews[review.selectedIndex], held = chosen.held[show.value], wanted = show.value ? HELD : OUT;
  if (wanted === OUT) {
    rows = chosen.out.bond.map((bond, n) => [data.ids[bond], ...data.reasons[chosen.out.cause[n]]]);
  } else {
    rows = held?.bond.map((bond, n) => [...data.bonds[bond], held.price[n], held.target_weight[n], held.weight[n]]) ?? [];
  }
  if (wanted !== columns) order = wanted === HELD ? { by: WEIGHT, sign: -1 } : { by: 0, sign: 1 };
  columns = wanted;
  table.tHead.replaceChildren(line("th", (cell, column, n) => {
    const button = Object.assign(document.createElement("button"), { textContent: column.title });
    button.onclick = () => {
      order = { by: n, sign: order.by === n ? -order.sign : column.format ? -1 : 1 };
      sort();
    };
    cell.append(button);
  }));
  sort();
}

function sort() {
  const { by, sign } = order, compare = columns[by].format ? (a, b) => a - b : collator.compare;
  const blank = row => row[by] === null || row[by] === "";
  rows.sort((a, b) => blank(a) - blank(b) || sign * compare(a[by], b[by]) || collator.compare(a[0], b[0]));
  for (const cell of table.tHead.rows[0].cells) {
    cell.ariaSort = cell.cellIndex !== by ? null : sign > 0 ? "ascending" : "descending";
  }
  filter();
}

function filter() {
  const plain = text => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const words = plain(search.value).split(/\s+/).filter(Boolean);
  matches = rows.filter(row => words.every(word =>
    (row.text ??= plain(row.filter(value => typeof value === "string").join("\n"))).includes(word)));
  const share = columns === HELD ? `, ${percent(matches.reduce((sum, row) => sum + row[WEIGHT], 0))} of the weight` : "";
  found.textContent = `${show.selectedOptions[0].text} on ${review.value}: ` +
    `${words.length ? count(matches.length) + " of " : ""}${count(rows.length)} bond${rows.length === 1 ? "" : "s"}${share}`;
  turnTo(0);
}

function turnTo(wanted) {
  page = wanted;
  const first = page * PAGE_ROWS, shown = matches.slice(first, first + PAGE_ROWS);
  table.tBodies[0].replaceChildren(...shown.map(row => line("td", (cell, column, n) => {
    cell.textContent = row[n] === null ? "" : column.format ? column.format(row[n]) : row[n];
  })));
  previous.disabled = page === 0;
  next.disabled = first + PAGE_ROWS >= matches.length;
  place.textContent = shown.length ? `${count(first + 1)} to ${count(first + shown.length)}` : "";
}

function line(tag, fill) {
  const row = document.createElement("tr");
  columns.forEach((column, n) => {
    const cell = row.appendChild(document.createElement(tag));
    cell.className = column.title.toLowerCase() + (column.format ? " number" : "");
    fill(cell, column, n);
  });
  return row;
}

review.onchange = show.onchange = load;
search.oninput = filter;
previous.onclick = () => turnTo(page - 1);
next.onclick = () => turnTo(page + 1);
load();
