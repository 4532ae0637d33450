// The table of fits, which sorts by any column. Only the rows near those in view are in the page, so it is quick at any size.

const ROWS_HELD = 120;
const ROWS_SPARE = 20; // when fewer lie beyond the view, the held rows move along
const LEADING_LABELS = 4; // any more follow the main figures, which they would push out of view
const collator = new Intl.Collator("en", { numeric: true });
const table = { by: null, rising: true, order: [], from: 0, held: new Map() };

// A column's key is a number or a text, and NaN where there is none. Amounts come before texts.
function textColumn(name, texts, amounts = []) {
  const amountOf = new Map(amounts);
  return { name, key: (i) => amountOf.get(texts[i]) ?? (texts[i] || NaN), cell: (i) => texts[i] };
}

function numberColumn(name, unit, values, digits) {
  return { name, unit, numeric: true, key: (i) => Number(values[i]), cell: (i) => format(values[i], digits(i)) };
}

const KEPT_END = 6; // characters of a name, which hold its well or its tree
const sharedStart = data.ids.reduce((start, id) => {
  while (!id.startsWith(start)) start = start.slice(0, -1);
  return start;
}, data.ids[0] ?? "").replace(/[\p{L}\d\p{Cs}]+$/u, "");

// A long name first loses the words that all names begin with, and then its middle.
function nameButton(i) {
  const letters = [...data.ids[i].slice(sharedStart.length)], part = (kind, text) => text && html("span", { class: kind }, text);
  return html("button", { type: "button", title: data.ids[i] },
    part("shared", sharedStart), part("middle", letters.slice(0, -KEPT_END).join("")), part("end", letters.slice(-KEPT_END).join("")));
}

const places = new Map(data.order.map((i, place) => [i, place]));
const statusColumn = { name: "status", key: (i) => places.get(i), cell: (i) => badge(lookOf(i), data.statuses[i]) };
const groupColumn = ([name, texts]) => textColumn(name, texts, new Map(data.amounts.groups).get(name));
const figureColumn = ({ name, unit, values, errors }) => numberColumn(name, unit, values, (i) => digitsFor(values[i], errors[i]));
const columns = [
  { ...textColumn("series", data.ids, data.amounts.names), cell: nameButton },
  statusColumn,
  ...data.groups.slice(0, LEADING_LABELS).map(groupColumn),
  ...mainFigures.map(figureColumn),
  textColumn("cautions", data.cautions),
  ...data.groups.slice(LEADING_LABELS).map(groupColumn),
  numberColumn("r²", "", data.quality.r2, () => 4),
  ...data.figures.filter((figure) => !mainFigures.includes(figure)).map(figureColumn),
  textColumn("message", data.messages),
];
// What the address calls each column. A map may have a column with the name of one of ours, such as "status".
const sortNames = columns.map(({ name }, k) => (columns.findIndex((each) => each.name === name) === k ? name : `${name}.${k}`));
const cellOf = (column, i) => html("td", column.numeric ? { class: "number" } : {}, column.cell(i));

function compareKeys(a, b) {
  if (typeof a !== typeof b) return typeof a === "number" ? -1 : 1;
  return typeof a === "string" ? collator.compare(a, b) : (a > b) - (a < b);
}

// Rows with no key go last either way. Ties keep the doubtful first.
function sortedBy(key, rising, series) {
  const keyed = series.map((i) => [key(i), i]);
  const present = keyed.filter(([own]) => !Number.isNaN(own)), missing = keyed.filter(([own]) => Number.isNaN(own));
  present.sort(([a], [b]) => (rising ? compareKeys(a, b) : compareKeys(b, a)));
  return [...present, ...missing].map(([, i]) => i);
}

const fitsBody = () => byId("fits").tBodies[0];
const fitsScroller = () => byId("fits").parentElement;
const rowHeight = () => parseFloat(getComputedStyle(byId("fits")).getPropertyValue("--row"));
const rowOf = (i) => html("tr", { "data-series": i }, ...columns.map((column) => cellOf(column, i)));

// The table's body is one stop for the Tab key.
function markChosenRow() {
  const chosen = table.held.get(state.get("series")), stop = chosen ?? fitsBody().rows[table.from && ROWS_SPARE];
  for (const row of table.held.values()) {
    row.setAttribute("aria-current", row === chosen);
    row.querySelector("button").tabIndex = row === stop ? 0 : -1;
  }
}

// Put the rows around a place in the page, with empty space for the others. A row that stays keeps the focus.
function holdRowsAround(place) {
  const body = fitsBody(), last = Math.max(table.order.length - ROWS_HELD, 0);
  table.from = Math.min(Math.max(Math.round(place - ROWS_HELD / 2), 0), last);
  const before = table.held, wanted = table.order.slice(table.from, table.from + ROWS_HELD);
  table.held = new Map(wanted.map((i) => [i, before.get(i) ?? rowOf(i)]));
  filled(body, { "--above": table.from, "--below": last - table.from }, []);
  for (const [i, row] of before) if (!table.held.has(i)) row.remove();
  [...table.held.values()].forEach((row, k) => {
    row.setAttribute("aria-rowindex", table.from + k + 2);
    if (body.rows[k] !== row) body.insertBefore(row, body.rows[k] ?? null);
  });
  markChosenRow();
}

function followScrolling() {
  const { scrollTop, clientHeight } = fitsScroller(), [top, bottom] = [scrollTop, scrollTop + clientHeight].map((y) => y / rowHeight());
  const end = table.from + ROWS_HELD;
  const isShort = (table.from > 0 && top < table.from + ROWS_SPARE) || (end < table.order.length && bottom > end - ROWS_SPARE);
  if (!isShort) return;
  // No column narrows, or the table would shake as it scrolls.
  const headings = [...byId("fits").tHead.rows[0].cells], widths = headings.map((heading) => heading.getBoundingClientRect().width);
  headings.forEach((heading, k) => filled(heading, { "--widest": `${widths[k]}px` }, []));
  holdRowsAround((top + bottom) / 2);
}

function focusRow(i, block) {
  holdRowsAround(table.order.indexOf(i));
  const { scrollLeft } = fitsScroller(), button = table.held.get(i).querySelector("button");
  button.focus({ preventScroll: true });
  button.scrollIntoView({ block });
  fitsScroller().scrollLeft = scrollLeft;
}

// The way back from a curve to its row. A filter or a search that hides the row is lifted.
function rowLink(i) {
  const link = html("button", { type: "button", class: "to-row" }, "Show its row");
  link.addEventListener("click", () => {
    if (!table.order.includes(i)) state.set({ filter: [], search: "" });
    focusRow(i, "center");
  });
  return link;
}

// The state's `sort` names a column, after a minus sign if it falls. With none, a search's best matches lead.
function fillTable() {
  const sort = state.get("sort"), search = state.get("search"), grades = gradesFor(search);
  const asked = columns[sortNames.indexOf(sort.replace(/^-/, ""))];
  table.by = asked ?? statusColumn;
  table.rising = !asked || !sort.startsWith("-");
  table.order = sortedBy(asked?.key ?? ((i) => grades[i]), table.rising, matching());
  holdRowsAround(0);
  if (fitsScroller().scrollTop) fitsScroller().scrollTop = 0;
  byId("fits").setAttribute("aria-rowcount", table.order.length + 1);
  byId("fits").querySelectorAll("th").forEach((heading, k) => {
    heading.setAttribute("aria-sort", columns[k] !== table.by ? "none" : table.rising ? "ascending" : "descending");
  });
  const among = `${count(data.ids.length)} ${data.ids.length < data.total ? "in this report" : "series"}`;
  const lead = search && !asked ? ", best match first" : table.by === statusColumn && table.rising ? ", doubtful first" : "";
  byId("matches").textContent = `${count(table.order.length)} of ${among}${table.order.length > 1 ? lead : ""}`;
  byId("unmatched").hidden = table.order.length > 0;
  byId("show-all").hidden = table.order.length === data.ids.length;
}

function moveByKey(event) {
  const at = table.order.indexOf(Number(event.target.closest("tr").dataset.series)), last = table.order.length - 1;
  const page = Math.floor(fitsScroller().clientHeight / rowHeight()) - 2;
  const to = { ArrowDown: at + 1, ArrowUp: at - 1, PageDown: at + page, PageUp: at - page, Home: 0, End: last }[event.key];
  if (to === undefined) return;
  event.preventDefault();
  const next = table.order[Math.min(Math.max(to, 0), last)];
  choose(next, { passing: true });
  focusRow(next, "nearest");
}

function sortingHeading(column, k) {
  const heading = html("th", { scope: "col", class: column.numeric ? "number" : "" },
    html("button", { type: "button" }, column.name), column.unit && html("small", {}, column.unit));
  heading.addEventListener("click", () => state.set({ sort: (table.by === column && table.rising ? "-" : "") + sortNames[k] }));
  return heading;
}

function buildTable() {
  const search = byId("search");
  byId("fits").tHead.append(html("tr", {}, ...columns.map(sortingHeading)));
  fitsBody().addEventListener("keydown", moveByKey);
  fitsScroller().addEventListener("scroll", followScrolling);
  byId("show-all").addEventListener("click", () => state.set({ filter: [], search: "" }));
  search.addEventListener("input", () => state.set({ search: search.value }, { passing: true }));
  search.addEventListener("keydown", ({ key }) => key === "Enter" && table.order.length && choose(table.order[0], { reveal: true }));
  state.subscribe(["search"], () => (search.value = state.get("search")));
  state.subscribe(["filter", "search", "sort"], fillTable);
  state.subscribe(["series"], markChosenRow);
}
