// The controls that the parts of the page share, and the order in which those parts are built.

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
buildConcerns();
document.querySelectorAll("main, .notice").forEach(keepFlagsWhole);
["log", "shared"].forEach(buildSwitch);
buildOverview();
buildTable();
document.querySelectorAll("[data-screen]").forEach(buildScreen);
if (data.ids.length) buildDetail();
