// The table of fits, which sorts by any column.

const ROWS_AT_FIRST = 100;
const collator = new Intl.Collator("en", { numeric: true });

function textColumn(name, values) {
  const numbers = values.every((text) => !Number.isNaN(Number(text))); // as doses are, and 0.25 is less than 0.5
  return { name, key: (i) => (numbers ? parseFloat(values[i]) : values[i]), cell: (i) => values[i] };
}

function numberColumn(name, unit, values, digits) {
  return { name, unit, numeric: true, key: (i) => Number(values[i]), cell: (i) => format(values[i], digits(i)) };
}

const places = new Map(data.order.map((i, place) => [i, place]));
const statusColumn = { name: "status", key: (i) => places.get(i), cell: (i) => badge(lookOf(i), data.statuses[i]) };
const figureColumn = ({ name, unit, values, errors }) => numberColumn(name, unit, values, (i) => digitsFor(values[i], errors[i]));
const columns = [
  { ...textColumn("series", data.ids), cell: (i) => html("button", { type: "button", tabindex: -1 }, data.ids[i]) },
  statusColumn,
  ...data.groups.map(([name, values]) => textColumn(name, values)),
  ...mainFigures.map(figureColumn),
  textColumn("cautions", data.cautions),
  numberColumn("r²", "", data.quality.r2, () => 4),
  ...data.figures.filter((figure) => !mainFigures.includes(figure)).map(figureColumn),
  textColumn("message", data.messages),
];
const table = { by: statusColumn, rising: true, limit: ROWS_AT_FIRST, rows: [] };

// Missing numbers go last either way. Ties keep the doubtful first.
function compareRows(i, j) {
  const a = table.by.key(i), b = table.by.key(j);
  if (Number.isNaN(a) || Number.isNaN(b)) return Number.isNaN(a) - Number.isNaN(b);
  return (table.rising ? 1 : -1) * (typeof a === "string" ? collator.compare(a, b) : (a > b) - (a < b));
}

function rowOf(i) {
  table.rows[i] ??= html("tr", { "data-series": i },
    ...columns.map((column) => html("td", column.numeric ? { class: "number" } : {}, column.cell(i))));
  return table.rows[i];
}

// The table's body is one stop for the Tab key.
function markChosenRow() {
  const rows = [...byId("fits").tBodies[0].rows], chosen = table.rows[state.get("series")];
  const stop = rows.includes(chosen) ? chosen : rows[0];
  for (const row of rows) {
    row.setAttribute("aria-current", row === chosen);
    row.querySelector("button").tabIndex = row === stop ? 0 : -1;
  }
}

// The state's `sort` is a column's name, after a minus sign if it falls.
function fillTable() {
  const sort = state.get("sort");
  table.by = columns.find(({ name }) => name === sort.replace(/^-/, "")) ?? statusColumn;
  table.rising = !sort.startsWith("-");
  const sorted = matching().sort(compareRows), more = byId("more");
  byId("fits").tBodies[0].replaceChildren(...sorted.slice(0, table.limit).map(rowOf));
  byId("fits").querySelectorAll("th").forEach((heading, k) => {
    heading.setAttribute("aria-sort", columns[k] !== table.by ? "none" : table.rising ? "ascending" : "descending");
  });
  const among = `${count(data.ids.length)} ${data.worst ? "in this report" : "series"}`;
  const order = table.by === statusColumn && table.rising ? ", doubtful first" : "";
  byId("matches").textContent = `${count(sorted.length)} of ${among}${order}`;
  more.hidden = sorted.length <= table.limit;
  more.textContent = `These are the first ${table.limit}. Show all ${count(sorted.length)}`;
  markChosenRow();
}

function buildTable() {
  const { tHead: head, tBodies: [body] } = byId("fits");
  head.append(html("tr", {}, ...columns.map((column) => {
    const heading = html("th", { scope: "col", class: column.numeric ? "number" : "" },
      html("button", { type: "button" }, column.name), column.unit && html("small", {}, column.unit));
    heading.addEventListener("click", () => {
      state.set({ sort: table.by === column && table.rising ? `-${column.name}` : column.name });
    });
    return heading;
  })));
  body.addEventListener("keydown", (event) => {
    const row = event.target.closest("tr");
    const next = { ArrowDown: row.nextElementSibling, ArrowUp: row.previousElementSibling }[event.key];
    if (!next) return;
    event.preventDefault();
    choose(Number(next.dataset.series), { passing: true });
    next.querySelector("button").focus();
  });
  byId("more").addEventListener("click", () => {
    table.limit = Infinity;
    fillTable();
    body.rows[ROWS_AT_FIRST].querySelector("button").focus();
  });
  byId("search").addEventListener("input", ({ target }) => state.set({ search: target.value }, { passing: true }));
  state.subscribe(["search"], () => (byId("search").value = state.get("search")));
  state.subscribe(["filter", "search", "sort"], fillTable);
  state.subscribe(["series"], markChosenRow);
}
