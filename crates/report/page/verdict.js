// Conditions (4.19) in plain words.

// A name, as a button if its waveform can be plotted.
function named(name, plotter) {
  const plot = plotter(name);
  return plot ? button(name, plot) : name;
}

function verdictOf(check) {
  if (!check.applies) {
    return `Convergence is not guaranteed. The theorem does not apply, since the index is above 1 in ${check.higher_index.join(" and in ")}.`;
  }
  if (!check.holds) {
    const worst = check.culprits.filter(({ gain }) => gain === null || gain >= Math.min(1, check.culprits[0].gain));
    return `Convergence is not guaranteed: conditions (4.19) fail at ${some(worst.map(({ unknown }) => unknown), 5)}. There, one sweep may not shrink an error, though the sweeps may still converge. Put each such node in one subsystem with the node that moves it, or leave the partition to Wavelax.`;
  }
  return check.linear
    ? "Conditions (4.19) hold: the sweeps converge from any first guess."
    : "Conditions (4.19) hold at every state that was checked: near those, each sweep shrinks the error.";
}

function decisionTable(decisions, plotter) {
  const names = (unknowns) => unknowns.flatMap((name, place) => [place > 0 && ", ", named(name, plotter)]).filter(Boolean);
  const row = ({ time, action, subsystems, reason, rate, unknowns }) => [amount(time, "s"), `${counted(subsystems, "subsystem")} ${action}`, reason, rate === null ? "–" : figure(rate), element("span", {}, ...names(unknowns))];
  return decisions.length > 0 && [element("h3", {}, "What the engine did"), table(["at", "what", "why", "rate", "region"], decisions.map(row))];
}

function showVerdict({ check, subsystems, merges, decisions, relaxation_error: error }, plotter) {
  const title = "Does relaxation converge?";
  const merged = merges > 0 && note(`The run merged ${counted(merges, "subsystem")} into others, where sweeps would have been slow.`);
  if (!check) {
    const reason = subsystems > 1 ? "No subsystem reads another" : "The circuit was solved as one system";
    const remedy = subsystems === 1 && !merges && note("Use --method gauss-seidel to see how it would relax.");
    return section("verdict", title, element("p", { className: "good" }, `${reason}, so there is nothing for conditions (4.19) to decide.`), merged, remedy, decisionTable(decisions, plotter));
  }
  const { k1, k2, l1, l2, culprits, supplies } = check;
  const row = ({ unknown, gain, source, devices }) => [named(unknown, plotter), figure(gain), source ? named(source, plotter) : "–", some(devices, 6)];
  section(
    "verdict",
    title,
    element("p", { className: check.holds ? "good" : "bad" }, verdictOf(check)),
    element(
      "p",
      {},
      `They ask for k2 < 1 and l1 + k1·l2/(1 − k2) < 1. Under ${check.method} sweeps, k1 = ${figure(k1)} /s, k2 = ${figure(k2)}, l1 = ${figure(l1)} and l2 = ${figure(l2)} s, a margin of ${figure(check.margin)}. `,
      check.linear ? "The circuit is linear, so these are bounds." : `The circuit is nonlinear, so these are estimates from ${counted(check.states, "state")} along the run.`,
    ),
    supplies.length > 0 && note(`They take the supply at ${some(supplies, 5)} as given, and do not cover its exchange of currents with its loads.`),
    element("p", {}, `The sweeps left an error of at most ${amount(error.volts, "V")}. The gains proved that in ${Math.floor(100 * error.proved_share)}% of the windows; in the others it rests on the observed rate.`),
    merged,
    culprits.length > 0 && [element("h3", {}, `Highest gains, at ${amount(check.time, "s")}`), table(["node", "gain", "moved most by", "through"], culprits.map(row))],
    decisionTable(decisions, plotter),
  );
}
