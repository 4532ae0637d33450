// The counts and the advice at the top of the page. Each count is a button that filters to the series that it counts.

const LETTERS_OF_NAMES = 150; // about two lines of them, before the button that opens the rest

function countText(tag, total) {
  const held = seriesOfTag.get(tag).length;
  return held < total ? `${count(held)} of ${count(total)}` : count(total);
}

function filterButton(tag, attributes, ...label) {
  const button = html("button", { type: "button", "data-tag": tag, ...attributes }, ...label);
  const isOn = () => state.get("filter").includes(tag);
  button.addEventListener("click", () => state.set({ filter: isOn() ? [] : [tag], search: "" }));
  state.subscribe(["filter"], () => button.setAttribute("aria-pressed", isOn()));
  return button;
}

function markChosenNames() {
  for (const button of document.querySelectorAll(".names [data-series]")) {
    button.setAttribute("aria-current", Number(button.dataset.series) === state.get("series"));
  }
}

function namesOf(series) {
  let letters = 0;
  const first = series.filter((i, k) => (letters += data.ids[i].length + 3) <= LETTERS_OF_NAMES || k < 2);
  const list = html("span", { class: "names" }, ...first.map(seriesButton));
  if (first.length === series.length) return [list];
  const closed = `and ${count(series.length - first.length)} more`;
  const more = html("button", { type: "button", class: "more", "aria-expanded": false }, closed);
  more.addEventListener("click", () => {
    const isOpen = list.classList.toggle("open");
    list.replaceChildren(...(isOpen ? series : first).map(seriesButton));
    more.setAttribute("aria-expanded", isOpen);
    more.textContent = isOpen ? "Show fewer" : closed;
    markChosenNames();
    if (isOpen) list.children[first.length].focus({ preventScroll: true });
  });
  return [list, more];
}

function buildConcern(line) {
  const name = line.dataset.concern, { count: total, series, others } = data.concerns[name], tag = tagOfConcern(name);
  const names = line.closest("#general") ? [] : namesOf(series);
  line.prepend(filterButton(tag, {}, `${countText(tag, total)} × ${name}`), " ", ...names, " ");
  if (others) line.append(` Not counted here: ${count(others)} more with this status, where it comes of a blank or of drift, or does no harm.`);
}

function buildConcerns() {
  for (const { name, count: total, isStatus } of data.tallies) {
    const look = data.looks.find((each) => each.name === name), number = html("b", {}, countText(name, total));
    byId("statuses").append(filterButton(name, { class: isStatus ? "" : "standing" }, look ? badge(look) : name, " ", number));
  }
  document.querySelectorAll("[data-concern]").forEach(buildConcern);
  state.subscribe(["series"], markChosenNames);
}
