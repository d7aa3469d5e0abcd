//! The equations of one subsystem, in its own numbering.

use super::system::{Equations, System};
use crate::error::Result;
use crate::function::{Differences, Tangent};
use rustc_hash::FxHashMap;
use std::sync::Arc;
use wavelax_dae::{Entry, Pattern, Signal};

/// The default for the longest step of timed equations, as a share of the span.
const TIMED_STEP_SHARE: f64 = 1e-2;

/// Where an argument is found among the subsystem's unknowns and inputs.
#[derive(Clone, Copy, Debug)]
struct Source {
    column: u32,
    is_rate: bool,
    scale: f64,
}

/// A group of equations, of which the subsystem may own only some.
#[derive(Debug)]
struct Placed {
    equations: Arc<Equations>,
    /// Each owned row of the group, with its row in the subsystem.
    rows: Vec<(u32, u32)>,
    sources: Vec<Source>,
}

/// `left side − right side` for each unknown, in terms of the unknowns and then the inputs.
#[derive(Debug)]
pub(super) struct Local {
    pub is_differential: Vec<bool>,
    /// The unknowns of the system that it reads as given.
    pub inputs: Vec<Signal>,
    pub pattern: Pattern,
    groups: Vec<Placed>,
    /// The slot of each derivative by an own unknown, in the order in which they are visited.
    slots: Vec<u32>,
    differences: Differences,
}

/// One derivative of a subsystem's equations.
#[derive(Clone, Copy, Debug)]
pub(super) struct Derivative {
    pub row: u32,
    pub column: u32,
    pub is_by_rate: bool,
    pub value: f64,
}

impl Derivative {
    pub fn entry(self) -> Entry {
        let (resistive, reactive) =
            if self.is_by_rate { (0.0, self.value) } else { (self.value, 0.0) };
        Entry { row: self.row, column: self.column, resistive, reactive }
    }
}

impl Local {
    /// With `lags`, even its own rates and algebraic unknowns are inputs, as in scheme (5.6).
    pub fn new(system: &System, unknowns: &[Signal], lags: bool, duration: f64) -> Self {
        let size = unknowns.len() as u32;
        let own: FxHashMap<Signal, u32> = unknowns.iter().copied().zip(0..).collect();
        let (mut inputs, mut input_columns) = (Vec::new(), FxHashMap::default());
        let home =
            |(&unknown, row): (&Signal, u32)| Some((system.unknowns[unknown as usize].home?, row));
        let mut homes: Vec<((u32, u32), u32)> = unknowns.iter().zip(0..).filter_map(home).collect();
        homes.sort_unstable();
        let mut positions: Vec<(u32, u32)> = (0..size).map(|row| (row, row)).collect();
        let mut groups = Vec::new();
        for members in homes.chunk_by(|a, b| a.0.0 == b.0.0) {
            let equations = system.groups[members[0].0.0 as usize].clone();
            let source = |&argument: &super::system::Argument| {
                let unknown = argument.unknown() as Signal;
                let solved = own.get(&unknown).filter(|_| !(lags && system.is_leading(argument)));
                let column = solved.copied().unwrap_or_else(|| {
                    *input_columns.entry(unknown).or_insert_with(|| {
                        inputs.push(unknown);
                        size + inputs.len() as u32 - 1
                    })
                });
                Source {
                    column,
                    is_rate: argument.is_rate(),
                    scale: system.scale_of(argument, duration),
                }
            };
            let sources: Vec<Source> = equations.arguments.iter().map(source).collect();
            let rows: Vec<(u32, u32)> =
                members.iter().map(|&((_, index), row)| (index, row)).collect();
            for source in sources.iter().filter(|source| source.column < size) {
                positions.extend(rows.iter().map(|&(_, row)| (row, source.column)));
            }
            groups.push(Placed { equations, rows, sources });
        }
        let pattern = Pattern::new(unknowns.len(), positions.clone());
        let slot = |&(row, column): &(u32, u32)| pattern.slot(row as usize, column as usize);
        Self {
            is_differential: unknowns
                .iter()
                .map(|&k| system.unknowns[k as usize].is_differential)
                .collect(),
            slots: positions.iter().filter_map(slot).map(|slot| slot as u32).collect(),
            inputs,
            pattern,
            groups,
            differences: Differences::Forward,
        }
    }

    /// The same with differences that are good enough for very long steps.
    pub fn with_curvature(self) -> Self {
        Self { differences: Differences::Curved, ..self }
    }

    pub fn size(&self) -> usize {
        self.is_differential.len()
    }

    pub fn equations(&self) -> impl Iterator<Item = &Equations> {
        self.groups.iter().map(|group| group.equations.as_ref())
    }

    /// The limit on adaptive steps in a run of this duration.
    pub fn longest_step(&self, duration: f64) -> f64 {
        let limit = |equations: &Equations| {
            equations.longest_step.or(equations.reads_time.then_some(TIMED_STEP_SHARE * duration))
        };
        self.equations().filter_map(limit).fold(f64::INFINITY, f64::min)
    }

    /// Writes the residual.
    pub fn residual(&self, at: At<'_>, residual: &mut [f64], tangent: &mut Tangent) -> Result<()> {
        let Tangent { arguments, value, .. } = tangent;
        for Placed { equations, rows, sources } in &self.groups {
            arguments.clear();
            arguments.extend(sources.iter().map(|source| at.read(source.column, source.is_rate)));
            value.resize(equations.unknowns.len(), 0.0);
            equations.sides.function.call(at.time_for(&equations.jumps), arguments, value)?;
            for &(index, row) in rows {
                let left = at.read(row, self.is_differential[row as usize]);
                residual[row as usize] = left - value[index as usize];
            }
        }
        Ok(())
    }

    /// Writes the residual, and shows `visit` each derivative by an own unknown with its slot.
    #[inline]
    pub fn evaluate(
        &self,
        at: At<'_>,
        residual: &mut [f64],
        tangent: &mut Tangent,
        mut visit: impl FnMut(usize, Derivative),
    ) -> Result<()> {
        let mut visited = 0;
        self.linearise(at, self.size(), residual, tangent, |derivative| {
            visit(self.slots[visited] as usize, derivative);
            visited += 1;
        })
    }

    /// Writes the residual, and shows `visit` each derivative by the first so many `columns`.
    #[inline]
    pub fn linearise(
        &self,
        at: At<'_>,
        columns: usize,
        residual: &mut [f64],
        tangent: &mut Tangent,
        mut visit: impl FnMut(Derivative),
    ) -> Result<()> {
        for (row, &is_by_rate) in (0..).zip(&self.is_differential) {
            residual[row as usize] = at.read(row, is_by_rate);
            visit(Derivative { row, column: row, is_by_rate, value: 1.0 });
        }
        for Placed { equations, rows, sources } in &self.groups {
            tangent.arguments.clear();
            tangent
                .arguments
                .extend(sources.iter().map(|source| at.read(source.column, source.is_rate)));
            let wanted = || {
                sources.iter().enumerate().filter(|(_, source)| (source.column as usize) < columns)
            };
            let scaled = wanted().map(|(k, source)| (k, source.scale));
            let (time, count) = (at.time_for(&equations.jumps), equations.unknowns.len());
            equations.sides.linearise(time, count, scaled, self.differences, tangent)?;
            for &(index, row) in rows {
                residual[row as usize] -= tangent.value[index as usize];
            }
            for (k, &Source { column, is_rate, .. }) in wanted() {
                for &(index, row) in rows {
                    let value = -tangent.derivative(index as usize, k);
                    visit(Derivative { row, column, is_by_rate: is_rate, value });
                }
            }
        }
        Ok(())
    }
}

/// The end of a step, with the values and rates of a subsystem's unknowns and inputs.
#[derive(Clone, Copy, Debug)]
pub(super) struct At<'a> {
    pub time: f64,
    /// A step that ends this close to a jump ends before it.
    pub margin: f64,
    pub values: &'a [f64],
    pub rates: &'a [f64],
}

impl At<'_> {
    #[inline]
    fn read(&self, column: u32, is_rate: bool) -> f64 {
        (if is_rate { self.rates } else { self.values })[column as usize]
    }

    #[inline]
    fn time_for(&self, jumps: &[f64]) -> f64 {
        let next = jumps.get(jumps.partition_point(|&jump| jump < self.time - self.margin));
        next.map_or(self.time, |jump| self.time.min(jump - self.margin))
    }
}
