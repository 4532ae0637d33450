// The plates or the grid of small curves, and the distributions of a huge batch.

const tiles = [];

function drawTile(i, shared) {
  const trace = traceOf(i), [times, sizes] = shared ? (isLogView() ? data.logView : data).ranges : [trace.times, sizeRangeOf(i)];
  const x = scale(times, 5, 95), y = sizeScale(sizes, 75, 5), xs = trace.t.map(x).map(Math.round);
  const paths = trace.y.flatMap((_, k) => {
    const ys = sizesOf(i, "y", k).map(y).map(Math.round), curve = sizesOf(i, "curve", k).map(y);
    // Hundreds of dots in each of hundreds of wells are slow to paint, and look like a line anyway.
    const path = xs.length > 60 && trace.y.length === 1 ? linePath : dotsPath, [used, leftOut] = byWindow(trace, ys);
    const pale = hasLeftOut(trace) ? [svg("path", { class: markClass("dots left-out", k, xs.length), d: path(xs, leftOut) })] : [];
    return [
      ...pale,
      svg("path", { class: markClass("dots", k, xs.length), d: path(xs, used) }),
      svg("path", { class: markClass("curve", k), d: linePath(trace.grid.map(x), curve) }),
    ];
  });
  tiles[i].querySelector("svg").replaceChildren(...paths);
}

function tile(i, named) {
  const look = lookOf(i), title = `${data.ids[i]}: ${look.name}`;
  const attributes = { type: "button", tabindex: -1, title, "aria-label": title, "data-series": i, "--look": look.colour };
  tiles[i] = html("button", { class: look.sign ? "tile" : "tile ok", ...attributes },
    svg("svg", { viewBox: "0 0 100 80", "aria-hidden": true }),
    look.sign && html("b", {}, look.sign),
    named && html("small", {}, data.ids[i]));
  return tiles[i];
}

function plateElement({ name, rows, columns, wells }) {
  const numbers = Array.from({ length: columns }, (_, k) => html("span", {}, String(k + 1)));
  const cells = wells.flatMap((i, k) => [
    k % columns === 0 && html("span", {}, rows[k / columns]),
    i === null ? html("span", { class: "vacant" }) : tile(i, false),
  ]);
  const plate = html("div", { class: "plate", "--columns": columns }, html("span", {}), ...numbers, ...cells);
  return html("div", {}, name && html("h3", {}, name), plate);
}

// The tile that an arrow key leads to: the next in order, or the nearest above or below.
function neighbour(from, key) {
  const all = [...byId("overview").querySelectorAll(".tile")], at = all.indexOf(from);
  const onwards = { ArrowRight: true, ArrowDown: true, ArrowLeft: false, ArrowUp: false }[key];
  if (onwards === undefined) return { Home: all[0], End: all.at(-1) }[key];
  const ahead = onwards ? all.slice(at + 1) : all.slice(0, at).reverse();
  if (key === "ArrowLeft" || key === "ArrowRight") return ahead[0];
  return ahead.find((other) => Math.abs(other.offsetLeft - from.offsetLeft) < 4);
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
  const overview = byId("overview");
  const order = data.worst ? data.order : [...data.ids.keys()];
  if (data.plates.length) overview.append(...data.plates.map(plateElement));
  else overview.append(html("div", { class: "grid" }, ...order.map((i) => tile(i, true))));
  const drawAll = () => {
    tiles.forEach((_, i) => drawTile(i, state.get("shared")));
    byId("scale").textContent = (isLogView() ? data.logView : data).scale;
  };
  state.subscribe(["shared", "log"], drawAll);
  state.subscribe(["series"], () => tiles.forEach((each, i) => {
    each.setAttribute("aria-current", i === state.get("series"));
    each.tabIndex = i === state.get("series") ? 0 : -1;
  }));
  state.subscribe(["filter", "search"], () => {
    const found = new Set(matching());
    tiles.forEach((each, i) => each.classList.toggle("excluded", !found.has(i)));
  });
  overview.addEventListener("keydown", (event) => {
    const next = event.target.matches(".tile") && neighbour(event.target, event.key);
    if (!next) return;
    event.preventDefault();
    choose(Number(next.dataset.series), { passing: true });
    next.focus();
  });
  byId("distributions")?.append(...data.distributions.map(histogram));
}
