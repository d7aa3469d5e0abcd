//! A sparse matrix split as a sweep splits it, with bounds on the sweep's gain.

use rayon::prelude::*;
use sprs::prod::mul_acc_mat_vec_csr;
use sprs::{CsMatI, TriMatI};
use std::ops::Range;
use wavelax_linalg::{Lu, Pattern};

/// A term of a subsystem's equations. Columns count all subsystems' unknowns, overlaps included.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub row: u32,
    pub column: u32,
    pub value: f64,
}

/// Sorts terms and adds up those at one position.
pub(super) fn combined(mut terms: Vec<Term>) -> Vec<Term> {
    terms.retain(|term| term.value != 0.0);
    terms.sort_by_key(|term| (term.row, term.column));
    terms.dedup_by(|next, kept| {
        let is_same = (next.row, next.column) == (kept.row, kept.column);
        kept.value += if is_same { next.value } else { 0.0 };
        is_same
    });
    terms.shrink_to_fit();
    terms
}

/// Where each subsystem's columns lie, and when it is solved.
pub(super) struct Layout<'a> {
    pub columns: Vec<Range<usize>>,
    /// Columns beyond these belong to other ranks.
    pub subsystem_of: Vec<u32>,
    pub levels: &'a [u32],
}

impl Layout<'_> {
    /// Whether `subsystem` sees this sweep's value of a column.
    pub fn is_new(&self, subsystem: usize, column: u32) -> bool {
        self.subsystem_of.get(column as usize).is_some_and(|&writer| {
            writer as usize == subsystem || self.levels[writer as usize] < self.levels[subsystem]
        })
    }
}

struct Rows {
    subsystem: usize,
    /// Of the subsystem's own columns; an error holds the row at which they are singular.
    factors: Result<Lu, usize>,
}

/// `N·w + O·w⁻`, with N block triangular.
pub(super) struct Splitting<'a> {
    layout: &'a Layout<'a>,
    /// In the order of a sweep.
    rows: Vec<Rows>,
    /// The sizes of the terms in other subsystems' columns: those of this sweep, and those of the last.
    couplings: [CsMatI<f64, u32, usize>; 2],
}

impl<'a> Splitting<'a> {
    /// `terms` gives each subsystem's terms, with its rows counted from zero. There are `width` columns.
    pub fn new(
        layout: &'a Layout<'a>,
        width: usize,
        terms: impl Fn(usize) -> Vec<Term> + Sync,
    ) -> Self {
        let mut order: Vec<usize> = (0..layout.columns.len()).collect();
        order.sort_by_key(|&subsystem| layout.levels[subsystem]);
        let rows = order.into_par_iter().map(|subsystem| {
            let own = &layout.columns[subsystem];
            let (inner, outer): (Vec<Term>, Vec<Term>) = combined(terms(subsystem))
                .into_iter()
                .partition(|term| own.contains(&(term.column as usize)));
            let position = |term: &Term| (term.row, term.column - own.start as u32);
            let pattern = Pattern::new(own.len(), inner.iter().map(position).collect());
            let mut values = vec![0.0; pattern.slots()];
            for term in &inner {
                if let Some(slot) =
                    pattern.slot(term.row as usize, term.column as usize - own.start)
                {
                    values[slot] = term.value;
                }
            }
            let mut lu = Lu::analyse(&pattern);
            let factors =
                lu.factor(&pattern, &values).map(|()| lu).map_err(|singular| singular.row);
            (Rows { subsystem, factors }, outer)
        });
        let (rows, outer): (Vec<Rows>, Vec<Vec<Term>>) = rows.unzip();
        let mut couplings = [(); 2].map(|()| TriMatI::new((layout.subsystem_of.len(), width)));
        for (&Rows { subsystem, .. }, terms) in rows.iter().zip(outer) {
            for Term { row, column, value } in terms {
                let row = layout.columns[subsystem].start + row as usize;
                let matrix = &mut couplings[usize::from(!layout.is_new(subsystem, column))];
                matrix.add_triplet(row, column as usize, value.abs());
            }
        }
        Self { layout, rows, couplings: couplings.map(|triplets| triplets.to_csr()) }
    }

    /// The subsystems whose own columns are singular, each with a row that shows it.
    pub fn singular(&self) -> impl Iterator<Item = (usize, usize)> {
        self.rows.iter().filter_map(|rows| Some((rows.subsystem, *rows.factors.as_ref().err()?)))
    }

    /// A bound on `|N⁻¹|·(|O|·old + extra)`, where `extra` is by column of the row's unknown. With
    /// `chained` false, new columns take their values from `old` too. Singular subsystems give zeros.
    pub fn bound(&self, old: &[f64], extra: Option<&[f64]>, chained: bool) -> Vec<f64> {
        let mut new = vec![0.0; old.len()];
        let mut pushed = extra.unwrap_or(&new)[..self.layout.subsystem_of.len()].to_vec();
        let [within, across] = &self.couplings;
        mul_acc_mat_vec_csr(across.view(), old, &mut pushed[..]);
        for Rows { subsystem, factors } in &self.rows {
            let Ok(lu) = factors else { continue };
            let own = self.layout.columns[*subsystem].clone();
            let right = &mut pushed[own.clone()];
            let source = if chained { &new } else { old };
            mul_acc_mat_vec_csr(within.slice_outer(own.clone()), source, &mut *right);
            lu.bound(right, &mut new[own]);
        }
        new
    }

    /// For each column, the outer column that moves it most when each moves by `size` of it.
    pub fn strongest_sources(
        &self,
        wanted: &[u32],
        size: impl Fn(u32, bool) -> f64,
    ) -> Vec<Option<u32>> {
        let pulls = |row: usize| {
            let matrices = self.couplings.iter().zip([true, false]);
            let rows =
                matrices.filter_map(move |(all, is_new)| Some((all.outer_view(row)?, is_new)));
            rows.flat_map(|(row, is_new)| {
                let (columns, values) = row.into_raw_storage();
                let size = &size;
                columns
                    .iter()
                    .zip(values)
                    .map(move |(&other, value)| (value * size(other, is_new), other))
            })
        };
        let strongest_in = |rows: Range<usize>| {
            let acting = rows.flat_map(pulls).filter(|pull| pull.0 > 0.0);
            acting.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, column)| column)
        };
        // A term in the unknown's own row is the likeliest cause; else any of the subsystem's.
        let strongest = |&column: &u32| {
            let (row, layout) = (column as usize, self.layout);
            strongest_in(row..row + 1)
                .or_else(|| strongest_in(layout.columns[layout.subsystem_of[row] as usize].clone()))
        };
        wanted.iter().map(strongest).collect()
    }
}
