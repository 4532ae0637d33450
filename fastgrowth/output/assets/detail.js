// One series: its curve, band, residuals, intervals and message.

function speciesStyle(i, k) {
  const colour = data.speciesColours[k];
  return data.labels.species.length > 1 ? { "--look": colour, "--dots": colour } : { "--look": lookOf(i).colour };
}

function detailCharts(i) {
  const trace = data.traces[i], { labels } = data, { left, right, top } = CHART, fitted = trace.span.length > 0;
  const x = scale(trace.times, left, right), y = sizeScale(trace.sizes, 200, top), xs = unpack(trace.t).map(x);
  const across = { place: x, ticks: ticks(trace.times, Math.abs(trace.times[1]) < 1e6 ? 6 : 3), label: labels.time };
  const sizes = { place: y, ticks: data.logged ? logTicks(trace.sizes) : ticks(trace.sizes, 5), label: labels.size };
  const above = chart("Readings, curve and band", 200, fitted ? { ...across, label: "" } : across, sizes);
  trace.y.forEach((_, k) => {
    const [ys, curve, low, high] = ["y", "curve", "low", "high"].map((name) => unpack(trace[name][k]).map(y));
    const grid = curveTimes(trace, curve.length).map(x), [used, leftOut] = byWindow(trace, ys);
    above.append(svg("g", speciesStyle(i, k),
      svg("path", { class: "band", d: bandPath(grid, low, high) }),
      hasLeftOut(trace) && svg("path", { class: markClass("dots left-out", k, xs.length), d: dotsPath(xs, leftOut) }),
      svg("path", { class: markClass("dots", k, xs.length), d: dotsPath(xs, used) }),
      svg("path", { class: markClass("curve", k), d: linePath(grid, curve) })));
  });
  if (!fitted) return [above];

  const residuals = trace.residuals.map(unpack);
  const reach = 1.1 * Math.max(0, ...residuals.flat().filter(Number.isFinite).map(Math.abs)) || 1;
  const miss = scale([-reach, reach], 84, top);
  const below = chart("Residuals", 84, across, { place: miss, ticks: ticks([-reach, reach], 4.2), label: labels.residual });
  below.append(svg("path", { class: "zero", d: `M${left},${miss(0)}H${right}` }));
  residuals.forEach((values, k) => below.append(
    svg("path", { class: markClass("dots", k, xs.length), d: dotsPath(xs, values.map(miss)), ...speciesStyle(i, k) })));
  return [above, below];
}

function estimateRow(figure, i) {
  const value = figure.values[i], error = figure.errors[i], remark = figure.remarks[i], digits = digitsFor(value, error);
  const name = html("th", { scope: "row" }, figure.name, figure.unit && html("small", {}, ` ${figure.unit}`));
  const number = (text) => html("td", { class: "number" }, text);
  const ends = figure.lower ? [figure.lower[i], figure.upper[i]] : [];
  const interval = remark || ends.includes("NaN") ? "–" : ends.map((end) => format(end, digits)).join(" to ");
  return html("tr", {}, name, number(format(value, digits)), number(remark || format(error, 2)), figure.lower && number(interval));
}

const isMissing = (figure, i) => figure.derived && figure.remarks[i];

function reasonsForMissing(i) {
  const missing = data.figures.filter((figure) => isMissing(figure, i));
  const namesWith = (reason) => missing.filter((figure) => figure.remarks[i] === reason).map(({ name }) => name).join(", ");
  return [...new Set(missing.map((figure) => figure.remarks[i]))].map((reason) => `No ${namesWith(reason)}: ${reason}.`);
}

function estimates(i) {
  const titles = ["estimate", "std. error", data.labels.interval].filter(Boolean);
  const head = html("tr", {}, html("td", {}), ...titles.map((title) => html("th", { scope: "col", class: "number" }, title)));
  const rows = data.figures.filter((figure) => !isMissing(figure, i)).map((figure) => estimateRow(figure, i));
  return html("table", {}, html("thead", {}, head), html("tbody", {}, ...rows));
}

function showDetail(i) {
  const trace = data.traces[i], fitted = trace.span.length > 0, [first, second] = data.labels.species;
  const remark = (...parts) => parts.some(Boolean) && html("p", { class: "quiet" }, parts.filter(Boolean).join(" "));
  const { r2, rss, aicc, t0 } = data.quality;
  const quality = `${count(data.points[i])} readings · r² ${format(r2[i], 5)} · rss ${format(rss[i])}`;
  byId("detail").replaceChildren(html("div", { "--look": lookOf(i).colour },
    html("div", { class: "bar" }, html("h2", {}, data.ids[i]), badge(lookOf(i))),
    remark(data.groups.map(([name, column]) => `${name}: ${column[i]}`).join(" · ")),
    html("p", { class: "message" }, data.messages[i]),
    ...detailCharts(i),
    remark(
      second && `${first}: circles and a solid line. ${second}: squares and a dashed line.`,
      fitted && `Shaded: ${data.labels.band}.`,
      hasLeftOut(trace) && "Pale grey: readings outside the window.",
      trace.note),
    fitted && estimates(i),
    fitted && remark(...reasonsForMissing(i)),
    fitted && remark(data.intervalNotes[i] && `Intervals: ${data.intervalNotes[i]}`),
    fitted && remark(`${quality} · AICc ${format(aicc[i])} · t0 ${t0[i]}`)));
}
