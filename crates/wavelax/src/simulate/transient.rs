//! `.tran`.

use super::columns::Recipes;
use super::sampler::Sampler;
use super::survey::Surveyor;
use super::{Receiver, build, messages};
use crate::strategy::Graph;
use crate::{Error, ErrorKind, Method, Options, Statistics};
use std::time::Instant;
use wavelax_circuit::{Circuit, Reading};
use wavelax_dae::{Signal, System};
use wavelax_integrate::{Counters, Formula, Settings};
use wavelax_netlist::{Analysis, Description, IntegrationMethod, Transient};
use wavelax_partition::Partition;
use wavelax_relax::{Engine, Iteration, State, Window};

/// So many finished windows may wait for the writer before the solver does.
const QUEUED_WINDOWS: usize = 8;
/// `auto` goes direct below this many unknowns, where a whole circuit costs about as much as a
/// few subsystems' overhead,
const FEWEST_UNKNOWNS: usize = 128;
/// and where one subsystem has more than this share of them, since it would be solved in every sweep.
const LARGEST_SHARE: f64 = 0.5;
/// SPICE's defaults.
const RELTOL: f64 = 1e-3;
const TRTOL: f64 = 7.0;
/// Tighter tolerances drown in rounding.
const TIGHTEST: f64 = 1e-10;

/// A circuit at the start of its transient.
pub(crate) struct Prepared<'a> {
    pub description: &'a Description,
    pub circuit: Circuit,
    pub transient: Transient,
    values: Vec<f64>,
    counters: Counters,
}

impl<'a> Prepared<'a> {
    pub fn new(
        description: &'a Description,
        transient: Transient,
        options: &Options,
    ) -> Result<Self, Error> {
        let circuit = build(description, Analysis::Transient(transient), options)?;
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
                    .map_err(|failure| messages::steady_failure(circuit.equations(), failure, ""))?
                    .values,
                solver.counters(),
            )
        };
        // Processors round differently, and a latch could fall to another side on each.
        let values = exchange.broadcast(|| values).map_err(messages::lost)?;
        Ok(Self { description, circuit, transient, values, counters })
    }

    /// The partition that `options` ask for.
    pub fn partition(&self, options: &Options) -> Result<Partition, Error> {
        let _span = tracing::info_span!("partition").entered();
        let system = self.circuit.equations();
        let graph = system.couplings();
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
                return Ok(if labels.len() < FEWEST_UNKNOWNS {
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
        let cannot_win = labels.len() < FEWEST_UNKNOWNS
            || partition.largest() as f64 > LARGEST_SHARE * labels.len() as f64;
        Ok(if options.method == Method::Auto && options.strategy.is_none() && cannot_win {
            Partition::whole(graph)
        } else {
            partition
        })
    }

    fn integration(&self, options: &Options) -> Settings {
        let (given, Transient { step, stop, max_step, .. }) =
            (&self.description.options, self.transient);
        let defaults = Settings::for_duration(stop);
        let tightening = given.reltol.unwrap_or(RELTOL) / RELTOL
            * (given.trtol.unwrap_or(TRTOL) / TRTOL).min(1.0);
        Settings {
            formula: match (given.method, given.maxord) {
                (_, Some(1)) => Formula::Bdf(1),
                (Some(IntegrationMethod::Trapezoidal), _) => Formula::Trapezoidal,
                (_, Some(order)) => Formula::Bdf(order as usize),
                (_, None) => defaults.formula,
            },
            relative: (options.accuracy.relative() * tightening).max(TIGHTEST),
            keeps_resonance: given.method.is_none() && given.maxord.is_none(),
            longest_step: max_step.unwrap_or(f64::INFINITY),
            resolution: step.clamp(1e-8 * stop, 1e-2 * stop),
            ..defaults
        }
    }

    /// An engine at time zero that reports `readings`.
    pub fn engine<'e>(
        &'e self,
        options: &'e Options,
        readings: &[Reading],
    ) -> Result<Engine<'e>, Error> {
        let signal = |reading: &Reading| -> Option<Signal> {
            if let Reading::Signal(signal) = *reading { Some(signal) } else { None }
        };
        let relaxation = wavelax_relax::Options {
            iteration: if options.method == Method::Jacobi {
                Iteration::Jacobi
            } else {
                Iteration::GaussSeidel
            },
            integration: self.integration(options),
            span: [0.0, self.transient.stop],
            forced: options.strategy.is_some(),
            may_go_direct: options.method == Method::Auto && options.strategy.is_none(),
            share_twins: !options.exact_models,
            watched: readings.iter().filter_map(signal).collect(),
        };
        let (system, start) = (self.circuit.equations(), State::first(0.0, self.values.clone()));
        Engine::on_ranks(system, options.exchange(), self.partition(options)?, start, relaxation)
            .map_err(|error| messages::run_failure(system, error))
    }
}

/// The node voltages behind the signals that a run reports.
pub(crate) fn saved_voltages(prepared: &Prepared<'_>) -> Result<Vec<Reading>, Error> {
    let Prepared { description, circuit, .. } = prepared;
    let mut readings = Recipes::new(description, circuit, description.save_all)?.readings;
    readings.retain(|reading| matches!(*reading, Reading::Signal(signal) if circuit.equations().name(signal).starts_with("v(")));
    Ok(readings)
}

enum Message {
    Window(Window),
    Warning(String),
}

pub(super) fn run(
    description: &Description,
    index: usize,
    transient: Transient,
    options: &Options,
    receiver: &mut dyn Receiver,
) -> Result<Statistics, Error> {
    let began = Instant::now();
    let prepared = Prepared::new(description, transient, options)?;
    let circuit = &prepared.circuit;
    circuit.warnings().iter().for_each(|warning| receiver.warn(&warning.to_string()));
    let recipes = Recipes::new(description, circuit, description.save_all)?;
    let mut engine = prepared.engine(options, &recipes.readings)?;
    receiver.begin(index, &recipes.columns)?;

    let _span = tracing::info_span!("transient").entered();
    let (mut history, is_first) = (Vec::new(), options.exchange().rank() == 0);
    let (sender, messages) = crossbeam_channel::bounded(QUEUED_WINDOWS);
    let mut surveyor = receiver.survey().map(|_| Surveyor::new(&mut engine, transient));
    let reader = &mut *receiver;
    let write = move || {
        let mut sampler = Sampler::new(recipes, transient, description.temperature);
        messages.iter().try_for_each(|message| match message {
            Message::Window(window) => sampler.sample(&window, |rows| reader.rows(rows)),
            Message::Warning(warning) => {
                reader.warn(&warning);
                Ok(())
            }
        })
    };
    let outcome = std::thread::scope(|scope| {
        let writer = scope.spawn(write);
        let solved = loop {
            let next = engine.next_window(&|| options.is_cancelled());
            for notice in engine.take_notices() {
                // A writer that has failed says so below.
                let _ =
                    sender.send(Message::Warning(messages::notice(&prepared, options, &notice)));
            }
            match next {
                Ok(Some((window, record))) => {
                    surveyor
                        .iter_mut()
                        .for_each(|surveyor| surveyor.record(&mut engine, window.span[1]));
                    history.extend(options.window_history.then_some(record));
                    if window.span[1] < transient.stop {
                        options.report(description, index, window.span[1] / transient.stop);
                    }
                    if is_first && sender.send(Message::Window(window)).is_err() {
                        break Ok(());
                    }
                }
                Ok(None) => break Ok(()),
                Err(error) => break Err(messages::run_failure(circuit.equations(), error)),
            }
        };
        drop(sender);
        writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(solved)
    });
    let mut statistics = Statistics::of(&engine, &history, began.elapsed().as_secs_f64());
    statistics.ranks = options.exchange().ranks();
    statistics.count(prepared.counters);
    if let (Some(surveyor), Some(place)) = (surveyor, receiver.survey()) {
        *place = Some(surveyor.finish(&prepared, options, &engine, statistics.clone()));
    }
    outcome.map(|()| statistics)
}
