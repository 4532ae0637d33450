// What is chosen and what is filtered out, kept the same in the overview, the table and the detail.

const wantedRanks = new Set();
const searchable = data.ids.map((id, i) =>
  [id, ...data.groups.map(([, column]) => column[i]), lookOf(i).name, data.messages[i]].join("\n").toLowerCase());
let chosen = data.order[0];

// The overview and the table's body are one stop each for the Tab key.
function markChosen() {
  const rows = [...byId("fits").tBodies[0].rows], stop = rows.includes(table.rows[chosen]) ? table.rows[chosen] : rows[0];
  tiles.forEach((each, i) => {
    each.setAttribute("aria-current", i === chosen);
    each.tabIndex = i === chosen ? 0 : -1;
  });
  for (const row of rows) {
    row.setAttribute("aria-current", row === table.rows[chosen]);
    row.querySelector("button").tabIndex = row === stop ? 0 : -1;
  }
}

function choose(i, reveal = false) {
  chosen = i;
  showDetail(i);
  markChosen();
  if (reveal && getComputedStyle(byId("detail")).position === "static") byId("detail").scrollIntoView();
}

function refresh() {
  const words = byId("search").value.toLowerCase().split(/\s+/);
  const matches = (i) => (!wantedRanks.size || wantedRanks.has(data.ranks[i])) && words.every((word) => searchable[i].includes(word));
  tiles.forEach((each, i) => each.classList.toggle("excluded", !matches(i)));
  fillTable(data.order.filter(matches));
  markChosen();
}

data.looks.forEach((look, rank) => {
  if (!look.count) return;
  const button = html("button", { type: "button", "aria-pressed": false }, badge(look), " ", html("b", {}, count(look.count)));
  button.addEventListener("click", () => {
    if (!wantedRanks.delete(rank)) wantedRanks.add(rank);
    button.setAttribute("aria-pressed", wantedRanks.has(rank));
    refresh();
  });
  byId("statuses").append(button);
});
byId("search").addEventListener("input", refresh);
byId("log").addEventListener("change", () => showDetail(chosen));
buildOverview(choose);
buildTable(choose, refresh);
refresh();
if (data.ids.length) choose(chosen);
