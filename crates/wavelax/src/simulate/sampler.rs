//! From waveforms with times of their own to rows on one time axis.

use super::columns::Recipes;
use rustc_hash::FxHashMap;
use wavelax_circuit::Reading;
use wavelax_dae::{Knot, Waveform, straight_reach, subdivided};
use wavelax_netlist::Transient;
use wavelax_relax::{Track, Window};

/// How far lines between rows may stray from a waveform, as a share of its tolerance. Half goes to
/// splitting its segments and half to leaving knots out.
const STRAYING: f64 = 0.3;
/// A line's slope errs with the square root of its straying, so `DERIV` needs far less.
const STRAYING_FOR_SLOPES: f64 = 1e-3;
/// How long after a jump its right value is written, as a share of the printing interval.
const AFTER_A_JUMP: f64 = 1e-6;
/// Rows are handed on in blocks of about so many numbers.
const BLOCK: usize = 1 << 16;

/// A waveform that moves in the current window.
struct Moving {
    reading: usize,
    waveform: Waveform,
    slack: f64,
    /// The first segment that ends after the last row.
    next: usize,
}

pub(super) struct Sampler<'a> {
    recipes: Recipes<'a>,
    transient: Transient,
    temperature: f64,
    positions: FxHashMap<Track, usize>,
    values: Vec<f64>,
    moving: Vec<Moving>,
    rows: Vec<f64>,
    has_begun: bool,
}

impl<'a> Sampler<'a> {
    /// For the windows from the time `from` on.
    pub fn new(recipes: Recipes<'a>, transient: Transient, temperature: f64, from: f64) -> Self {
        let track = |reading: &Reading| match *reading {
            Reading::Signal(signal) => Track::Signal(signal),
            Reading::Probe(probe) => Track::Probe(probe),
        };
        Self {
            positions: recipes.readings.iter().map(track).zip(0..).collect(),
            values: vec![0.0; recipes.readings.len()],
            recipes,
            transient,
            temperature,
            moving: Vec::new(),
            rows: Vec::new(),
            has_begun: from > transient.start,
        }
    }

    /// Hands `emit` the rows of a window: as few as keep straight lines within the tolerance.
    pub fn sample<E>(
        &mut self,
        window: &Window,
        mut emit: impl FnMut(&[f64]) -> Result<(), E>,
    ) -> Result<(), E> {
        self.moving.clear();
        for (track, waveform, tolerance) in &window.tracks {
            if let Some(&reading) = self.positions.get(track) {
                let needs_slope = self.recipes.differentiated.contains(&reading);
                let slack =
                    0.5 * tolerance * if needs_slope { STRAYING_FOR_SLOPES } else { STRAYING };
                self.moving.push(Moving {
                    reading,
                    waveform: subdivided(waveform, slack),
                    slack,
                    next: 0,
                });
            }
        }
        let Transient { step, start, max_step, uic, .. } = self.transient;
        let longest = max_step.unwrap_or(f64::INFINITY).min(if self.recipes.read_the_time() {
            step
        } else {
            f64::INFINITY
        });
        let (mut time, end) = (window.span[0].max(start), window.span[1]);
        if time >= end {
            self.read(end);
            return Ok(());
        }
        if !std::mem::replace(&mut self.has_begun, true) {
            // Under `uic` the sources come on at time zero, and their values before that are of no use.
            self.read(if uic && time == 0.0 { f64::MIN_POSITIVE } else { time });
            self.append(time);
        }
        while time < end {
            let jumps = self.pass(time) == Knot::Jump;
            let horizon = (time + if jumps { AFTER_A_JUMP * step } else { longest }).min(end);
            let reach =
                |horizon: f64, moving: &Moving| match &moving.waveform.segments()[moving.next..] {
                    [] => horizon,
                    ahead => straight_reach(ahead, time, horizon, moving.slack, f64::INFINITY),
                };
            time = self.moving.iter().fold(horizon, reach).max(time.next_up());
            self.read(time);
            self.append(time);
            if self.rows.len() >= BLOCK || time >= end {
                emit(&self.rows)?;
                self.rows.clear();
            }
        }
        Ok(())
    }

    /// Moves on to `time`, and returns the roughest knot there.
    fn pass(&mut self, time: f64) -> Knot {
        let mut roughest = Knot::Smooth;
        for moving in &mut self.moving {
            while let Some(segment) =
                moving.waveform.segments().get(moving.next).filter(|segment| segment.end <= time)
            {
                roughest = roughest.max(segment.knot);
                moving.next += 1;
            }
        }
        roughest
    }

    fn read(&mut self, time: f64) {
        for Moving { reading, waveform, next, .. } in &self.moving {
            let passed = waveform.segments()[*next..]
                .iter()
                .take_while(|segment| segment.end < time)
                .count();
            self.values[*reading] = waveform.value_in(next + passed, time);
        }
    }

    fn append(&mut self, time: f64) {
        self.rows.push(time);
        self.recipes.append_row(&self.values, time, self.temperature, &mut self.rows);
    }
}
