//! Waveform relaxation of systems in Schneider's form. This is the inside of `wavelax::dae::Relaxation`.

mod adaptive;
mod coarse;
pub(crate) mod contraction;
mod coupling;
mod direct;
mod local;
mod meshed;
mod rates;
mod seam;
mod state;
pub(crate) mod system;
mod waveform_newton;

use crate::error::{Error, Result, require, require_length};
use crate::mesh::require_span;
use crate::solution::Solution;
use crate::tolerance::{Bounds, Tolerance};
use contraction::Contraction;
use state::{Consistency, State};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use system::System;
use wavelax_dae::CouplingGraph;
use wavelax_partition::Partition;
use wavelax_relax::{Constants, Iteration};

/// Below so many unknowns, or with more than this share of them in one subsystem, relaxing cannot win.
const FEWEST_UNKNOWNS: usize = 60;
const LARGEST_SHARE: f64 = 0.5;
/// A solution is checked in the middle of so many equal stretches.
const SAMPLES: usize = 16;

/// How subsystems see one another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sweep {
    /// Gauss–Seidel where relaxing can win, else direct.
    Auto,
    /// In this way.
    Relaxed(Iteration),
    /// There is only one.
    Direct,
}

/// How a subsystem is solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Solver {
    /// By the engine, with steps of its own.
    Adaptive,
    /// By scheme (5.6) in so many steps.
    Canonical(usize),
    /// By Newton's method on its whole waveforms, in so many steps.
    WaveformNewton(usize),
}

/// How to relax.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The kind of sweep.
    pub sweep: Sweep,
    /// The subsystems' solver.
    pub solver: Solver,
    /// A forced partition: unknowns with equal labels share a subsystem.
    pub labels: Option<Vec<usize>>,
    /// The relative error of a step or of an iteration.
    pub tolerance: f64,
    /// What takes its place with adaptive steps, if anything.
    pub tolerances: Option<Tolerance>,
    /// The unknowns to keep, if not all.
    pub recorded: Option<Vec<usize>>,
    /// Ends a run once it is set.
    pub cancel: Option<Arc<AtomicBool>>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            sweep: Sweep::Auto,
            solver: Solver::Adaptive,
            labels: None,
            tolerance: 1e-6,
            tolerances: None,
            recorded: None,
            cancel: None,
        }
    }
}

impl Settings {
    /// Solves a system on the current rayon pool.
    pub fn solve(&self, system: &System, span: [f64; 2]) -> Result<Solution> {
        let prepared = Prepared::new(system, self, span)?;
        match self.solver {
            Solver::Adaptive if prepared.partition.parts.len() == 1 => direct::solve(prepared),
            Solver::Adaptive => adaptive::solve(prepared),
            Solver::Canonical(steps) | Solver::WaveformNewton(steps) => {
                meshed::solve(prepared, steps)
            }
        }
    }

    /// Estimates the constants of (4.19) at the start and, if there is one, along a solution.
    pub fn check(
        &self,
        system: &System,
        span: [f64; 2],
        along: Option<&Solution>,
    ) -> Result<Contraction> {
        let prepared = Prepared::new(system, self, span)?;
        let levels = prepared.levels();
        let estimate = |state: &State| {
            contraction::estimate(system, state, &prepared.partition, &levels, self.lags())
        };
        let mut constants: Constants = estimate(&prepared.start)?;
        let Some(solution) = along else { return Ok(Contraction::of(constants)) };
        require_length("the solution", system.unknowns.len(), solution.unknowns())?;
        let mut state = prepared.start.clone();
        for sample in 0..SAMPLES {
            state.time = span[0] + state.duration * (sample as f64 + 0.5) / SAMPLES as f64;
            for unknown in 0..solution.unknowns() {
                state.values[unknown] = solution.value(unknown, state.time)?;
                state.rates[unknown] = solution.rate(unknown, state.time)?;
            }
            constants = constants.max(estimate(&state)?);
        }
        Ok(Contraction::of(constants))
    }

    fn iteration(&self) -> Iteration {
        if let Sweep::Relaxed(iteration) = self.sweep { iteration } else { Iteration::GaussSeidel }
    }

    fn lags(&self) -> bool {
        matches!(self.solver, Solver::Canonical(_))
    }

    fn is_cancelled(&self) -> bool {
        self.cancel.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }
}

/// A system at its consistent start, cut into subsystems.
struct Prepared<'a> {
    system: &'a System,
    settings: &'a Settings,
    span: [f64; 2],
    start: State,
    graph: CouplingGraph,
    partition: Partition,
    /// By unknown.
    recorded: Vec<bool>,
    bounds: Bounds,
}

impl<'a> Prepared<'a> {
    fn new(system: &'a System, settings: &'a Settings, span: [f64; 2]) -> Result<Self> {
        require_span(span)?;
        require(
            (1e-12..=0.1).contains(&settings.tolerance),
            "the tolerance must lie between 1e-12 and 0.1",
        )?;
        let size = system.unknowns.len();
        require(
            settings.tolerances.is_none() || settings.solver == Solver::Adaptive,
            "a fixed mesh takes one `tolerance`, for its iterations, and no `tolerances`",
        )?;
        let of_scales = || Bounds {
            relative: vec![settings.tolerance; size],
            absolute: system.unknowns.iter().map(|x| settings.tolerance * x.scale).collect(),
        };
        let bounds =
            settings.tolerances.as_ref().map_or_else(|| Ok(of_scales()), |x| x.of(size))?;
        let mut recorded = vec![settings.recorded.is_none(); size];
        for &unknown in settings.recorded.iter().flatten() {
            let missing =
                || Error::Invalid(format!("the system has no unknown {unknown} to record"));
            *recorded.get_mut(unknown).ok_or_else(missing)? = true;
        }
        let shortest = 1e3 * shortest_step(span);
        let is_reachable =
            system.groups.iter().all(|group| group.longest_step.is_none_or(|step| step > shortest));
        require(is_reachable, "the longest step is too short for the span")?;
        let mut start = State::given(system, span)?;
        Consistency::new(system, &start).settle(&mut start)?;
        let graph = coupling::graph(system);
        let partition = match (&settings.labels, settings.sweep) {
            (Some(_), Sweep::Direct) => {
                return Err(Error::Invalid("the direct method takes no partition".into()));
            }
            (Some(labels), _) => {
                require_length("the partition", size, labels.len())?;
                let mut firsts = rustc_hash::FxHashMap::default();
                let number =
                    |(label, unknown): (&usize, u32)| *firsts.entry(*label).or_insert(unknown);
                Partition::new(&graph, &labels.iter().zip(0..).map(number).collect::<Vec<_>>(), 0)
            }
            (None, Sweep::Direct) => Partition::whole(&graph),
            (None, sweep) => {
                let cut = Partition::new(&graph, &coupling::automatic(system, &graph, &start)?, 0);
                let cannot_win =
                    size < FEWEST_UNKNOWNS || cut.largest() as f64 > LARGEST_SHARE * size as f64;
                if sweep == Sweep::Auto && cannot_win { Partition::whole(&graph) } else { cut }
            }
        };
        Ok(Self { system, settings, span, start, graph, partition, recorded, bounds })
    }

    /// The place of each subsystem in a sweep.
    fn levels(&self) -> Vec<u32> {
        match self.settings.iteration() {
            Iteration::Jacobi => vec![0; self.partition.parts.len()],
            Iteration::GaussSeidel => wavelax_partition::levels(&self.graph, &self.partition),
        }
    }
}

/// Times closer than this are one time.
fn shortest_step([start, end]: [f64; 2]) -> f64 {
    1e-14 * (end - start).max(start.abs()).max(end.abs())
}

/// How far from a jump its two sides are evaluated: beyond the rounding of the caller's own test.
fn time_margin(span: [f64; 2]) -> f64 {
    1.5 * shortest_step(span)
}

/// The distinct jumps inside the span, in order.
fn jumps_within(jumps: impl Iterator<Item = f64>, span: [f64; 2]) -> Vec<f64> {
    let margin = time_margin(span);
    let mut jumps: Vec<f64> =
        jumps.filter(|&jump| span[0] + margin < jump && jump < span[1] - margin).collect();
    jumps.sort_by(f64::total_cmp);
    jumps.dedup_by(|next, kept| *next - *kept <= margin);
    jumps
}
