//! Ways to cut a circuit into subsystems.

use crate::{Error, ErrorKind};
use rustc_hash::FxHashMap;
use serde::Deserialize;
use std::path::{Path, PathBuf};
use wavelax_dae::{CouplingGraph, System};

/// The version of the partition file format.
pub(crate) const FORMAT_VERSION: u32 = 1;
/// The unknowns in each part of a k-way cut, unless the number of parts is given.
const UNKNOWNS_PER_PART: usize = 16;

/// A way to cut a circuit into subsystems.
///
/// ```
/// use wavelax::{Error, Graph, Strategy};
///
/// /// Ten unknowns at a time, in the order of the deck.
/// struct Tens;
///
/// impl Strategy for Tens {
///     fn name(&self) -> String {
///         "tens".into()
///     }
///
///     fn assign(&self, graph: &Graph<'_>) -> Result<Vec<u32>, Error> {
///         Ok((0..graph.unknowns() as u32).map(|unknown| unknown / 10).collect())
///     }
/// }
///
/// let options = wavelax::Options::new().partition(std::sync::Arc::new(Tens));
/// ```
pub trait Strategy: Send + Sync {
    /// A name for tables.
    fn name(&self) -> String;

    /// A number for each unknown; those with equal numbers share a subsystem. So do the ends of a
    /// [`Link::Rigid`], whatever their numbers.
    fn assign(&self, graph: &Graph<'_>) -> Result<Vec<u32>, Error>;
}

/// A circuit's unknowns and how they act on each other.
pub struct Graph<'a>(pub(crate) &'a dyn System);

/// The way in which one unknown acts on another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Link {
    /// Neither can be solved for without the other, as with a source's current and its nodes.
    Rigid,
    /// A resistor.
    Resistive,
    /// A transistor's channel, or a junction.
    Channel,
    /// One way only: a gate on its channel.
    Control,
    /// A capacitance.
    Capacitive,
}

/// A link between two unknowns. All but [`Link::Control`] act both ways.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Edge {
    /// The unknown that acts.
    pub from: usize,
    /// The unknown acted on.
    pub to: usize,
    /// How.
    pub link: Link,
    /// The typical value of a [`Link::Capacitive`], in farads; zero for the others.
    pub capacitance: f64,
}

impl Graph<'_> {
    fn couplings(&self) -> &CouplingGraph {
        self.0.couplings()
    }

    /// The number of unknowns. Nodes that voltage sources tie to ground are not among them.
    pub fn unknowns(&self) -> usize {
        self.0.unknowns()
    }

    /// An unknown's name, such as `v(x1.out)` or `i(l1)`; none past the last.
    pub fn name(&self, unknown: usize) -> Option<String> {
        (unknown < self.unknowns()).then(|| self.0.name(unknown as u32))
    }

    /// The links. A pair of unknowns may have several.
    pub fn edges(&self) -> impl Iterator<Item = Edge> {
        let inner =
            self.couplings().couplings.iter().filter(|edge| (edge.from as usize) < self.unknowns());
        inner.map(|edge| Edge {
            from: edge.from as usize,
            to: edge.to as usize,
            link: match edge.link {
                wavelax_dae::Link::Rigid => Link::Rigid,
                wavelax_dae::Link::Resistive => Link::Resistive,
                wavelax_dae::Link::Channel => Link::Channel,
                wavelax_dae::Link::Control => Link::Control,
                wavelax_dae::Link::Reactive => Link::Capacitive,
            },
            capacitance: edge.mass,
        })
    }
}

/// The strategies that come with Wavelax.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Builtin {
    /// A subsystem for each node.
    Node,
    /// One for each group that resistors and transistor channels join.
    Channel,
    /// Those groups, merged where the loop gain between them is high. The default starts from this.
    Coupling,
    /// One for the nodes of each subcircuit instance, and one for those of the top level.
    Hierarchy,
    /// A multilevel k-way cut by METIS into so many parts, or one for every 16 unknowns.
    KWay(Option<usize>),
    /// The subsystems in a JSON file such as `wavelax partition --json` writes.
    File(PathBuf),
}

impl Strategy for Builtin {
    fn name(&self) -> String {
        match self {
            Self::Node => "node".into(),
            Self::Channel => "channel".into(),
            Self::Coupling => "coupling".into(),
            Self::Hierarchy => "hierarchy".into(),
            Self::KWay(None) => "kway".into(),
            Self::KWay(Some(parts)) => format!("kway:{parts}"),
            Self::File(path) => format!("file:{}", path.display()),
        }
    }

    fn assign(&self, graph: &Graph<'_>) -> Result<Vec<u32>, Error> {
        let couplings = graph.couplings();
        match self {
            Self::Node => Ok(wavelax_partition::one_each(couplings)),
            Self::Channel => Ok(wavelax_partition::channel_connected(couplings)),
            Self::Coupling => Ok(wavelax_partition::coupling_driven(couplings)),
            Self::Hierarchy => Ok(wavelax_partition::by_scope(couplings)),
            Self::KWay(parts) => {
                let parts = parts.unwrap_or(graph.unknowns().div_ceil(UNKNOWNS_PER_PART).max(2));
                wavelax_partition::k_way(couplings, parts).map_err(|cause| {
                    Error::new(ErrorKind::Simulation, format!("METIS failed: {cause}"))
                })
            }
            Self::File(path) => read(path, graph).map_err(|cause| {
                Error::new(ErrorKind::Input, format!("{}: {cause}", path.display()))
            }),
        }
    }
}

impl std::str::FromStr for Builtin {
    type Err = Error;

    /// Reads a name as [`Strategy::name`] writes it.
    fn from_str(name: &str) -> Result<Self, Error> {
        let parts = name
            .strip_prefix("kway:")
            .and_then(|parts| parts.parse().ok())
            .filter(|&parts| parts > 0);
        Ok(match (name, name.strip_prefix("file:")) {
            ("node", _) => Self::Node,
            ("channel", _) => Self::Channel,
            ("coupling", _) => Self::Coupling,
            ("hierarchy", _) => Self::Hierarchy,
            ("kway", _) => Self::KWay(None),
            (_, Some(path)) => Self::File(path.into()),
            _ if parts.is_some() => Self::KWay(parts),
            _ => {
                let message = format!(
                    "there is no partition strategy `{name}`; use auto, node, channel, coupling, hierarchy, kway, kway:PARTS or file:PATH"
                );
                return Err(Error::new(ErrorKind::Input, message));
            }
        })
    }
}

#[derive(Deserialize)]
struct Versioned {
    version: u32,
}

#[derive(Deserialize)]
struct Stored {
    subsystems: Vec<StoredSubsystem>,
}

#[derive(Deserialize)]
struct StoredSubsystem {
    unknowns: Vec<String>,
}

fn read(path: &Path, graph: &Graph<'_>) -> Result<Vec<u32>, String> {
    let text = std::fs::read_to_string(path)
        .map_err(|error| format!("cannot read the partition: {error}"))?;
    let text = text.trim_start_matches('\u{feff}');
    let malformed = |error: serde_json::Error| {
        format!("{error}\n  help: `wavelax partition DECK --json` writes a file to start from")
    };
    let Versioned { version } = serde_json::from_str(text).map_err(malformed)?;
    if version != FORMAT_VERSION {
        return Err(format!(
            "the partition has format version {version}, and this release reads version {FORMAT_VERSION}"
        ));
    }
    let Stored { subsystems } = serde_json::from_str(text).map_err(malformed)?;
    let numbers: FxHashMap<String, usize> =
        (0..graph.unknowns()).map(|unknown| (graph.0.name(unknown as u32), unknown)).collect();
    let mut labels = vec![None; graph.unknowns()];
    for (label, subsystem) in (0..).zip(subsystems) {
        for name in subsystem.unknowns.iter().map(|name| name.to_ascii_lowercase()) {
            let Some(&unknown) = numbers.get(&name).or_else(|| numbers.get(&format!("v({name})")))
            else {
                return Err(format!(
                    "{name} is not an unknown of this circuit\n  help: leave out ground and the nodes that voltage sources tie to it"
                ));
            };
            if labels[unknown].replace(label).is_some() {
                return Err(format!(
                    "{name} is listed twice\n  help: give each unknown to one subsystem; --overlap shares them"
                ));
            }
        }
    }
    // What a deck's author never named follows an unknown that it is tied to.
    let mut tied = wavelax_partition::Groups::new(labels.len());
    let is_inner = |unknown: usize| {
        labels[unknown].is_none()
            && graph.0.name(unknown as u32).strip_prefix("v(").is_none_or(|name| name.contains('#'))
    };
    for edge in graph.edges().filter(|edge| {
        matches!(edge.link, Link::Rigid | Link::Resistive)
            && (is_inner(edge.from) || is_inner(edge.to))
    }) {
        tied.union(edge.from as u32, edge.to as u32);
    }
    let followed: FxHashMap<u32, u32> = (0..)
        .zip(&labels)
        .filter_map(|(unknown, label)| Some((tied.find(unknown), (*label)?)))
        .collect();
    let label = |unknown: usize| match labels[unknown]
        .or(followed.get(&tied.find(unknown as u32)).copied())
    {
        Some(label) => Ok(label),
        None if is_inner(unknown) => Ok(u32::MAX - tied.find(unknown as u32)),
        None => Err(format!(
            "{} is in no subsystem\n  help: list every node that is an unknown",
            graph.0.name(unknown as u32)
        )),
    };
    (0..labels.len()).map(label).collect()
}
