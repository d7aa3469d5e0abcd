//! Plots, which are named vectors, and the rules by which a name finds one.

use crate::{Fault, Vector, limits};
use indexmap::IndexMap;
use num_complex::Complex64;
use std::collections::{HashMap, HashSet};
use std::f64::consts::{E, PI};
use std::sync::Arc;

/// The result of an analysis, and what has been worked out from it.
#[derive(Clone, Debug, Default)]
pub struct Plot {
    /// The deck's title.
    pub title: String,
    /// Such as `Transient Analysis`.
    pub heading: String,
    /// The name of the vector that the others are functions of; none for an operating point.
    pub scale: Option<String>,
    /// The start, step and end of a transient's printing grid.
    pub grid: Option<[f64; 3]>,
    /// The vectors that `all` leaves out.
    pub unlisted: HashSet<String>,
    /// The vectors that are measurements.
    pub(crate) measured: HashSet<String>,
    /// Signals go by their names in a raw file: `v(out)`, `i(vdd)`.
    pub(crate) vectors: IndexMap<String, Vector>,
}

impl Plot {
    /// A plot without vectors.
    pub fn new(title: &str, heading: &str) -> Self {
        Self { title: title.into(), heading: heading.into(), ..Self::default() }
    }

    /// Adds a vector, or replaces that of the same name.
    pub fn insert(&mut self, name: &str, mut vector: Vector) {
        let own = self.scale_vector().map(|scale| &scale.real);
        vector.scale.take_if(|scale| own.is_some_and(|own| Arc::ptr_eq(own, scale)));
        self.vectors.insert(name.into(), vector);
    }

    /// Adds the result of a measurement.
    pub fn insert_measured(&mut self, name: &str, value: f64) {
        self.insert(name, value.into());
        self.measured.insert(name.into());
    }

    /// Removes the vector with just this name.
    pub fn remove(&mut self, name: &str) {
        self.vectors.shift_remove(name);
    }

    /// The vectors that `all` stands for.
    pub fn listed(&self) -> impl Iterator<Item = (&str, &Vector)> {
        let vectors = self.vectors.iter().map(|(name, vector)| (name.as_str(), vector));
        vectors.filter(|(name, _)| !self.unlisted.contains(*name))
    }

    /// The scale, with its name. As in ngspice, it is the first vector if there is no other.
    pub fn named_scale(&self) -> Option<(&str, &Vector)> {
        let named = self.scale.as_ref().and_then(|name| self.vectors.get_key_value(name));
        named.or(self.vectors.first()).map(|(name, vector)| (name.as_str(), vector))
    }

    /// The scale, if it has one of its own.
    pub fn scale_vector(&self) -> Option<&Vector> {
        self.vectors.get(self.scale.as_ref()?)
    }

    /// The name that the plot has for `name`: `out` is `v(out)`, and `v1#branch` is `i(v1)`.
    pub fn key(&self, name: &str) -> Option<String> {
        if self.vectors.contains_key(name) {
            return Some(name.into());
        }
        let inner = |open| name.strip_prefix(open)?.strip_suffix(')');
        let spellings = match (inner("v("), inner("i(").or(name.strip_suffix("#branch"))) {
            // ngspice lets `vdb(v1#branch)` stand for a current.
            (Some(node), _) if node.ends_with("#branch") => return self.key(node),
            (Some(node), _) => vec![node.into()],
            (_, Some(source)) => {
                let letter = source.rsplit('.').next().and_then(|last| last.get(..1)).unwrap_or("");
                vec![
                    format!("i({source})"),
                    format!("i({letter}.{source})"),
                    format!("{source}#branch"),
                ]
            }
            _ => vec![format!("v({name})"), format!("i({name})")],
        };
        // `i(i-sweep)` is the only current that goes by its bare name.
        let is_meant = |key: &String| name.contains(['(', '#', '-']) || key.starts_with('v');
        spellings.into_iter().filter(is_meant).find(|key| self.vectors.contains_key(key))
    }

    /// The vector that `name` means, which knows its scale.
    pub fn find(&self, name: &str) -> Option<Vector> {
        let vector = self.vectors.get(&self.key(name)?)?.clone();
        let own = self.scale_vector().filter(|scale| scale.len() == vector.len());
        Some(Vector { scale: vector.scale.or(own.map(|scale| scale.real.clone())), ..vector })
    }

    fn numbers(&self) -> usize {
        self.vectors.values().map(Vector::len).sum()
    }
}

/// All plots, from the oldest on. The first is `const`, whose vectors every plot sees.
#[derive(Clone, Debug)]
pub struct Plots {
    plots: IndexMap<String, Plot>,
    current: usize,
    /// The number in the latest name of each kind.
    counts: HashMap<String, u64>,
    /// About how many numbers there are; it is corrected before anything is refused.
    numbers: usize,
}

impl Default for Plots {
    fn default() -> Self {
        let mut constants = Plot::new("Constant values", "constants");
        for (name, value) in [
            ("pi", PI),
            ("e", E),
            ("c", 299_792_458.0),
            ("kelvin", -273.15),
            ("echarge", 1.602_176_634e-19),
            ("boltz", 1.380_649e-23),
            ("planck", 6.626_070_15e-34),
            ("yes", 1.0),
            ("no", 0.0),
            ("true", 1.0),
            ("false", 0.0),
        ] {
            constants.insert(name, value.into());
        }
        constants.insert("i", [Complex64::I].into_iter().collect());
        let plots = IndexMap::from([("const".into(), constants)]);
        Self { plots, current: 0, counts: HashMap::new(), numbers: 0 }
    }
}

impl Plots {
    /// Adds a plot and makes it current. Its name is `kind` and a number, as in `tran2`.
    pub fn push(&mut self, kind: &str, plot: Plot) -> Result<(), Fault> {
        self.make_room(plot.numbers())?;
        let count = self.counts.entry(kind.into()).or_default();
        *count += 1;
        self.current = self.plots.insert_full(format!("{kind}{count}"), plot).0;
        Ok(())
    }

    /// The name that the next plot of this kind will have.
    pub fn next_name(&self, kind: &str) -> String {
        format!("{kind}{}", self.counts.get(kind).map_or(1, |count| count + 1))
    }

    /// Fails if so many more numbers would be too many.
    pub fn make_room(&mut self, numbers: usize) -> Result<(), Fault> {
        self.numbers += numbers;
        if self.numbers > limits::NUMBERS {
            self.numbers = numbers + self.plots.values().map(Plot::numbers).sum::<usize>();
        }
        if self.numbers > limits::NUMBERS {
            let cause = format!("past the limit of {} numbers in all plots", limits::NUMBERS);
            return Err(Fault::fatal(
                cause,
                "`destroy` the plots that are done with, or `save` fewer signals",
            ));
        }
        Ok(())
    }

    /// Each with its name.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (&str, &Plot)> {
        self.plots.iter().map(|(name, plot)| (name.as_str(), plot))
    }

    /// The plot that names are looked for in.
    pub fn current(&self) -> &Plot {
        &self.plots[self.current]
    }

    /// The same, to change.
    pub fn current_mut(&mut self) -> &mut Plot {
        &mut self.plots[self.current]
    }

    /// Its name.
    pub fn current_name(&self) -> &str {
        self.plots.get_index(self.current).map_or("const", |entry| entry.0)
    }

    /// A name without its number, such as `tran`, is the latest of that kind.
    fn index(&self, name: &str) -> Option<usize> {
        let is_of_kind = |key: &String| key.trim_end_matches(|c: char| c.is_ascii_digit()) == name;
        let latest =
            || self.counts.contains_key(name).then(|| self.plots.keys().rposition(is_of_kind))?;
        self.plots.get_index_of(name).or_else(latest)
    }

    /// The plot of this name.
    pub fn get(&self, name: &str) -> Option<&Plot> {
        self.index(name).map(|index| &self.plots[index])
    }

    /// Makes a plot current; `previous` and `next` are its neighbours.
    pub fn select(&mut self, name: &str) -> Result<(), Fault> {
        let index = match name {
            "previous" => self.current.checked_sub(1),
            "next" => Some(self.current + 1).filter(|&next| next < self.plots.len()),
            _ => self.index(name),
        };
        let missing = || Fault::fatal(format!("there is no plot `{name}`"), "`setplot` lists them");
        self.current = index.ok_or_else(missing)?;
        Ok(())
    }

    /// Removes a plot, or `all` but `const`.
    pub(crate) fn destroy(&mut self, name: &str) -> Result<(), Fault> {
        if name == "all" {
            self.plots.truncate(1);
            (self.current, self.numbers) = (0, 0);
            self.counts.clear();
            return Ok(());
        }
        let missing =
            || Fault::new(format!("there is no plot `{name}` to destroy"), "`setplot` lists them");
        let index = self.index(name).filter(|&index| index > 0).ok_or_else(missing)?;
        self.plots.shift_remove_index(index);
        self.current = match self.current.cmp(&index) {
            std::cmp::Ordering::Less => self.current,
            std::cmp::Ordering::Equal => self.plots.len() - 1,
            std::cmp::Ordering::Greater => self.current - 1,
        };
        Ok(())
    }

    /// The plot that `name` is meant for, as in `tran1.v(out)`, and the rest of the name.
    fn split<'a>(&self, name: &'a str) -> (usize, &'a str) {
        let placed = name.split_once('.').and_then(|(plot, rest)| Some((self.index(plot)?, rest)));
        placed.filter(|_| self.current().key(name).is_none()).unwrap_or((self.current, name))
    }

    /// The same for a reader.
    pub fn place<'a>(&self, name: &'a str) -> (&Plot, &'a str) {
        let (index, name) = self.split(name);
        (&self.plots[index], name)
    }

    /// The vector that `name` means: in its plot or the current one, or else a constant.
    pub fn find(&self, name: &str) -> Option<Vector> {
        let (plot, name) = self.place(name);
        plot.find(name).or_else(|| self.plots[0].vectors.get(name).cloned())
    }

    /// The plot in which `let` puts `name`, and the rest of the name. That is `const` if only that
    /// has such a vector, so that a counter outlives the plots of a loop.
    pub(crate) fn home<'a>(&mut self, name: &'a str) -> (&mut Plot, &'a str) {
        let (index, rest) = self.split(name);
        let is_constant = rest == name
            && self.plots[index].key(name).is_none()
            && self.plots[0].vectors.contains_key(name);
        (&mut self.plots[if is_constant { 0 } else { index }], rest)
    }
}
