// The controls that the parts of the page share, and the order in which those parts are built.

function buildFilters() {
  for (const { name, count: total, isStatus } of data.tallies) {
    const look = data.looks.find((each) => each.name === name), label = look ? badge(look) : name;
    const attributes = { type: "button", "data-tag": name, class: isStatus ? "" : "standing" };
    byId("statuses").append(html("button", attributes, label, " ", html("b", {}, count(total))));
  }
  for (const button of document.querySelectorAll("[data-tag]")) {
    const { tag } = button.dataset, isOn = () => state.get("filter").includes(tag);
    button.addEventListener("click", () => state.set({ filter: isOn() ? [] : [tag] }));
    state.subscribe(["filter"], () => button.setAttribute("aria-pressed", isOn()));
  }
}

function buildSwitch(name) {
  byId(name).addEventListener("change", ({ target }) => state.set({ [name]: target.checked }));
  state.subscribe([name], () => (byId(name).checked = state.get(name)));
}

document.addEventListener("click", ({ target }) => {
  const named = target.closest("[data-series]");
  if (named) choose(Number(named.dataset.series), { reveal: true });
});
// The address holds the state, so this link only scrolls.
byId("to-record").addEventListener("click", (event) => {
  event.preventDefault();
  byId("record").scrollIntoView();
});
buildFilters();
["log", "shared"].forEach(buildSwitch);
buildOverview();
buildTable();
document.querySelectorAll("[data-screen]").forEach(buildScreen);
if (data.ids.length) buildDetail();
