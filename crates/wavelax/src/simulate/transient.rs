//! `.tran`.

use super::columns::Recipes;
use super::journal::{Checkpointer, Saved};
use super::sampler::Sampler;
use super::survey::Surveyor;
use super::{Prepared, Receiver, messages, settings};
use crate::{Error, Options, Statistics, WindowStatistics};
use std::time::Instant;
use wavelax_circuit::{Circuit, Settings, Vintage};
use wavelax_netlist::{Description, Transient};
use wavelax_relax::{Engine, Window};

/// So many finished windows may wait for the writer before the solver does.
const QUEUED_WINDOWS: usize = 8;

/// From the solver to the writer.
enum Message {
    Window(Window, WindowStatistics),
    Warning(String),
    Save(Box<Saved>),
}

pub(super) fn run(
    description: &Description,
    index: usize,
    transient: Transient,
    options: &Options,
    receiver: &mut dyn Receiver,
) -> Result<Statistics, Error> {
    let began = Instant::now();
    let circuit = circuit(description, index, options)?;
    circuit.warnings().iter().for_each(|warning| receiver.warn(&warning.to_string()));
    let recipes = Recipes::new(description, &circuit, options)?;
    let (checkpointer, saved) =
        Checkpointer::open(options, index, circuit.equations(), &recipes.columns)?;
    let Some(Saved { state, owners, statistics: earlier }) = saved else {
        let prepared = Prepared::at_zero(description, circuit, transient, options)?;
        if options.exchange().rank() == 0 {
            prepared.open_latches().iter().for_each(|warning| receiver.warn(warning));
        }
        let engine = prepared.engine(options, &recipes.readings)?;
        receiver.begin(index, &recipes.columns)?;
        let mut earlier = Statistics::default();
        earlier.count(prepared.counters);
        let run = Run { prepared: &prepared, index, options, checkpointer, began, earlier };
        return run.stream(
            engine,
            Sampler::new(recipes, &prepared, options, 0.0),
            Vec::new(),
            receiver,
        );
    };
    let time = state.time;
    receiver.resumed(time);
    receiver.begin(index, &recipes.columns)?;
    let window_history = checkpointer.replay(recipes.columns.len(), options, receiver)?;
    if time >= transient.stop {
        return Ok(Statistics { window_history, ranks: options.exchange().ranks(), ..earlier });
    }
    let prepared = Prepared::resumed(description, circuit, transient, state, owners);
    let engine = prepared.engine(options, &recipes.readings)?;
    let sampler = Sampler::new(recipes, &prepared, options, time);
    let run = Run { prepared: &prepared, index, options, checkpointer, began, earlier };
    run.stream(engine, sampler, window_history, receiver)
}

/// Nodes stay unfolded for a strategy, which may name any. A checkpoint gets the unknowns that it has.
fn circuit(description: &Description, index: usize, options: &Options) -> Result<Circuit, Error> {
    let usual = settings(description, description.analyses[index].clone(), options);
    let build = |(may_fold_nodes, vintage)| {
        let settings = Settings { may_fold_nodes, vintage, ..usual.clone() };
        Circuit::new(description, &settings).map_err(Error::input)
    };
    let may_fold = options.strategy.is_none();
    let vintages = [Vintage::Sections, Vintage::Lumped, Vintage::First];
    for choice in
        vintages.map(|vintage| (may_fold, vintage)).into_iter().chain([(false, Vintage::Sections)])
    {
        let circuit = build(choice)?;
        if !Checkpointer::has_others(options, index, circuit.equations())? {
            return Ok(circuit);
        }
    }
    build((false, Vintage::First))
}

struct Run<'a> {
    prepared: &'a Prepared<'a>,
    index: usize,
    options: &'a Options,
    checkpointer: Checkpointer<'a>,
    began: Instant,
    /// The work before the engine's.
    earlier: Statistics,
}

impl Run<'_> {
    /// Solves on this thread, and writes on another.
    fn stream(
        &self,
        mut engine: Engine<'_>,
        mut sampler: Sampler<'_>,
        mut window_history: Vec<WindowStatistics>,
        receiver: &mut dyn Receiver,
    ) -> Result<Statistics, Error> {
        let _span = tracing::info_span!("transient").entered();
        let &Self { prepared, options, checkpointer, .. } = self;
        let mut surveyor =
            receiver.survey().map(|_| Surveyor::new(&mut engine, prepared.transient));
        let mut write = |message| match message {
            Message::Window(window, record) => {
                checkpointer.add_window(&record)?;
                window_history.extend(options.window_history.then_some(record));
                sampler.sample(&window, |rows| {
                    checkpointer.add_rows(rows).and_then(|()| receiver.rows(rows))
                })
            }
            Message::Warning(warning) => {
                receiver.warn(&warning);
                Ok(())
            }
            Message::Save(saved) => checkpointer.save(&saved),
        };
        let outcome = std::thread::scope(|scope| {
            let (sender, messages) = crossbeam_channel::bounded(QUEUED_WINDOWS);
            let writer = scope.spawn(move || messages.iter().try_for_each(&mut write));
            let send = move |message| options.exchange().rank() > 0 || sender.send(message).is_ok();
            let solved = self.solve(&mut engine, surveyor.as_mut(), send);
            writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(solved)
        });
        let statistics = Statistics { window_history, ..self.statistics(&engine) };
        if let (Some(surveyor), Some(place)) = (surveyor, receiver.survey()) {
            *place = Some(surveyor.finish(prepared, options, &engine, statistics.clone()));
        }
        if receiver.has_enough() { Ok(statistics) } else { outcome.map(|()| statistics) }
    }

    /// `send` is false once the writer has failed, which then says why.
    fn solve(
        &self,
        engine: &mut Engine<'_>,
        mut surveyor: Option<&mut Surveyor>,
        send: impl Fn(Message) -> bool,
    ) -> Result<(), Error> {
        let &Self { prepared, options, checkpointer, .. } = self;
        let stop = prepared.transient.stop;
        let mut is_saved = true;
        loop {
            let next = engine.next_window(&|| options.is_cancelled());
            for notice in engine.take_notices() {
                send(Message::Warning(messages::notice(prepared, options, &notice)));
            }
            let Ok(Some((window, record))) = next else {
                let has_state = matches!(next, Ok(_) | Err(wavelax_relax::Error::Stopped { .. }));
                if checkpointer.is_kept && has_state && !is_saved {
                    send(self.save(engine)?);
                }
                return next.map(drop).map_err(|error| self.failure(error));
            };
            let reached = window.span[1];
            surveyor.iter_mut().for_each(|surveyor| surveyor.record(engine, reached));
            if reached < stop {
                options.report(prepared.description, self.index, reached / stop);
            }
            if !send(Message::Window(window, WindowStatistics::of(&record))) {
                return Ok(());
            }
            is_saved = checkpointer.is_due()?;
            if is_saved {
                send(self.save(engine)?);
            }
        }
    }

    fn save(&self, engine: &Engine<'_>) -> Result<Message, Error> {
        let state = engine.state().map_err(|error| self.failure(error))?;
        let (owners, statistics) = (engine.partition().owners.clone(), self.statistics(engine));
        Ok(Message::Save(Box::new(Saved { state, owners, statistics })))
    }

    fn statistics(&self, engine: &Engine<'_>) -> Statistics {
        let work = Statistics::of(engine, self.began.elapsed().as_secs_f64());
        Statistics { ranks: self.options.exchange().ranks(), ..work.after(&self.earlier) }
    }

    fn failure(&self, error: wavelax_relax::Error) -> Error {
        messages::run_failure(self.prepared, error)
    }
}
