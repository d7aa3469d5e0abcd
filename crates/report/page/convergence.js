// Each window's rate of convergence, predicted against observed.

const [OBSERVED, PREDICTED] = COLOURS;

function showConvergence({ history, windows_per_mark: shared, stop, check }) {
  const title = "Convergence by window";
  if (!check || !history.length) {
    return section("convergence", title, note(check ? "No window was finished." : "No window needed sweeps to converge."));
  }
  let chosen = history.reduce((worst, entry) => (entry.sweeps > worst.sweeps ? entry : worst));
  const [time, starts] = [{ range: [0, stop], unit: "s" }, history.map(({ start }) => start)];
  const highlight = (chart) => chart.block([chosen.start, chosen.end], chart.up.range, "#1c243020");
  const rateRange = decades([0.5, ...history.flatMap(({ predicted, observed }) => [predicted, observed])]);

  const paintRates = (chart) => {
    chart.frame(time, { range: rateRange, log: true });
    highlight(chart);
    chart.line(history.flatMap(({ start, end, predicted }) => [start, end].map((x) => [chart.x(x), chart.y(predicted ?? NaN)])), PREDICTED);
    for (const { start, end, observed } of history) if (observed !== null) chart.dot((start + end) / 2, observed, OBSERVED);
  };
  const paintSweeps = (chart) => {
    chart.frame(time, { range: [0, extent(history.map(({ sweeps }) => sweeps))[1] + 1], whole: true });
    highlight(chart);
    for (const { start, end, sweeps } of history) chart.block([start, end], [0, sweeps], "#8fa6c4");
  };
  const paintNorms = (chart) => {
    const norms = chosen.norms.filter((norm) => norm > 0).map((norm, _, [first]) => norm / first);
    chart.frame({ range: [0.5, Math.max(norms.length, 2) + 0.5], whole: true }, { range: decades(norms), log: true });
    const through = (values) => values.map((value, sweep) => [chart.x(sweep + 1), chart.y(value)]);
    chart.line(through(norms.map((_, sweep) => Math.max(chosen.predicted ** sweep, 1e-99))), PREDICTED);
    chart.line(through(norms), OBSERVED);
    norms.forEach((norm, sweep) => chart.dot(sweep + 1, norm, OBSERVED));
  };
  const [rates, sweeps, norms] = [new Chart(170, paintRates, false), new Chart(80, paintSweeps), new Chart(275, paintNorms)];

  const readout = box("readout");
  const choose = (entry) => {
    chosen = entry;
    const { start, end, predicted, observed } = entry;
    fill(readout, `${amount(start, "s")} to ${amount(end, "s")}: ${counted(entry.sweeps, "sweep")}, predicted rate ${figure(predicted)}, observed ${figure(observed)}`);
    for (const chart of [rates, sweeps, norms]) chart.paint();
  };
  for (const chart of [rates, sweeps]) chart.canvas.onpointermove = (event) => choose(history[placeOf(starts, chart.at(event)[0])]);
  const legend = (...children) => box("legend", children);
  section(
    "convergence",
    title,
    box(
      "wide-narrow",
      box("", legend("What a sweep leaves of the error:", tinted(PREDICTED, "— predicted"), tinted(OBSERVED, "● observed")), rates.canvas, legend("Sweeps"), sweeps.canvas),
      box("", legend("The shaded window's change, by sweep"), norms.canvas),
    ),
    readout,
    note(
      "Changes are in the a,b norm, relative to the first. A rate is observed only where two sweeps changed something. ",
      shared > 1 && `Of every ${shared} windows, the one with the most sweeps is shown.`,
    ),
  );
  choose(chosen);
}
