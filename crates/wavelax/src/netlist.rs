//! A deck's cards, before they are evaluated.

use crate::{Deck, Error};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use wavelax_netlist::{Alteration, Amendment, Changes, Description, FileCache, Overrides, Setup};

/// Whose reading of a deck counts where simulators differ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// ngspice's.
    #[default]
    Ngspice,
    /// Xyce's.
    Xyce,
}

/// All that has been done to a deck's cards.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Edits {
    pub overrides: Overrides,
    pub changes: Changes,
    pub alterations: Vec<Alteration>,
}

impl Edits {
    pub fn set_parameter(&mut self, name: &str, value: f64) {
        let (name, parameters) = (name.to_ascii_lowercase(), &mut self.overrides.parameters);
        parameters.retain(|(known, _)| *known != name);
        parameters.push((name, value));
    }

    /// Adds to what has been done to a card, in place of an earlier value of the same parameter.
    pub fn amend(&mut self, new: Amendment) {
        let amendments = &mut self.changes.amendments;
        let Some(old) = amendments.iter_mut().find(|old| old.element == new.element) else {
            return amendments.push(new);
        };
        let name = new.addition.text.split_inclusive('=').next().unwrap_or_default();
        let kept =
            old.addition.text.split(" , ").filter(|x| !new.replaces_values && !x.starts_with(name));
        let text = kept.chain([new.addition.text.as_str()]).collect::<Vec<_>>().join(" , ");
        old.addition = new.addition.with_text(text);
        old.replaces_values |= new.replaces_values;
    }

    pub fn remember(&mut self, alteration: Alteration) {
        self.alterations
            .retain(|x| (&x.target, &x.parameter) != (&alteration.target, &alteration.parameter));
        self.alterations.push(alteration);
    }
}

/// A deck that is read and not yet expanded, with the choices that its expansion depends on.
/// Copies are cheap, and read each included file only once between them.
///
/// ```
/// let netlist = wavelax::Netlist::parse("log\n.param r=10\nI1 0 a 1\nR1 a 0 {log(r)}\n.op")?;
/// let deck = netlist.dialect(wavelax::Dialect::Xyce).parameter("r", 100.0).expand()?;
/// assert!((deck.run(&wavelax::Options::new())?.signal("v(a)")?[0] - 2.0).abs() < 1e-6);
/// # Ok::<(), wavelax::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Netlist {
    pub(crate) cards: wavelax_netlist::Deck,
    pub(crate) includes: Arc<FileCache>,
    pub(crate) edits: Edits,
}

impl Netlist {
    /// Reads a deck's own file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        wavelax_netlist::Deck::read(path).map(Self::of).map_err(Error::input)
    }

    /// Takes a deck's text, whose first line is the title, in any supported encoding.
    pub fn parse(text: impl AsRef<[u8]>) -> Result<Self, Error> {
        wavelax_netlist::Deck::from_bytes(text.as_ref(), "deck").map(Self::of).map_err(Error::input)
    }

    fn of(cards: wavelax_netlist::Deck) -> Self {
        Self { cards, includes: Arc::default(), edits: Edits::default() }
    }

    pub(crate) fn set_up(self, change: impl FnOnce(&mut Setup)) -> Self {
        let mut setup = self.cards.setup().clone();
        change(&mut setup);
        Self { cards: self.cards.with_setup(setup), ..self }
    }

    /// Chooses the dialect.
    pub fn dialect(self, dialect: Dialect) -> Self {
        self.set_up(|setup| {
            setup.dialect = match dialect {
                Dialect::Ngspice => wavelax_netlist::Dialect::Ngspice,
                Dialect::Xyce => wavelax_netlist::Dialect::Xyce,
            }
        })
    }

    /// Adds a file as if the deck included it at its end.
    pub fn include(self, path: impl Into<PathBuf>) -> Self {
        self.set_up(|setup| setup.more_files.push(path.into()))
    }

    /// Adds the wires of a SPEF file to its design, as `.options spef=` does.
    pub fn spef(self, path: impl Into<PathBuf>) -> Self {
        self.set_up(|setup| setup.spef_files.push(path.into()))
    }

    /// Sets a top-level `.param`, `temp`, or what else [`Deck::set_parameters`] takes.
    pub fn parameter(mut self, name: &str, value: f64) -> Self {
        self.edits.set_parameter(name, value);
        self
    }

    /// As [`Deck::set_corner`].
    pub fn corner(mut self, corner: &str) -> Self {
        self.edits.overrides.corner = Some(corner.into());
        self
    }

    /// As [`Deck::set_seed`].
    pub fn seed(mut self, seed: u64) -> Self {
        self.edits.overrides.seed = Some(seed);
        self
    }

    /// Takes included files from those that `other` has read or will read, as for decks on one PDK.
    pub fn sharing_includes(self, other: &Self) -> Self {
        Self { includes: other.includes.clone(), ..self }
    }

    /// Its own file and those that have been included so far, even by an expansion that failed.
    pub fn files(&self) -> Vec<PathBuf> {
        [self.cards.path().into()].into_iter().chain(self.includes.paths()).collect()
    }

    /// Follows the includes, evaluates the parameters and expands the hierarchy.
    pub fn expand(&self) -> Result<Deck, Error> {
        let deck = Deck { description: Arc::new(self.description()?), netlist: self.clone() };
        crate::session::program(&deck.description).map(|_| deck)
    }

    pub(crate) fn description(&self) -> Result<Description, Error> {
        let _span = tracing::info_span!("load").entered();
        let Edits { overrides, changes, alterations } = &self.edits;
        let mut description =
            self.cards.elaborate_with(overrides, changes, &self.includes).map_err(Error::input)?;
        alterations.iter().try_for_each(|x| description.alter(x)).map_err(Error::usage)?;
        Ok(description)
    }
}
