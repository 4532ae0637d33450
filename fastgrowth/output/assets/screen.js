// A screen's volcano, and beside it the curves of the point that is chosen.

const VOLCANO_BOTTOM = 250;
const REACH = 10; // how near to a point a click must be, in the chart's units

function strainChart(point) {
  const kinds = ["typical", "reference", "wells"], all = kinds.flatMap((kind) => point[kind]);
  const spanning = (ranges) => [Math.min(...ranges.map(([low]) => low)), Math.max(...ranges.map(([, high]) => high))];
  const times = spanning(all.map((i) => traceOf(i).times)), sizes = spanning(all.map(sizeRangeOf));
  const x = scale(times, CHART.left, CHART.right), y = sizeScale(sizes, 200, CHART.top);
  const sizeTicks = data.logged || isLogView() ? logTicks(sizes) : ticks(sizes, 5);
  const picture = chart(`Curves of ${point.name}`, 200, { place: x, ticks: ticks(times, 5), label: data.labels.time },
    { place: y, ticks: sizeTicks, label: isLogView() ? data.logView.label : data.labels.size });
  for (const kind of kinds) {
    for (const i of point[kind]) {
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
  const buttons = own.map(seriesButton);
  const key = `Grey: a typical well of each plate.${point.reference.length ? " Blue, dashed: the reference condition." : ""}`;
  return [finding, strainChart(point), html("p", { class: "quiet" }, key), html("p", { class: "concerns" }, ...buttons)];
}

function buildScreen(holder) {
  const { labels, across, up, noEffect, points, rest, restOfHits } = data.screens[holder.dataset.screen];
  if (!points.length) return;
  const x = scale(across, CHART.left, CHART.right), y = scale(up, VOLCANO_BOTTOM, CHART.top);
  const picture = chart("Volcano", VOLCANO_BOTTOM,
    { place: x, ticks: ticks(across, 6), label: labels[0] }, { place: y, ticks: ticks(up, 5), label: labels[1] });
  const dots = (kind, [xs, ys]) => svg("path", { class: `dots ${kind}`, d: dotsPath(xs.map(x), ys.map(y)) });
  const placesOf = (some) => [0, 1].map((axis) => some.map(({ at }) => at[axis]));
  const ring = svg("circle", { class: "ring", r: 5 }), hint = svg("title", {});
  picture.append(hint, svg("path", { class: "zero", d: `M${x(noEffect)},${CHART.top}V${VOLCANO_BOTTOM}` }),
    dots("left-out dense", rest), dots("hits dense", restOfHits),
    dots("others", placesOf(points.filter(({ hit }) => !hit))), dots("hits", placesOf(points.filter(({ hit }) => hit))), ring);

  const options = points.map(({ name, hit }) => html("option", {}, hit ? `${name} (hit)` : name));
  const list = html("select", { "aria-label": "The point whose curves are shown" }, ...options), strain = html("div", {});
  const draw = () => {
    const point = points[list.selectedIndex];
    filled(ring, { cx: x(point.at[0]), cy: y(point.at[1]) }, []);
    strain.replaceChildren(...strainParts(point));
  };
  const follow = () => {
    draw();
    const { wells, reference } = points[list.selectedIndex], [first] = [...wells, ...reference];
    if (first !== undefined) choose(first);
  };
  const nearest = ({ clientX, clientY }) => {
    const place = new DOMPoint(clientX, clientY).matrixTransform(picture.getScreenCTM().inverse());
    const distances = points.map(({ at }) => Math.hypot(x(at[0]) - place.x, y(at[1]) - place.y));
    const least = Math.min(...distances);
    return least <= REACH ? distances.indexOf(least) : -1;
  };
  picture.addEventListener("mousemove", (event) => {
    hint.textContent = points[nearest(event)]?.name ?? "";
  });
  picture.addEventListener("click", (event) => {
    if (nearest(event) < 0) return;
    list.selectedIndex = nearest(event);
    follow();
  });
  list.addEventListener("change", follow);
  const key = `Orange points are hits. Click one for its curves.${rest[0].length ? ` Only the ${count(points.length)} surest can be chosen.` : ""}`;
  holder.append(html("div", { class: "volcano" }, picture, html("p", { class: "quiet" }, key)), html("div", { class: "strain" }, list, strain));
  state.subscribe(["log"], draw);
}
