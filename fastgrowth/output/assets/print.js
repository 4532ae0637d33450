// The report on paper: every doubtful series, and tables cut into parts that fit the page.
// They are made as printing begins, from the data alone, so no filter or search on the screen changes them.

const LINE = 112; // characters that fit across A4, which is narrower than Letter, at the size that print.css gives tables
const WRAPPED = 24; // a longer text wraps in its cell
const MOST_PRINTED_ROWS = 400; // of a summary's table: about eight pages

const isDoubtful = (i) => Boolean(lookOf(i).sign);
const printed = (tag, ...children) => html(tag, { class: "printed" }, ...children);

function markedFigure(figure, i) {
  const isDoubted = figure.derived && figure.remarks[i] && !isNaN(figure.values[i]);
  return filled(cellOf(figureColumn(figure), i), {}, [isDoubted && " ?"]);
}

function doubtfulRows(i) {
  const look = lookOf(i), labels = data.groups.filter(([, texts]) => texts[i]).map(([name, texts]) => `${name}: ${texts[i]}`);
  const words = [data.statuses[i], data.standings[i]].filter(Boolean).join(", ");
  const said = [data.messages[i], data.intervalNotes[i] && `Intervals: ${data.intervalNotes[i]}`].filter(Boolean).join(" ");
  return html("tbody", {},
    html("tr", {}, html("th", { scope: "rowgroup" }, data.ids[i]), html("td", {}, badge(look, words)), ...mainFigures.map((figure) => markedFigure(figure, i))),
    html("tr", {}, html("td", { colspan: mainFigures.length + 2, class: "notes" },
      labels.length && html("i", {}, `${labels.join(" · ")}. `), data.cautions[i] && html("b", {}, `${data.cautions[i]}. `), said)));
}

function doubtfulTable(series) {
  const figures = mainFigures.map(figureColumn);
  const heading = ({ name, unit, numeric }) => html("th", { scope: "col", class: numeric ? "number" : "" }, name, unit && html("small", {}, unit));
  const list = html("table", { id: "doubtful" }, html("thead", {}, html("tr", {}, ...[columns[0], statusColumn, ...figures].map(heading))));
  for (const i of series) list.append(doubtfulRows(i));
  return list;
}

function reportFile() {
  const name = location.pathname.split("/").at(-1);
  try {
    return decodeURIComponent(name) || "the report's HTML file";
  } catch {
    return name; // it has a % of its own
  }
}

function whereTheRestIs(doubtful) {
  const sound = data.ids.length - doubtful, absent = data.total - data.ids.length;
  return [
    sound && `${count(sound)} sound series ${sound === 1 ? "is" : "are"} not listed on paper.`,
    `Open ${reportFile()} in a browser for the curve and all the figures of each of its ${count(data.ids.length)} series.`,
    absent && `${count(absent)} more did not fit in that file, and some of those may be doubtful.`,
    "The table that --out or fits.write saves has a row for every series.",
  ].filter(Boolean).join(" ");
}

function doubtfulSection() {
  const doubtful = data.order.filter(isDoubtful);
  return printed("section",
    html("h2", {}, doubtful.length ? `In doubt, or with no fit: ${count(doubtful.length)} series` : "No series is in doubt"),
    html("p", {}, whereTheRestIs(doubtful.length)),
    doubtful.length && html("p", { class: "quiet" }, "The most doubtful come first. A ? after a figure means that it is in doubt."),
    doubtful.length && doubtfulTable(doubtful));
}

// In characters, with the cell's padding. A heading wraps between its words.
function columnWidth([heading, ...cells]) {
  const longest = (texts) => Math.max(0, ...texts.map(({ length }) => length));
  const words = [...heading.childNodes].flatMap(({ textContent }) => textContent.split(/\s/));
  return 2 + Math.max(1.1 * longest(words), Math.min(longest(cells.map(({ textContent }) => textContent)), WRAPPED));
}

// The columns of each part. All begin with those that name a row, as far as those take a third of the line.
function partsOf(widths, naming) {
  const widthOf = (some) => some.reduce((sum, k) => sum + widths[k], 0), all = [...widths.keys()];
  const lead = all.filter((k) => k === 0 || (k < naming && widthOf(all.slice(0, k + 1)) <= LINE / 3));
  const parts = [[...lead]];
  for (const k of all.slice(lead.length)) {
    if (widthOf([...parts.at(-1), k]) > LINE && parts.at(-1).length > lead.length) parts.push([...lead]);
    parts.at(-1).push(k);
  }
  return parts;
}

function tableInParts(source) {
  const [head, ...all] = [...source.rows].map((row) => [...row.cells]), rows = all.slice(0, MOST_PRINTED_ROWS);
  const widths = head.map((heading, k) => columnWidth([heading, ...rows.map((row) => row[k])]));
  const naming = head.findIndex((heading) => heading.matches(".number")), parts = partsOf(widths, naming);
  const copy = (row, part) => html("tr", {}, ...part.map((k) => row[k].cloneNode(true)));
  return printed("div",
    all.length > rows.length && html("p", {}, `These are the first ${rows.length} rows. The other ${count(all.length - rows.length)} are in ${reportFile()}.`),
    ...parts.map((part, k) => html("table", {},
      k && html("caption", {}, `More columns of the same rows (part ${k + 1} of ${parts.length})`),
      html("thead", {}, copy(head, part)), html("tbody", {}, ...rows.map((row) => copy(row, part))))));
}

function clearPrinted() {
  document.querySelectorAll(".printed").forEach((part) => part.remove());
}

addEventListener("beforeprint", () => {
  clearPrinted();
  for (const source of document.querySelectorAll(".scroller > table:not(#fits)")) source.parentElement.after(tableInParts(source));
  if (data.total) byId("table").after(doubtfulSection());
});
addEventListener("afterprint", clearPrinted);
