//! The matrices `λ/h · ∂F/∂x′ + ∂F/∂x` for the eigenvalues λ of a tableau, and their factors.

use super::tableau::Tableau;
use wavelax_dae::{Entry, Pattern};
use wavelax_linalg::{Complex, Lu, Singular};

#[derive(Clone)]
pub(super) struct Pencil {
    /// It grows with the entries that it is given.
    pattern: Pattern,
    /// By slot: the derivatives by a value and by a rate.
    derivatives: Vec<[f64; 2]>,
    pub real: Lu,
    /// One for each pair of eigenvalues.
    pub complex: Vec<Lu<Complex>>,
    /// The stages and the step that the factors are for.
    factored: Option<(usize, f64)>,
    real_entries: Vec<f64>,
    complex_entries: Vec<Complex>,
}

/// Steps are differences of times, so equal ones differ by rounding.
const SAME_STEP: f64 = 1e-6;

impl Pencil {
    pub fn new(pattern: Pattern) -> Self {
        Self {
            derivatives: vec![[0.0; 2]; pattern.slots()],
            real: Lu::analyse(&pattern),
            complex: Vec::new(),
            factored: None,
            real_entries: Vec::new(),
            complex_entries: Vec::new(),
            pattern,
        }
    }

    pub fn assemble(&mut self, entries: &[Entry]) {
        self.factored = None;
        self.derivatives.fill([0.0; 2]);
        for entry in entries {
            let Some(slot) = self.pattern.slot(entry.row as usize, entry.column as usize) else {
                let pattern = &self.pattern;
                let known = (0..pattern.size()).flat_map(|row| {
                    pattern.row(row).map(move |slot| (row as u32, pattern.columns()[slot]))
                });
                let positions = known.chain(entries.iter().map(|entry| (entry.row, entry.column)));
                *self = Self::new(Pattern::new(pattern.size(), positions.collect()));
                return self.assemble(entries);
            };
            self.derivatives[slot][0] += entry.resistive;
            self.derivatives[slot][1] += entry.reactive;
        }
    }

    pub fn factor(&mut self, tableau: &Tableau, step: f64) -> Result<(), Singular> {
        let fits = |(stages, known): (usize, f64)| {
            stages == tableau.stages && (step - known).abs() <= SAME_STEP * step
        };
        if self.factored.is_some_and(fits) {
            return Ok(());
        }
        self.factored = None;
        let alpha = tableau.eigenvalues[0].re / step;
        self.real_entries.clear();
        self.real_entries.extend(self.derivatives.iter().map(|[g, c]| g + alpha * c));
        self.real.factor(&self.pattern, &self.real_entries)?;
        for (pair, eigenvalue) in tableau.eigenvalues[1..].iter().enumerate() {
            if pair == self.complex.len() {
                self.complex.push(Lu::analyse(&self.pattern));
            }
            let alpha = eigenvalue / step;
            self.complex_entries.clear();
            self.complex_entries.extend(self.derivatives.iter().map(|[g, c]| g + alpha * c));
            self.complex[pair].factor(&self.pattern, &self.complex_entries)?;
        }
        self.factored = Some((tableau.stages, step));
        Ok(())
    }

    /// The row in which `∂F/∂x′ · change` is largest against its `tolerances`, and that ratio.
    pub fn displacement(&self, change: &[f64], tolerances: &[f64]) -> (usize, f64) {
        let share = |row: usize| {
            let (mut moved, mut allowed) = (0.0, f64::MIN_POSITIVE);
            for slot in self.pattern.row(row) {
                let (mass, k) = (self.derivatives[slot][1], self.pattern.columns()[slot] as usize);
                moved += mass * change[k];
                allowed += mass.abs() * tolerances[k];
            }
            (row, f64::abs(moved) / allowed)
        };
        (0..self.pattern.size()).map(share).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    }

    /// The unknowns whose rate is in no equation.
    pub fn algebraic(&self) -> impl Iterator<Item = usize> + use<> {
        let mut has_rate = vec![false; self.pattern.size()];
        for (&column, [_, mass]) in self.pattern.columns().iter().zip(&self.derivatives) {
            has_rate[column as usize] |= *mass != 0.0;
        }
        (0..has_rate.len()).filter(move |&unknown| !has_rate[unknown])
    }

    /// The unknowns whose rate is the only one in some equation.
    pub fn states(&self) -> impl Iterator<Item = usize> {
        (0..self.pattern.size()).filter_map(|row| {
            let mut slots = self.pattern.row(row).filter(|&slot| self.derivatives[slot][1] != 0.0);
            let only = slots.next().filter(|_| slots.next().is_none())?;
            Some(self.pattern.columns()[only] as usize)
        })
    }
}
