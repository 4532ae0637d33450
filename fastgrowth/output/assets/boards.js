// Checkerboards as heat maps. Each pair of doses leads to its wells.

const FULL_EXCESS = 0.5; // of the untreated growth. The scale is fixed, so that noise stays pale.
const doseText = (dose) => String(Number(dose.toPrecision(3)));

// `tint` gives a value's colour and its strength, from 0 to 1. The doses rise from the bottom left.
function heatMap(board, title, values, tint) {
  const cell = (row, column) => {
    const value = Number(values[row][column]), [well] = board.wells[row][column], [colour, strength] = tint(value);
    if (Number.isNaN(value)) return html("td", {});
    const isLeast = board.across[column] === board.least[0] && board.down[row] === board.least[1], text = String(Math.round(100 * value) || 0);
    const share = Math.min(Math.max(strength, 0), 1);
    const look = { class: `${share > 0.55 ? "dark" : ""} ${isLeast ? "least" : ""}`, "--tint": colour, "--strength": `${100 * share}%` };
    return html("td", look, well === undefined ? text : html("button", { type: "button", "data-series": well, title: data.ids[well] }, text));
  };
  const rows = board.down.map((dose, row) => html("tr", {}, html("th", { scope: "row" }, doseText(dose)), ...board.across.map((_, column) => cell(row, column))));
  const foot = html("tr", {}, html("td", {}), ...board.across.map((dose) => html("th", { scope: "col" }, html("span", {}, doseText(dose)))));
  return html("figure", {},
    html("figcaption", {}, [board.name, title].filter(Boolean).join(": ")),
    html("p", { class: "quiet" }, `Across: ${board.drugs[0]}. Up: ${board.drugs[1]}.`),
    html("table", {}, html("tbody", {}, ...rows.reverse()), html("tfoot", {}, foot)));
}

for (const holder of document.querySelectorAll("[data-boards]")) {
  const boards = data.boards[holder.dataset.boards], replicates = html("p", { class: "concerns" });
  const maps = boards.flatMap((board) => [
    heatMap(board, "Growth, % of untreated", board.growth, (share) => ["#1f2933", share]),
    heatMap(board, "Excess over Bliss, % of untreated", board.excess, (excess) => [excess > 0 ? "#0072b2" : "#b2182b", Math.abs(excess) / FULL_EXCESS])]);
  holder.append(html("div", { class: "boards" }, ...maps), replicates);
  state.subscribe(["series"], () => {
    const wells = boards.flatMap((board) => board.wells.flat()).find((some) => some.includes(state.get("series"))) ?? [];
    replicates.replaceChildren(...(wells.length > 1 ? ["Wells with these doses: ", ...wells.map(seriesButton)] : []));
    markChosenWell(holder);
  });
}
