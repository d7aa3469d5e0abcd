//! Coupled inductors that no real windings can be.

use super::Lowering;
use nalgebra::DMatrix;
use std::collections::BTreeMap;
use wavelax_netlist::{ElementId, ElementKind, Span};
use wavelax_partition::Groups;

/// A larger group would take long to factor.
const MOST_INDUCTORS: usize = 500;
/// Perfect coupling is only semidefinite, and its coefficients are rounded.
const ROUNDING: f64 = 1e-6;

impl Lowering<'_> {
    /// Warns of each group whose matrix is not positive definite, so that it can give out energy for ever.
    pub(super) fn warn_of_active_couplings(&mut self) {
        let description = self.description;
        let couplings = description.elements.iter().filter_map(|element| match element.kind {
            ElementKind::Coupling { inductors, coefficient } => {
                Some((inductors, coefficient, element.span))
            }
            _ => None,
        });
        let couplings: Vec<([ElementId; 2], f64, Span)> = couplings.collect();
        let mut groups =
            Groups::new(if couplings.is_empty() { 0 } else { description.elements.len() });
        couplings.iter().for_each(|([a, b], ..)| _ = groups.union(a.0, b.0));
        let mut by_group = BTreeMap::<u32, Vec<_>>::new();
        for coupling in couplings {
            by_group.entry(groups.find_mut(coupling.0[0].0)).or_default().push(coupling);
        }
        for group in by_group.values() {
            let mut inductors: Vec<_> = group.iter().flat_map(|coupling| coupling.0).collect();
            inductors.sort_unstable();
            inductors.dedup();
            if inductors.len() > MOST_INDUCTORS {
                continue;
            }
            let mut matrix =
                DMatrix::from_diagonal_element(inductors.len(), inductors.len(), 1.0 + ROUNDING);
            for (pair, coefficient, _) in group {
                let [a, b] = pair.map(|id| inductors.partition_point(|&other| other < id));
                matrix[(a, b)] += coefficient;
                matrix[(b, a)] += coefficient;
            }
            if matrix.cholesky().is_none() {
                let cause = "these couplings are not positive definite, so their currents can grow without bound";
                let remedy = "couple every pair of the windings, as with one K card for them all";
                self.warnings.push(description.diagnostic(group[0].2, cause, remedy));
            }
        }
    }
}
