// Dose-response curves among their wells, above the table of their EC50s.

// `styles` has each panel's colour, if several share the axes.
function doseChart(title, panels, valueLabel, styles = [{}]) {
  const range = spanning(panels.map(({ up }) => up)), texts = new Map(panels.flatMap((panel) => panel.ticks));
  const x = scale(spanning(panels.map(({ across }) => across)), CHART.left, CHART.right), y = scale(range, 200, CHART.top);
  const across = { place: x, ticks: [...texts.keys()], text: (place) => texts.get(place), label: panels[0].dose_label };
  const picture = chart(title, 200, across, { place: y, ticks: ticks(range, 5), label: valueLabel });
  const path = (kind, draw, [places, values]) => svg("path", { class: kind, d: draw(places.map(x), values.map(y)) });
  picture.append(...panels.map((panel, k) => svg("g", styles[k],
    path("dots", dotsPath, panel.grown),
    path("dots left-out", dotsPath, panel.not_grown),
    path("curve", linePath, panel.curve),
    path("ec50", linePath, panel.interval),
    path("ec50 dots", dotsPath, panel.ec50))));
  return picture;
}

const doseFigure = (title, ...parts) => html("figure", {}, title && html("figcaption", {}, title), ...parts);

function togetherFigure({ title, names, panels }, valueLabel) {
  const styles = panels.map((_, k) => ({ "--look": PALETTE[k], "--dots": PALETTE[k] }));
  const entries = panels.map(({ finding }, k) => ({ name: `${names[k]}: ${finding}`, style: { class: "curve", ...styles[k] } }));
  return doseFigure(title, doseChart(`Curves of ${names.join(", ")}`, panels, valueLabel, styles), legend(entries));
}

// The reader chooses the reference. The page holds a table of ratios for each.
function buildComparison(holder, { together, label }, field) {
  const list = holder.querySelector("select"), tables = [...holder.querySelectorAll("[data-by]")];
  const names = [...list.options].map(({ value }) => value);
  state.define(field, names[0], (name) => (names.includes(name) ? name : undefined));
  list.addEventListener("change", () => state.set({ [field]: list.value }));
  state.subscribe([field], () => {
    list.value = state.get(field);
    tables.forEach((table, k) => (table.hidden = k !== list.selectedIndex));
    const drawn = together.filter(({ by }) => by === tables[list.selectedIndex].dataset.by);
    holder.querySelector(".together").replaceChildren(...drawn.map((each) => togetherFigure(each, label)));
  });
}

document.querySelectorAll("[data-doses]").forEach((holder, k) => {
  const doses = data.doses[holder.dataset.doses], comparison = holder.closest("section").querySelector(".comparison");
  holder.append(...doses.panels.map((panel) =>
    doseFigure(panel.title, doseChart(panel.title, [panel], doses.label))));
  if (comparison) buildComparison(comparison, doses, numberedField("reference", k));
});
