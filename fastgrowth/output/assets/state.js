// All that the reader has chosen. It is kept in the address, so a reload, Back and a mailed link restore it.
// A control only sets the state, and each part of the page draws itself from it.

const state = (() => {
  const fields = new Map(), listeners = [];
  let texts = new URLSearchParams(location.hash.slice(1)), isStepOpen = false;

  // `read` makes a value of the address' text, or undefined if the text means nothing here. `write` is its inverse.
  const define = (name, initial, read = String, write = String) => fields.set(name, { initial, read, write });

  function get(name) {
    const { initial, read } = fields.get(name);
    return texts.has(name) ? (read(texts.get(name)) ?? initial) : initial;
  }

  function adopt(next) {
    const changed = [...fields.keys()].filter((name) => texts.get(name) !== next.get(name));
    texts = next;
    for (const { names, listener } of listeners) if (names.some((name) => changed.includes(name))) listener();
  }

  // A run of `passing` changes, such as typed letters or arrow keys, is one step for Back.
  function set(changes, { passing = false } = {}) {
    const next = new URLSearchParams(texts);
    for (const [name, value] of Object.entries(changes)) {
      const { initial, write } = fields.get(name);
      if (write(value) === write(initial)) next.delete(name);
      else next.set(name, write(value));
    }
    if (String(next) === String(texts)) return;
    const record = passing && isStepOpen ? "replaceState" : "pushState";
    isStepOpen = passing;
    try {
      history[record](null, "", `#${next}`);
    } catch {
      // A mail program's preview may forbid it, and Safari refuses a long run of changes. The page works on.
    }
    adopt(next);
  }

  // The listener is called now, and whenever one of the named fields changes.
  function subscribe(names, listener) {
    listeners.push({ names, listener });
    listener();
  }

  addEventListener("popstate", () => {
    isStepOpen = false;
    adopt(new URLSearchParams(location.hash.slice(1)));
  });
  return { define, get, set, subscribe };
})();
