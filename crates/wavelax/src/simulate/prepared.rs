//! A circuit made ready for its transient.

use super::columns::Recipes;
use super::{build, messages};
use crate::strategy::Graph;
use crate::{Error, ErrorKind, Method, Options};
use wavelax_circuit::{Circuit, Reading};
use wavelax_dae::sizes::LARGE_SYSTEM;
use wavelax_dae::{Signal, System};
use wavelax_integrate::{Counters, Formula, Settings};
use wavelax_netlist::{Analysis, Description, IntegrationMethod, Transient};
use wavelax_partition::Partition;
use wavelax_relax::{Engine, Iteration, State};

/// `auto` goes direct where one subsystem has more than this share of the unknowns, since it would be
/// solved in every sweep.
const LARGEST_SHARE: f64 = 0.5;
/// SPICE's defaults.
const RELTOL: f64 = 1e-3;
const TRTOL: f64 = 7.0;
/// Tighter tolerances drown in rounding.
const TIGHTEST: f64 = 1e-10;

/// The error of one step, as a share of a signal's swing.
pub(super) fn relative_tolerance(description: &Description, options: &Options) -> f64 {
    let given = &description.options;
    let tightening =
        given.reltol.unwrap_or(RELTOL) / RELTOL * (given.trtol.unwrap_or(TRTOL) / TRTOL).min(1.0);
    (options.accuracy.relative() * tightening).max(TIGHTEST)
}

/// A circuit at the start of its transient.
pub(crate) struct Prepared<'a> {
    pub description: &'a Description,
    pub circuit: Circuit,
    pub transient: Transient,
    start: State,
    /// The subsystem of each unknown, if a checkpoint gives it.
    owners: Option<Vec<u32>>,
    /// The work of finding the start.
    pub counters: Counters,
}

impl<'a> Prepared<'a> {
    pub fn new(
        description: &'a Description,
        transient: Transient,
        options: &Options,
    ) -> Result<Self, Error> {
        let circuit = build(description, Analysis::Transient(transient), options)?;
        Self::at_zero(description, circuit, transient, options)
    }

    pub fn resumed(
        description: &'a Description,
        circuit: Circuit,
        transient: Transient,
        start: State,
        owners: Vec<u32>,
    ) -> Self {
        let (owners, counters) = (Some(owners), Counters::default());
        Self { description, circuit, transient, start, owners, counters }
    }

    pub fn at_zero(
        description: &'a Description,
        circuit: Circuit,
        transient: Transient,
        options: &Options,
    ) -> Result<Self, Error> {
        let exchange = options.exchange();
        let (values, counters) = if transient.uic {
            (circuit.given_start(description), Counters::default())
        } else if let Some(start) =
            circuit.relaxed_start(description, exchange).map_err(messages::lost)?
        {
            start
        } else if exchange.rank() > 0 {
            Default::default()
        } else {
            let mut solver = circuit.operating_point(description, true);
            let solution = solver.solve(&circuit.drive_values(description, &[]));
            (
                solution
                    .map_err(|failure| {
                        messages::steady_failure(&circuit, description, failure, "")
                    })?
                    .values,
                solver.counters(),
            )
        };
        // Processors round differently, and a latch could fall to another side on each.
        let values = exchange.broadcast(|| values).map_err(messages::lost)?;
        let start = State::first(0.0, values);
        Ok(Self { description, circuit, transient, start, owners: None, counters })
    }

    /// What the user should know of the latches at the start.
    pub(super) fn open_latches(&self) -> Option<String> {
        let Self { circuit, description, start, transient, .. } = self;
        let latches =
            (!transient.uic).then(|| circuit.open_latches(description, true, &start.values))?;
        messages::open_latches(circuit.equations(), &latches)
    }

    /// The partition that `options` ask for.
    pub fn partition(&self, options: &Options) -> Result<Partition, Error> {
        let _span = tracing::info_span!("partition").entered();
        let system = self.circuit.equations();
        let graph = system.couplings();
        if let Some(owners) = &self.owners {
            return Ok(Partition::new(graph, owners, options.overlap));
        }
        let labels = match &options.strategy {
            None if options.method == Method::Direct => return Ok(Partition::whole(graph)),
            Some(_) if options.method == Method::Direct => {
                return Err(Error::new(
                    ErrorKind::Input,
                    "the direct method takes no partition; choose another method, or none",
                ));
            }
            // With its factors kept, a linear circuit costs less at once than in sweeps.
            None if options.method == Method::Auto && self.circuit.is_linear() => {
                let labels = wavelax_partition::independent(graph);
                return Ok(if labels.len() < LARGE_SYSTEM {
                    Partition::whole(graph)
                } else {
                    Partition::new(graph, &labels, 0)
                });
            }
            None => wavelax_partition::coupling_driven(graph),
            Some(strategy) => strategy.assign(&Graph(system))?,
        };
        if labels.len() != system.unknowns() {
            let message = format!(
                "the partition strategy assigned {} unknowns, and the circuit has {}",
                labels.len(),
                system.unknowns()
            );
            return Err(Error::new(ErrorKind::Input, message));
        }
        let partition = Partition::new(graph, &labels, options.overlap);
        let cannot_win = labels.len() < LARGE_SYSTEM
            || partition.largest() as f64 > LARGEST_SHARE * labels.len() as f64;
        Ok(if options.method == Method::Auto && options.strategy.is_none() && cannot_win {
            Partition::whole(graph)
        } else {
            partition
        })
    }

    pub(super) fn integration(&self, options: &Options) -> Settings {
        let (given, Transient { step, stop, max_step, .. }) =
            (&self.description.options, self.transient);
        let defaults = Settings::for_duration(stop);
        Settings {
            formula: match (given.method, given.maxord) {
                (Some(IntegrationMethod::Radau), _) => Formula::Radau,
                (_, Some(1)) => Formula::Bdf(1),
                (Some(IntegrationMethod::Trapezoidal), _) => Formula::Trapezoidal,
                (_, Some(order)) => Formula::Bdf(order as usize),
                (_, None) => defaults.formula,
            },
            relative: relative_tolerance(self.description, options),
            keeps_resonance: given.maxord.is_none_or(|order| order > 2),
            longest_step: max_step.unwrap_or(f64::INFINITY),
            resolution: step.clamp(1e-8 * stop, 1e-2 * stop),
            ..defaults
        }
    }

    /// How to relax, so as to report `readings`.
    pub(super) fn relaxation(
        &self,
        options: &Options,
        readings: &[Reading],
    ) -> wavelax_relax::Options {
        let signal = |reading: &Reading| -> Option<Signal> {
            if let Reading::Signal(signal) = *reading { Some(signal) } else { None }
        };
        wavelax_relax::Options {
            iteration: if options.method == Method::Jacobi {
                Iteration::Jacobi
            } else {
                Iteration::GaussSeidel
            },
            integration: self.integration(options),
            span: [0.0, options.pause_at.unwrap_or(self.transient.stop)],
            forced: options.strategy.is_some(),
            may_go_direct: options.method == Method::Auto && options.strategy.is_none(),
            shares_isomorphic: !options.exact_models,
            audit_sweeps: 0,
            watched: readings.iter().filter_map(signal).collect(),
        }
    }

    /// An engine at the start that reports `readings`.
    pub fn engine<'e>(
        &'e self,
        options: &'e Options,
        readings: &[Reading],
    ) -> Result<Engine<'e>, Error> {
        self.engine_with(options, self.relaxation(options, readings))
    }

    pub(super) fn engine_with<'e>(
        &'e self,
        options: &'e Options,
        relaxation: wavelax_relax::Options,
    ) -> Result<Engine<'e>, Error> {
        let (system, start) = (self.circuit.equations(), self.start.clone());
        Engine::on_ranks(
            system,
            (options.exchange(), Some(system)),
            self.partition(options)?,
            start,
            relaxation,
        )
        .map_err(|error| messages::run_failure(self, error))
    }
}

/// The node voltages behind the signals that a run reports.
pub(crate) fn saved_voltages(
    prepared: &Prepared<'_>,
    options: &Options,
) -> Result<Vec<Reading>, Error> {
    let Prepared { description, circuit, .. } = prepared;
    let mut readings = Recipes::new(description, circuit, options)?.readings;
    readings.retain(|reading| matches!(*reading, Reading::Signal(signal) if circuit.equations().name(signal).starts_with("v(")));
    Ok(readings)
}
