// Reading the tables that content.py wrote. A point has a position along each dimension of a table.

const content = JSON.parse(document.getElementById("content").textContent);
const statuses = new Map(
  content.statuses.map(([code, word, meaning]) => [code, { word, meaning }]),
);
const TYPES = { i1: Int8Array, f4: Float32Array, f8: Float64Array };

const range = (size) => Array.from({ length: size }, (_, k) => k);
const named = (items, name) => items.find((item) => item.name === name);

function valuesOf(array) {
  if (!array.values) {
    const letters = atob(array.bytes);
    const bytes = new Uint8Array(letters.length);
    for (let k = 0; k < letters.length; k++) bytes[k] = letters.charCodeAt(k);
    array.values = new TYPES[array.type](bytes.buffer);
  }
  return array.values;
}

// The least and the greatest of the finite values in some lists.
function extent(lists) {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists) {
    for (const value of list) {
      if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  return [low, high];
}

function quantile(sorted, share) {
  if (!sorted.length) return NaN;
  const place = share * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  return below + (above - below) * (place % 1);
}

// Gives a function from a point to an array's values there: one, or all along the pooled dimensions.
function reader(table, array, pooled) {
  const [values, steps] = [valuesOf(array), array.steps];
  let shifts = [0];
  for (const dim of pooled.filter((dim) => steps[dim])) {
    shifts = shifts.flatMap((shift) => range(table.sizes[dim]).map((k) => shift + k * steps[dim]));
  }
  return (point) => {
    const start = point.reduce((sum, k, dim) => sum + k * steps[dim], 0);
    return shifts.map((shift) => values[start + shift]);
  };
}

// Gives a function from a point to what is drawn there: {value, low, high, status, lost}.
// Each cell that it reads is counted in `tally`, under its status and whether it has a value.
function cellReader({ table, variable, pooled }, tally) {
  const read = (array, otherwise) => (array ? reader(table, array, pooled) : () => [otherwise]);
  const [values, codes, losses] = [read(variable), read(table.status, 0), read(table.lost, NaN)];
  const [lows, highs] = [0, 1].map((end) =>
    read(named(table.variables, variable.band?.[end]), NaN),
  );
  const count = (status, value) => {
    const counts = tally.get(status) ?? tally.set(status, { found: 0, missing: 0 }).get(status);
    counts[Number.isFinite(value) ? "found" : "missing"]++;
  };
  return (point) => {
    const [all, states] = [values(point), codes(point)];
    all.forEach((value, k) => count(states[Math.floor((k * states.length) / all.length)], value));
    if (!pooled.length) {
      const [value, status] = [all[0], states[0]];
      return { value, status, low: lows(point)[0], high: highs(point)[0], lost: losses(point)[0] };
    }
    const sorted = Float64Array.from(all.filter(Number.isFinite)).sort();
    const [low, value, high] = [0.05, 0.5, 0.95].map((share) => quantile(sorted, share));
    const known = losses(point).filter(Number.isFinite);
    const lost = known.reduce((sum, each) => sum + each, 0) / known.length;
    const status = states.every((code) => code === states[0]) ? states[0] : null;
    return { value, low, high, lost, status };
  };
}
