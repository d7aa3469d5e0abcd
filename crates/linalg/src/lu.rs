//! Row-by-row sparse LU.
//!
//! Pivots are chosen within a row, so the scale of an equation does not matter. That suits
//! circuits, where one node carries amperes and the next picoamperes.

use crate::{Pattern, Scalar};

/// The diagonal stays the pivot while it is at least this share of its row's largest entry.
const DIAGONAL_PREFERENCE: f64 = 1e-4;
/// A kept pivot below this share of its row's largest entry would let errors grow too much.
const KEPT_PIVOT_FLOOR: f64 = 1e-7;
const UNPIVOTED: u32 = u32::MAX;

/// A row turned out to depend on the others, or was not finite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the matrix is singular at row {row}")]
pub struct Singular {
    /// The row at which no pivot was left.
    pub row: usize,
}

/// One row of the factors. Its entries are `start..upper` in L and `upper..end` in U.
#[derive(Clone, Copy, Debug, Default)]
struct Stage<T> {
    row: u32,
    pivot_column: u32,
    start: u32,
    upper: u32,
    end: u32,
    inverse_pivot: T,
}

/// The factors of matrices that share a pattern. U has a unit diagonal.
#[derive(Clone, Debug)]
pub struct Lu<T = f64> {
    stages: Vec<Stage<T>>,
    /// Entries are filed under the matrix's own column numbers.
    columns: Vec<u32>,
    values: Vec<T>,
    stage_of_column: Vec<u32>,
    /// A dense row, all zero between calls.
    work: Vec<T>,
    has_pivots: bool,
    search: Search,
}

/// Buffers of the depth-first search for a row's fill, kept so that pivoting anew seldom allocates.
#[derive(Clone, Debug, Default)]
struct Search {
    seen_in: Vec<u32>,
    stack: Vec<(u32, u32)>,
    reached: Vec<u32>,
}

impl<T: Scalar> Lu<T> {
    /// Orders the rows. Nothing is factored yet.
    pub fn analyse(pattern: &Pattern) -> Self {
        let size = pattern.size();
        let stage = |row| Stage { row, ..Stage::default() };
        Self {
            stages: pattern.elimination_order().into_iter().map(stage).collect(),
            columns: Vec::with_capacity(pattern.slots() - size),
            values: Vec::with_capacity(pattern.slots() - size),
            stage_of_column: vec![UNPIVOTED; size],
            work: vec![T::default(); size],
            has_pivots: false,
            search: Search::default(),
        }
    }

    /// Factors with the last pivots if they are still sound, else with new ones.
    pub fn factor(&mut self, pattern: &Pattern, values: &[T]) -> Result<(), Singular> {
        if self.has_pivots && self.refactor(pattern, values) {
            return Ok(());
        }
        let result = self.choose_pivots(pattern, values);
        self.has_pivots = result.is_ok();
        result
    }

    /// Writes the solution of A·x = `right` to `x`. The last [`Lu::factor`] must have succeeded.
    #[inline]
    pub fn solve(&self, right: &[T], x: &mut [T]) {
        let dot = |from: u32, to: u32, x: &[T]| {
            let entries = from as usize..to as usize;
            let pairs = self.values[entries.clone()].iter().zip(&self.columns[entries]);
            pairs.fold(T::default(), |sum, (&value, &column)| sum + value * x[column as usize])
        };
        for stage in &self.stages {
            let rest = right[stage.row as usize] - dot(stage.start, stage.upper, x);
            x[stage.pivot_column as usize] = rest * stage.inverse_pivot;
        }
        for stage in self.stages.iter().rev() {
            x[stage.pivot_column as usize] -= dot(stage.upper, stage.end, x);
        }
    }

    /// Likewise for the transpose of A. `right` is used up.
    pub fn solve_transposed(&self, right: &mut [T], x: &mut [T]) {
        let spread = |from: u32, to: u32, factor: T, right: &mut [T]| {
            for entry in from as usize..to as usize {
                right[self.columns[entry] as usize] -= factor * self.values[entry];
            }
        };
        for stage in &self.stages {
            spread(stage.upper, stage.end, right[stage.pivot_column as usize], right);
        }
        for stage in self.stages.iter().rev() {
            x[stage.row as usize] = right[stage.pivot_column as usize] * stage.inverse_pivot;
            spread(stage.start, stage.upper, x[stage.row as usize], right);
        }
    }

    /// The number of entries in the factors, a measure of the cost of a solve.
    pub fn entries(&self) -> usize {
        self.values.len() + self.stages.len()
    }

    #[inline]
    fn scatter(&mut self, pattern: &Pattern, values: &[T], row: u32) {
        let slots = pattern.row(row as usize);
        for (&column, &value) in pattern.columns()[slots.clone()].iter().zip(&values[slots]) {
            self.work[column as usize] = value;
        }
    }

    /// Clears `column` of the dense row with the U row that owns it, and returns the multiplier.
    #[inline]
    fn eliminate(&mut self, column: u32) -> T {
        let multiplier = std::mem::take(&mut self.work[column as usize]);
        let owner = &self.stages[self.stage_of_column[column as usize] as usize];
        let entries = owner.upper as usize..owner.end as usize;
        for (&column, &value) in self.columns[entries.clone()].iter().zip(&self.values[entries]) {
            self.work[column as usize] -= multiplier * value;
        }
        multiplier
    }

    fn refactor(&mut self, pattern: &Pattern, values: &[T]) -> bool {
        for index in 0..self.stages.len() {
            let stage = self.stages[index];
            self.scatter(pattern, values, stage.row);
            for entry in stage.start as usize..stage.upper as usize {
                self.values[entry] = self.eliminate(self.columns[entry]);
            }
            let pivot = std::mem::take(&mut self.work[stage.pivot_column as usize]);
            let inverse = pivot.recip();
            let mut sound = pivot.size().is_finite() && inverse.size().is_finite();
            let entries = stage.upper as usize..stage.end as usize;
            for (value, &column) in
                self.values[entries.clone()].iter_mut().zip(&self.columns[entries])
            {
                *value = std::mem::take(&mut self.work[column as usize]) * inverse;
                sound &= value.size() <= 1.0 / KEPT_PIVOT_FLOOR;
            }
            if !sound {
                return false;
            }
            self.stages[index].inverse_pivot = inverse;
        }
        true
    }

    fn choose_pivots(&mut self, pattern: &Pattern, values: &[T]) -> Result<(), Singular> {
        self.columns.clear();
        self.values.clear();
        self.stage_of_column.fill(UNPIVOTED);
        let mut search = std::mem::take(&mut self.search);
        search.seen_in.clear();
        search.seen_in.resize(self.stages.len(), UNPIVOTED);
        let result = (0..self.stages.len()).try_for_each(|index| {
            self.find_fill(pattern, index, &mut search);
            self.pivot_stage(pattern, values, index, &search.reached)
        });
        self.search = search;
        result
    }

    /// Lists the columns that a stage's row reaches, each after all that it changes.
    fn find_fill(&self, pattern: &Pattern, index: usize, search: &mut Search) {
        let Search { seen_in, stack, reached } = search;
        reached.clear();
        let mut first_visit = |column: u32| {
            std::mem::replace(&mut seen_in[column as usize], index as u32) != index as u32
        };
        let successors = |column: u32| match self.stage_of_column[column as usize] {
            UNPIVOTED => &[][..],
            owner => {
                let stage = &self.stages[owner as usize];
                &self.columns[stage.upper as usize..stage.end as usize]
            }
        };
        for &root in &pattern.columns()[pattern.row(self.stages[index].row as usize)] {
            if first_visit(root) {
                stack.push((root, 0));
            }
            while let Some((column, done)) = stack.pop() {
                let rest = &successors(column)[done as usize..];
                match rest.iter().position(|&next| first_visit(next)) {
                    Some(k) => stack.extend([(column, done + k as u32 + 1), (rest[k], 0)]),
                    None => reached.push(column),
                }
            }
        }
    }

    fn pivot_stage(
        &mut self,
        pattern: &Pattern,
        values: &[T],
        index: usize,
        reached: &[u32],
    ) -> Result<(), Singular> {
        let row = self.stages[index].row;
        self.scatter(pattern, values, row);
        let start = self.columns.len() as u32;
        for &column in reached.iter().rev() {
            if self.stage_of_column[column as usize] != UNPIVOTED {
                let multiplier = self.eliminate(column);
                self.columns.push(column);
                self.values.push(multiplier);
            }
        }
        let upper = self.columns.len() as u32;
        let size = |column: u32| self.work[column as usize].size();
        let free =
            || reached.iter().copied().filter(|&c| self.stage_of_column[c as usize] == UNPIVOTED);
        let largest = free().max_by(|&a, &b| size(a).total_cmp(&size(b)));
        let Some(largest) = largest.filter(|&column| size(column).is_normal()) else {
            self.work.fill(T::default());
            return Err(Singular { row: row as usize });
        };
        // A row whose own column is taken works with the largest entry; that column is zero here.
        let pivot_column =
            if size(row) >= DIAGONAL_PREFERENCE * size(largest) { row } else { largest };
        let inverse_pivot = std::mem::take(&mut self.work[pivot_column as usize]).recip();
        self.stage_of_column[pivot_column as usize] = index as u32;
        for &column in reached {
            if self.stage_of_column[column as usize] == UNPIVOTED {
                self.columns.push(column);
                self.values.push(std::mem::take(&mut self.work[column as usize]) * inverse_pivot);
            }
        }
        let end = self.columns.len() as u32;
        self.stages[index] = Stage { row, pivot_column, start, upper, end, inverse_pivot };
        Ok(())
    }
}

impl Lu {
    /// The rows whose pivot is negative; none if some pivot is off the diagonal.
    pub fn negative_pivots(&self) -> Option<impl Iterator<Item = usize>> {
        let negative = self.stages.iter().filter(|stage| stage.inverse_pivot < 0.0);
        (self.has_pivots && self.stages.iter().all(|stage| stage.pivot_column == stage.row))
            .then(|| negative.map(|stage| stage.row as usize))
    }

    /// Writes an upper bound on |A⁻¹|·`right`, exact for an M-matrix, to `x`.
    pub fn bound(&self, right: &[f64], x: &mut [f64]) {
        let dot = |from: u32, to: u32, x: &[f64]| -> f64 {
            let term = |entry: usize| self.values[entry].abs() * x[self.columns[entry] as usize];
            (from as usize..to as usize).map(term).sum()
        };
        for stage in &self.stages {
            let sum = right[stage.row as usize] + dot(stage.start, stage.upper, x);
            x[stage.pivot_column as usize] = sum * stage.inverse_pivot.abs();
        }
        for stage in self.stages.iter().rev() {
            x[stage.pivot_column as usize] += dot(stage.upper, stage.end, x);
        }
    }
}
