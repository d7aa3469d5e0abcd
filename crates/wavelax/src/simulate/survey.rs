//! What a report shows of the solver.

use super::Prepared;
use crate::{Check, Options, Partition, Statistics};
use rustc_hash::FxHashMap;
use wavelax_dae::Signal;
use wavelax_relax::Engine;

/// Steps are counted in so many equal stretches of the run.
const STRETCHES: usize = 240;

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
    stop: f64,
    steps: FxHashMap<Signal, Vec<f32>>,
}

impl Surveyor {
    pub fn new(stop: f64) -> Self {
        Self { stop, steps: FxHashMap::default() }
    }

    /// Spreads the steps of the last window evenly over its span.
    pub fn record(&mut self, engine: &Engine<'_>, span: [f64; 2]) {
        let [from, to] = span.map(|time| time / self.stop * STRETCHES as f64);
        let share = |stretch: usize| {
            let covered = to.min(stretch as f64 + 1.0) - from.max(stretch as f64);
            (stretch, (covered / (to - from)).max(0.0) as f32)
        };
        let shares: Vec<_> =
            (from as usize..(to.ceil() as usize).min(STRETCHES)).map(share).collect();
        for &(unknown, steps) in engine.activity() {
            let counts = self.steps.entry(unknown).or_insert_with(|| vec![0.0; STRETCHES]);
            shares.iter().for_each(|&(stretch, share)| counts[stretch] += share * steps as f32);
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
        let check = (statistics.checks > 0).then(|| Check {
            states: statistics.checks,
            ..Check::new(prepared, options, partition.parts.len(), engine.contraction())
        });
        let partition = Partition::of(prepared, options, engine);
        Survey { stop: self.stop, statistics, partition, check, activity }
    }
}
