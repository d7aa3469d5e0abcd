//! The positions of a square matrix's entries.

use std::ops::Range;

/// A compressed-row pattern. Values live in the caller's slices, one for each *slot*.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    row_starts: Vec<u32>,
    columns: Vec<u32>,
}

impl Pattern {
    /// The pattern of these (row, column) positions, which may repeat, and the whole diagonal.
    pub fn new(size: usize, mut positions: Vec<(u32, u32)>) -> Self {
        positions.extend((0..size as u32).map(|i| (i, i)));
        positions.sort_unstable();
        positions.dedup();
        let mut row_starts = vec![0; size + 1];
        for &(row, _) in &positions {
            row_starts[row as usize + 1] += 1;
        }
        for row in 0..size {
            row_starts[row + 1] += row_starts[row];
        }
        Self { row_starts, columns: positions.iter().map(|&(_, column)| column).collect() }
    }

    /// The number of rows.
    pub fn size(&self) -> usize {
        self.row_starts.len() - 1
    }

    /// The number of entries.
    pub fn slots(&self) -> usize {
        self.columns.len()
    }

    /// The slots of a row.
    #[inline]
    pub fn row(&self, row: usize) -> Range<usize> {
        self.row_starts[row] as usize..self.row_starts[row + 1] as usize
    }

    /// The column of each slot.
    #[inline]
    pub fn columns(&self) -> &[u32] {
        &self.columns
    }

    /// The slot of a position, if the pattern has it.
    pub fn slot(&self, row: usize, column: usize) -> Option<usize> {
        let slots = self.row(row);
        self.columns[slots.clone()].binary_search(&(column as u32)).ok().map(|k| slots.start + k)
    }

    /// Adds the product of the matrix with `x` to `sum`.
    #[inline]
    pub fn multiply_add(&self, values: &[f64], x: &[f64], sum: &mut [f64]) {
        for (row, total) in sum[..self.size()].iter_mut().enumerate() {
            let slots = self.row(row);
            for (value, &column) in values[slots.clone()].iter().zip(&self.columns[slots]) {
                *total += value * x[column as usize];
            }
        }
    }

    /// An elimination order that keeps fill low (approximate minimum degree).
    pub(crate) fn elimination_order(&self) -> Vec<u32> {
        let size = self.size();
        let natural = || (0..size as u32).collect();
        if size <= 3 {
            return natural();
        }
        let widen = |list: &[u32]| list.iter().map(|&i| i as isize).collect::<Vec<_>>();
        let (starts, columns) = (widen(&self.row_starts), widen(&self.columns));
        match amd::order(size as isize, &starts, &columns, &amd::Control::default()) {
            Ok((order, _, _)) => order.into_iter().map(|i| i as u32).collect(),
            Err(_) => natural(),
        }
    }
}
