//! A partition in the deck's own names.

use crate::simulate::Prepared;
use crate::strategy::FORMAT_VERSION;
use crate::{Error, Options};
use serde::Serialize;
use std::fmt::{self, Write};
use wavelax_dae::{Link, System};

/// The names that a node of the graph, or a line of the summary, shows.
const SHOWN_NAMES: usize = 4;
const SHOWN_SUBSYSTEMS: usize = 10;

/// The subsystems that a run starts with.
///
/// It prints as a summary, and serialises to the file that [`crate::Builtin::File`] reads.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Partition {
    /// The version of the JSON format.
    pub version: u32,
    /// The strategy's name.
    pub strategy: String,
    /// The number of unknowns.
    pub unknowns: usize,
    /// The most unknowns that one subsystem solves for.
    pub largest_subsystem: usize,
    /// The number of coupled pairs of unknowns in different subsystems.
    pub cut_size: usize,
    /// The subsystems that a sweep must solve one after another.
    pub critical_path: usize,
    /// The subsystems.
    pub subsystems: Vec<Subsystem>,
}

/// One subsystem of a [`Partition`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Subsystem {
    /// Its turn in a sweep. Subsystems of one level are solved side by side.
    pub level: u32,
    /// The unknowns that it owns.
    pub unknowns: Vec<String>,
    /// Those of others that it solves for too.
    pub overlap: Vec<String>,
    /// The subsystems that it steers or conducts to.
    pub drives: Vec<u32>,
}

impl Partition {
    pub(crate) fn new(prepared: &Prepared<'_>, options: &Options) -> Result<Self, Error> {
        Ok(Self::of(prepared, options, &prepared.engine(options, &[])?))
    }

    pub(crate) fn of(
        prepared: &Prepared<'_>,
        options: &Options,
        engine: &wavelax_relax::Engine<'_>,
    ) -> Self {
        let (system, partition) = (prepared.circuit.equations(), engine.partition());
        let names =
            |unknowns: &[u32]| unknowns.iter().map(|&unknown| system.name(unknown)).collect();
        let subsystem = |(part, &level): (&wavelax_partition::Part, &u32)| Subsystem {
            level,
            unknowns: names(part.own()),
            overlap: names(&part.unknowns[part.owned..]),
            drives: Vec::new(),
        };
        let mut subsystems: Vec<_> =
            partition.parts.iter().zip(engine.levels_of_parts()).map(subsystem).collect();
        for edge in system.couplings().couplings.iter().filter(|edge| edge.link != Link::Reactive) {
            let to = partition.owners[edge.to as usize];
            if let Some(&from) =
                partition.owners.get(edge.from as usize).filter(|&&from| from != to)
            {
                subsystems[from as usize].drives.push(to);
                subsystems[to as usize].drives.extend((edge.link != Link::Control).then_some(from));
            }
        }
        for subsystem in &mut subsystems {
            subsystem.drives.sort_unstable();
            subsystem.drives.dedup();
        }
        Self {
            version: FORMAT_VERSION,
            strategy: options.strategy.as_ref().map_or("auto".into(), |strategy| strategy.name()),
            unknowns: system.unknowns(),
            largest_subsystem: partition.largest(),
            cut_size: partition.cut(system.couplings()).len(),
            critical_path: engine
                .levels_of_parts()
                .iter()
                .max()
                .map_or(0, |&level| level as usize + 1),
            subsystems,
        }
    }

    /// The subsystems and what they drive, for Graphviz.
    pub fn to_dot(&self) -> String {
        let mut dot = format!(
            "// wavelax partition, format version {}\ndigraph partition {{\n  rankdir=LR;\n  node [shape=box];\n",
            self.version
        );
        for (index, subsystem) in self.subsystems.iter().enumerate() {
            let label = subsystem.some_names().replace('\\', "\\\\").replace('"', "\\\"");
            let _ = writeln!(dot, "  s{index} [label=\"{label}\"];");
            for driven in &subsystem.drives {
                let _ = writeln!(dot, "  s{index} -> s{driven};");
            }
        }
        dot + "}\n"
    }
}

impl Subsystem {
    fn some_names(&self) -> String {
        let shown = self.unknowns[..self.unknowns.len().min(SHOWN_NAMES)].join(" ");
        match self.unknowns.len().saturating_sub(SHOWN_NAMES) {
            0 => shown,
            more => format!("{shown} and {more} more"),
        }
    }
}

impl fmt::Display for Partition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "strategy       {}\nunknowns       {}\nsubsystems     {}",
            self.strategy,
            self.unknowns,
            self.subsystems.len()
        )?;
        writeln!(
            f,
            "largest        {}\ncut size       {}\ncritical path  {}",
            self.largest_subsystem, self.cut_size, self.critical_path
        )?;
        let mut by_size: Vec<_> = self.subsystems.iter().enumerate().collect();
        by_size.sort_by_key(|(_, subsystem)| std::cmp::Reverse(subsystem.unknowns.len()));
        write!(f, "\nsubsystem  level  unknowns")?;
        for (index, subsystem) in by_size.into_iter().take(SHOWN_SUBSYSTEMS) {
            write!(f, "\n{index:9}  {:5}  {}", subsystem.level, subsystem.some_names())?;
        }
        Ok(())
    }
}
