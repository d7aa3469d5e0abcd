//! A sparse matrix split as a sweep splits it, with bounds on the sweep's gain.

use rayon::prelude::*;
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
    /// The other columns, each with whether it is new.
    outer: Vec<(Term, bool)>,
}

/// `N·w + O·w⁻`, with N block triangular.
pub(super) struct Splitting<'a> {
    layout: &'a Layout<'a>,
    /// In the order of a sweep.
    rows: Vec<Rows>,
}

impl<'a> Splitting<'a> {
    /// `terms` gives each subsystem's terms, with its rows counted from zero.
    pub fn new(layout: &'a Layout<'a>, terms: impl Fn(usize) -> Vec<Term> + Sync) -> Self {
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
            let outer = outer
                .into_iter()
                .map(|term| (term, layout.is_new(subsystem, term.column)))
                .collect();
            Rows { subsystem, factors, outer }
        });
        Self { layout, rows: rows.collect() }
    }

    /// The subsystems whose own columns are singular, each with a row that shows it.
    pub fn singular(&self) -> impl Iterator<Item = (usize, usize)> {
        self.rows.iter().filter_map(|rows| Some((rows.subsystem, *rows.factors.as_ref().err()?)))
    }

    /// A bound on `|N⁻¹|·(|O|·old + extra)`, where `extra` is by column of the row's unknown. With
    /// `chained` false, new columns take their values from `old` too. Singular subsystems give zeros.
    pub fn bound(&self, old: &[f64], extra: Option<&[f64]>, chained: bool) -> Vec<f64> {
        let mut new = vec![0.0; old.len()];
        let mut right = Vec::new();
        for Rows { subsystem, factors, outer } in &self.rows {
            let Ok(lu) = factors else { continue };
            let own = self.layout.columns[*subsystem].clone();
            right.clear();
            match extra {
                Some(extra) => right.extend_from_slice(&extra[own.clone()]),
                None => right.resize(own.len(), 0.0),
            }
            for (term, is_new) in outer {
                let source = if *is_new && chained { &new } else { old };
                right[term.row as usize] += term.value.abs() * source[term.column as usize];
            }
            lu.bound(&right, &mut new[own]);
        }
        new
    }

    /// For each column, the outer column that moves it most when each moves by `size` of it.
    pub fn strongest_sources(
        &self,
        wanted: &[u32],
        size: impl Fn(u32, bool) -> f64,
    ) -> Vec<Option<u32>> {
        let mut position = vec![0; self.rows.len()];
        for (index, rows) in self.rows.iter().enumerate() {
            position[rows.subsystem] = index;
        }
        let strongest = |&column: &u32| {
            let subsystem = self.layout.subsystem_of[column as usize] as usize;
            let row = column - self.layout.columns[subsystem].start as u32;
            // A term in the unknown's own row is the likeliest cause; else any of the subsystem's.
            let pull = |(term, is_new): &(Term, bool)| {
                (term.row == row, term.value.abs() * size(term.column, *is_new))
            };
            let acting =
                self.rows[position[subsystem]].outer.iter().filter(|term| pull(term).1 > 0.0);
            acting
                .max_by(|a, b| pull(a).0.cmp(&pull(b).0).then(pull(a).1.total_cmp(&pull(b).1)))
                .map(|(term, _)| term.column)
        };
        wanted.iter().map(strongest).collect()
    }
}
