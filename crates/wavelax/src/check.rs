//! Schneider's contraction conditions (4.19) for a circuit, a partition and a method.

use crate::simulate::{Prepared, list};
use crate::{Error, Method, Options};
use serde::Serialize;
use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering};
use wavelax_circuit::Degeneracy;
use wavelax_dae::System;
use wavelax_relax::Contraction;

/// A nonlinear circuit is run for about so many device evaluations or sweeps to find states to sample.
pub(crate) const SAMPLING_EVALUATIONS: u64 = 3_000_000;
const SAMPLING_SWEEPS: usize = 2000;
/// The states sampled after the first: at most so many, evenly spread in work or in time.
const SAMPLES: u64 = 8;

const NORM: &str = "the largest component, with voltages in units of the least swing that the tolerance assumes, currents in microamperes and time in seconds";
const FITTED_NORM: &str = "the largest component, with voltages in units of the least swing that the tolerance assumes, currents in microamperes and time in seconds, and with a larger unit for each unknown that a sweep moves by more than 0.9 of its own";

/// Whether relaxation is sure to converge, how fast, and what spoils it.
///
/// It prints as a report and serialises to what `wavelax check --json` writes.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// The version of the JSON format.
    pub version: u32,
    /// The kind of sweep: `jacobi`, `gauss-seidel`, or `direct` where there is one subsystem.
    pub method: &'static str,
    /// The number of subsystems.
    pub subsystems: usize,
    /// The number of unknowns.
    pub unknowns: usize,
    /// The index of the undivided equations at the start: 0, 1, or 2 for any higher one. Nodes that
    /// voltage sources tie to ground are no part of them; see [`Check::eliminated_loop`].
    pub index: usize,
    /// The gain from algebraic unknowns to the derivatives of differential ones, per second.
    pub k1: f64,
    /// The gain from algebraic unknowns to algebraic ones.
    pub k2: f64,
    /// The gain from derivatives to derivatives.
    pub l1: f64,
    /// The gain from derivatives to algebraic unknowns, in seconds.
    pub l2: f64,
    /// Whether the theorem applies and `k2 < 1` and `l1 + k1·l2/(1 − k2) < 1`. False means "not
    /// guaranteed", not "diverges".
    pub holds: bool,
    /// Whether the split equations have index 1 at most, as the theorem needs.
    pub applies: bool,
    /// How far the larger of the two left sides is below 1.
    pub margin: f64,
    /// The lower end of the open range of admissible b, if the conditions hold.
    pub b_min: Option<f64>,
    /// Its upper end, if it has one.
    pub b_max: Option<f64>,
    /// The norm's weight on differential unknowns.
    pub a: f64,
    /// Its weight on algebraic unknowns, per second.
    pub b: f64,
    /// Its time weight, per second.
    pub alpha: f64,
    /// The most that a sweep leaves of an error in that norm.
    pub rate: f64,
    /// The window length that [`Check::practical_rate`] is for.
    pub window: f64,
    /// What a sweep leaves of an error that changes over one window, resistive coupling included.
    pub practical_rate: f64,
    /// Whether the circuit is linear, so that the figures are bounds. Otherwise they are estimates.
    pub linear: bool,
    /// The number of states that the figures come from.
    pub states: u64,
    /// The time of the least favourable one.
    pub time: f64,
    /// The norm in words.
    pub norm: &'static str,
    /// The unknowns with the highest gain, highest first.
    pub culprits: Vec<Culprit>,
    /// What raises the index above 1, in words.
    pub higher_index: Vec<String>,
    /// A loop that raises the index only of a source's current, which is not iterated on.
    pub eliminated_loop: Option<String>,
    /// Supply nodes that exchange currents with their loads. The conditions take them as given, so
    /// they do not cover that exchange; a run's predicted rates and error bounds do.
    pub supplies: Vec<String>,
}

/// An unknown at which a sweep's gain is high.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Culprit {
    /// Its name.
    pub unknown: String,
    /// The unknown of another subsystem that moves it most.
    pub source: Option<String>,
    /// The elements between the two.
    pub devices: Vec<String>,
    /// Its own share of the conditions' left sides.
    pub gain: f64,
}

fn in_words(degeneracy: Degeneracy) -> String {
    match degeneracy {
        Degeneracy::Loop(members) => {
            format!("the loop of voltage sources and capacitances {}", list(members.into_iter()))
        }
        Degeneracy::Cutset(members) => {
            format!("the cutset of inductors and current sources {}", list(members.into_iter()))
        }
    }
}

pub(crate) fn check(
    prepared: &Prepared<'_>,
    options: &Options,
    window: Option<f64>,
) -> Result<Check, Error> {
    let mut engine = prepared.engine(options, &[])?;
    let window = window.unwrap_or(prepared.transient.step);
    let (subsystems, merges) = (engine.partition().parts.len(), engine.statistics().merges);
    let (mut contraction, mut states) = (engine.contraction_for(window), 1);
    // Sweeps that contract have one fixed point, so only then is the split index the circuit's own.
    let covers_all = prepared.circuit.equations().totals().is_empty();
    let index = if subsystems <= 1 || (covers_all && contraction.holds()) {
        index_of(&contraction)
    } else {
        index_of(
            &prepared.engine(&Options::new().method(Method::Direct), &[])?.contraction_for(window),
        )
    };
    let should_stop = sampling_limit(options);
    while !contraction.is_linear && subsystems > 1 && states <= SAMPLES {
        // Later states of a run that fails or changes its partition say nothing about this one.
        let Ok(Some((reached, _))) = engine.next_window(&should_stop) else { break };
        if engine.statistics().merges > merges {
            break;
        }
        let work =
            engine.statistics().counters.device_evaluations as f64 / SAMPLING_EVALUATIONS as f64;
        let progress = work.max(reached.span[1] / prepared.transient.stop);
        if progress * SAMPLES as f64 >= states as f64 {
            contraction = contraction.worse(engine.contraction_for(window));
            states += 1;
        }
        if progress >= 1.0 {
            break;
        }
    }
    Ok(Check { states, index, ..Check::new(prepared, options, subsystems, &contraction) })
}

/// Tells an engine when to stop looking for states to sample.
pub(crate) fn sampling_limit(options: &Options) -> impl Fn() -> bool + Sync {
    let sweeps = AtomicUsize::new(0);
    move || options.is_cancelled() || sweeps.fetch_add(1, Ordering::Relaxed) > SAMPLING_SWEEPS
}

fn index_of(equations: &Contraction) -> usize {
    if equations.higher_index.is_empty() { usize::from(equations.has_algebraic) } else { 2 }
}

impl Check {
    pub(crate) fn new(
        prepared: &Prepared<'_>,
        options: &Options,
        subsystems: usize,
        contraction: &Contraction,
    ) -> Self {
        let Prepared { description, circuit, .. } = prepared;
        let system = circuit.equations();
        let (constants, weights) = (contraction.constants, contraction.weights);
        let [b_min, b_max] = constants
            .range_of_b(1.0)
            .map(|end| Some(end).filter(|end| constants.hold() && end.is_finite()));
        let culprit = |culprit: &wavelax_relax::Culprit| Culprit {
            unknown: system.name(culprit.unknown),
            source: culprit.source.map(|source| system.name(source)),
            devices: culprit
                .source
                .map(|source| circuit.elements_between(description, culprit.unknown, source))
                .unwrap_or_default(),
            gain: culprit.gain,
        };
        let explain = |&unknown| {
            circuit
                .degeneracy_at(description, unknown)
                .map_or_else(|| format!("the equations around {}", system.name(unknown)), in_words)
        };
        let mut higher_index: Vec<String> =
            contraction.higher_index.iter().take(5).map(explain).collect();
        higher_index.dedup();
        Self {
            version: 1,
            method: options.method_for(subsystems).name(),
            subsystems,
            unknowns: system.unknowns(),
            index: index_of(contraction),
            k1: constants.k1,
            k2: constants.k2,
            l1: constants.l1,
            l2: constants.l2,
            holds: contraction.holds(),
            applies: higher_index.is_empty(),
            margin: constants.margin(),
            b_min,
            b_max,
            a: weights.a,
            b: weights.b,
            alpha: weights.alpha,
            rate: weights.rate,
            window: contraction.window,
            practical_rate: contraction.practical_rate,
            linear: contraction.is_linear,
            states: 1,
            time: contraction.time,
            norm: if contraction.is_fitted { FITTED_NORM } else { NORM },
            culprits: contraction.culprits.iter().map(culprit).collect(),
            higher_index,
            eliminated_loop: circuit.eliminated_loop(description).map(in_words),
            supplies: system
                .totals()
                .iter()
                .filter(|_| subsystems > 1)
                .map(|total| system.name(total.node))
                .collect(),
        }
    }

    /// Why convergence is not guaranteed, in one sentence.
    pub(crate) fn objection(&self) -> String {
        if !self.applies {
            return format!(
                "the theorem does not apply, since the index is above 1 in {}",
                self.higher_index.join(" and in ")
            );
        }
        let worst =
            self.culprits.iter().filter(|culprit| culprit.gain >= self.culprits[0].gain.min(1.0));
        format!(
            "conditions (4.19) fail at {}",
            worst.map(Culprit::to_string).collect::<Vec<_>>().join("; ")
        )
    }
}

impl fmt::Display for Culprit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: gain {:.3}", self.unknown, self.gain)?;
        if let Some(source) = &self.source {
            write!(f, ", most of all from {source}")?;
        }
        if !self.devices.is_empty() {
            write!(f, " through {}", list(self.devices.iter().cloned()))?;
        }
        Ok(())
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = if self.subsystems == 1 { "" } else { "s" };
        writeln!(
            f,
            "{}: {} unknowns in {} subsystem{plural}",
            self.method, self.unknowns, self.subsystems
        )?;
        let or_more = if self.index > 1 { " or more" } else { "" };
        writeln!(f, "The circuit's equations have index {}{or_more}.", self.index)?;
        match (self.holds, self.linear) {
            (true, true) => {
                writeln!(f, "Conditions (4.19) hold: the sweeps converge from any first guess.")?
            }
            (true, false) => writeln!(f, "Conditions (4.19) hold at every sampled state.")?,
            (false, _) => writeln!(
                f,
                "Convergence is not guaranteed, though the sweeps may still converge: {}.",
                self.objection()
            )?,
        }
        if self.linear {
            writeln!(f, "The circuit is linear, so these figures are bounds.")?;
        } else {
            writeln!(
                f,
                "The circuit is nonlinear, so these figures are estimates; sampled states: {}.",
                self.states
            )?;
        }
        if !self.supplies.is_empty() {
            let supplies = list(self.supplies.iter().cloned());
            writeln!(
                f,
                "They take the supply at {supplies} as given, and do not cover its exchange of currents with its loads. A run's predicted rates and error bounds do."
            )?;
        }
        if let Some(eliminated) = &self.eliminated_loop {
            writeln!(
                f,
                "A source's current has index 2 in {eliminated}; it is summed afterwards and is no part of the iteration."
            )?;
        }
        writeln!(
            f,
            "\n  k1 = {:.4e} /s   k2 = {:.4}   l1 = {:.4}   l2 = {:.4e} s",
            self.k1, self.k2, self.l1, self.l2
        )?;
        writeln!(f, "  margin          {:.4}", self.margin)?;
        if let Some(low) = self.b_min {
            writeln!(
                f,
                "  admissible b    {low:.4e} to {:.4e} /s",
                self.b_max.unwrap_or(f64::INFINITY)
            )?;
        }
        writeln!(
            f,
            "  weights         a = {:.4e}, b = {:.4e} /s, alpha = {:.4e} /s",
            self.a, self.b, self.alpha
        )?;
        writeln!(f, "  rate            {:.4} in the weighted norm", self.rate)?;
        writeln!(
            f,
            "  practical rate  {:.4} for a window of {:.3e} s",
            self.practical_rate, self.window
        )?;
        write!(f, "  norm            {}", self.norm)?;
        if !self.culprits.is_empty() {
            write!(f, "\n\nHighest gains, at time {:e}:", self.time)?;
        }
        self.culprits.iter().try_for_each(|culprit| write!(f, "\n  {culprit}"))
    }
}
