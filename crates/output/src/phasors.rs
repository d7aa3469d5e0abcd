//! Phasors, which rows hold as two real columns.

use crate::{Plot, Quantity, Variable};

/// An entry that no row has, and that reads as zero.
pub const NO_ENTRY: usize = usize::MAX;

/// The names of the columns of a phasor's real and imaginary part.
pub fn part_names(name: &str) -> [String; 2] {
    ["re", "im"].map(|part| format!("{part}({name})"))
}

impl Plot {
    /// A sweep of the frequency, under ngspice's `name` for it.
    pub fn spectrum<S: Into<String>>(
        title: &str,
        name: &str,
        signals: impl IntoIterator<Item = S>,
    ) -> Self {
        Self::new(title, name, Some(Quantity::Frequency), signals)
    }

    /// Its signals with the parts of each phasor as one, and their places: a second for a phasor.
    pub fn joined(&self) -> Vec<(Variable, usize, Option<usize>)> {
        let (mut joined, mut place) = (Vec::new(), 0);
        while let Some(signal) = self.signals.get(place) {
            let whole = signal.name.strip_prefix("re(").and_then(|rest| rest.strip_suffix(')'));
            let has_other = |whole: &&str| {
                self.signals.get(place + 1).is_some_and(|next| next.name == part_names(whole)[1])
            };
            let whole = whole.filter(has_other);
            joined.push((
                whole.map_or(signal.clone(), Variable::signal),
                place,
                whole.map(|_| place + 1),
            ));
            place += 1 + usize::from(whole.is_some());
        }
        joined
    }

    /// The same as a complex plot, and the entries of its rows after the first, given those of this.
    pub fn to_complex(&self, entries: &[usize]) -> (Self, Vec<usize>) {
        let joined = self.joined();
        let parts = joined.iter().flat_map(|&(_, real, imaginary)| {
            [entries[real], imaginary.map_or(NO_ENTRY, |x| entries[x])]
        });
        let entries = [NO_ENTRY].into_iter().chain(parts).collect();
        let signals = joined.into_iter().map(|entry| entry.0).collect();
        (Self { signals, is_complex: true, ..self.clone() }, entries)
    }
}
