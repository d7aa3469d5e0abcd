// Puts the page together from whatever the document holds.

function showMeasurements(measurements) {
  const row = ({ name, value, error, details }) => [
    name,
    error === null ? figure(value, 6) : tinted("#c8452d", `failed: ${error}`),
    details.map(([key, number]) => `${key} = ${figure(number, 6)}`).join(", "),
  ];
  section("measurements", "Measurements", table(["name", "value", "details"], measurements.map(row)));
}

function showPage({ title, deck, program, failure, warnings, waveforms, measurements, run, partition, comparisons }) {
  document.title = `${deck} – Wavelax`;
  const counts = run && ["window", "sweep", "step"].map((noun) => counted(run[`${noun}s`], noun)).join(", ");
  const work = run && `: ${counted(run.unknowns, "unknown")} in ${counted(run.subsystems, "subsystem")}; ${counts} in ${amount(run.seconds, "s", 3)}`;
  document.body.append(
    element(
      "header",
      {},
      element("h1", {}, title.trim() || deck),
      note(deck, work, `. Wavelax ${program}.`),
      failure && element("pre", { className: "bad" }, `The run ended early: ${failure}`),
      element("nav"),
    ),
  );
  const plotter = waveforms?.plots.length ? showWaveforms(waveforms) : () => false;
  if (measurements?.length) showMeasurements(measurements);
  if (comparisons) showComparisons(comparisons);
  if (run) showVerdict(run, plotter);
  const graph = partition && showPartition(partition, plotter);
  if (run && graph) showActivity(run, graph);
  if (run) showConvergence(run);
  if (warnings.length) section("warnings", "Warnings", box("scroll", warnings.map((text) => element("pre", {}, text))));
}

showPage(JSON.parse(document.getElementById("data").textContent));
