// Every strategy under both kinds of sweep.

const trialName = ({ strategy, method }) => (strategy === "none" ? "the direct method" : `${strategy} with ${method}`);

function trialTable({ rows, linear, shift }) {
  const longest = extent(rows.map(({ seconds }) => seconds))[1] || 1;
  const finished = rows.filter(({ status }) => status === "ok").sort((a, b) => a.seconds - b.seconds);
  const judged = (isGood, text) => tinted(isGood ? "#2a8a57" : "#c8452d", text);
  const meter = ({ seconds, status }) => element("span", { className: "meter", style: `width: ${(90 * seconds) / longest}px; opacity: ${status === "ok" ? 1 : 0.3}` });
  const spread = ([least, most]) => tinted("#5b6676", ` ± ${Math.round((100 * (most - least)) / (most + least))}%`);
  const columns = {
    strategy: (row) => row.strategy,
    method: (row) => row.method,
    status: (row) => judged(row.status === "ok", row.status),
    time: (row) => [meter(row), amount(row.seconds, "s", 3), row.timings.length > 1 && spread(extent(row.timings))],
    subsystems: (row) => row.subsystems,
    largest: (row) => row.largest_subsystem,
    cut: (row) => row.cut_size,
    levels: (row) => row.critical_path,
    "(4.19)": (row) => Object.assign(judged(row.holds, row.holds ? "holds" : "fails"), { title: ["k1", "k2", "l1", "l2"].map((key) => `${key} = ${figure(row[key])}`).join(", ") }),
    predicted: (row) => figure(row.predicted_rate),
    observed: (row) => figure(row.observed_rate),
    sweeps: (row) => row.sweeps,
    merges: (row) => row.merges,
    evaluations: (row) => figure(row.device_evaluations),
    error: (row) => amount(row.error, "V", 2),
  };
  return [
    element("p", {}, finished.length ? `The fastest is ${trialName(finished[0])}, in ${amount(finished[0].seconds, "s", 3)}.` : "No strategy finished."),
    table(Object.keys(columns), rows.map((row) => Object.values(columns).map((cell) => cell(row)))),
    note(
      `Constants and predicted rates are ${linear ? "bounds, since the circuit is linear" : "estimates from sampled states"}. `,
      `The error is against the direct method, and allows for a shift of ${amount(shift, "s", 2)}.`,
    ),
  ];
}

// A dot for each row, whose prediction held if it is on or below the diagonal.
function showRates(rows) {
  const strategies = [...new Set(rows.map(({ strategy }) => strategy))];
  const colour = (strategy) => COLOURS[strategies.indexOf(strategy) % COLOURS.length];
  const axis = { range: decades([0.5, ...rows.flatMap((row) => [row.predicted_rate, row.observed_rate])]), log: true };
  let chosen;
  const chart = new Chart(360, () => {
    chart.frame(axis, axis);
    chart.line(axis.range.map((rate) => [chart.x(rate), chart.y(rate)]), "#7d8ba1", 1);
    for (const row of rows) chart.dot(row.predicted_rate, row.observed_rate, colour(row.strategy), row === chosen ? 7 : 4);
  });
  const readout = box("readout");
  chart.canvas.onpointermove = ({ offsetX, offsetY }) => {
    const gap = (row) => Math.hypot(chart.x(row.predicted_rate) - offsetX, chart.y(row.observed_rate) - offsetY);
    chosen = rows.reduce((nearest, row) => (gap(row) < gap(nearest) ? row : nearest));
    fill(readout, `${chosen.deck}, ${trialName(chosen)}: predicted ${figure(chosen.predicted_rate)}, observed ${figure(chosen.observed_rate)}`);
    chart.paint();
  };
  const held = rows.filter((row) => row.observed_rate <= row.predicted_rate).length;
  section(
    "rates",
    "What a sweep leaves of the error",
    box("legend", "Predicted across, observed up:", strategies.map((strategy) => tinted(colour(strategy), `● ${strategy}`))),
    chart.canvas,
    readout,
    note(`The observed rate is at most the predicted one in ${held} of ${counted(rows.length, "run")}. Each is the median over a run's windows.`),
  );
}

function showComparisons(comparisons) {
  const heading = ({ deck }) => comparisons.length > 1 && element("h3", {}, deck);
  section("comparison", "Strategies", comparisons.map((comparison) => [heading(comparison), trialTable(comparison)]));
  const rows = comparisons.flatMap(({ deck, rows }) => rows.map((row) => ({ deck, ...row })));
  const rated = rows.filter((row) => row.predicted_rate !== null && row.observed_rate !== null);
  if (rated.length) showRates(rated);
}
