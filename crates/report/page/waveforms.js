// The waveform viewer: signal search, zoom and a cursor.

const LISTED_SIGNALS = 200;
const FIRST_SIGNALS = 6;
const LISTED_PASSES = 6;
const DEEPEST_ZOOM = 1e-11;

// Names that hold every word of the query, an exact one first.
function matching(signals, query) {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  const found = signals.filter(({ name }) => words.every((word) => name.toLowerCase().includes(word)));
  const isExact = ({ name }) => name === words[0] || name.slice(2, -1) === words[0];
  return [...found.filter(isExact), ...found.filter((signal) => !isExact(signal))];
}

// A search field over a list, which `show` makes from the signals that were found.
function signalSearch(signals, show) {
  const [list, count] = [box("signals"), note()];
  const refresh = () => {
    const found = matching(signals, field.value);
    fill(list, show(found.slice(0, LISTED_SIGNALS)));
    fill(count, found.length > LISTED_SIGNALS && `the first ${LISTED_SIGNALS} of `, counted(found.length, "signal"));
  };
  const field = element("input", { type: "search", placeholder: "Search signals", ariaLabel: "Search signals", oninput: refresh });
  refresh();
  return { node: box("", field, list, count), field, refresh };
}

class Viewer {
  constructor(plot) {
    Object.assign(this, { plot, view: plot.span, cursor: null, mark: null, drag: null, panes: [] });
    this.chosen = new Set(plot.signals.slice(0, FIRST_SIGNALS));
    const entry = (signal) => {
      const onchange = () => this.toggle(signal);
      return element("label", {}, element("input", { type: "checkbox", checked: this.chosen.has(signal), onchange }), " ", signal.name);
    };
    this.search = signalSearch(plot.signals, (found) => found.map(entry));
    this.search.field.onkeydown = ({ key }) => {
      const [first] = matching(plot.signals, this.search.field.value);
      if (key === "Enter" && first) this.add(first);
    };
    this.overlay = element("input", { type: "checkbox", onchange: () => this.arrange() });
    [this.stack, this.readout] = [box("panes"), element("span", { className: "readout" })];
    const controls = box(
      "bar",
      button("Zoom in", () => this.zoom(0.5)),
      button("Zoom out", () => this.zoom(2)),
      button("Whole run", () => this.show(plot.span)),
      button("Clear", () => this.choose([])),
      element("label", {}, this.overlay, " Overlay"),
      this.readout,
    );
    this.node = box("beside", this.search.node, box("", controls, this.stack));
    this.arrange();
  }

  choose(signals) {
    this.chosen = new Set(signals);
    this.search.refresh();
    this.arrange();
  }

  add(signal) {
    this.choose([...this.chosen, signal]);
  }

  toggle(signal) {
    if (!this.chosen.delete(signal)) this.chosen.add(signal);
    this.arrange();
  }

  // Makes a pane for each signal, or for each unit if they are overlaid.
  arrange() {
    const groups = new Map();
    [...this.chosen].forEach((signal, index) => {
      const key = this.overlay.checked ? signal.unit : signal;
      groups.set(key, [...(groups.get(key) ?? []), { signal, colour: COLOURS[index % COLOURS.length] }]);
    });
    const height = clamp(Math.floor(340 / groups.size), 56, 340);
    this.panes = [...groups.values()].map((traces, index) => {
      const [legend, isLast] = [box("legend"), index + 1 === groups.size];
      const chart = new Chart(height, () => this.paint(chart, traces, legend), isLast);
      this.listen(chart);
      return { chart, node: box("", legend, chart.canvas) };
    });
    fill(this.stack, this.panes.length ? this.panes.map((pane) => pane.node) : note("Tick a signal to plot it."));
    this.refresh();
  }

  paint(chart, traces, legend) {
    const { view, cursor, mark, drag } = this;
    const parts = traces.map(({ signal }) => signal.curves().map((curve) => visible(curve, view, chart.canvas.clientWidth)));
    const range = padded(extent(parts.flat(2).map((point) => point[1])));
    chart.frame({ range: view, unit: this.plot.scale.unit }, { range, unit: traces[0].signal.unit });
    if (drag && !drag.pans) chart.block(extent([drag.from, cursor]), range, "#1f66b326");
    traces.forEach(({ colour }, index) => {
      for (const points of parts[index]) {
        chart.line(points.map(([x, y]) => [chart.x(x), chart.y(y)]), colour);
        if (points[0]?.[0] === points.at(-1)?.[0] && points.length) chart.dot(...points[0], colour);
      }
    });
    for (const [x, colour] of [[mark, "#c2274b"], [cursor, "#1c2430"]]) {
      if (x !== null) chart.line([[chart.x(x), chart.top], [chart.x(x), chart.bottom]], colour, 1);
    }
    const values = (signal) => some(signal.curves().map((curve) => amount(valueAt(curve, cursor), signal.unit)), LISTED_PASSES);
    fill(legend, traces.map(({ signal, colour }) => tinted(colour, signal.name, cursor !== null && ` = ${values(signal)}`)));
  }

  refresh() {
    const { view, cursor, mark, plot: { scale } } = this;
    const digits = clamp(4 + Math.ceil(Math.log10(Math.max(-view[0], view[1]) / (view[1] - view[0]))), 4, 15);
    const shown = (x) => amount(x, scale.unit, digits);
    fill(
      this.readout,
      `${shown(view[0])} to ${shown(view[1])}`,
      cursor !== null && `; ${scale.name} = ${shown(cursor)}`,
      cursor !== null && mark !== null && `, ${scale.unit === LOG_HERTZ ? `${figure(cursor - mark)} decades` : amount(cursor - mark, scale.unit)} from the mark`,
    );
    for (const { chart } of this.panes) chart.paint();
  }

  show([from, to]) {
    const [start, end] = this.plot.span;
    const length = clamp(to - from, DEEPEST_ZOOM * Math.max(-start, end), end - start);
    const first = Math.max(start, Math.min(from, end - length));
    this.view = [first, first + length];
    this.refresh();
  }

  zoom(factor, centre = (this.view[0] + this.view[1]) / 2) {
    this.show(this.view.map((end) => centre + factor * (end - centre)));
  }

  listen(chart) {
    const { canvas } = chart;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.cursor = chart.at(event)[0];
      this.drag = { from: this.cursor, pixel: event.offsetX, pans: event.shiftKey };
    };
    canvas.onpointermove = (event) => {
      const [x] = chart.at(event);
      if (this.drag?.pans) return this.show(this.view.map((end) => end + this.drag.from - x));
      this.cursor = x;
      this.refresh();
    };
    canvas.onpointerup = (event) => {
      const { drag } = this;
      this.drag = null;
      if (!drag || drag.pans) return;
      if (Math.abs(event.offsetX - drag.pixel) > 4) return this.show(extent([drag.from, this.cursor]));
      this.mark = this.cursor;
      this.refresh();
    };
    canvas.onpointercancel = () => (this.drag = null);
    canvas.ondblclick = () => {
      this.mark = null;
      this.show(this.plot.span);
    };
    canvas.onwheel = (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 0.8 : 1.25, chart.at(event)[0]);
    };
  }
}

function operatingPoint({ signals }) {
  const row = (signal) => [signal.name, amount(signal.curves()[0].ys[0], signal.unit, 6)];
  return signalSearch(signals, (found) => table(["signal", "value"], found.map(row)));
}

// Returns a function that gives, for a signal of the last transient, the action that plots it.
function showWaveforms({ tolerance, plots: packed }) {
  const plots = packed.map(unpackPlot);
  const [views, stage] = [[], box("")];
  const hint = note(
    "Drag or Ctrl-scroll to zoom, Shift-drag to pan, click to set a mark, double-click to reset. ",
    `Curves are within ${figure(100 * tolerance)}% of their swing of the simulated ones.`,
  );
  const open = (index) => {
    chooser.selectedIndex = index;
    views[index] ??= plots[index].scale ? new Viewer(plots[index]) : operatingPoint(plots[index]);
    fill(stage, views[index].node, plots[index].scale && hint);
    return views[index];
  };
  const kind = ({ scale }) => (!scale ? "Operating point" : ({ time: "Transient", frequency: "Frequency sweep" }[scale.name] ?? "DC sweep"));
  const options = plots.map((plot, index) => element("option", {}, `${index + 1}. ${kind(plot)}`));
  const chooser = element("select", { ariaLabel: "Analysis", onchange: () => open(chooser.selectedIndex) }, options);
  const node = section("waveforms", "Waveforms", plots.length > 1 && box("bar", chooser), stage);
  const transient = plots.map(kind).lastIndexOf("Transient");
  open(transient >= 0 ? transient : Math.max(0, plots.findIndex((plot) => plot.scale)));
  const byName = new Map(plots[transient]?.signals.map((signal) => [signal.name, signal]));
  const plot = (name) => {
    open(transient).add(byName.get(name));
    node.scrollIntoView();
  };
  return (name) => byName.has(name) && (() => plot(name));
}
