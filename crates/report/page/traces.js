// Unpacks the waveforms that src/waveforms.rs packed. A curve is rising `xs` with their `ys`.

function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

function* numbersOf(base64) {
  let [number, weight] = [0, 1];
  for (const byte of bytesOf(base64)) {
    number += (byte & 0x7f) * weight;
    weight *= 0x80;
    if (byte < 0x80) {
      yield number;
      [number, weight] = [0, 1];
    }
  }
}

// A signal's `curves()` are one for each pass of a nested sweep, and are unpacked when first used.
function unpackPlot({ scale, rows, restarts, signals }) {
  const xs = new Float64Array(bytesOf(rows).buffer);
  const starts = new Set([0, ...restarts]);
  const unpack = (low, quantum, points) => {
    const [numbers, curves] = [[...numbersOf(points)], []];
    for (let index = 0, row = 0; index < numbers.length; index += 2) {
      row += numbers[index];
      if (starts.has(row)) curves.push({ xs: [], ys: [] });
      curves.at(-1).xs.push(xs[row]);
      curves.at(-1).ys.push(numbers[index + 1] ? low + (numbers[index + 1] - 1) * quantum : NaN);
    }
    const isFalling = (curve) => curve.xs[0] > curve.xs.at(-1);
    return curves.map((curve) => (isFalling(curve) ? { xs: curve.xs.reverse(), ys: curve.ys.reverse() } : curve));
  };
  const signal = ([name, unit, low, quantum, points]) => {
    let curves;
    return { name, unit, curves: () => (curves ??= unpack(low, quantum, points)) };
  };
  const [low, high] = extent(xs);
  return { scale, span: low < high ? [low, high] : padded([low, high]), signals: signals.map(signal) };
}

// The last place in rising `xs` that is not beyond `x`, or else the first.
function placeOf(xs, x) {
  let [low, high] = [0, xs.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (xs[middle] <= x) low = middle;
    else high = middle;
  }
  return low;
}

function valueAt({ xs, ys }, x) {
  const index = placeOf(xs, x);
  if (x <= xs[index] || index + 1 === xs.length) return ys[index];
  return ys[index] + ((ys[index + 1] - ys[index]) * (x - xs[index])) / (xs[index + 1] - xs[index]);
}

// The part of a curve between two values of its scale, with only the ends and extremes of each of `columns`.
function visible(curve, [from, to], columns) {
  const { xs, ys } = curve;
  const [start, end] = [Math.max(from, xs[0]), Math.min(to, xs.at(-1))];
  if (start > end) return [];
  const points = [[start, valueAt(curve, start)]];
  const column = (index) => Math.floor(((xs[index] - from) / (to - from)) * columns);
  for (let index = placeOf(xs, start) + 1; index < xs.length && xs[index] <= end; ) {
    let [lowest, highest] = [index, index];
    const first = index;
    for (; index < xs.length && xs[index] <= end && column(index) === column(first); index++) {
      if (ys[index] < ys[lowest]) lowest = index;
      if (ys[index] > ys[highest]) highest = index;
    }
    const kept = new Set([first, Math.min(lowest, highest), Math.max(lowest, highest), index - 1]);
    for (const place of kept) points.push([xs[place], ys[place]]);
  }
  points.push([end, valueAt(curve, end)]);
  return points;
}
