// The report on paper: every plate, every doubtful series, and tables cut into parts that fit the page.
// They are made as printing begins, from the data alone, so no filter or search on the screen changes them.

const LINE = 112; // characters that fit across A4, which is narrower than Letter, at the size that print.css gives tables
const WRAPPED = 24; // a longer text wraps in its cell
const MOST_PRINTED_ROWS = 400; // of a summary's table: about eight pages
const MOST_PRINTED_WELLS = 2400; // with their curves: about twelve pages
const MOST_IN_FULL = 400; // doubtful series with their messages: a plate's worth. A longer list gives each a line,
const FIRST_IN_FULL = 20; // but for so many of the most doubtful: about two pages

const isDoubtful = (i) => Boolean(lookOf(i).sign);
const isLikeTheBatch = (i) => data.statuses[i] === "ok" && data.standings[i] === "in doubt with the batch";
const printed = (tag, ...children) => html(tag, { class: "printed" }, ...children);

// A plate with no curves, and a sign in each well that is not sound.
function plateOfSigns({ rows, columns, wells, ranks, toLookAt }) {
  const side = 20;
  const write = (column, row, text, kind = "") => svg("text", { x: side * (column + 0.5), y: side * (row + 0.75), class: kind }, text);
  const squares = wells.map((i, k) => (i === null ? "" : `M${side * (k % columns)},${side * Math.floor(k / columns)}h${side}v${side}h-${side}z`));
  return svg("svg", { class: "signs", viewBox: [-1, -1, columns + 1.1, rows.length + 1.1].map((x) => side * x).join(" ") },
    svg("path", { d: squares.join("") }),
    svg("path", { class: "framed", d: squares.filter((_, k) => toLookAt[k]).join("") }),
    ...rows.map((name, row) => write(-1, row, name, "edge")),
    ...Array.from({ length: columns }, (_, column) => write(column, -1, String(column + 1), "edge")),
    ...wells.map((i, k) => i !== null && data.looks[ranks[k]].sign && write(k % columns, Math.floor(k / columns), data.looks[ranks[k]].sign)));
}

function printedPlates() {
  const hasCurves = data.plates.reduce((sum, { wells }) => sum + wells.length, 0) <= MOST_PRINTED_WELLS;
  const titled = (plate) => html("figure", { "--columns": plate.columns },
    plate.name && html("h3", {}, plate.name), hasCurves ? plateElement(plate) : plateOfSigns(plate));
  return [!hasCurves && html("p", {}, `The curves of so many wells are not printed. They are in ${reportFile()}.`),
    html("div", { class: hasCurves ? "" : "without-curves" }, ...data.plates.map(titled))];
}

function printedGrid() {
  const isWhole = data.ids.length <= PAGE, own = isWhole ? [...data.ids.keys()] : data.order.slice(0, PAGE);
  return [!isWhole && html("p", {}, `These are the ${PAGE} most doubtful. The other curves are in ${reportFile()}.`),
    html("div", { class: "grid" }, ...own.map((i) => tile(i, data.ids[i])))];
}

function printedOverview() {
  const ranks = new Set([...data.ranks, ...data.plates.flatMap((plate) => [...plate.ranks])]);
  const key = data.looks.filter(({ sign }, rank) => sign && ranks.has(rank)).map((look) => badge(look));
  const overview = printed("div", html("p", { class: "key quiet" }, ...key, "No sign: sound. A heavy frame: to look at."),
    ...(data.plates.length ? printedPlates() : printedGrid()));
  for (const each of overview.querySelectorAll(".tile")) each.classList.toggle("framed", data.standings[each.dataset.series] === "to look at");
  return overview;
}

function markedFigure(figure, i) {
  const isDoubted = figure.derived && figure.remarks[i] && !isNaN(figure.values[i]);
  return filled(cellOf(figureColumn(figure), i), {}, [isDoubted && " ?"]);
}

function doubtfulRows(i) {
  const look = lookOf(i), labels = labelsOf(i);
  const words = [data.statuses[i], data.standings[i]].filter(Boolean).join(", ");
  const said = [!isLikeTheBatch(i) && data.messages[i], data.intervalNotes[i] && `Intervals: ${data.intervalNotes[i]}`].filter(Boolean).join(" ");
  return html("tbody", {},
    html("tr", {}, html("th", { scope: "rowgroup" }, data.ids[i]), html("td", {}, badge(look, words)), ...mainFigures.map((figure) => markedFigure(figure, i))),
    html("tr", {}, html("td", { colspan: mainFigures.length + 2, class: "notes" },
      labels.length && html("i", {}, `${labels.join(" · ")}. `), data.cautions[i] && html("b", {}, `${data.cautions[i]}. `), said)));
}

// Its name, with any label that the name lacks, its standing's sign, what is wrong, and its figures.
function briefRow(i) {
  const parts = data.ids[i].split("/"), labels = data.groups.map(([, texts]) => texts[i]).filter((text) => text && !parts.includes(text));
  const faults = [data.statuses[i] !== "ok" && data.statuses[i], data.cautions[i]].filter(Boolean).join(", ");
  return html("tbody", {}, html("tr", {}, html("th", { scope: "row" }, [data.ids[i], ...labels].join(" · ")),
    html("td", {}, html("b", {}, lookOf(i).sign), " ", faults), ...mainFigures.map((figure) => markedFigure(figure, i))));
}

function doubtfulTables(series) {
  if (series.length <= MOST_IN_FULL) return [doubtfulTable(series, "doubtful", doubtfulRows)];
  const rest = series.slice(FIRST_IN_FULL);
  return [doubtfulTable(series.slice(0, FIRST_IN_FULL), "doubtful", doubtfulRows),
    html("p", {}, `The other ${count(rest.length)} have a line each. Their statuses and cautions are explained above, and their own messages are in ${reportFile()}.`),
    doubtfulTable(rest, "brief", briefRow)];
}

function doubtfulTable(series, id, rowsOf) {
  const figures = mainFigures.map(figureColumn);
  const heading = ({ name, unit, numeric }) => html("th", { scope: "col", class: numeric ? "number" : "" }, ...inWords(name), unit && html("small", {}, unit));
  const list = html("table", { id }, html("thead", {}, html("tr", {}, ...[columns[0], statusColumn, ...figures].map(heading))));
  for (const i of series) list.append(rowsOf(i));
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
    absent && data.leftOut,
    !absent && "The table of results, which --out or fits.write saves, has a row for each.",
  ].filter(Boolean).join(" ");
}

function doubtfulSection() {
  const signed = data.order.filter(isDoubtful), doubtful = signed.filter((i) => !blanks.has(i));
  const blankNames = signed.filter((i) => blanks.has(i)).sort((a, b) => a - b).map((i) => data.ids[i]);
  return printed("section",
    html("h2", {}, doubtful.length ? `In doubt, or with no fit: ${count(doubtful.length)} series` : "No series is in doubt"),
    html("p", {}, whereTheRestIs(signed.length)),
    doubtful.length && html("p", { class: "quiet" }, "The most doubtful come first. A ? after a figure means that it is in doubt.",
      doubtful.some(isLikeTheBatch) && " The cautions of a series that is in doubt with the batch are explained at the start."),
    ...(doubtful.length ? doubtfulTables(doubtful) : []),
    blankNames.length && html("p", { class: "quiet" }, "Blanks with no growth to measure:",
      ...blankNames.flatMap((name, k) => [" ", html("span", { class: "whole" }, name + (k + 1 < blankNames.length ? "," : "."))])));
}

// In characters, with the cell's padding. A heading wraps between its words, and a cell may take so many `lines`.
function columnWidth([heading, ...cells], lines) {
  const longest = (texts) => Math.max(0, ...texts.map(({ length }) => length)), wordsOf = (text) => text.split(/[^\S\xa0]/);
  const words = [...heading.childNodes].flatMap(({ textContent }) => wordsOf(textContent)), texts = cells.map(({ textContent }) => textContent);
  return 2 + Math.max(1.1 * longest(words), Math.min(Math.max(longest(texts) / lines, longest(texts.flatMap(wordsOf))), WRAPPED));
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
  const naming = head.findIndex((heading) => heading.matches(".number"));
  const [loose, tight] = [1, 2].map((lines) => partsOf(head.map((heading, k) => columnWidth([heading, ...rows.map((row) => row[k])], lines)), naming));
  const parts = tight.length < loose.length ? tight : loose; // cells of two lines read better than one more part
  const copy = (row, part) => html("tr", {}, ...part.map((k) => row[k].cloneNode(true)));
  return printed("div",
    all.length > rows.length && html("p", {}, `These are the first ${rows.length} rows. The other ${count(all.length - rows.length)} are in ${reportFile()}.`),
    ...parts.map((part, k) => html("table", { class: parts === tight ? "tight" : "" },
      k && html("caption", {}, `More columns of the same rows (part ${k + 1} of ${parts.length})`),
      html("thead", {}, copy(head, part)), html("tbody", {}, ...rows.map((row) => copy(row, part))))));
}

function clearPrinted() {
  document.querySelectorAll(".printed").forEach((part) => part.remove());
}

addEventListener("beforeprint", () => {
  clearPrinted();
  for (const source of document.querySelectorAll(".scroller > table:not(#fits)")) source.parentElement.after(tableInParts(source));
  if (!data.total) return;
  byId("overview").after(printedOverview());
  byId("table").after(doubtfulSection());
  document.querySelectorAll(".printed").forEach(keepFlagsWhole);
});
addEventListener("afterprint", clearPrinted);
