// The maps of all the plates, the small curves of one plate or one page of series, and a huge batch's distributions.

const PAGE = 120; // small curves at a time, of series that are on no plate

function tilePaths(i) {
  const trace = traceOf(i), shared = (isLogView() ? data.logView : data).ranges;
  const [times, sizes] = state.get("shared") ? shared : [trace.times, sizeRangeOf(i)];
  const x = scale(times, 5, 95), y = sizeScale(sizes, 75, 5), xs = trace.t.map(x).map(Math.round);
  return trace.y.flatMap((_, k) => {
    const ys = sizesOf(i, "y", k).map(y).map(Math.round), curve = sizesOf(i, "curve", k).map(y);
    // Hundreds of dots in each of hundreds of wells are slow to paint, and look like a line anyway.
    const path = xs.length > 60 && trace.y.length === 1 ? linePath : dotsPath, [used, leftOut] = byWindow(trace, ys);
    return [
      hasLeftOut(trace) && svg("path", { class: markClass("dots left-out", k, xs.length), d: path(xs, leftOut) }),
      svg("path", { class: markClass("dots", k, xs.length), d: path(xs, used) }),
      svg("path", { class: markClass("curve", k), d: linePath(trace.grid.map(x), curve) }),
    ];
  });
}

// Those that need no look. They are grey whatever their status, so that they pass neither for cultures nor for faults.
const blanks = new Set(data.blanks);

function tile(i, label) {
  const look = lookOf(i), isBlank = blanks.has(i), title = `${data.ids[i]}: ${isBlank ? "blank, " : ""}${look.name}`;
  const attributes = { type: "button", tabindex: -1, title, "aria-label": title, "data-series": i, "--look": isBlank ? "var(--quiet)" : look.colour };
  return html("button", { class: isBlank ? "tile blank" : look.sign ? "tile" : "tile ok", ...attributes },
    svg("svg", { viewBox: "0 0 100 80", "aria-hidden": true }, ...tilePaths(i)),
    look.sign && html("b", {}, look.sign),
    label && html("small", {}, label));
}

function well(i, rank) {
  if (i === null) return html("span", { class: "vacant" });
  if (i !== LEFT_OUT) return tile(i);
  const { name, colour, sign } = data.looks[rank];
  return html("span", { class: "absent", title: `${name}, and not in this report`, "--look": colour }, sign);
}

function plateElement({ rows, columns, wells, ranks }) {
  const numbers = Array.from({ length: columns }, (_, k) => html("span", {}, String(k + 1)));
  const cells = wells.flatMap((i, k) => [k % columns === 0 && html("span", {}, rows[k / columns]), well(i, ranks[k])]);
  return html("div", { class: "plate", "--columns": columns }, html("span", {}), ...numbers, ...cells);
}

// What the filter and the search find, or null if they leave nothing out.
const foundOrAll = () => (state.get("filter").length || state.get("search").trim() ? new Set(matching()) : null);

const plateOfSeries = new Map(data.plates.flatMap(({ wells }, k) => wells.map((i) => [i, k])));
const chosenPlate = () => state.get("plate") ?? plateOfSeries.get(state.get("series"));

// The panel follows, to the plate's most doubtful well. A blank that needs no look comes last.
function choosePlate(k, passing = false) {
  const isOnIt = (i) => plateOfSeries.get(i) === k, found = matching().filter(isOnIt);
  const wells = found.length ? found : data.order.filter(isOnIt), series = wells.find((i) => !blanks.has(i)) ?? wells[0];
  state.set({ plate: k, series: series ?? state.get("series") }, { passing });
}

// A square for each well, in the colour of its look. Those that are found, or else to be looked at, stand out.
function plateMap({ rows, columns, wells, ranks }, isMarked) {
  const paths = new Map();
  wells.forEach((i, k) => {
    const kind = i === null ? "vacant" : isMarked(k) ? "marked" : "pale", key = `${kind} ${ranks[k]}`;
    if (!paths.has(key)) paths.set(key, { class: kind, "--look": data.looks[ranks[k]]?.colour ?? "none", d: "" });
    paths.get(key).d += `M${k % columns}.1,${Math.floor(k / columns)}.1h.8v.8h-.8z`;
  });
  return svg("svg", { viewBox: `0 0 ${columns} ${rows.length}`, "aria-hidden": true }, ...[...paths.values()].map((each) => svg("path", each)));
}

function drawMaps() {
  const found = foundOrAll();
  data.plates.forEach((plate, k) => {
    const isMarked = (n) => (found ? found.has(plate.wells[n]) : plate.toLookAt[n]);
    const number = plate.wells.filter((_, n) => isMarked(n)).length;
    const said = `${count(number)} ${found ? "found" : "to look at"}`, title = `${plate.name}: ${said}`;
    const button = filled(byId("maps").children[k], { title, "aria-label": title }, []);
    button.replaceChildren(plateMap(plate, isMarked), html("span", {}, html("span", {}, plate.label), number > 0 && html("b", {}, count(number))));
  });
  byId("maps-key").textContent = `Strong colours and the ringed numbers are the wells ${found ? "that were found" : "to look at"}.`;
}

// Of some buttons, only the current one or else the first is a stop for the Tab key.
function markCurrent(buttons, isCurrent) {
  const stop = buttons.find(isCurrent) ?? buttons[0];
  buttons.forEach((button, k) => filled(button, { "aria-current": isCurrent(button, k), tabindex: button === stop ? 0 : -1 }, []));
}

// The button that an arrow key leads to: the next in order, or the nearest above or below.
function neighbour(all, from, key) {
  const at = all.indexOf(from), onwards = { ArrowRight: true, ArrowDown: true, ArrowLeft: false, ArrowUp: false }[key];
  if (onwards === undefined) return { Home: all[0], End: all.at(-1) }[key];
  const ahead = onwards ? all.slice(at + 1) : all.slice(0, at).reverse();
  if (key === "ArrowLeft" || key === "ArrowRight") return ahead[0];
  return ahead.find((other) => Math.abs(other.offsetLeft - from.offsetLeft) < 4);
}

// Alt with an arrow is the browser's Back.
function moveByArrows(holder, arrive) {
  holder.addEventListener("keydown", (event) => {
    const next = !event.altKey && !event.metaKey && neighbour([...holder.querySelectorAll("button")], event.target, event.key);
    if (!next) return;
    event.preventDefault();
    arrive(next);
    next.focus();
  });
}

// Scrolls only the box, as scrollIntoView would move the page too.
function keepInView(box, child) {
  if (!child) return;
  const outer = box.getBoundingClientRect(), inner = child.getBoundingClientRect();
  box.scrollTop += Math.min(inner.top - outer.top, 0) + Math.max(inner.bottom - outer.bottom, 0);
  box.scrollLeft += Math.min(inner.left - outer.left, 0) + Math.max(inner.right - outer.right, 0);
}

function buildMaps() {
  const maps = byId("maps"), buttons = data.plates.map(() => html("button", { type: "button" }));
  buttons.forEach((button, k) => button.addEventListener("click", () => choosePlate(k)));
  maps.append(...buttons);
  moveByArrows(maps, (button) => choosePlate(buttons.indexOf(button), true));
  state.subscribe(["filter", "search"], drawMaps);
  state.subscribe(["series", "plate"], () => {
    markCurrent(buttons, (_, k) => k === chosenPlate());
    keepInView(maps, buttons[chosenPlate()]);
  });
}

// A sheet is what the small curves show at one time: a plate, or a page of series.
function plateSheet() {
  const at = chosenPlate(), plate = data.plates[at], total = data.plates.length;
  const title = total > 1 ? `${plate.name} (${at + 1} of ${total})` : plate.name;
  return { at, total, title, key: at, draw: () => plateElement(plate), turnTo: choosePlate };
}

// Too many for one page are listed as the table lists them at first: only those found, and the doubtful first.
function gridSheet() {
  const isPaged = data.ids.length > PAGE, all = isPaged ? matching() : [...data.ids.keys()];
  const at = Math.floor(Math.max(all.indexOf(state.get("series")), 0) / PAGE), own = all.slice(at * PAGE, (at + 1) * PAGE);
  const range = own.length ? `${count(at * PAGE + 1)} to ${count(at * PAGE + own.length)} of ${count(all.length)}, doubtful first` : "None found";
  const draw = () => html("div", { class: "grid" }, ...own.map((i) => tile(i, data.ids[i])));
  return { at, total: Math.ceil(all.length / PAGE), title: isPaged ? range : "", key: own.join(), draw, turnTo: (k) => choose(all[k * PAGE]) };
}

const currentSheet = () => (data.plates.length ? plateSheet() : gridSheet());
let drawnSheet = null;

function drawSheet() {
  const overview = byId("overview"), { at, total, title, key, draw } = currentSheet();
  const wanted = [key, state.get("shared"), isLogView()].join();
  if (wanted !== drawnSheet) overview.replaceChildren(draw());
  drawnSheet = wanted;
  const tiles = [...overview.querySelectorAll(".tile")], found = foundOrAll();
  markCurrent(tiles, ({ dataset }) => Number(dataset.series) === state.get("series"));
  for (const each of tiles) each.classList.toggle("excluded", Boolean(found) && !found.has(Number(each.dataset.series)));
  keepInView(overview, overview.querySelector('[aria-current="true"]'));
  byId("sheet").textContent = title;
  byId("turning").hidden = total < 2;
  byId("previous").setAttribute("aria-disabled", at === 0);
  byId("next").setAttribute("aria-disabled", at >= total - 1);
  byId("scale").textContent = (isLogView() ? data.logView : data).scale;
}

function turnSheet(step) {
  const { at, total, turnTo } = currentSheet();
  if (at + step >= 0 && at + step < total) turnTo(at + step);
}

function histogram({ label, ends, counts, median, beyond }) {
  const { left, right, top } = CHART, heights = [0, 1.05 * Math.max(...counts)], width = (right - left) / counts.length;
  const y = scale(heights, 110, top), across = { place: scale(ends, left, right), ticks: ticks(ends, 4), label };
  const picture = chart(`Distribution of ${label}`, 110, across, { place: y, ticks: ticks(heights, 3), label: "series" });
  const bars = counts.map((n, k) => `M${left + k * width},110V${y(n)}h${width - 1}V110Z`);
  picture.append(svg("path", { class: "bars", d: bars.join("") }));
  const caption = `Median ${format(median)}. ${count(beyond)} lie beyond the axis.`;
  return html("div", {}, picture, html("p", { class: "quiet" }, caption));
}

function buildOverview() {
  byId("distributions")?.append(...data.distributions.map(histogram));
  if (data.plates.length > 1) buildMaps();
  state.subscribe(["series", "plate", "filter", "search", "shared", "log"], drawSheet);
  moveByArrows(byId("overview"), ({ dataset }) => choose(Number(dataset.series), { passing: true }));
  byId("previous").addEventListener("click", () => turnSheet(-1));
  byId("next").addEventListener("click", () => turnSheet(1));
}
