//! D, M, Q, J and N cards, whose equations are elsewhere.

use super::hierarchy::Parsed;
use super::memo::KnownDevice;
use super::{Elaborator, models};
use crate::diagnostic::Result;
use crate::read::cursor::{Cursor, Token};
use crate::read::number::number;
use crate::{ElementKind, ParameterSetId, Symbol};
use rustc_hash::FxHashMap;
use std::ops::RangeInclusive;

/// The length and width of a MOSFET that gives none.
const DEFAULT_SIZE: f64 = 100e-6;

#[derive(Default)]
pub(super) struct ParameterSets {
    known: FxHashMap<Vec<(Symbol, u64)>, ParameterSetId>,
    /// The parameters of the card in hand, with the bits of their values.
    current: Vec<(Symbol, u64)>,
}

/// What a letter allows.
struct Family {
    pins: RangeInclusive<usize>,
    /// Model types; any if empty.
    kinds: &'static [&'static str],
    /// The names of the values in `ic=`.
    initial: &'static [&'static str],
}

fn family(letter: u8) -> Family {
    let (pins, kinds, initial): (_, &[&str], &[&str]) = match letter {
        b'd' => (2..=3, &["d"], &["ic"]),
        b'm' => {
            (3..=7, &["nmos", "pmos", "vdmos", "vdmosn", "vdmosp"], &["icvds", "icvgs", "icvbs"])
        }
        b'q' => (3..=5, &["npn", "pnp"], &["icvbe", "icvce"]),
        b'j' => (3..=3, &["njf", "pjf"], &["icvds", "icvgs"]),
        b'z' => (3..=3, &["nmf", "pmf"], &["icvds", "icvgs"]),
        _ => (1..=usize::MAX, &[], &["ic"]),
    };
    Family { pins, kinds, initial }
}

impl<'a> Elaborator<'a> {
    pub(super) fn device(&mut self, letter: u8, name: Token, cursor: &mut Cursor<'a>) -> Parsed {
        let key = self.memo_key(cursor.span);
        let known = key.and_then(|key| self.memo.devices.get(&key)).copied();
        let pins = match known {
            Some(known) => known.pins,
            None => self.count_pins(name, *cursor, &family(letter))?,
        };
        self.read_pins(cursor, pins)?;
        if letter == b'q' && pins == 3 {
            let substrate = self.node("0");
            self.out.pins.push(substrate);
        }
        let device = match known {
            Some(known) => known,
            None => self.read_device(letter, name, pins, *cursor)?,
        };
        self.memo.keep_device(key.filter(|_| known.is_none()), device);
        let KnownDevice { model, parameters, multiplier, rest, .. } = device;
        *cursor = rest;
        Ok((ElementKind::Device { model, parameters }, multiplier))
    }

    /// Reads a card from its model on.
    fn read_device(
        &mut self,
        letter: u8,
        name: Token,
        pins: usize,
        mut rest: Cursor<'a>,
    ) -> Result<KnownDevice<'a>> {
        let (family, cursor) = (family(letter), &mut rest);
        let model = cursor.expect_word("a model")?;
        let multiplier = self.read_instance_parameters(letter, cursor, &family)?;
        let (level, index) = self.find_model(model, self.bin_size())?;
        if !family.kinds.is_empty() {
            self.check_kind(model, index, family.kinds)?;
        }
        if letter == b'm' && pins == 3 && !self.outline.models[index].kind.starts_with('v') {
            return name
                .span
                .error(format!("`{}` has 3 nodes before its model", name.text), "give it 4 nodes");
        }
        let model = self.model_card(level, index)?;
        let card = &self.out.models[model.index()];
        let is_ideal = |x: &(Symbol, f64)| {
            matches!(self.out.parameter_name(x.0), "ron" | "roff" | "vfwd" | "vrev")
        };
        if letter == b'd' && card.parameters.iter().any(is_ideal) {
            let cause = "LTspice's piecewise-linear diode is not supported";
            return card.span.error(cause, "use a B source, as in `i=uramp(v(a,k)-0.7)/0.1`");
        }
        let ParameterSets { known, current } = &mut self.parameter_sets;
        let parameters = known.get(current).copied().unwrap_or_else(|| {
            let set = ParameterSetId(self.out.parameter_sets.len() as u32);
            let values = current.iter().map(|&(name, bits)| (name, f64::from_bits(bits)));
            self.out.parameter_sets.push(values.collect());
            known.insert(current.clone(), set);
            set
        });
        Ok(KnownDevice { pins, model, parameters, multiplier, rest })
    }

    /// The nodes end at the last word that names a model, since a node may share a model's name.
    fn count_pins(
        &mut self,
        name: Token,
        mut cursor: Cursor<'a>,
        family: &Family,
    ) -> Result<usize> {
        let words: Vec<_> = std::iter::from_fn(|| cursor.positional()).collect();
        let (least, most) = (*family.pins.start(), *family.pins.end());
        for (pins, &word) in words.iter().enumerate().rev() {
            let is_area = pins > least && number(word.text).is_some();
            if (is_area && self.is_model(words[pins - 1])?) || !self.is_model(word)? {
                continue;
            }
            if family.pins.contains(&pins) {
                return Ok(pins);
            }
            let cause = format!("`{}` has {pins} nodes before its model", name.text);
            return name.span.error(cause, format!("give it {} nodes", pins.clamp(least, most)));
        }
        let could_be_model = |word: &&Token| word.text != "off" && number(word.text).is_none();
        match words.iter().skip(least).rfind(could_be_model) {
            Some(&word) => Err(models::unknown(word)),
            None => {
                let cause = format!("`{}` lacks a node or its model", name.text);
                name.span.error(cause, format!("give {least} nodes, then a model that is defined"))
            }
        }
    }

    /// Gathers the parameters in `parameter_sets.current`, and returns `m`.
    fn read_instance_parameters(
        &mut self,
        letter: u8,
        cursor: &mut Cursor<'a>,
        family: &Family,
    ) -> Result<f64> {
        self.parameter_sets.current.clear();
        let mut multiplier = 1.0;
        // SPICE 2 takes these without their names.
        let mut unnamed = if letter == b'm' { ["l", "w"].iter() } else { ["area"].iter() };
        loop {
            let mut before = *cursor;
            let Some(name) = cursor.word() else { return Ok(multiplier) };
            let is_named = { *cursor }.take_mark(b'=') && !name.text.starts_with(['{', '\'']);
            match name.text {
                "params:" => {}
                "off" | "thermal" if !is_named => self.set_parameter(name.text, 1.0),
                "m" => {
                    multiplier = self.constant_of(name, cursor)?;
                    // A compiled module may have a parameter of this name.
                    if letter == b'n' {
                        self.set_parameter("m", multiplier);
                    }
                }
                "ic" => {
                    if self
                        .reads_as_xyce(name.span, "a device's `ic=` holds at the operating point")
                    {
                        return name.span.error(
                            "`ic=` on a semiconductor is not supported",
                            "set its nodes with `.ic`",
                        );
                    }
                    cursor.take_mark(b'=');
                    let values = self.constants(cursor, &["off"])?;
                    if !(1..=family.initial.len()).contains(&values.len()) {
                        let remedy = format!("give one to {} values", family.initial.len());
                        return name.span.error("`ic=` has the wrong number of values", remedy);
                    }
                    for (name, value) in family.initial.iter().zip(values) {
                        self.set_parameter(name, value);
                    }
                }
                _ if is_named || { *cursor }
                    .positional()
                    .is_some_and(|x| is_spaced_pair(name, x)) =>
                {
                    let value = self.constant_of(name, cursor)?;
                    self.set_parameter(name.text, value);
                }
                _ => {
                    let Some(meaning) = unnamed.next() else {
                        return name.unexpected("write parameters as `name=value`");
                    };
                    let value = self.next_constant(&mut before, meaning)?;
                    self.set_parameter(meaning, value);
                    *cursor = before;
                }
            }
        }
    }

    fn set_parameter(&mut self, name: &str, value: f64) {
        let symbol = Symbol(self.out.parameter_names.intern(name));
        let current = &mut self.parameter_sets.current;
        current.retain(|entry| entry.0 != symbol);
        current.push((symbol, value.to_bits()));
    }

    /// The length and width, in metres, that choose a bin for the card in hand.
    fn bin_size(&self) -> [f64; 2] {
        let given = |name: &str| {
            let mut current = self.parameter_sets.current.iter();
            current.find(|x| self.out.parameter_name(x.0) == name).map(|x| f64::from_bits(x.1))
        };
        let options = &self.out.options;
        let scaled = |name: &str, default: Option<f64>| {
            given(name)
                .map(|x| x * options.scale.unwrap_or(1.0))
                .or(default)
                .unwrap_or(DEFAULT_SIZE)
        };
        let by_finger = given("wnflag").map_or(self.bin_by_finger, |flag| flag != 0.0);
        let fingers = if by_finger { given("nf").unwrap_or(1.0) } else { 1.0 };
        [scaled("l", options.defl), scaled("w", options.defw) / fingers]
    }
}

/// Whether two words are a parameter without its `=`, as in `l 3u`.
fn is_spaced_pair(name: Token, value: Token) -> bool {
    name.text.starts_with(char::is_alphabetic) && number(value.text).is_some()
}
