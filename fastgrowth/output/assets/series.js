// The report's series, each known by its place in `data.ids`, and what the reader has chosen among them.

const data = unpacked(JSON.parse(byId("data").textContent));
const PALETTE = data.palette;
const LEFT_OUT = -1; // in a well whose series the report has no room for
const lookOf = (i) => data.looks[data.ranks[i]];
const mainFigures = data.headline.map(({ name }) => data.figures.find((figure) => figure.name === name));

// One series' entries, from arrays whose last axis is the series.
function entriesOf(table, i) {
  if (!Array.isArray(table)) return Object.fromEntries(Object.entries(table).map(([name, each]) => [name, entriesOf(each, i)]));
  return Array.isArray(table[0]) ? table.map((each) => entriesOf(each, i)) : table[i];
}

function readTrace(i) {
  const { rulers, ...trace } = entriesOf(data.traces, i), { ruler, ...log } = entriesOf(data.logView.traces, i);
  for (const name of ["y", "curve", "low", "high"]) trace[name] = trace[name].map((text, k) => readOff(rulers.sizes[k], text));
  trace.t = readOff(rulers.time, trace.t);
  trace.residuals = trace.residuals.map((text) => readOff(rulers.residual, text));
  log.rates = log.rates.map((text) => readOff(ruler, text));
  for (const name of ["tangent", "greatest", "lag"]) if (!log[name].flat().every(Number.isFinite)) log[name] = null;
  const [first, last] = trace.span.map(Number);
  const grid = trace.curve[0].map((_, k, { length }) => first + ((last - first) * k) / (length - 1));
  return { ...trace, grid, fitted: grid.length > 0, log };
}

const TRACES_KEPT = 2000, tracesRead = new Map();

// All that is drawn of a series. The readings, residuals, curve, band and rates have a row for each species.
function traceOf(i) {
  if (tracesRead.size > TRACES_KEPT) tracesRead.clear();
  if (!tracesRead.has(i)) tracesRead.set(i, readTrace(i));
  return tracesRead.get(i);
}

// A trace's readings, curve or band for one species. The log view leaves out the baseline, and what is not above it.
function sizesOf(i, name, species) {
  const trace = traceOf(i), sizes = trace[name][species];
  if (!isLogView()) return sizes;
  const { baseline, sizes: [bottom] } = trace.log, isBand = name === "low" || name === "high";
  return sizes.map((size) => size - baseline[species]).map((size) => (isBand || size >= 10 ** bottom ? size : NaN));
}

const sizeRangeOf = (i) => (isLogView() ? traceOf(i).log : traceOf(i)).sizes;

// The names by which the address knows things. One that is taken gets its place added.
function defineChoice(field, initial, names) {
  const places = new Map(), keys = names.map((name, k) => {
    const text = new URLSearchParams({ name }).get("name"), key = places.has(text) ? `${text} (${k + 1})` : text;
    places.set(key, k);
    return key;
  });
  state.define(field, initial, (key) => places.get(key), (k) => keys[k] ?? "");
}

// A page may have several screens or tables of doses, and each has its own field in the address.
const numberedField = (name, k) => (Number(k) ? `${name}${Number(k) + 1}` : name);

// A line of advice may count only some of the series with its status, and then it has a filter of its own.
const tagOfConcern = (name) => (data.concerns[name].others ? `${name} in doubt` : name);
const seriesOfTag = new Map([
  ...data.tallies.map(({ name }) => [name, data.order.filter((i) => data.statuses[i] === name || data.standings[i] === name)]),
  ...Object.entries(data.concerns).map(([name, { series }]) => [tagOfConcern(name), series]),
]);

const defineSwitch = (name, initial) => state.define(name, initial, (text) => ({ true: true, false: false })[text]);
defineChoice("series", data.first, data.ids);
defineChoice("plate", null, data.plates.map(({ name }) => name)); // null for that of the chosen series
state.define("filter", [], (tag) => (seriesOfTag.has(tag) ? [tag] : undefined));
state.define("search", "");
state.define("sort", "");
defineSwitch("log", data.logView.chosen);
defineSwitch("shared", data.plates.length > 0);

const isLogView = () => state.get("log");

// The series that pass the filter and the search, the most doubtful first.
function matching() {
  const [tag] = state.get("filter"), wanted = new Set(seriesOfTag.get(tag)), isFound = searchFor(state.get("search"));
  return data.order.filter((i) => (!tag || wanted.has(i)) && isFound(i));
}

// Where the panel does not stand beside the page, `reveal` scrolls to it.
function choose(i, { reveal = false, passing = false } = {}) {
  state.set({ series: i, plate: null }, { passing });
  if (reveal && getComputedStyle(byId("detail")).position === "static") byId("detail").scrollIntoView();
}

// A click on any element with `data-series` chooses that series.
const seriesButton = (i) => html("button", { type: "button", "data-series": i }, data.ids[i]);

function markChosenWell(holder) {
  for (const button of holder.querySelectorAll("[data-series]")) {
    button.setAttribute("aria-pressed", Number(button.dataset.series) === state.get("series"));
  }
}
