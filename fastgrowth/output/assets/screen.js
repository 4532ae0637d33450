// A screen's volcano, and beside it the curves of the point that is chosen.

const VOLCANO_BOTTOM = 250;
const MOST_OVERLAID = 48; // curves of each kind. More would only blacken the picture.
const REACH = 10; // how near to a point a click must be, in the chart's units

function strainChart(point) {
  const kinds = ["typical", "reference", "wells"], drawn = (kind) => point[kind].slice(0, MOST_OVERLAID), all = kinds.flatMap(drawn);
  const times = spanning(all.map((i) => traceOf(i).times)), sizes = spanning(all.map(sizeRangeOf));
  const x = scale(times, CHART.left, CHART.right), y = sizeScale(sizes, 200, CHART.top);
  const sizeTicks = data.logged || isLogView() ? logTicks(sizes) : ticks(sizes, 5);
  const picture = chart(`Curves of ${point.name}`, 200, { place: x, ticks: ticks(times, 5), label: data.labels.time },
    { place: y, ticks: sizeTicks, label: isLogView() ? data.logView.label : data.labels.size });
  for (const kind of kinds) {
    for (const i of drawn(kind)) {
      const trace = traceOf(i), curve = sizesOf(i, "curve", 0).map(y);
      picture.append(svg("g", { class: kind },
        svg("path", { class: "dots dense", d: dotsPath(trace.t.map(x), sizesOf(i, "y", 0).map(y)) }),
        svg("path", { class: "curve", d: linePath(trace.grid.map(x), curve) })));
    }
  }
  return picture;
}

function strainParts(point) {
  const own = [...point.wells, ...point.reference], finding = html("p", {}, point.finding);
  if (!own.length) return [finding, html("p", { class: "quiet" }, "Its curves are not in this report.")];
  const titles = { wells: point.name, reference: "in the reference condition", typical: "a typical well of each plate" };
  const key = legend(Object.entries(titles).filter(([kind]) => point[kind].length).map(([kind, name]) => ({ name, style: { class: `curve ${kind}` } })));
  const shown = Math.min(point.wells.length, MOST_OVERLAID) + Math.min(point.reference.length, MOST_OVERLAID);
  const whole = `Its wells (${point.wells.length}${point.reference.length ? `, and ${point.reference.length} in the reference` : ""}):`;
  const tally = html("p", { class: "quiet tally" }, shown < point.count ? `${shown} of its ${count(point.count)} wells are drawn.` : whole);
  return [finding, strainChart(point), key, tally, html("p", { class: "concerns" }, ...own.map(seriesButton))];
}

// It calls `pick` with the place in `points` of one that is clicked, and `mark` puts a ring on one.
function volcanoChart({ labels, across, up, noEffect, points, rest, restOfHits }, pick) {
  const x = scale(across, CHART.left, CHART.right), y = scale(up, VOLCANO_BOTTOM, CHART.top);
  const picture = chart("Volcano", VOLCANO_BOTTOM,
    { place: x, ticks: ticks(across, 6), label: labels[0] }, { place: y, ticks: ticks(up, 5), label: labels[1] });
  const dots = (kind, [xs, ys]) => svg("path", { class: `dots ${kind}`, d: dotsPath(xs.map(x), ys.map(y)) });
  const placesOf = (areHits) => [0, 1].map((axis) => points.filter(({ at, hit }) => at && hit === areHits).map(({ at }) => at[axis]));
  const ring = svg("circle", { class: "ring" }), hint = svg("title", {});
  picture.append(hint, svg("path", { class: "zero", d: `M${x(noEffect)},${CHART.top}V${VOLCANO_BOTTOM}` }),
    dots("left-out dense", rest), dots("hits dense", restOfHits), dots("others", placesOf(false)), dots("hits", placesOf(true)), ring);
  const nearest = ({ clientX, clientY }) => {
    const place = new DOMPoint(clientX, clientY).matrixTransform(picture.getScreenCTM().inverse());
    const distances = points.map(({ at }) => (at ? Math.hypot(x(at[0]) - place.x, y(at[1]) - place.y) : Infinity));
    const least = Math.min(...distances);
    return least <= REACH ? distances.indexOf(least) : -1;
  };
  picture.addEventListener("mousemove", (event) => (hint.textContent = points[nearest(event)]?.name ?? ""));
  picture.addEventListener("click", (event) => nearest(event) >= 0 && pick(nearest(event)));
  const mark = ({ at }) => filled(ring, at ? { cx: x(at[0]), cy: y(at[1]), r: 5 } : { r: 0 }, []);
  return { picture, mark };
}

function volcanoKey({ hits, total, points }) {
  const untested = points.filter(({ at }) => !at).length;
  return [
    `Heavy points: the ${count(hits)} hit${hits === 1 ? "" : "s"} among ${count(total)}. Click a point or a name for its curves.`,
    untested && `${count(untested)} could not be tested, and are only in the table.`,
    total > points.length && `Only the ${count(points.length)} surest can be chosen here. Search the fits for any other.`,
  ].filter(Boolean).join(" ");
}

// Each plate's name leads to a typical well of it.
function linkPlates(section, plateWells) {
  [...section.querySelectorAll("tbody tr")].forEach(({ cells: [name] }, k) => {
    const [well] = plateWells[k] ?? [];
    if (well !== undefined) name.replaceChildren(html("button", { type: "button", class: "link", "data-series": well }, name.textContent));
  });
}

function buildScreen(holder) {
  const screen = data.screens[holder.dataset.screen], { points } = screen, section = holder.closest("section");
  const field = numberedField("strain", holder.dataset.screen), rows = [...section.querySelectorAll("tbody tr")];
  defineChoice(field, 0, points.map(({ name }) => name));
  function pick(k) {
    const [series] = [...points[k].wells, ...points[k].reference];
    state.set(series === undefined ? { [field]: k } : { [field]: k, series, plate: null });
  }

  const options = points.map(({ name, hit }) => html("option", {}, hit ? `${name} (hit)` : name));
  const list = html("select", { "aria-label": "The point whose curves are shown" }, ...options), strain = html("div", {});
  const { picture, mark } = volcanoChart(screen, pick);
  holder.append(
    html("div", { class: "volcano" }, picture, html("p", { class: "quiet" }, volcanoKey(screen))),
    html("div", { class: "strain" }, list, strain));
  list.addEventListener("change", () => pick(list.selectedIndex));
  rows.forEach((row, k) => {
    row.classList.toggle("hit", points[k].hit);
    row.cells[0].replaceChildren(html("button", { type: "button", class: "link" }, row.cells[0].textContent));
  });
  section.querySelector("tbody").addEventListener("click", ({ target }) => {
    pick(target.closest("tr").sectionRowIndex);
    strain.scrollIntoView({ block: "nearest" });
  });
  linkPlates(section.nextElementSibling, screen.plateWells);

  state.subscribe([field, "log"], () => {
    const k = (list.selectedIndex = state.get(field));
    mark(points[k]);
    strain.replaceChildren(...strainParts(points[k]));
    section.querySelector("tr[aria-current]")?.removeAttribute("aria-current");
    rows[k].setAttribute("aria-current", true);
  });
  state.subscribe([field, "log", "series"], () => markChosenWell(strain));
}
