//! What equal instances have in common, so that a kit's formulas are evaluated once for each size.
//!
//! An instance's *environment* is all that its expressions can see. It follows from the caller's and from
//! the X card, and is the caller's own where a subcircuit declares nothing. So every copy of a cell gives
//! its devices the same environments.

use super::Elaborator;
use super::parameters::Frame;
use crate::read::cursor::Cursor;
use crate::{ModelId, ParameterSetId, Span};
use rustc_hash::FxHashMap;

/// A table starts anew beyond so many entries, since a deck may give every cell values of its own.
const MOST_ENTRIES: usize = 1 << 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Environment(u64);

/// A card in one environment.
pub(super) type Key = (Environment, Span);

/// What a device's card has come to.
#[derive(Clone, Copy)]
pub(super) struct KnownDevice<'a> {
    pub pins: usize,
    pub model: ModelId,
    pub parameters: ParameterSetId,
    pub multiplier: f64,
    /// The end of the card.
    pub rest: Cursor<'a>,
}

#[derive(Default)]
pub(super) struct Memo<'a> {
    /// For each X card, the environment within and the branches of its `.if` cards.
    instances: FxHashMap<Key, (Environment, Vec<Option<bool>>)>,
    pub devices: FxHashMap<Key, KnownDevice<'a>>,
    issued: u64,
}

impl<'a> Memo<'a> {
    /// Gives `frame` its environment, and returns whether an earlier instance had the same.
    pub fn enter(&mut self, key: Option<Key>, caller: Environment, frame: &mut Frame) -> bool {
        let own = frame.definition;
        let tables = [&own.parameters, &own.functions, &own.models, &own.bins, &own.subcircuits];
        if frame.extras.is_empty() && tables.iter().all(|table| table.is_empty()) {
            frame.environment = caller;
            return false;
        }
        if let Some((environment, decided)) = key.and_then(|key| self.instances.get(&key)) {
            frame.environment = *environment;
            frame.decided.clone_from(decided);
            return true;
        }
        self.issued += 1;
        frame.environment = Environment(self.issued);
        false
    }

    /// Keeps what the first instance of an X card has found.
    pub fn leave(&mut self, key: Option<Key>, frame: &Frame) {
        if let Some(key) = key.filter(|key| key.0 != frame.environment) {
            keep(&mut self.instances, key, (frame.environment, frame.decided.clone()));
        }
    }

    pub fn keep_device(&mut self, key: Option<Key>, device: KnownDevice<'a>) {
        key.into_iter().for_each(|key| keep(&mut self.devices, key, device));
    }
}

fn keep<T>(table: &mut FxHashMap<Key, T>, key: Key, value: T) {
    if table.len() >= MOST_ENTRIES {
        table.clear();
    }
    table.insert(key, value);
}

impl Elaborator<'_> {
    /// That of a card of the current instance. There is none if the card is read only once, or if its
    /// values may depend on the instance's name, as random draws and alterations do.
    pub(super) fn memo_key(&self, card: Span) -> Option<Key> {
        let is_anonymous = self.seed.is_none() && !self.added.has_amendments();
        (is_anonymous && self.level() > 0).then(|| (self.frame().environment, card))
    }
}
