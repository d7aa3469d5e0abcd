// The map of which subsystems were busy when.

// From pale to dark, by the logarithm of the steps.
function heat(steps, most) {
  const share = Math.log1p((50 * steps) / most) / Math.log1p(50);
  return `hsl(${55 + 190 * share} 70% ${94 - 68 * share}%)`;
}

function showActivity({ activity: rows, stop }, graph) {
  const stretches = rows[0].steps.length;
  const length = stop / stretches;
  const most = rows.reduce((range, row) => extent(row.steps, range), [0, 0])[1] || 1;
  const chart = new Chart(clamp(8 * rows.length, 60, 365), () => {
    chart.frame({ range: [0, stop], unit: "s" }, { range: [0, rows.length], bare: true });
    rows.forEach(({ steps }, row) => {
      const heights = [rows.length - row - 1, rows.length - row];
      steps.forEach((count, index) => count > 0 && chart.block([index * length, (index + 1) * length], heights, heat(count, most)));
    });
  });
  const under = (event) => {
    const [time, height] = chart.at(event);
    return [rows[clamp(Math.floor(rows.length - height), 0, rows.length - 1)], Math.min(Math.floor(time / length), stretches - 1)];
  };
  const readout = box("readout");
  chart.canvas.onpointermove = (event) => {
    const [{ members, steps }, stretch] = under(event);
    const names = some(members.map((member) => graph.label(member)), 4);
    fill(readout, `${names}: ${figure(steps[stretch])} steps${members.length > 1 ? " each" : ""} from ${amount(stretch * length, "s")} to ${amount((stretch + 1) * length, "s")}`);
  };
  chart.canvas.onclick = (event) => {
    const [{ members }] = under(event);
    if (members.length > 1) graph.open(members);
    else graph.choose(members[0]);
    graph.node.scrollIntoView();
  };
  const swatch = (steps) => [element("span", { className: "meter", style: `width: 18px; margin: 0 4px 0 10px; background: ${heat(steps, most)}` }), figure(steps, 2)];
  const shared = rows[0].members.length;
  section(
    "activity",
    "Who was busy when",
    note(
      shared > 1 ? `Each row is the mean of ${shared} subsystems` : "Each row is a subsystem",
      `, from the top in the order of a sweep; white is no step. Steps in ${amount(length, "s", 3)}:`,
      [0.01, 0.1, 0.3, 1].map((share) => swatch(share * most)),
    ),
    chart.canvas,
    readout,
  );
}
