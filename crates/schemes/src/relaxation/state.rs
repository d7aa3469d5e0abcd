//! The whole system at one time: its derivatives, its index and consistent values.

use super::system::{Argument, Equations, System};
use super::time_margin;
use crate::error::{Error, Result, require, require_finite};
use crate::function::{Differences, Tangent};
use crate::newton::{Newton, Residual};
use wavelax_linalg::{Lu, Pattern};

/// The relative error of a derivative from forward differences, and of a given one.
const ESTIMATE_NOISE: f64 = 3e-8;
const ROUNDING_NOISE: f64 = 1e-15;
/// Equations in which that error moves an unknown by this share of its size do not determine it.
const UNDETERMINED: f64 = 0.1;

/// The derivative of the right-hand side of unknown `row` by an argument.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub row: usize,
    pub argument: Argument,
    pub derivative: f64,
}

#[derive(Clone, Debug)]
pub(super) struct State {
    pub time: f64,
    /// That of the run, which gives rates their scale.
    pub duration: f64,
    pub values: Vec<f64>,
    /// Zero for algebraic unknowns.
    pub rates: Vec<f64>,
}

impl State {
    /// The given starting values, which are not consistent yet.
    pub fn given(system: &System, span: [f64; 2]) -> Result<Self> {
        require(!system.unknowns.is_empty(), "the system has no unknowns")?;
        let defined = system.unknowns.iter().filter(|unknown| unknown.home.is_some()).count();
        crate::error::require_length("the list of equations", system.unknowns.len(), defined)?;
        let values: Vec<f64> = system.unknowns.iter().map(|unknown| unknown.start).collect();
        require_finite("a starting value", &values, span[0])?;
        let margin = time_margin(span);
        let jumps = system.groups.iter().flat_map(|group| &group.jumps);
        let starts_at_jump = jumps.into_iter().any(|jump| (jump - span[0]).abs() <= margin);
        Ok(Self {
            time: span[0] + if starts_at_jump { 2.0 * margin } else { 0.0 },
            duration: span[1] - span[0],
            rates: vec![0.0; values.len()],
            values,
        })
    }

    fn get(&self, argument: Argument) -> f64 {
        (if argument.is_rate() { &self.rates } else { &self.values })[argument.unknown()]
    }

    fn set(&mut self, argument: Argument, value: f64) {
        (if argument.is_rate() { &mut self.rates } else { &mut self.values })[argument.unknown()] =
            value;
    }

    /// Evaluates every group, and shows `visit` its rows with the derivatives by `wanted` arguments.
    fn linearise(
        &self,
        system: &System,
        wanted: impl Fn(Argument) -> bool,
        mut side: impl FnMut(usize, f64),
        mut visit: impl FnMut(&Equations, Term),
    ) -> Result<()> {
        let mut tangent = Tangent::default();
        for group in &system.groups {
            tangent.arguments.clear();
            tangent.arguments.extend(group.arguments.iter().map(|&argument| self.get(argument)));
            let columns =
                || group.arguments.iter().copied().enumerate().filter(|&(_, a)| wanted(a));
            let scaled =
                columns().map(|(k, argument)| (k, system.scale_of(argument, self.duration)));
            let rows = group.unknowns.len();
            group.sides.linearise(self.time, rows, scaled, Differences::Forward, &mut tangent)?;
            for (index, &row) in group.unknowns.iter().enumerate() {
                side(row, tangent.value[index]);
                for (k, argument) in columns() {
                    visit(group, Term { row, argument, derivative: tangent.derivative(index, k) });
                }
            }
        }
        Ok(())
    }

    /// The derivatives that are not zero.
    pub fn terms(&self, system: &System) -> Result<Vec<Term>> {
        let mut terms = Vec::new();
        let keep =
            |_: &Equations, term: Term| terms.extend(Some(term).filter(|t| t.derivative != 0.0));
        self.linearise(system, |_| true, |_, _| (), keep)?;
        Ok(terms)
    }
}

/// Finds the rates and algebraic unknowns that go with the differential ones.
pub(super) struct Consistency<'a> {
    system: &'a System,
    newton: Newton<Leading>,
    pattern: Pattern,
    lu: Lu,
}

struct Leading {
    system: System,
    pattern: Pattern,
    state: State,
}

impl Residual for Leading {
    fn evaluate(
        &mut self,
        unknowns: &[f64],
        residual: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<()> {
        let Self { system, pattern, state } = self;
        let mut add = |row: usize, column: usize, value: f64| {
            if let Some(slot) = pattern.slot(row, column) {
                jacobian[slot] += value;
            }
        };
        for (unknown, &value) in unknowns.iter().enumerate() {
            state.set(system.leading(unknown), value);
            add(unknown, unknown, 1.0);
        }
        state.linearise(
            system,
            |argument| system.is_leading(argument),
            |row, side| residual[row] = unknowns[row] - side,
            |_, term| add(term.row, term.argument.unknown(), -term.derivative),
        )
    }
}

impl<'a> Consistency<'a> {
    pub fn new(system: &'a System, state: &State) -> Self {
        let mut positions = Vec::new();
        for group in &system.groups {
            for argument in group.arguments.iter().filter(|&&argument| system.is_leading(argument))
            {
                positions.extend(
                    group.unknowns.iter().map(|&row| (row as u32, argument.unknown() as u32)),
                );
            }
        }
        let size = system.unknowns.len();
        let pattern = Pattern::new(size, positions);
        // The rate of a stiff unknown at rest is all rounding, so it is resolved only coarsely.
        let scale = |unknown| system.scale_of(system.leading(unknown), 1e-6 * state.duration);
        let leading =
            Leading { system: system.clone(), pattern: pattern.clone(), state: state.clone() };
        let newton =
            Newton::new(leading, pattern.clone(), &(0..size).map(scale).collect::<Vec<_>>(), 1);
        Self { system, newton, lu: Lu::analyse(&pattern), pattern }
    }

    /// Makes `state` consistent, and tests its index.
    pub fn settle(&mut self, state: &mut State) -> Result<()> {
        let leading = |unknown: usize| self.system.leading(unknown);
        let mut unknowns: Vec<f64> =
            (0..state.values.len()).map(|k| state.get(leading(k))).collect();
        self.newton.with(|equations| equations.state.clone_from(state));
        let result = self.newton.solve(&mut unknowns, state.time);
        for (unknown, &value) in unknowns.iter().enumerate() {
            state.set(leading(unknown), value);
        }
        self.require_index_one(state).and(result)
    }

    /// An estimated Jacobian is never exactly singular, so this asks how far its own error could
    /// move the unknowns.
    pub fn require_index_one(&mut self, state: &State) -> Result<()> {
        let Self { system, pattern, lu, .. } = self;
        let size =
            |argument| system.scale_of(argument, state.duration).max(state.get(argument).abs());
        let (mut jacobian, mut noise) = (vec![0.0; pattern.slots()], vec![0.0; pattern.size()]);
        for slot in (0..pattern.size()).filter_map(|row| pattern.slot(row, row)) {
            jacobian[slot] = 1.0;
        }
        let add = |group: &Equations, Term { row, argument, derivative }| {
            if let Some(slot) = pattern.slot(row, argument.unknown()) {
                jacobian[slot] -= derivative;
            }
            let share =
                if group.sides.jacobian.is_some() { ROUNDING_NOISE } else { ESTIMATE_NOISE };
            noise[row] += share * derivative.abs() * size(argument);
        };
        state.linearise(system, |argument| system.is_leading(argument), |_, _| (), add)?;
        let higher = Error::HigherIndex { limit: 1, time: state.time };
        lu.factor(pattern, &jacobian).map_err(|_| higher.clone())?;
        let mut moved = noise.clone();
        // Irregular weights, twice over, so that the noise cannot lie in the image by accident.
        for frequency in [1.0, 2.4] {
            let weighted = |(row, noise): (usize, &f64)| noise * (frequency * row as f64).cos();
            lu.solve(&noise.iter().enumerate().map(weighted).collect::<Vec<_>>(), &mut moved);
            let is_determined = |k: usize| moved[k].abs() < UNDETERMINED * size(system.leading(k));
            if !(0..moved.len()).all(is_determined) {
                return Err(higher);
            }
        }
        Ok(())
    }
}
