//! How far a block's exports move with its inputs over a window, from its Jacobians.
//!
//! Linearised, a block is `C·x′ + G·x + Cᵤ·u′ + Gᵤ·u = 0`. The gain from an input to an export is the
//! total variation of the export's response to a unit step in that input. A change of the input then moves
//! the export by at most so many times its own size, in the maximum norm and in that of total variation.
//! One adjoint solution gives an export's gains from all inputs.

use crate::Integrator;
use wavelax_dae::{Entry, Pattern};
use wavelax_linalg::Lu;

/// An unknown switches if it moves by so many of its tolerances in the window.
const SWITCHING: f64 = 100.0;
/// A nonlinear block is linearised at so many points at most.
const MOST_POINTS: usize = 3;
/// An input that switches has at least this gain, against the others, in setting the time of an edge.
const LEAST_PULL: f64 = 0.01;
/// The quickest change that its steps resolve takes about so many of them.
const STEPS_IN_AN_EDGE: f64 = 3.0;
/// A step response starts with this share of the window, and its steps double after every so many.
const FIRST_STEP: f64 = 1.0 / (1 << 18) as f64;
const STEPS_OF_A_SIZE: usize = 4;
/// It has at least so many steps of the longest size.
const FEWEST_STEPS: usize = 64;
/// What its sampling may miss.
const SAMPLING_MARGIN: f64 = 1.05;
/// With more terms times exports, the gains would cost more than the window.
const MOST_WORK: usize = 200_000;

/// The gains of a block over one window.
#[derive(Clone, Debug, PartialEq)]
pub struct Gains {
    /// By export, then by input or class.
    values: Box<[f32]>,
    inputs: usize,
    classes: Box<[u32]>,
    /// The length of the window, if they also hold for later ones that are somewhat shorter.
    reusable_up_to: Option<f64>,
}

impl Gains {
    /// Those of one export, by input or class.
    pub fn of(&self, export: usize) -> &[f32] {
        &self.values[export * self.inputs..][..self.inputs]
    }
}

/// Working memory, one for each thread.
#[derive(Debug, Default)]
pub struct GainScratch {
    entries: Vec<Entry>,
    edges: Vec<Edge>,
    /// By slot: G, C, and a sum of the two.
    matrices: [Vec<f64>; 3],
    right: Vec<f64>,
    adjoint: Vec<f64>,
    /// By input: the adjoint times Gᵤ and times Cᵤ.
    products: Vec<[f64; 2]>,
}

/// How one value of a block moved in a window.
#[derive(Clone, Copy, Debug)]
struct Edge {
    range: [f64; 2],
    slope: f64,
    /// The point at which that was steepest.
    point: usize,
}

impl Edge {
    fn swing(&self) -> f64 {
        self.range[1] - self.range[0]
    }
}

impl GainScratch {
    /// Takes G and C out of the entries, and leaves the terms in inputs.
    fn split(&mut self, pattern: &Pattern) {
        let [resistive, reactive, _] = &mut self.matrices;
        for matrix in [&mut *resistive, &mut *reactive] {
            matrix.clear();
            matrix.resize(pattern.slots(), 0.0);
        }
        self.entries.retain(|entry| {
            let is_own = (entry.column as usize) < pattern.size();
            let slot = is_own.then(|| pattern.slot(entry.row as usize, entry.column as usize));
            if let Some(slot) = slot.flatten() {
                resistive[slot] += entry.resistive;
                reactive[slot] += entry.reactive;
            }
            !is_own
        });
    }

    /// Factors `G + s·C`.
    fn factor(&mut self, pattern: &Pattern, s: f64, lu: &mut Lu) -> Option<()> {
        let [resistive, reactive, sum] = &mut self.matrices;
        sum.clear();
        sum.extend(resistive.iter().zip(&*reactive).map(|(g, c)| g + s * c));
        lu.factor(pattern, sum).ok()
    }

    fn start_adjoint(&mut self, size: usize, unknown: u32) {
        self.right.clear();
        self.right.resize(size, 0.0);
        self.right[unknown as usize] = 1.0;
    }

    /// Solves for the adjoint, and multiplies it by the terms in each input.
    fn finish_adjoint(&mut self, lu: &Lu, inputs: usize) {
        let size = self.right.len();
        self.adjoint.resize(size, 0.0);
        lu.solve_transposed(&mut self.right, &mut self.adjoint);
        self.products.clear();
        self.products.resize(inputs, [0.0; 2]);
        for &Entry { row, column, resistive, reactive } in &self.entries {
            let (weight, sums) =
                (self.adjoint[row as usize], &mut self.products[column as usize - size]);
            *sums = [sums[0] + weight * resistive, sums[1] + weight * reactive];
        }
    }
}

impl Integrator {
    /// Whether `gains` of an earlier window hold for the one over `span` too.
    pub fn keeps(&self, gains: &Gains, span: [f64; 2]) -> bool {
        let length = span[1] - span[0];
        let fits = |most: f64| (0.2 * most..=most).contains(&length);
        let switches = |unknown: usize| {
            let values = self.points_from(span[0]).map(|point| self.history.row(point)[unknown]);
            let range =
                values.fold([f64::MAX, f64::MIN], |[low, high], x| [low.min(x), high.max(x)]);
            self.switches(unknown, range[1] - range[0])
        };
        gains.reusable_up_to.is_some_and(fits)
            && self.has_classes(&gains.classes)
            && (self.solver.traits.linear || !(0..self.state_count()).any(switches))
    }

    /// The gains of these unknowns over the window that was last integrated. None if its equations
    /// are singular, or too many.
    pub fn gains(
        &self,
        exports: &[u32],
        span: [f64; 2],
        scratch: &mut GainScratch,
    ) -> Option<Gains> {
        let mut values = vec![0.0; exports.len() * self.input_count];
        // With room to spare, since a longer window has the higher gains.
        let length = 1.5 * (span[1] - span[0]);
        let is_reusable = if values.is_empty() {
            true
        } else if self.solver.traits.linear {
            let steps = FEWEST_STEPS.max(3 * self.steps_after(span[0]));
            self.step_responses(exports, (length, steps), scratch, &mut values).map(|()| true)?
        } else {
            self.frozen_gains(exports, (span[0], length), scratch, &mut values)?
        };
        Some(Gains {
            values: values.into(),
            inputs: self.input_count,
            classes: self.classes[..].into(),
            reusable_up_to: is_reusable.then_some(length),
        })
    }

    /// Its unknowns but for the probes.
    fn state_count(&self) -> usize {
        self.ranges.len() - self.block().probes().len()
    }

    fn points_from(&self, time: f64) -> std::ops::Range<usize> {
        self.history.count_until(time).max(1) - 1..self.history.len()
    }

    fn switches(&self, unknown: usize, swing: f64) -> bool {
        let [low, high] = self.ranges[unknown];
        let variable = &self.solver.variables[unknown];
        swing > SWITCHING * self.settings.relative * variable.floor.max(high - low)
    }

    fn linearise(&self, point: usize, exports: usize, scratch: &mut GainScratch) -> Option<()> {
        let values = &self.history.row(point)[..self.ranges.len() + self.input_count];
        scratch.entries.clear();
        self.block().linearise(self.history.stop(point).time, values, &mut scratch.entries);
        (exports * scratch.entries.len() <= MOST_WORK)
            .then(|| scratch.split(self.block().pattern()))
    }

    /// A nonlinear block is frozen where its exports are steepest, for as long as their edges take. If none
    /// switches, it is frozen for its shortest edge and for the whole `length`, and true is returned.
    fn frozen_gains(
        &self,
        exports: &[u32],
        (start, length): (f64, f64),
        scratch: &mut GainScratch,
        gains: &mut [f32],
    ) -> Option<bool> {
        let (size, inputs, pattern) = (self.ranges.len(), self.input_count, self.block().pattern());
        let shortest = self.find_edges(start, &mut scratch.edges);
        let states = self.state_count();
        let switches = |edges: &[Edge], unknown: u32| {
            let unknown = unknown as usize;
            unknown < states && self.switches(unknown, edges[unknown].swing())
        };
        let mut samples: Vec<(usize, f64)> = Vec::with_capacity(MOST_POINTS);
        for &unknown in exports.iter().filter(|&&unknown| switches(&scratch.edges, unknown)) {
            let edge = scratch.edges[unknown as usize];
            if samples.len() < MOST_POINTS
                && samples.iter().all(|other| other.0.abs_diff(edge.point) > 1)
            {
                samples.push((edge.point, edge.slope / edge.swing()));
            }
        }
        let is_calm = samples.is_empty();
        if is_calm {
            let times = [length, length.min(STEPS_IN_AN_EDGE * shortest)];
            samples.extend(times.map(|time| (self.history.len() - 1, time.recip())));
        }
        let (mut lu, mut linearised) = (self.solver.factors.lu.clone(), None);
        for (point, s) in samples {
            if linearised.replace(point) != Some(point) {
                self.linearise(point, exports.len(), scratch)?;
            }
            scratch.factor(pattern, s, &mut lu)?;
            for (&unknown, row) in exports.iter().zip(gains.chunks_mut(inputs)) {
                scratch.start_adjoint(size, unknown);
                scratch.finish_adjoint(&lu, inputs);
                for (gain, [resistive, reactive]) in row.iter_mut().zip(&scratch.products) {
                    *gain = gain.max((resistive.abs() + s * reactive.abs()) as f32);
                }
            }
        }
        // An error in a logic edge is a shift in time, and no one point shows how that passes through gates.
        // But to delay all the inputs that steer them is to delay the outputs by as much.
        let edges = &scratch.edges[..];
        let steering = || {
            let places = self.logic.iter().map(|&(place, _)| place as usize).filter(|&k| k >= size);
            let own = self.logic.first().map_or(0, |&(place, _)| place as usize);
            places.filter(move |&k| self.switches(own, edges[k].swing()))
        };
        for (&unknown, row) in exports.iter().zip(gains.chunks_mut(inputs)) {
            if switches(edges, unknown) {
                let pull = |row: &[f32], k: usize| {
                    (f64::from(row[k - size]) + LEAST_PULL) * edges[k].slope
                };
                let all: f64 = steering().map(|k| pull(row, k)).sum();
                for k in steering() {
                    let share = pull(row, k) / all;
                    row[k - size] = (share * edges[unknown as usize].slope / edges[k].slope) as f32;
                }
            }
        }
        Some(is_calm && !(0..states as u32).any(|unknown| switches(edges, unknown)))
    }

    /// Those of its unknowns and inputs from `start` on. Returns the shortest step.
    fn find_edges(&self, start: f64, edges: &mut Vec<Edge>) -> f64 {
        let (history, points) = (&self.history, self.points_from(start));
        let first = &history.row(points.start)[..self.ranges.len() + self.input_count];
        edges.clear();
        edges.extend(first.iter().map(|&x| Edge {
            range: [x; 2],
            slope: 0.0,
            point: points.start,
        }));
        let mut shortest = f64::INFINITY;
        for point in points.skip(1) {
            let step = history.stop(point).time - history.stop(point - 1).time;
            let (per_step, values) =
                (step.recip(), history.row(point).iter().zip(history.row(point - 1)));
            shortest = shortest.min(step);
            for (edge, (&new, old)) in edges.iter_mut().zip(values) {
                edge.range = crate::integrator::widened(edge.range, new);
                let slope = (new - old).abs() * per_step;
                if slope > edge.slope {
                    (edge.slope, edge.point) = (slope, point);
                }
            }
        }
        shortest
    }

    /// With `Cᵀ·μ′ + Gᵀ·μ = e`, the response of export `e` to a step in an input is `−μ·Gᵤ − μ′·Cᵤ`. The
    /// trapezoidal rule, which damps no resonance, follows μ from one backward step on.
    fn step_responses(
        &self,
        exports: &[u32],
        (length, steps): (f64, usize),
        scratch: &mut GainScratch,
        gains: &mut [f32],
    ) -> Option<()> {
        let (size, inputs, pattern) = (self.ranges.len(), self.input_count, self.block().pattern());
        self.linearise(self.history.len() - 1, exports.len(), scratch)?;
        let mut lu = self.solver.factors.lu.clone();
        let mut states = vec![0.0; exports.len() * size];
        // By export and input: μ·Cᵤ, the response, and its variation.
        let mut responses = vec![[0.0; 3]; gains.len()];
        let (mut time, mut factored) = (0.0, 0.0);
        for count in 0.. {
            let doublings = (count / STEPS_OF_A_SIZE).min(i32::MAX as usize) as i32;
            let step = length * (FIRST_STEP * 2f64.powi(doublings)).min((steps as f64).recip());
            // The rule is a backward step to the middle, and as much again.
            let (s, reach) = if count == 0 { (step.recip(), 1.0) } else { (2.0 / step, 2.0) };
            if std::mem::replace(&mut factored, s) != s {
                scratch.factor(pattern, s, &mut lu)?;
            }
            let own = exports.iter().zip(states.chunks_mut(size)).zip(responses.chunks_mut(inputs));
            for ((&unknown, state), responses) in own {
                scratch.start_adjoint(size, unknown);
                for (row, value) in state.iter().enumerate() {
                    for slot in pattern.row(row) {
                        scratch.right[pattern.columns()[slot] as usize] +=
                            s * scratch.matrices[1][slot] * value;
                    }
                }
                scratch.finish_adjoint(&lu, inputs);
                state
                    .iter_mut()
                    .zip(&scratch.adjoint)
                    .for_each(|(old, new)| *old += reach * (new - *old));
                for ([charge, last, variation], [resistive, reactive]) in
                    responses.iter_mut().zip(&scratch.products)
                {
                    let response = resistive + s * (reactive - *charge);
                    *charge += reach * (reactive - *charge);
                    *variation += (response - std::mem::replace(last, response)).abs();
                }
            }
            time += step;
            if time >= length {
                break;
            }
        }
        for (gain, [.., variation]) in gains.iter_mut().zip(responses) {
            *gain = (SAMPLING_MARGIN * variation) as f32;
        }
        Some(())
    }
}
