// The report's series, each known by its place in `data.ids`, and what the reader has chosen among them.

const data = JSON.parse(document.getElementById("data").textContent);
const lookOf = (i) => data.looks[data.ranks[i]];
const mainFigures = data.headline.map(({ name }) => data.figures.find((figure) => figure.name === name));
const tagsOf = (i) => [data.statuses[i], data.standings[i], ...data.cautions[i].split(", ")];

function unpack([offset, unit, text]) {
  const letters = atob(text), bytes = new DataView(new ArrayBuffer(letters.length));
  for (let k = 0; k < letters.length; k++) bytes.setUint8(k, letters.charCodeAt(k));
  return Array.from({ length: letters.length / 4 }, (_, k) => offset + unit * bytes.getFloat32(4 * k, true));
}

// All that is drawn of a series. The readings, residuals, curve, band and rates have a row for each species.
function traceOf(i) {
  const trace = { ...data.traces[i] }, log = data.logView.traces[i], [first, last] = trace.span;
  for (const name of ["y", "residuals", "curve", "low", "high"]) trace[name] = trace[name].map(unpack);
  const grid = trace.curve[0].map((_, k, { length }) => first + ((last - first) * k) / (length - 1));
  return { ...trace, t: unpack(trace.t), grid, fitted: grid.length > 0, log: { ...log, rates: log.rates.map(unpack) } };
}

// A trace's readings, curve or band for one species. The log view leaves out the baseline, and what is not above it.
function sizesOf(i, name, species) {
  const trace = traceOf(i), sizes = trace[name][species];
  if (!isLogView()) return sizes;
  const { baseline, sizes: [bottom] } = trace.log, isBand = name === "low" || name === "high";
  return sizes.map((size) => size - baseline[species]).map((size) => (isBand || size >= 10 ** bottom ? size : NaN));
}

const sizeRangeOf = (i) => (isLogView() ? traceOf(i).log : traceOf(i)).sizes;

const placeOfName = new Map(data.ids.map((id, i) => [id, i]));
const defineSwitch = (name, initial) => state.define(name, initial, (text) => ({ true: true, false: false })[text]);
state.define("series", data.first, (id) => placeOfName.get(id), (i) => data.ids[i]);
state.define("filter", [], (text) => text.split(","));
state.define("search", "");
state.define("sort", "");
defineSwitch("log", data.logView.chosen);
defineSwitch("shared", data.plates.length > 0);

const isLogView = () => state.get("log");

// The series that pass the filter and the search, the most doubtful first.
function matching() {
  const wanted = state.get("filter"), isFound = searchFor(state.get("search"));
  return data.order.filter((i) => (!wanted.length || tagsOf(i).some((tag) => wanted.includes(tag))) && isFound(i));
}

// Where the panel does not stand beside the page, `reveal` scrolls to it.
function choose(i, { reveal = false, passing = false } = {}) {
  state.set({ series: i }, { passing });
  if (reveal && getComputedStyle(byId("detail")).position === "static") byId("detail").scrollIntoView();
}

// A click on any element with `data-series` chooses that series.
const seriesButton = (i) => html("button", { type: "button", "data-series": i }, data.ids[i]);
