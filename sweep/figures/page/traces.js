// From a scene (see controls.js) to plotly's traces and layout, and the notes that go under them.

const MOST_LINES = 12;
const MOST_TICKS = 30;
const GREYS = ["#d9d9d9", "#8c8c8c", "#b3b3b3", "#595959"];

// plotly reads some HTML in every text, "%{" in a template, and "$" if MathJax is there.
const literal = (text) => text.replace(/[&<>%$]/g, (letter) => `&#${letter.charCodeAt(0)};`);
const wrapped = (text, width) =>
  (text.match(new RegExp(`[^ ].{0,${width}}(?= |$)|[^ ]+`, "gsu")) ?? []).map(literal).join("<br>");
const digits = (value) => String(Number.isInteger(value) ? value : +value?.toPrecision(7));
const withUnit = (value, { unit }) => `${digits(value)} ${unit}`.trim();
const orGap = (value) => (Number.isFinite(value) ? value : null);
const shown = (axis, value) => (axis.labels ? axis.labels[value] : withUnit(value, axis));
const placed = (axis, k) => `${axis.name} = ${shown(axis, axis.values[k])}`;
const moved = (point, axis, k) => point.map((at, dim) => (dim === axis.dim ? k : at));
const evenly = (size, most) =>
  size <= most ? range(size) : range(most).map((k) => Math.round((k * (size - 1)) / (most - 1)));

const isJoined = (axis) => !axis.labels && !axis.drawn && !axis.pooled;
const bandWords = ({ pooled, variable }) => (pooled.length ? "5% to 95%" : variable.band?.[2]);
const valueName = ({ pooled, variable }, text = variable.name) =>
  pooled.length ? `median of ${text}` : text;

// What there is to say of a cell besides its value.
function remark({ table, variable }, { value, status }) {
  const word = statuses.get(status)?.word;
  if (status !== content.codes.ok && word) return `${table.status.label}: ${word}`;
  return Number.isNaN(value) && status !== null ? variable.missing : "";
}

function hover(scene, cell, places) {
  const { value, low, high } = cell;
  const amount = Number.isNaN(value) ? "no value" : withUnit(value, scene.variable);
  const band =
    Number.isFinite(low + high) && `${bandWords(scene)}: ${digits(low)} to ${digits(high)}`;
  const lines = [`${valueName(scene)}: ${amount}`, band, ...places, remark(scene, cell)];
  return lines.filter(Boolean).map(literal).join("<br>");
}

function axisLayout(axis, width) {
  const layout = { title: { text: wrapped(axis.label, width), standoff: 12 }, automargin: true };
  Object.assign(layout, { type: axis.log ? "log" : "linear", zeroline: false, gridcolor: "#eee" });
  Object.assign(layout, {
    showline: true,
    ticks: "outside",
    exponentformat: "power",
    minexponent: 6,
  });
  if (axis.labels) {
    const tickvals = evenly(axis.labels.length, MOST_TICKS);
    const ticktext = tickvals.map((k) => wrapped(axis.labels[k], 24));
    return { ...layout, tickvals, ticktext, range: [-0.5, axis.labels.length - 0.5] };
  }
  const [low, high] = extent([axis.values ?? []]);
  if (axis.log) {
    // Left to itself, plotly writes only the first digit between the powers of ten.
    const [first, span] = [Math.floor(Math.log10(low)), Math.ceil(Math.log10(high / low))];
    const steps = span > 3 ? [1] : [1, 2, 5];
    const tickvals = range(span + 2).flatMap((k) => steps.map((step) => step * 10 ** (first + k)));
    return span > 12 ? layout : { ...layout, tickvals, ticktext: tickvals.map(digits) };
  }
  return axis.values?.every(Number.isInteger) && high - low < 8 ? { ...layout, dtick: 1 } : layout;
}

// Where sampled values are drawn. Labels are spread out, so that all their dots show.
const spread = (axis, seed) =>
  axis.values.map((value, k) =>
    axis.labels && axis.drawn ? value + (((k * seed) % 1) - 0.5) / 2 : value,
  );

function heldRange({ table, variable }, withBand) {
  const ends = withBand && variable.band ? variable.band.slice(0, 2) : [];
  return extent([variable, ...ends.map((name) => named(table.variables, name))].map(valuesOf));
}

// Each series has a name, a point, and its positions along x.
function seriesOf({ x, y, point }, notes) {
  const along = range(x.values.length);
  if (!y) return [{ name: "", place: "", point, along }];
  const size = (y.labels ?? y.values).length;
  if (size > MOST_LINES) {
    notes.push(`${MOST_LINES} of the ${size} values of ${y.name} are drawn. A map shows them all.`);
  }
  return evenly(size, MOST_LINES).map((k) => {
    const value = y.drawn ? k : y.values[k];
    return {
      name: y.labels ? y.labels[k] : digits(+value.toPrecision(5)),
      place: `${y.name} = ${shown(y, value)}`,
      point: y.drawn ? point : moved(point, y, k),
      along: y.drawn ? along.filter((at) => y.values[at] === k) : along,
    };
  });
}

// The outline of a band, with a piece for each stretch that has both of its ends.
function bandOutline(xs, cells) {
  const pieces = [[]];
  cells.forEach(({ low, high }, k) =>
    Number.isFinite(low + high) ? pieces.at(-1).push(k) : pieces.push([]),
  );
  const around = (there, back) =>
    pieces
      .filter((ks) => ks.length)
      .flatMap((ks) => [...ks.map(there), ...ks.map(back).reverse(), null]);
  return {
    x: around(
      (k) => xs[k],
      (k) => xs[k],
    ),
    y: around(
      (k) => cells[k].low,
      (k) => cells[k].high,
    ),
  };
}

function lines(scene, read, notes) {
  const { x, y, variable } = scene;
  const [series, traces, at] = [seriesOf(scene, notes), [], spread(x, 0.618034)];
  const joined = isJoined(x);
  const ramped = series.length > (y?.labels ? content.colours.length : 3);
  series.forEach(({ name, place, point, along }, n) => {
    const color = ramped
      ? content.ramp[Math.round((36 * n) / (series.length - 1))]
      : content.colours[n];
    const shift = x.labels && !x.drawn ? 0.6 * ((n + 1) / (series.length + 1) - 0.5) : 0;
    const xs = along.map((k) => orGap(at[k] === null ? NaN : at[k] + shift));
    const cells = along.map((k) => read(moved(point, x, k)));
    const ys = cells.map((cell) => orGap(cell.value));
    const hovertext = cells.map((cell, k) => hover(scene, cell, [placed(x, along[k]), place]));
    const common = {
      type: "scatter",
      legendgroup: String(n),
      showlegend: false,
      hoverinfo: "text",
    };
    const edge = cells.map((cell) => cell.status === content.codes.onEdge);
    // A value between two gaps has no line through it, so it needs a mark.
    const alone = (k) => (ys[k - 1] ?? null) === null && (ys[k + 1] ?? null) === null;
    const size = (k) =>
      x.drawn || x.pooled ? 5 : !joined ? 9 : edge[k] || alone(k) || xs.length <= 25 ? 6 : 0;
    const marker = { color, size: range(xs.length).map(size), opacity: x.drawn ? 0.6 : 1 };
    marker.symbol = edge.map((is) => (is ? "circle-open" : "circle"));
    marker.line = { width: edge.map((is) => (is ? 1.5 : 0)) };
    const trace = { ...common, meta: "values", name: literal(name), showlegend: Boolean(y) };
    Object.assign(trace, { x: xs, y: ys, hovertext, marker, line: { color } });
    if (bandWords(scene) && joined) {
      const style = { mode: "none", fill: "toself", fillcolor: `${color}26`, hoverinfo: "skip" };
      traces.unshift({ ...common, ...bandOutline(xs, cells), ...style, meta: "band" });
    } else if (bandWords(scene)) {
      const array = cells.map((cell) => orGap(cell.high - cell.value));
      const arrayminus = cells.map((cell) => orGap(cell.value - cell.low));
      trace.error_y = { array, arrayminus, color, width: 0 };
    }
    traces.push({ ...trace, mode: joined ? "lines+markers" : "markers" });
    const gaps = range(xs.length).filter((k) => ys[k] === null);
    if (gaps.length) {
      const of = (list) => gaps.map((k) => list[k]);
      const foot = { x: of(xs), y: gaps.map(() => n), yaxis: "y2", hovertext: of(hovertext) };
      const style = { mode: "markers", marker: { symbol: "x-thin-open", size: 6, color } };
      traces.push({ ...common, ...foot, ...style, meta: "missing" });
    }
  });
  const yaxis = axisLayout({ label: valueName(scene, variable.label) }, 55);
  const [low, high] = scene.hold ? heldRange(scene, true) : [];
  if (low < high) yaxis.range = [low - (high - low) / 25, high + (high - low) / 25];
  const layout = { xaxis: axisLayout(x, 80), yaxis, legend: { itemsizing: "constant" } };
  if (y) layout.legend.title = { text: wrapped(y.label, 22) };
  const drawn = traces.filter((trace) => trace.meta === "values").map((trace) => String(trace.y));
  if (joined && drawn.length > 1 && drawn.every((each) => each === drawn[0])) {
    notes.push(`The line is the same for every ${y.name}.`);
  }
  if (bandWords(scene)) notes.push(`Bands run from ${bandWords(scene)}.`);
  if (traces.some((trace) => trace.meta === "missing")) {
    const foot = 0.02 + 0.015 * series.length;
    layout.yaxis2 = {
      domain: [0, foot],
      range: [-1, series.length],
      visible: false,
      fixedrange: true,
    };
    layout.xaxis.anchor = "y2";
    yaxis.domain = [foot + 0.01, 1];
    notes.push("Crosses along the foot have no value.");
  }
  return { traces, layout, onEdge: "drawn hollow" };
}

// Two hues about 0 for values of both signs, and otherwise one ramp.
function colourAxis(scene, lists) {
  const [low, high] = scene.hold ? heldRange(scene, false) : extent(lists);
  const [signed, reach] = [low < 0 && 0 < high, Math.max(-low, high)];
  const ramp = signed ? content.twoHues : content.ramp;
  const title = { text: wrapped(valueName(scene, scene.variable.label), 55), side: "right" };
  return {
    colorscale: ramp.map((colour, k) => [k / (ramp.length - 1), colour]),
    colorbar: { title, thickness: 18, exponentformat: "power", minexponent: 6 },
    ...(signed ? { cmin: -reach, cmax: reach } : low < high ? { cmin: low, cmax: high } : {}),
  };
}

function mapLayout(scene, lists) {
  const [xaxis, yaxis] = [axisLayout(scene.x, 80), axisLayout(scene.y, 55)];
  const legend = { orientation: "h", x: 0, y: 1.01, yanchor: "bottom" };
  return { xaxis, yaxis, coloraxis: colourAxis(scene, lists), legend };
}

// The borders of the cells along an axis, where plotly puts them.
function borders({ values, log }) {
  const [to, from] = log ? [Math.log, Math.exp] : [Number, Number];
  const at = values.length > 1 ? values.map(to) : [to(values[0]), to(values[0]) + 1];
  const outer = [2 * at[0] - at[1], ...at, 2 * at.at(-1) - at.at(-2)];
  return range(values.length + 1).map((k) => from((outer[k] + outer[k + 1]) / 2));
}

// Every border between a cell where the stock is lost and one where it is known not to be.
function edgeOfCollapse({ x, y, table, pooled }, lost) {
  const [across, up, xs, ys] = [borders(x), borders(y), [], []];
  const differ = (a, b) => (a >= 0.5 && b < 0.5) || (a < 0.5 && b >= 0.5);
  const add = (i, j, di, dj) => {
    xs.push(across[i], across[i + di], null);
    ys.push(up[j], up[j + dj], null);
  };
  lost.forEach((row, j) =>
    row.forEach((here, i) => {
      if (differ(here, row[i + 1])) add(i + 1, j, 0, 1);
      if (differ(here, lost[j + 1]?.[i])) add(i, j + 1, 1, 0);
    }),
  );
  if (!xs.length) return [];
  const name = pooled.length ? "half of the scenarios collapse" : table.lost.label;
  const line = { color: "#ff3b30", width: 2.5 };
  const style = { type: "scatter", mode: "lines", line, hoverinfo: "skip", showlegend: true };
  return [{ ...style, meta: "edge", name, x: xs, y: ys }];
}

function key(name, color) {
  const marker = { symbol: "square", size: 12, color };
  return {
    type: "scatter",
    mode: "markers",
    meta: "key",
    x: [null],
    y: [null],
    name,
    marker,
    showlegend: true,
  };
}

function map(scene, read) {
  const { x, y, point, variable } = scene;
  const [z, gaps, edges, lost, customdata] = range(5).map(() => []);
  const said = new Map(); // Most cells say the same, and there may be a million.
  for (const j of range(y.values.length)) {
    const cells = range(x.values.length).map((i) => read(moved(moved(point, y, j), x, i)));
    z.push(cells.map((cell) => orGap(cell.value)));
    gaps.push(
      cells.map((cell) => (Number.isFinite(cell.value) ? null : (cell.status ?? content.codes.ok))),
    );
    edges.push(cells.map((cell) => (cell.status === content.codes.onEdge ? 1 : null)));
    lost.push(cells.map((cell) => cell.lost));
    customdata.push(
      cells.map((cell, i) => {
        const text = [x.labels && placed(x, i), y.labels && placed(y, j), remark(scene, cell)];
        const all = text.join("\n");
        if (!said.has(all))
          said.set(
            all,
            text
              .filter(Boolean)
              .map((t) => `<br>${literal(t)}`)
              .join(""),
          );
        return said.get(all);
      }),
    );
  }
  const where = (axis, letter) =>
    axis.labels ? "" : `<br>${literal(axis.name)} = %{${letter}:.7~g} ${literal(axis.unit)}`;
  const template = (amount) =>
    `${literal(valueName(scene))}: ${amount}${where(x, "x")}${where(y, "y")}%{customdata}<extra></extra>`;
  const common = { type: "heatmap", x: x.values, y: y.values, hoverongaps: false, customdata };
  const flat = (colour) => ({
    ...common,
    showscale: false,
    colorscale: [
      [0, colour],
      [1, colour],
    ],
  });
  const hovertemplate = template(`%{z:.7~g} ${literal(variable.unit)}`);
  const traces = [{ ...common, meta: "values", z, coloraxis: "coloraxis", hovertemplate }];
  [...new Set(gaps.flat())]
    .filter((code) => code !== null)
    .sort()
    .forEach((code, n) => {
      const there = gaps.map((row) => row.map((each) => (each === code ? 1 : null)));
      const name = code === content.codes.ok ? "no value" : statuses.get(code).word;
      const grey = GREYS[n % GREYS.length];
      traces.push(
        { ...flat(grey), meta: "missing", z: there, hovertemplate: template("no value") },
        key(name, grey),
      );
    });
  if (edges.some((row) => row.includes(1))) {
    traces.push({ ...flat("#fff"), meta: "on edge", z: edges, opacity: 0.55, hoverinfo: "skip" });
  }
  traces.push(...edgeOfCollapse(scene, lost));
  const layout = mapLayout(scene, z);
  for (const [axis, style] of [
    [x, layout.xaxis],
    [y, layout.yaxis],
  ]) {
    const ends = borders(axis).map(axis.log ? Math.log10 : Number);
    Object.assign(style, { range: [ends[0], ends.at(-1)], showgrid: false });
  }
  return { traces, layout, onEdge: "drawn pale" };
}

// A dot for each sample, at two of its draws.
function sampleMap(scene, read, notes) {
  const { x, y, point } = scene;
  const cells = range(x.values.length).map((k) => read(moved(point, x, k)));
  const [xs, ys] = [spread(x, 0.754878), spread(y, 0.56984)];
  const trace = (meta, has, marker) => {
    const ks = range(cells.length).filter((k) => Number.isFinite(cells[k].value) === has);
    const hovertext = ks.map((k) => hover(scene, cells[k], [placed(x, k), placed(y, k)]));
    const places = {
      x: ks.map((k) => xs[k]),
      y: ks.map((k) => ys[k]),
      hovertext,
      hoverinfo: "text",
    };
    const style = { type: "scatter", mode: "markers", showlegend: false };
    return { ...style, ...places, meta, marker: marker(ks.map((k) => cells[k])) };
  };
  const dots = trace("values", true, (found) => ({
    color: found.map((cell) => cell.value),
    symbol: found.map((cell) => (cell.status === content.codes.onEdge ? "circle-open" : "circle")),
    coloraxis: "coloraxis",
  }));
  const crosses = trace("missing", false, () => ({ symbol: "x-thin-open", color: "#777" }));
  if (crosses.x.length) notes.push("Crosses have no value.");
  const layout = mapLayout(scene, [dots.marker.color]);
  return { traces: [dots, crosses], layout, onEdge: "drawn hollow" };
}

// How many of the cells that are drawn have each status, and which have no value.
function outcomes({ table, variable }, tally, onEdge) {
  const total = [...tally.values()].reduce((sum, { found, missing }) => sum + found + missing, 0);
  const of = (count) => `${count.toLocaleString("en")} of ${total.toLocaleString("en")}`;
  return [...tally].flatMap(([code, { found, missing }]) => {
    const { word, meaning } = statuses.get(code) ?? { word: code, meaning: "unknown" };
    const ok = code === content.codes.ok;
    const why = ok ? variable.missing : `${word} (${meaning})`;
    const mark = code === content.codes.onEdge && onEdge ? `, ${onEdge},` : "";
    return [
      missing && `${of(missing)} values are missing${why && `: ${why}`}.`,
      found && !ok && `${of(found)} values${mark} have the ${table.status.label} ${why}.`,
    ].filter(Boolean);
  });
}

function figure(scene) {
  const [tally, notes] = [new Map(), []];
  const draw = scene.kind === "lines" ? lines : scene.x.drawn ? sampleMap : map;
  const { traces, layout, onEdge } = draw(scene, cellReader(scene, tally), notes);
  return { traces, layout, notes: [...notes, ...outcomes(scene, tally, onEdge)] };
}
