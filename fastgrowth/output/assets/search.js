// Which series a search finds.

const searchable = data.ids.map((id, i) =>
  [id, ...data.groups.map(([, column]) => column[i]), ...tagsOf(i), data.messages[i]].join("\n").toLowerCase());

// A test of whether a series is found by the text.
function searchFor(text) {
  const words = text.toLowerCase().split(/\s+/);
  return (i) => words.every((word) => searchable[i].includes(word));
}
