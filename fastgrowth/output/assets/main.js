// What is chosen and what is filtered out, kept the same in the overview, the table and the detail.

const wantedTags = new Set();
const tagsOf = (i) => [data.statuses[i], data.standings[i], ...data.cautions[i].split(", ")];
const searchable = data.ids.map((id, i) =>
  [id, ...data.groups.map(([, column]) => column[i]), ...tagsOf(i), data.messages[i]].join("\n").toLowerCase());
let chosen = data.first;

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
  const matches = (i) => (!wantedTags.size || tagsOf(i).some((tag) => wantedTags.has(tag))) && words.every((word) => searchable[i].includes(word));
  tiles.forEach((each, i) => each.classList.toggle("excluded", !matches(i)));
  fillTable(data.order.filter(matches));
  markChosen();
}

for (const { name, count: total, isStatus } of data.tallies) {
  const look = data.looks.find((each) => each.name === name), label = look ? badge(look) : name;
  const attributes = { type: "button", "aria-pressed": false, "data-tag": name, class: isStatus ? "" : "standing" };
  byId("statuses").append(html("button", attributes, label, " ", html("b", {}, count(total))));
}
const filters = document.querySelectorAll("[data-tag]");
for (const button of filters) {
  button.addEventListener("click", () => {
    if (!wantedTags.delete(button.dataset.tag)) wantedTags.add(button.dataset.tag);
    filters.forEach((each) => each.setAttribute("aria-pressed", wantedTags.has(each.dataset.tag)));
    refresh();
  });
}
byId("search").addEventListener("input", refresh);
byId("log").addEventListener("change", () => showDetail(chosen));
buildOverview(choose);
buildTable(choose, refresh);
document.querySelectorAll("[data-screen]").forEach((holder) => buildScreen(holder, choose));
refresh();
if (data.ids.length) choose(chosen);
