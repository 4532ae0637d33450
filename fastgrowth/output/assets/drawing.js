// Elements, numbers and charts. Text only ever enters the page as text nodes, so no name can become markup.

const byId = (id) => document.getElementById(id);
const count = (n) => n.toLocaleString("en-US");

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("--")) node.style.setProperty(name, value);
    else node.setAttribute(name, value);
  }
  node.append(...children.filter(Boolean));
  return node;
}
const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const inWords = (name) => name.split(/(?<=_)/).flatMap((word) => [word, html("wbr", {})]);

// A browser would break a flag such as --min-growth at any of its hyphens.
function keepFlagsWhole(root) {
  const flag = /(?<![\w-])(--[a-z][a-z\d-]{0,24})(?![\w-])/, walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT), texts = [];
  while (walker.nextNode()) if (flag.test(walker.currentNode.data)) texts.push(walker.currentNode);
  for (const text of texts.filter(({ parentElement }) => !parentElement.closest("svg, select, .flag"))) {
    text.replaceWith(...text.data.split(flag).map((part, k) => (k % 2 ? html("span", { class: "flag" }, part) : part)));
  }
}

function badge(look, name = look.name) {
  const sign = html("span", { class: "sign", "aria-hidden": true }, look.sign || "✓");
  return html("span", { class: "status", "--look": look.colour }, sign, name);
}

function format(value, digits = 4) {
  const x = Number(value), size = Math.abs(x);
  if (Number.isNaN(x)) return "–";
  if (size === Infinity) return x > 0 ? "∞" : "-∞";
  if (size === 0) return "0";
  if (size < 1e-4 || size >= 10 ** Math.max(6, digits)) return x.toExponential(digits - 1).replace("e+", "e");
  return size >= 10 ** digits - 0.5 ? x.toFixed(0) : x.toPrecision(digits);
}

// Enough digits that the error shows in them, as it would not for a time on a calendar's clock.
function digitsFor(value, error) {
  const needed = Math.ceil(Math.log10(Math.abs(value / error))) + 1;
  return Number.isFinite(needed) ? Math.min(Math.max(needed, 4), 10) : 4;
}

// From values to places in a picture. What lies beyond the range is put at its edge.
const scale = ([low, high], from, to) => (x) => from + (to - from) * Math.min(Math.max((x - low) / (high - low), 0), 1);

function sizeScale(range, from, to) {
  const place = scale(range, from, to);
  return data.logged || isLogView() ? (size) => place(Math.log10(Math.max(size, 0))) : place;
}

const spanning = (ranges) => [Math.min(...ranges.map(([low]) => low)), Math.max(...ranges.map(([, high]) => high))];

// Each entry has a name, and the attributes of its path.
function legend(entries) {
  const stroke = (style) => svg("svg", { viewBox: "0 0 26 8", "aria-hidden": true }, svg("path", { ...style, d: "M1,4H25" }));
  return html("ul", { class: "legend" }, ...entries.map(({ name, style }) => html("li", {}, stroke(style), name)));
}

const tenths = (x) => Math.round(10 * x) / 10;
const pair = (x, y) => `${tenths(x)},${tenths(y)}`;
const dotsPath = (xs, ys) => xs.map((x, k) => (Number.isNaN(ys[k]) ? "" : `M${pair(x, ys[k])}h.01`)).join("");
const linePath = (xs, ys) =>
  xs.map((x, k) => (Number.isNaN(ys[k]) ? "" : (k && !Number.isNaN(ys[k - 1]) ? "L" : "M") + pair(x, ys[k]))).join("");

// A trace's readings as two rows with gaps: those inside the fit's window, and those that it leaves out.
function byWindow({ inside: [from, to] }, ys) {
  return [true, false].map((wanted) => ys.map((y, k) => ((k >= from && k < to) === wanted ? y : NaN)));
}

const hasLeftOut = ({ inside: [from, to], t }) => to - from < t.length;

function bandPath(xs, lows, highs) {
  const stretches = [[]];
  xs.forEach((_, k) => (Number.isNaN(lows[k] + highs[k]) ? stretches.push([]) : stretches.at(-1).push(k)));
  const outline = (ks) => [...ks.map((k) => pair(xs[k], lows[k])), ...ks.reverse().map((k) => pair(xs[k], highs[k]))];
  return stretches.filter((ks) => ks.length).map((ks) => `M${outline(ks).join("L")}Z`).join("");
}

function ticks([low, high], wanted) {
  const rough = (high - low) / wanted, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.8 * rough), first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
}

function logTicks([low, high]) {
  if (high - low > 2.5) return ticks([low, high], Math.min(5, high - low)).map((power) => 10 ** power);
  if (high - low < 0.8) return ticks([10 ** low, 10 ** high], 4);
  const sizes = [0, 1, 2, 3].flatMap((k) => [1, 2, 5].map((factor) => factor * 10 ** (Math.floor(low) + k)));
  return sizes.filter((size) => size >= 10 ** low && size <= 10 ** high);
}

function tickText(value) {
  const x = Number(value.toPrecision(12)), size = Math.abs(x);
  return size && (size < 1e-3 || size >= 1e6) ? x.toExponential().replace("e+", "e") : String(x);
}

const CHART = { width: 406, left: 58, right: 396, top: 8 };

// Axes down to `bottom`. Each of `across` and `up` has a scale, its ticks and a label, which `across` may lack.
// `across` may also say how to write its ticks, as `text`.
function chart(title, bottom, across, up) {
  const { width, left, right, top } = CHART, height = bottom + (across.label ? 34 : 6);
  const picture = svg("svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title });
  const write = (words, anchor, attributes) => picture.append(svg("text", { "text-anchor": anchor, ...attributes }, words));
  for (const value of up.ticks) {
    picture.append(svg("path", { class: "rule", d: `M${left},${up.place(value)}H${right}` }));
    write(tickText(value), "end", { x: left - 5, y: up.place(value) + 3.5 });
  }
  for (const value of across.ticks) {
    picture.append(svg("path", { class: "rule", d: `M${across.place(value)},${top}V${bottom}` }));
    if (across.label) write((across.text ?? tickText)(value), "middle", { x: across.place(value), y: bottom + 14 });
  }
  if (across.label) write(across.label, "middle", { class: "label", x: (left + right) / 2, y: bottom + 29 });
  write(up.label, "middle", { class: "label", transform: `translate(10,${(top + bottom) / 2}) rotate(-90)` });
  return picture;
}

const markClass = (kind, species, points = 0) => `${kind}${species ? " second" : ""}${points > 60 ? " dense" : ""}`;
