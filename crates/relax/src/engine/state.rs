//! Where a run stands between two windows.

use super::Engine;
use crate::network::Snapshot;
use crate::report::Error;
use wavelax_dae::Waveform;

/// With the partition, all that a run needs to go on, on any number of ranks.
#[derive(Clone, Debug, PartialEq)]
pub struct State {
    /// The end of the last window.
    pub time: f64,
    /// By signal.
    pub values: Vec<f64>,
    /// By unknown, its lowest and highest value so far.
    pub ranges: Vec<[f64; 2]>,
    /// The length of the next window; none before the first.
    pub window: Option<f64>,
    /// For each of the system's delays, what is still on its way; none before the first window.
    pub in_flight: Vec<Waveform>,
}

impl State {
    /// The start of a run from `values`, which has one for each unknown and drive.
    pub fn first(time: f64, values: Vec<f64>) -> Self {
        let ranges = values.iter().map(|&value| [value; 2]).collect();
        Self { time, values, ranges, window: None, in_flight: Vec::new() }
    }
}

impl Engine<'_> {
    /// The state after the last window. All ranks must ask for it together.
    pub fn state(&self) -> Result<State, Error> {
        let Snapshot { time, values, ranges } =
            self.network.whole_snapshot(self.system, self.exchange, self.time)?;
        let delays = self.system.delays().iter();
        let in_flight =
            delays.map(|delay| self.network.version(delay.drive).waveform.clone()).collect();
        Ok(State { time, values, ranges, window: Some(self.pacer.length()), in_flight })
    }
}
