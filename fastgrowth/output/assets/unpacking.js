// Undoes packing.py, which describes the formats.

const FINALS = 64, LEADS = 24, NOT_FINITE = [NaN, Infinity, -Infinity];
const LETTERS = Array.from({ length: 94 }, (_, k) => 33 + k).filter((code) => !'"\\\x3c'.includes(String.fromCharCode(code)));
const DIGIT_OF = Array.from({ length: 127 }, (_, code) => LETTERS.indexOf(code));

function wholeNumbers(text) {
  const numbers = [];
  for (let k = 0, last = 0, lead = 0; k < text.length; k++) {
    const digit = DIGIT_OF[text.charCodeAt(k)];
    if (digit >= FINALS + LEADS) numbers.push(NOT_FINITE[digit - FINALS - LEADS]);
    else if (digit >= FINALS) lead = LEADS * lead + digit - FINALS;
    else {
      const change = FINALS * lead + digit;
      last += change % 2 ? -(change + 1) / 2 : change / 2;
      numbers.push(last);
      lead = 0;
    }
  }
  return numbers;
}

const readOff = ([centre, unit, bend, step], text) =>
  wholeNumbers(text).map((mark) => centre + unit * Math.asinh(bend * Math.sinh(step * mark)));

function shortFloats(text) {
  const bytes = atob(text), double = new DataView(new ArrayBuffer(8));
  return Array.from({ length: bytes.length / 6 }, (_, n) => {
    for (let k = 0; k < 6; k++) double.setUint8(k, bytes.charCodeAt(6 * n + k));
    return double.getFloat64(0);
  });
}

function unpacked(value) {
  if (typeof value !== "object" || value === null) return value;
  if (value.$floats) return shortFloats(value.$floats);
  if (value.$distinct) {
    const distinct = unpacked(value.$distinct);
    return wholeNumbers(value.places).map((place) => distinct[place]);
  }
  if (value.$words) {
    const words = unpacked(value.$words);
    let end = 0;
    return unpacked(value.lengths).map((length) => words.slice(end, (end += length)).join(" "));
  }
  if (Array.isArray(value)) return value.map(unpacked);
  return Object.fromEntries(Object.entries(value).map(([name, each]) => [name, unpacked(each)]));
}
