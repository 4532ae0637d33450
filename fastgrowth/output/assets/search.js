// Which series a search finds. It goes by words and whole numbers, so "mutant 2" is neither mutant 12 nor well B2.

const FOUND = { asName: 0, asLabel: 1, inLabel: 2, inMessage: 3, nowhere: 4 }; // the best first
const TELLING = 3; // a word or number of so many characters may be found inside a longer word, as 4741 in BY4741
const PIECE = /\d+(?:\.\d+)*|\p{L}+|\S/gu;

// Text as it is compared: no case, accents, leading zeros or punctuation, and µ as the u that people type for it.
// The ∆ of a Mac's keyboard is Greek's Δ. A sign stays, since "+Cu" is not "-Cu".
function plain(text) {
  return text.replaceAll("∆", "Δ").normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("μ", "u").replace(/[−–]/g, "-")
    .replace(/(?<=\d),(?=\d)/g, ".")
    .replace(/(?<=[\p{L}\d])-(?=[\p{L}\d])|(?<!\d)\.|\.(?!\d)|[\s_:=,;/()"]/gu, " ")
    .replace(/(?<![\d.])0+(?=\d)/g, "")
    .replace(/ +/g, " ").trim();
}

const literal = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

// Tests of whether a plain text holds the phrase, and whether it is the phrase.
function patternsOf(phrase) {
  const pieces = phrase.match(PIECE), [first] = pieces, body = pieces.map(literal).join(" ?");
  const notInNumber = /^\d/.test(first) ? "(?<![\\d.])" : "";
  const notInWord = first.length < TELLING && /^\w/.test(first) ? "(?<![a-z])" : "";
  const end = /\d$/.test(phrase) ? "(?![\\d.])" : "";
  return { holds: new RegExp(notInNumber + notInWord + body + end), is: new RegExp(`^${body}$`) };
}

// A column to search: each of its texts once, with the series that have it.
function searchedColumn(heading, texts, asWhole = FOUND.asLabel, asPart = FOUND.inLabel) {
  const holders = Map.groupBy(texts.keys(), (i) => texts[i]);
  return { heading: plain(heading), asWhole, asPart, entries: [...holders].map(([text, series]) => [plain(text), series]) };
}

let searched; // made for the first search, so that a large page opens sooner
function searchedColumns() {
  return (searched ??= [
    searchedColumn("series", data.ids, FOUND.asName),
    ...data.groups.map(([name, texts]) => searchedColumn(name, texts)),
    searchedColumn("status", data.statuses),
    searchedColumn("", data.standings),
    searchedColumn("cautions", data.cautions),
    searchedColumn("message", data.messages, FOUND.inMessage, FOUND.inMessage),
  ]);
}

// For each series, how well it has the phrase. A heading before it, as in "plot 3", keeps it to that column.
function findPhrase(phrase) {
  const found = new Uint8Array(data.ids.length).fill(FOUND.nowhere);
  const isForMessages = /\p{L}{3}/u.test(phrase); // their numbers are measurements, and match by chance
  for (const { heading, asWhole, asPart, entries } of searchedColumns()) {
    if (asPart === FOUND.inMessage && !isForMessages) continue;
    const afterHeading = heading && phrase.startsWith(`${heading} `) ? [phrase.slice(heading.length + 1)] : [];
    for (const { holds, is } of [phrase, ...afterHeading].map(patternsOf)) {
      for (const [text, series] of entries.filter(([each]) => holds.test(each))) {
        const grade = is.test(text) ? asWhole : asPart;
        for (const i of series) found[i] = Math.min(found[i], grade);
      }
    }
  }
  return found;
}

// For each series, how well it has every word. Words that stand together in some label are sought together.
function findWords(query) {
  const words = plain(query).split(" ").filter(Boolean), found = new Uint8Array(data.ids.length);
  for (let from = 0, to; from < words.length; from = to) {
    let grades;
    for (to = words.length; ; to--) {
      grades = findPhrase(words.slice(from, to).join(" "));
      if (to === from + 1 || grades.some((grade) => grade < FOUND.nowhere)) break;
    }
    grades.forEach((grade, i) => (found[i] = Math.max(found[i], grade)));
  }
  return found;
}

let latest = {}; // the table, the plate and the maps all ask about the same search
function gradesFor(text) {
  if (latest.text !== text) latest = { text, grades: findWords(text) };
  return latest.grades;
}

// A test of whether a series is found by the text.
function searchFor(text) {
  const grades = gradesFor(text);
  return (i) => grades[i] < FOUND.nowhere;
}
