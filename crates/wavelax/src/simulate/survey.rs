//! What a report shows of the solver.

use super::Prepared;
use crate::{Check, Options, Partition, Statistics};
use rustc_hash::FxHashMap;
use wavelax_dae::Signal;
use wavelax_netlist::Transient;
use wavelax_relax::{Contraction, Engine};

/// Steps are counted in so many equal stretches of the run.
const STRETCHES: usize = 240;
/// Conditions (4.19) are checked at up to so many states beyond those that the run checks.
const SAMPLES: f64 = 8.0;

/// How one transient was solved, as far as it got.
#[derive(Clone, Debug)]
pub struct Survey {
    /// The time at which it was to end.
    pub stop: f64,
    /// Its work.
    pub statistics: Statistics,
    /// The subsystems at its end, after all merges.
    pub partition: Partition,
    /// The least favourable of its checks; none if no subsystem ever read another.
    pub check: Option<Check>,
    /// For each of those subsystems, the steps that it kept in equal stretches of time up to `stop`.
    pub activity: Vec<Vec<f32>>,
}

/// Counts steps by unknown, since subsystems change their numbers when some merge.
pub(super) struct Surveyor {
    transient: Transient,
    steps: FxHashMap<Signal, Vec<f32>>,
    /// The least favourable of the states sampled since the last merge,
    sampled: Option<Contraction>,
    /// their number, and the engine's count of merges at that time.
    states: u64,
    merges: u64,
    next_sample: f64,
}

impl Surveyor {
    pub fn new(engine: &mut Engine<'_>, transient: Transient) -> Self {
        engine.take_activity();
        let steps = FxHashMap::default();
        Self { transient, steps, sampled: None, states: 0, merges: 0, next_sample: 0.0 }
    }

    /// Takes in a window that ended at the time `reached`.
    pub fn record(&mut self, engine: &mut Engine<'_>, reached: f64) {
        let Transient { step, stop, .. } = self.transient;
        for (unknown, time) in engine.take_activity() {
            let counts = self.steps.entry(unknown).or_insert_with(|| vec![0.0; STRETCHES]);
            counts[((time / stop * STRETCHES as f64) as usize).min(STRETCHES - 1)] += 1.0;
        }
        let work = engine.statistics();
        if std::mem::replace(&mut self.merges, work.merges) != work.merges {
            (self.sampled, self.states) = (None, 0);
        }
        // A short run checks only its start by itself.
        if work.checks > 0 && !engine.contraction().is_linear && reached >= self.next_sample {
            let now = engine.contraction_for(step);
            self.sampled = self.sampled.take().into_iter().chain([now]).reduce(Contraction::worse);
            self.states += 1;
            self.next_sample = reached + stop / SAMPLES;
        }
    }

    pub fn finish(
        self,
        prepared: &Prepared<'_>,
        options: &Options,
        engine: &Engine<'_>,
        statistics: Statistics,
    ) -> Survey {
        let partition = engine.partition();
        let mut activity = vec![vec![0.0; STRETCHES]; partition.parts.len()];
        for (unknown, counts) in self.steps {
            let sums = &mut activity[partition.owners[unknown as usize] as usize];
            sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
        }
        let worst = self.sampled.into_iter().fold(engine.contraction().clone(), Contraction::worse);
        let check = (statistics.checks > 0).then(|| Check {
            states: statistics.checks + self.states,
            ..Check::new(prepared, options, partition.parts.len(), &worst)
        });
        let partition = Partition::of(prepared, options, engine);
        Survey { stop: self.transient.stop, statistics, partition, check, activity }
    }
}
