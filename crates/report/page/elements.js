// Elements and numbers. Strings become text nodes and are never parsed as markup.

const COLOURS = ["#1f66b3", "#d9622b", "#2a8a57", "#a8379b", "#9a7b00", "#0f8f9e", "#c2274b", "#5b6676"];
const PREFIXES = ["a", "f", "p", "n", "µ", "m", "", "k", "M", "G", "T"];

// The unit of a frequency's logarithm, which is the scale of a Bode plot.
const LOG_HERTZ = "log Hz";

function fill(node, ...children) {
  node.replaceChildren();
  for (const child of children.flat(Infinity)) if (child || child === 0) node.append(child);
  return node;
}

function element(tag, properties, ...children) {
  return fill(Object.assign(document.createElement(tag), properties), children);
}

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return fill(node, children);
}

const box = (className, ...children) => element("div", { className }, children);
const note = (...children) => element("p", { className: "note" }, children);
const button = (label, onclick) => element("button", { onclick }, label);
const tinted = (colour, ...children) => element("span", { style: `color: ${colour}` }, children);

function table(heads, rows) {
  const line = (tag, cells) => element("tr", {}, cells.map((cell) => element(tag, {}, cell)));
  return box("scroll", element("table", {}, line("th", heads), rows.map((row) => line("td", row))));
}

function section(id, title, ...children) {
  document.querySelector("nav").append(element("a", { href: `#${id}` }, title));
  const node = element("section", { id }, element("h2", {}, title), children);
  document.body.append(node);
  return node;
}

function figure(value, digits = 3) {
  if (!Number.isFinite(value)) return "–";
  const rounded = Number(value.toPrecision(digits));
  const isPlain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e6);
  return isPlain ? String(rounded) : rounded.toExponential();
}

// A value with its unit and an SI prefix.
function amount(value, unit, digits = 4) {
  if (!Number.isFinite(value)) return "–";
  if (unit === LOG_HERTZ) return amount(10 ** value, "Hz", Math.max(digits, 3));
  const rounded = Number(value.toPrecision(digits));
  const power = rounded && !["°C", "°", "dB"].includes(unit) ? Math.floor(Math.log10(Math.abs(rounded)) / 3 + 1e-15) : 0;
  const prefix = PREFIXES[power + PREFIXES.indexOf("")];
  if (prefix === undefined || !unit) return `${figure(value, digits)} ${unit}`.trim();
  return `${figure(rounded / 1000 ** power, digits)} ${prefix}${unit}`;
}

const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function some(names, most) {
  const rest = names.length - most;
  return names.slice(0, most).join(", ") + (rest > 0 ? ` and ${rest.toLocaleString("en")} more` : "");
}

// The least and the largest finite value; they are the wrong way round if there is none.
function extent(values, range = [Infinity, -Infinity]) {
  let [low, high] = range;
  for (const value of values) {
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return [low, high];
}
