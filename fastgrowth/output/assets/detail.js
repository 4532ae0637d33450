// One series: its curve, band, residuals, intervals and message.

function speciesStyle(i, k) {
  const colour = data.speciesColours[k];
  return data.labels.species.length > 1 ? { "--look": colour, "--dots": colour } : { "--look": lookOf(i).colour };
}

// The places of the readings inside the window that the fit did not use.
function setAside(trace, species) {
  if (!trace.fitted) return [];
  const [inside] = byWindow(trace, trace.y[species]), residuals = trace.residuals[species];
  return [...inside.keys()].filter((n) => !Number.isNaN(inside[n]) && Number.isNaN(residuals[n]));
}

const cross = (x, y) => `M${pair(x - 2.5, y - 2.5)}l5,5m0,-5l-5,5`;

function detailCharts(i) {
  const trace = traceOf(i), { labels } = data, { left, right, top } = CHART, fitted = trace.fitted;
  const times = timeRangeWith(i), others = companionsOf(i, times), sizeRange = sizeRangeWith(i, others);
  const x = scale(times, left, right), y = sizeScale(sizeRange, 200, top), xs = trace.t.map(x);
  const across = { place: x, ticks: ticks(times, Math.abs(times[1]) < 1e6 ? 6 : 3), label: labels.time };
  const sizeTicks = data.logged || isLogView() ? logTicks(sizeRange) : ticks(sizeRange, 5);
  const sizes = { place: y, ticks: sizeTicks, label: isLogView() ? data.logView.label : labels.size };
  const above = chart("Readings, curve and band", 200, fitted ? { ...across, label: "" } : across, sizes);
  above.append(...others.map((each) => svg("path", { ...each.style, d: linePath(each.times.map(x), each.sizes.map(y)) })));
  trace.y.forEach((_, k) => {
    const [ys, curve, low, high] = ["y", "curve", "low", "high"].map((name) => sizesOf(i, name, k).map(y));
    const grid = trace.grid.map(x), [inside, leftOut] = byWindow(trace, ys);
    const aside = setAside(trace, k), used = inside.map((place, n) => (aside.includes(n) ? NaN : place));
    above.append(svg("g", speciesStyle(i, k),
      svg("path", { class: "band", d: bandPath(grid, low, high) }),
      hasLeftOut(trace) && svg("path", { class: markClass("dots left-out", k, xs.length), d: dotsPath(xs, leftOut) }),
      svg("path", { class: markClass("dots", k, xs.length), d: dotsPath(xs, used) }),
      aside.length && svg("path", { class: "set-aside", d: aside.filter((n) => !Number.isNaN(ys[n])).map((n) => cross(xs[n], ys[n])).join("") }),
      svg("path", { class: markClass("curve", k), d: linePath(grid, curve) })));
  });
  if (!fitted) return [above];
  for (const name of ["tangent", "lag"]) {
    const line = isLogView() && traceOf(i).log[name];
    if (line) above.append(svg("path", { class: name, d: linePath(line[0].map(x), line[1].map(y)) }));
  }
  above.append(...timeToMark(i, x, y));
  const key = others.length > 0 && legend([
    { name: data.ids[i], style: { class: "curve", ...speciesStyle(i, 0) } }, ...others]);

  const residuals = trace.residuals;
  const reach = 1.1 * Math.max(0, ...residuals.flat().filter(Number.isFinite).map(Math.abs)) || 1;
  const miss = scale([-reach, reach], 84, top);
  const below = chart("Residuals", 84, across, { place: miss, ticks: ticks([-reach, reach], 4.2), label: labels.residual });
  below.append(svg("path", { class: "zero", d: `M${left},${miss(0)}H${right}` }));
  residuals.forEach((values, k) => below.append(
    svg("path", { class: markClass("dots", k, xs.length), d: dotsPath(xs, values.map(miss)), ...speciesStyle(i, k) })));
  return isLogView() && data.logView.rateLabel ? [key, above, rateChart(i, { ...across, label: "" }), below] : [key, above, below];
}

// Where the curve reaches the size that was asked for.
function timeToMark(i, x, y) {
  const figure = data.figures.find(({ name }) => name === data.timeTo?.name);
  if (!figure || !Number.isFinite(Number(figure.values[i]))) return [];
  const time = Number(figure.values[i]), size = data.timeTo.sizes[i] - (isLogView() ? traceOf(i).log.baseline[0] : 0);
  const isLate = x(time) > (CHART.left + CHART.right) / 2;
  const place = { x: x(time) + (isLate ? -5 : 5), y: 195, "text-anchor": isLate ? "end" : "start" };
  return [svg("g", { class: "time-to" },
    svg("path", { d: `M${pair(CHART.left, y(size))}H${x(time)}V200` }),
    svg("circle", { cx: x(time), cy: y(size), r: 3.5 }),
    svg("text", place, `${figure.name} ${format(time, 3)} ${data.labels.timeUnit}`))];
}

function rateChart(i, across) {
  const { rates, rateRange, greatest } = traceOf(i).log, y = scale(rateRange, 84, CHART.top);
  const picture = chart("Specific growth rate", 84, across, { place: y, ticks: ticks(rateRange, 3), label: data.logView.rateLabel });
  picture.append(svg("path", { class: "zero", d: `M${CHART.left},${y(0)}H${CHART.right}` }));
  rates.forEach((values, k) => {
    const grid = traceOf(i).grid.map(across.place);
    picture.append(svg("path", { class: markClass("curve", k), d: linePath(grid, values.map(y)), ...speciesStyle(i, k) }));
  });
  if (greatest) picture.append(svg("path", { class: "dots greatest", d: dotsPath([across.place(greatest[0])], [y(greatest[1])]) }));
  return picture;
}

// With one phase, the figures above say it all.
function phaseTable(i) {
  if (!data.phases || data.phases.rows[i].length < 2) return null;
  const { names, units, rows } = data.phases, cells = (tag, texts) => texts.map((text) => html(tag, { class: "number" }, text));
  return html("table", { class: "phases" },
    html("thead", {}, html("tr", {}, ...names.map((name, k) => html("th", { class: "number" }, ...inWords(name), html("small", {}, units[k]))))),
    html("tbody", {}, ...rows[i].map(([phase, ...rest]) => html("tr", {}, ...cells("td", [String(phase), ...rest.map((x) => format(x, 3))])))));
}

function estimateRow(figure, i) {
  const value = figure.values[i], error = figure.errors[i], remark = figure.remarks[i], digits = digitsFor(value, error);
  const name = html("th", { scope: "row" }, figure.name, figure.unit && html("small", {}, ` ${figure.unit}`),
    figure.gloss && html("small", { class: "gloss" }, figure.gloss));
  const number = (text) => html("td", { class: "number" }, text);
  const ends = figure.lower ? [figure.lower[i], figure.upper[i]] : [];
  const isFixed = remark && !figure.derived, isDoubted = remark && figure.derived;
  const interval = isFixed || ends.some(isNaN) ? "–" : ends.map((end) => format(end, digits)).join(" to ");
  return html("tr", isDoubted ? { class: "doubted", title: remark } : {},
    name, number(figure.name === "n_phases" ? String(value) : format(value, digits)), number(isFixed ? remark : format(error, 2)), figure.lower && number(interval));
}

const isMissing = (figure, i) => figure.derived && isNaN(figure.values[i]);

// A sentence for each reason, led by the figures that it is about. A figure may have several.
function reasons(i, missing) {
  const names = new Map();
  for (const figure of data.figures.filter((each) => each.derived && each.remarks[i] && isMissing(each, i) === missing)) {
    for (const reason of figure.remarks[i].split("; ")) names.set(reason, [...(names.get(reason) ?? []), figure.name]);
  }
  return [...names].map(([reason, about]) => `${missing ? "No" : "Doubt"} ${about.join(", ")}: ${reason}.`);
}

function estimates(i) {
  const titles = ["estimate", "std. error", data.labels.interval].filter(Boolean);
  const head = html("tr", {}, html("td", {}), ...titles.map((title) => html("th", { scope: "col", class: "number" }, title)));
  const across = (kind, tag, text) => html("tr", { class: kind }, html(tag, { colspan: titles.length + 1 }, text));
  const shown = data.figures.filter((figure) => !isMissing(figure, i));
  const rows = shown.flatMap((figure, k) => [
    figure.derived !== shown[k - 1]?.derived && across("kind", "th", figure.derived ? "Read off the curve" : "Parameters of the law"),
    estimateRow(figure, i),
    shown.some(({ name }) => name === figure.alike) && across("aside", "td", figure.aside)]);
  return html("table", { id: "estimates" }, html("thead", {}, head), html("tbody", {}, ...rows));
}

// The figures that people publish, which come before anything that needs scrolling.
function mainEstimates(i) {
  const rows = data.headline.map(({ name, title, meaning, lower, upper }, k) => {
    const { values, errors, unit, remarks, derived } = mainFigures[k], digits = Math.max(digitsFor(values[i], errors[i]) - 1, 3);
    const ends = [lower[i], upper[i]], isDoubted = derived && remarks[i] && !isNaN(values[i]);
    const hasNamesake = title !== name && data.figures.some((other) => other.name !== name && other.name === title.toLowerCase());
    const interval = [values[i], ...ends].some(isNaN) ? "" : ends.map((end) => format(end, digits)).join(" to ");
    return html("tr", { class: isDoubted ? "doubted" : "", title: `${name}: ${remarks[i] || meaning}` },
      html("th", { scope: "row" }, title, unit && html("small", {}, ` ${unit}`), hasNamesake && html("code", {}, name)),
      html("td", { class: "number" }, html("b", {}, format(values[i], digits))),
      html("td", { class: "number" }, interval));
  });
  return html("table", { id: "main-figures" }, html("caption", {}, data.labels.ends), html("tbody", {}, ...rows));
}

// Its labels, its plot and its covariates.
const labelsOf = (i) => data.groups.filter(([, texts]) => texts[i]).map(([name, texts]) => `${name}: ${texts[i]}`);

function showDetail(i) {
  const trace = traceOf(i), fitted = trace.fitted, [first, second] = data.labels.species;
  const remark = (...parts) => parts.some(Boolean) && html("p", { class: "quiet" }, parts.filter(Boolean).join(" "));
  const { r2, rss, aicc, t0, dispersion } = data.quality;
  const misfit = dispersion[i] >= 1 ? `deviance ${format(rss[i])} · dispersion ${format(dispersion[i])}` : `rss ${format(rss[i])} ${data.labels.rssUnit}`.trim();
  const quality = `${count(data.points[i])} readings · r² ${format(r2[i], 5)} · ${misfit}`;
  byId("detail").replaceChildren(html("div", { "--look": lookOf(i).colour },
    html("div", { class: "bar" }, html("h2", {}, data.ids[i]), rowLink(i), badge(lookOf(i))),
    remark([...labelsOf(i), `status: ${data.statuses[i]}`].join(" · ")),
    fitted && mainEstimates(i),
    data.tooNarrow[i] && html("p", { class: "notice" }, data.tooNarrow[i]),
    html("p", { class: "message" }, data.messages[i]),
    ...detailCharts(i),
    remark(
      second && `${first}: circles and a solid line. ${second}: squares and a dashed line.`,
      fitted && `Shaded: ${data.labels.band}.`,
      hasLeftOut(trace) && "Pale grey: readings outside the window.",
      setAside(trace, 0).length && "Crosses: readings set aside.",
      isLogView() && traceOf(i).log.tangent && "Dashed: the tangent whose slope is max_specific_rate.",
      isLogView() && traceOf(i).log.lag && "It meets the starting size after log_lag.",
      (isLogView() ? trace.log : trace).note),
    fitted && estimates(i),
    phaseTable(i),
    fitted && remark(...reasons(i, false)),
    fitted && remark(...reasons(i, true)),
    fitted && remark(data.intervalNotes[i] && `Intervals: ${data.intervalNotes[i]}`),
    fitted && remark(`${quality} · AICc ${format(aicc[i])}`, data.labels.origin && `· ${data.labels.origin} ${Number(Number(t0[i]).toPrecision(7))} ${data.labels.timeUnit}`)));
  keepFlagsWhole(byId("detail"));
}

function buildDetail() {
  state.subscribe(["series", "log"], () => showDetail(state.get("series")));
}
