// The controls, and the scene that they choose. Users' text enters the page only as text nodes.

const byId = (id) => document.getElementById(id);
const tableOf = (name) => content.tables.find((table) => named(table.variables, name));

const state = {
  variable: content.first,
  ...tableOf(content.first).start, // x, y and kind
  hold: false,
  at: new Map(), // The value taken along each dimension, which outlasts a change of table.
  single: new Set(), // Dimensions of samples of which one is shown, and not all.
};

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function fillTable(id, rows) {
  const row = ([head, ...cells]) =>
    element("tr", {}, element("th", {}, head), ...cells.map((cell) => element("td", {}, cell)));
  byId(id).replaceChildren(...rows.map(row));
}

// The position nearest to the value taken; at first the middle number, or the first label.
function position(axis) {
  if (!state.at.has(axis.name)) return axis.labels || axis.pooled ? 0 : axis.values.length >> 1;
  const distances = axis.values.map((value) => Math.abs(value - state.at.get(axis.name)));
  return distances.indexOf(Math.min(...distances));
}

// The state, made to fit the table of its variable.
function scene() {
  const table = tableOf(state.variable);
  if (!named(table.axes, state.x)) Object.assign(state, table.start);
  const x = named(table.axes, state.x);
  const fits = (axis) => (axis.drawn ? x.drawn && axis !== x : axis.dim !== x.dim);
  const seconds = table.axes.filter(fits);
  const y = named(seconds, state.y);
  const kinds = [(!y?.drawn || y.labels) && "lines", y && x.drawn === y.drawn && "map"].filter(
    Boolean,
  );
  const kind = kinds.includes(state.kind) ? state.kind : kinds[0];
  const others = table.axes.filter(
    (axis) => !axis.drawn && axis.dim !== x.dim && axis.dim !== y?.dim,
  );
  const pooled = others.filter((a) => a.pooled && !state.single.has(a.name)).map((a) => a.dim);
  const point = table.sizes.map((_, dim) => (pooled.includes(dim) ? 0 : position(table.axes[dim])));
  const variable = named(table.variables, state.variable);
  return { table, variable, x, y, kind, hold: state.hold, seconds, kinds, others, pooled, point };
}

// Each control has an id. That of a dimension is "at-" and its name.
function menu(id, caption, options, chosen, choose) {
  const made = ([value, text]) => element("option", { value, selected: value === chosen }, text);
  const select = element("select", { id }, ...options.map(made));
  select.onchange = () => {
    choose(select.value);
    update(id);
  };
  return element("label", {}, caption, select);
}

function tick(id, caption, checked, choose) {
  const box = element("input", { id, type: "checkbox", checked });
  box.onchange = () => {
    choose(box.checked);
    update(id);
  };
  return element("label", {}, box, ` ${caption}`);
}

function slider(axis, { table }) {
  const [max, value] = [axis.values.length - 1, position(axis)];
  const input = element("input", { id: `at-${axis.name}`, type: "range", max, value });
  const [output, draws] = [element("output", {}), element("small", {})];
  const drawn = table.axes.filter((each) => each.drawn && each.dim === axis.dim);
  const tell = () => {
    input.ariaValueText = output.textContent = shown(axis, axis.values[input.value]);
    draws.textContent = drawn.map((each) => placed(each, input.value)).join(", ");
  };
  input.oninput = input.onchange = () => {
    if (position(axis) === input.valueAsNumber) return;
    state.at.set(axis.name, axis.values[input.value]);
    tell();
    draw();
  };
  tell();
  const caption = element("span", { title: axis.label }, `${axis.name} = `);
  return element("label", { htmlFor: input.id }, caption, output, input, draws);
}

function dimensionControls(axis, now) {
  const { name, labels, values } = axis;
  const pool = (all) => state.single[all ? "delete" : "add"](name);
  const all = now.pooled.includes(axis.dim);
  const caption = `median of ${values.length.toLocaleString("en")} ${name}s`;
  const ticks = axis.pooled ? [tick(`all-${name}`, caption, all, pool)] : [];
  if (all) return ticks;
  if (!labels) return [...ticks, slider(axis, now)];
  const options = labels.map((text, k) => [String(k), text]);
  const choose = (k) => state.at.set(name, Number(k));
  return [...ticks, menu(`at-${name}`, name, options, String(position(axis)), choose)];
}

function choices({ table, x, y, kind, seconds, kinds }) {
  const options = (items) => items.map(({ name }) => [name, name]);
  const set = (key) => (value) => (state[key] = value);
  const variables = options(content.tables.flatMap((each) => each.variables));
  const first = menu("variable", "Variable", variables, state.variable, set("variable"));
  if (!x) return [first];
  const across = (name) =>
    Object.assign(state, { x: name, y: name === state.y ? state.x : state.y });
  return [
    first,
    menu("x", "Across", options(table.axes), x.name, across),
    seconds.length &&
      menu("y", "And by", [["", "nothing"], ...options(seconds)], y?.name ?? "", set("y")),
    kinds.length > 1 &&
      menu(
        "kind",
        "As",
        kinds.map((each) => [each, each === "lines" && !isJoined(x) ? "dots" : each]),
        kind,
        set("kind"),
      ),
    tick("hold", "one scale for all values", state.hold, set("hold")),
  ].filter(Boolean);
}

// A table with no dimensions is only numbers.
function numbers(now) {
  return now.table.variables.map((variable) => {
    const each = { ...now, variable };
    const cell = cellReader(each, new Map())([]);
    const amount = Number.isNaN(cell.value) ? "no value" : digits(cell.value);
    return [variable.name, amount, variable.label, remark(each, cell)];
  });
}

function draw() {
  const now = scene();
  byId("thinned").textContent = now.table.thinned;
  byId("plot").hidden = !now.x;
  fillTable("numbers", now.x ? [] : numbers(now));
  const { traces, layout, notes } = now.x ? figure(now) : { notes: [] };
  byId("notes").replaceChildren(...notes.map((note) => element("li", {}, note)));
  if (!now.x) return;
  Object.assign(layout, {
    font: { family: "system-ui, sans-serif", size: 13, color: "#222" },
    margin: { t: 36, r: 20, b: 50, l: 60 },
    hovermode: "closest",
    hoverlabel: { align: "left", bgcolor: "#fff" },
    // A zoom lasts while the axes do.
    uirevision: JSON.stringify([state.variable, state.x, state.y, now.kind, state.hold]),
  });
  const buttons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]];
  const config = { responsive: true, displaylogo: false, modeBarButtons: buttons };
  Plotly.react("plot", traces, layout, config);
}

function update(focused) {
  const now = scene();
  byId("choices").replaceChildren(...choices(now));
  byId("dimensions").replaceChildren(...now.others.flatMap((axis) => dimensionControls(axis, now)));
  byId(focused)?.focus();
  draw();
}

byId("caption").textContent = content.caption;
byId("scenario").hidden = !content.about.length;
fillTable("about", content.about);
update();
