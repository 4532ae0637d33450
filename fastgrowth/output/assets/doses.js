// Dose-response curves among their wells, above the table of their EC50s.

function doseChart(panel, valueLabel) {
  const x = scale(panel.across, CHART.left, CHART.right), y = scale(panel.up, 200, CHART.top);
  const texts = new Map(panel.ticks);
  const across = { place: x, ticks: [...texts.keys()], text: (place) => texts.get(place), label: panel.dose_label };
  const picture = chart(panel.title, 200, across, { place: y, ticks: ticks(panel.up, 5), label: valueLabel });
  const path = (kind, draw, [places, values]) => svg("path", { class: kind, d: draw(places.map(x), values.map(y)) });
  picture.append(
    path("dots", dotsPath, panel.grown),
    path("dots left-out", dotsPath, panel.not_grown),
    path("curve", linePath, panel.curve),
    path("ec50", linePath, panel.interval),
    path("ec50 dots", dotsPath, panel.ec50));
  return html("figure", {}, html("figcaption", {}, panel.title), picture, html("p", { class: "quiet" }, panel.note));
}

for (const holder of document.querySelectorAll("[data-doses]")) {
  const { panels, label } = data.doses[holder.dataset.doses];
  holder.append(...panels.map((panel) => doseChart(panel, label)));
}
