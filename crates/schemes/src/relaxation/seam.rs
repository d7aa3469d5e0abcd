//! A [`System`] whose sides read no rates, as the engine sees it.

use super::local::{At, Local};
use super::state::State;
use super::system::System;
use super::time_margin;
use crate::error::Error;
use crate::function::Tangent;
use crate::newton::lock;
use crate::tolerance::Bounds;
use rustc_hash::FxHashMap;
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use wavelax_dae::{
    Block, CouplingGraph, Entry, Equations, Input, Knot, Pattern, Point, Segment, Signal, Traits,
    Variable, Waveform,
};

/// A clock wakes its readers and stops them at jumps, but its value moves nothing.
const CLOCK_GAIN: f64 = 1e-12;

thread_local! {
    // Taken and put back, since a caller's closure may run another solve on this thread.
    static TANGENT: Cell<Tangent> = Cell::default();
}

/// The caller's first mistake in the current window.
pub(super) type Fault = Mutex<Option<Error>>;

/// The engine lets a subsystem sleep unless an input moves. So equations that read the time get a
/// *clock* as a drive: a ramp with a knot at each of their jumps.
pub(super) struct Seam<'a> {
    system: &'a System,
    graph: &'a CouplingGraph,
    start: &'a State,
    span: [f64; 2],
    bounds: &'a Bounds,
    /// The finest of their relative tolerances.
    relative: f64,
    /// The jumps of each clock within the span.
    clocks: Vec<Vec<f64>>,
    /// By group.
    clock_of: Vec<Option<Signal>>,
    pub fault: Arc<Fault>,
    /// It grows whenever the engine merges subsystems.
    pub blocks_built: AtomicUsize,
}

impl<'a> Seam<'a> {
    pub fn new(
        system: &'a System,
        graph: &'a CouplingGraph,
        start: &'a State,
        span: [f64; 2],
        bounds: &'a Bounds,
    ) -> Self {
        let (mut clocks, mut numbers) = (Vec::new(), FxHashMap::default());
        let mut clock = |jumps: &[f64]| {
            let jumps = super::jumps_within(jumps.iter().copied(), span);
            let key: Vec<u64> = jumps.iter().map(|jump| jump.to_bits()).collect();
            *numbers.entry(key).or_insert_with(|| {
                clocks.push(jumps);
                (system.unknowns.len() + clocks.len() - 1) as Signal
            })
        };
        let clock_of = system
            .groups
            .iter()
            .map(|group| group.reads_time.then(|| clock(&group.jumps)))
            .collect();
        Self {
            system,
            graph,
            start,
            span,
            bounds,
            relative: bounds.finest_share(),
            clocks,
            clock_of,
            fault: Arc::default(),
            blocks_built: AtomicUsize::new(0),
        }
    }
}

impl wavelax_dae::System for Seam<'_> {
    fn unknowns(&self) -> usize {
        self.system.unknowns.len()
    }

    fn drives(&self) -> usize {
        self.clocks.len()
    }

    fn variable(&self, signal: Signal) -> Variable {
        let unknown = self.system.unknowns.get(signal as usize);
        // The rates that became unknowns come after those with tolerances of their own.
        let (scale, leeway) = match signal as usize {
            k if k < self.bounds.relative.len() => {
                (self.bounds.typical(k), self.bounds.share(k) / self.relative)
            }
            _ => (unknown.map_or(1.0, |unknown| unknown.scale), 1.0),
        };
        Variable {
            absolute: if unknown.is_some() { 0.0 } else { 1.0 },
            floor: scale,
            may_have_index_two: false,
            is_integral: false,
            retained: 1.0,
            leeway,
            rails: None,
            linear_range: f64::MAX,
            largest_update: f64::INFINITY,
        }
    }

    fn name(&self, signal: Signal) -> String {
        if (signal as usize) < self.unknowns() {
            format!("unknown {signal}")
        } else {
            "time".into()
        }
    }

    fn extend_drive(&self, drive: usize, end: f64, waveform: &mut Waveform) {
        let (jumps, reached) = (&self.clocks[drive], waveform.tail().end);
        let ahead = jumps[jumps.partition_point(|&jump| jump <= reached)..].iter();
        let knots = ahead.take_while(|&&jump| jump <= end).map(|&jump| (jump, Knot::Jump));
        let slope = self.start.duration.recip();
        for (end, knot) in knots.chain([(end, Knot::Smooth)]) {
            if end > waveform.tail().end {
                let coefficients = [(end - self.span[0]) * slope, slope, 0.0, 0.0];
                waveform.push(Segment { end, coefficients, knot });
            }
        }
    }

    fn drive_horizon(&self, start: f64, features: usize) -> f64 {
        let horizon = |jumps: &Vec<f64>| {
            let passed = jumps.partition_point(|&jump| jump <= start);
            jumps.get(passed + features.saturating_sub(1)).copied()
        };
        self.clocks.iter().filter_map(horizon).fold(f64::INFINITY, f64::min)
    }

    fn couplings(&self) -> &CouplingGraph {
        self.graph
    }

    fn block(&self, unknowns: &[Signal], _: usize) -> (Box<dyn Block>, Vec<Input>) {
        self.blocks_built.fetch_add(1, Ordering::Relaxed);
        let duration = self.start.duration;
        let local = Local::new(self.system, unknowns, false, duration).with_curvature();
        let clock = |&unknown: &Signal| self.clock_of[self.graph.scopes[unknown as usize] as usize];
        let mut clocks: Vec<Signal> = unknowns.iter().filter_map(clock).collect();
        clocks.sort_unstable();
        clocks.dedup();
        let read = local.inputs.iter().map(|&signal| Input { signal, gain: 1.0, valve: None });
        let inputs: Vec<Input> = read
            .chain(clocks.into_iter().map(|signal| Input { signal, gain: CLOCK_GAIN, valve: None }))
            .collect();
        let longest_step = local.longest_step(duration);
        let devices = local.equations().count();
        let block = Subsystem {
            local: Arc::new(local),
            traits: Traits { linear: false, has_charge: false, longest_step, devices },
            earliest: self.start.time,
            margin: time_margin(self.span),
            fault: self.fault.clone(),
        };
        (Box::new(block), inputs)
    }
}

#[derive(Clone)]
struct Subsystem {
    local: Arc<Local>,
    traits: Traits,
    earliest: f64,
    margin: f64,
    fault: Arc<Fault>,
}

impl Subsystem {
    fn report(&self, error: Error) {
        // The earliest, so that the order of the threads does not matter.
        let time = |error: &Error| {
            if let Error::NotFinite { time, .. } = *error { time } else { f64::MIN }
        };
        let mut fault = lock(&self.fault);
        if fault.as_ref().is_none_or(|known| time(&error) < time(known)) {
            *fault = Some(error);
        }
    }
}

impl Block for Subsystem {
    fn duplicate(&self) -> Box<dyn Block> {
        Box::new(self.clone())
    }

    fn probes(&self) -> &[(u32, Variable)] {
        &[]
    }

    fn pattern(&self) -> &Pattern {
        &self.local.pattern
    }

    fn traits(&self) -> Traits {
        self.traits
    }

    fn evaluate(&mut self, at: Point<'_>, out: &mut Equations<'_>) -> bool {
        let Point { time, values, rates, alpha } = at;
        let at = At { time, margin: self.margin, values, rates };
        let mut tangent = TANGENT.take();
        out.jacobian.fill(0.0);
        let result = self.local.evaluate(at, out.residual, &mut tangent, |slot, derivative| {
            out.jacobian[slot] +=
                derivative.value * if derivative.is_by_rate { alpha } else { 1.0 };
        });
        TANGENT.set(tangent);
        // The step fails and is shortened, which may well get around a NaN.
        if let Err(error) = result {
            self.report(error);
            out.residual.fill(f64::NAN);
        }
        true
    }

    fn evaluate_residual(&mut self, at: Point<'_>, out: &mut Equations<'_>) -> bool {
        let at = At { time: at.time, margin: self.margin, values: at.values, rates: at.rates };
        let mut tangent = TANGENT.take();
        if let Err(error) = self.local.residual(at, out.residual, &mut tangent) {
            self.report(error);
            out.residual.fill(f64::NAN);
        }
        TANGENT.set(tangent);
        true
    }

    fn linearise(&self, time: f64, values: &[f64], entries: &mut Vec<Entry>) {
        let margin = if time > self.earliest { self.margin } else { 0.0 };
        let at =
            At { time: time.max(self.earliest), margin, values, rates: &vec![0.0; values.len()] };
        let (mut residual, mut tangent) = (vec![0.0; self.local.size()], TANGENT.take());
        // What fails here fails in the next step too, and is reported there.
        let _ = self.local.linearise(at, values.len(), &mut residual, &mut tangent, |derivative| {
            entries.push(derivative.entry());
        });
        TANGENT.set(tangent);
    }
}
