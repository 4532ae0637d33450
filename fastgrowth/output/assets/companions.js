// The curves that are drawn beside a series that was fitted with others.

const MOST_PEERS = 6; // more would bury the series' own curve

// In a pooled fit a series' own curve is its group's, so it is set beside the other groups'.
function curvesBeside(i) {
  return data.companions.filter(({ of }) => of[i] >= 0).flatMap(({ kind, curves, of }) => {
    if (kind !== "peer") return [{ ...curves[of[i]], style: { class: `companion ${kind}` } }];
    const peers = curves.length > MOST_PEERS + 1 ? [] : curves.filter((_, k) => k !== of[i]);
    return peers.map((curve, k) => ({ ...curve, style: { class: "companion", "--look": PALETTE[k + 1] } }));
  });
}

// A series of a reading or two, such as one fish, is shown on the whole of its group's curve.
function timeRangeWith(i) {
  const spans = data.points[i] < 3 ? data.companions.flatMap(({ curves, of }) => (of[i] < 0 ? [] : [curves[of[i]].span])) : [];
  return spanning([traceOf(i).times, ...spans]);
}

// Those curves between two times, with the series' own baseline unless the view leaves it out.
function companionsOf(i, [from, to]) {
  const baseline = isLogView() ? 0 : traceOf(i).log.baseline[0];
  return curvesBeside(i).map(({ name, style, span: [first, last], sizes: known }) => {
    const steps = known.length - 1, start = Math.max(from, first), end = Math.min(to, last);
    const times = start < end ? known.map((_, k) => start + ((end - start) * k) / steps) : [];
    const sizes = times.map((time) => {
      const place = (steps * (time - first)) / (last - first), k = Math.min(Math.floor(place), steps - 1);
      return baseline + (k + 1 - place) * known[k] + (place - k) * known[k + 1];
    });
    return { name, style, times, sizes };
  }).filter(({ times }) => times.length);
}

// On a log axis the range keeps its bottom, since a curve that starts from nothing has none.
function sizeRangeWith(i, others) {
  const [low, high] = sizeRangeOf(i), isLogged = data.logged || isLogView();
  const sizes = others.flatMap((each) => each.sizes).map((size) => (isLogged ? Math.log10(size) : size)).filter(Number.isFinite);
  const room = 0.04 * (high - low);
  return [isLogged ? low : Math.min(low, Math.min(...sizes) - room), Math.max(high, Math.max(...sizes) + room)];
}
