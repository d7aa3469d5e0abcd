// Every strategy under both kinds of sweep.

function showComparison({ rows, linear }) {
  const longest = extent(rows.map(({ seconds }) => seconds))[1] || 1;
  const finished = rows.filter(({ status }) => status === "ok").sort((a, b) => a.seconds - b.seconds);
  const name = ({ strategy, method }) => (strategy === "none" ? "the direct method" : `${strategy} with ${method}`);
  const judged = (isGood, text) => tinted(isGood ? "#2a8a57" : "#c8452d", text);
  const meter = ({ seconds, status }) => element("span", { className: "meter", style: `width: ${(90 * seconds) / longest}px; opacity: ${status === "ok" ? 1 : 0.3}` });
  const columns = {
    strategy: (row) => row.strategy,
    method: (row) => row.method,
    status: (row) => judged(row.status === "ok", row.status),
    time: (row) => [meter(row), amount(row.seconds, "s", 3)],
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
  section(
    "comparison",
    "Strategies",
    element("p", {}, finished.length ? `The fastest is ${name(finished[0])}, in ${amount(finished[0].seconds, "s", 3)}.` : "No strategy finished."),
    table(Object.keys(columns), rows.map((row) => Object.values(columns).map((cell) => cell(row)))),
    note(`Constants and predicted rates are ${linear ? "bounds, since the circuit is linear" : "estimates from sampled states"}. The error is against the direct method.`),
  );

  const rated = rows.filter((row) => row.predicted_rate !== null && row.observed_rate !== null);
  if (!rated.length) return;
  const axis = { range: decades([0.5, ...rated.flatMap((row) => [row.predicted_rate, row.observed_rate])]), log: true };
  const chart = new Chart(24 * rated.length, () => {
    chart.frame(axis, { range: [0, rated.length], bare: true });
    rated.forEach((row, index) => {
      const height = rated.length - index - 0.5;
      chart.line([row.predicted_rate, row.observed_rate].map((rate) => [chart.x(rate), chart.y(height)]), "#c5ccd8");
      chart.dot(row.predicted_rate, height, PREDICTED, 5);
      chart.dot(row.observed_rate, height, OBSERVED, 4);
    });
  });
  const names = element("div", { style: "line-height: 24px; white-space: nowrap; padding-top: 5px" }, rated.map((row) => box("", name(row))));
  section("rates", "What a sweep leaves of the error", box("legend", tinted(PREDICTED, "● predicted"), tinted(OBSERVED, "● observed")), box("beside", names, chart.canvas));
}
