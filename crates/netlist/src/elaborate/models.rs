//! Model cards: finding one, choosing its bin, and evaluating it once.

use super::Elaborator;
use crate::diagnostic::Result;
use crate::read::cursor::Token;
use crate::read::number::number;
use crate::{ModelCard, ModelId, Span, Symbol};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// ngspice lets a size lie this far outside a bin, in metres.
const BIN_MARGIN: f64 = 1e-9;

/// A size this near a limit lies on it.
const ROUNDING: f64 = 1e-14;

const BIN_LIMITS: [&str; 4] = ["lmin", "lmax", "wmin", "wmax"];

/// Parameters whose values are words for the reader.
const LABELS: [&str; 2] = ["mfg", "type"];

/// Parameters that need no value.
const FLAGS: [&str; 2] = ["nchan", "pchan"];

#[derive(Clone, Copy)]
enum Value<'a> {
    Number(f64),
    Formula(Token<'a>),
}

impl<'a> Value<'a> {
    fn of(source: Token<'a>) -> Self {
        number(source.text).map_or(Self::Formula(source), Self::Number)
    }
}

/// A card's parameters, each name once.
struct Parameters<'a> {
    values: Vec<(Symbol, Value<'a>)>,
    /// The formulas among them, in order.
    formulas: Vec<Token<'a>>,
}

/// What is known about the outline's models, by their index there.
#[derive(Default)]
pub(super) struct Models<'a> {
    parameters: FxHashMap<usize, Rc<Parameters<'a>>>,
    limits: Vec<Option<[Value<'a>; 4]>>,
    /// The card for each set of values of a model's formulas.
    cards: FxHashMap<(usize, Vec<u64>), ModelId>,
}

/// The card of an element that is resolved here, from which known parameters are taken in turn.
pub(super) struct SimpleModel<'a> {
    pub kind: &'a str,
    pub span: Span,
    values: Vec<(String, f64)>,
}

impl SimpleModel<'_> {
    /// Removes the parameter that goes by any of `names`.
    pub fn take(&mut self, names: &[&str]) -> Option<f64> {
        let named = |entry: &mut (String, f64)| names.contains(&entry.0.as_str());
        self.values.extract_if(.., named).last().map(|entry| entry.1)
    }

    pub fn refuse_rest(&self) -> Result<()> {
        self.values.iter().find(|entry| entry.1 != 0.0).map_or(Ok(()), |(name, _)| {
            let cause = format!("the parameter `{name}` of this model is not supported");
            self.span.error(cause, "remove it, or describe its effect with an expression")
        })
    }
}

impl<'a> Elaborator<'a> {
    pub(super) fn simple_model(&mut self, name: Token, kinds: &[&str]) -> Result<SimpleModel<'a>> {
        let (level, index) = self.declaration(name, |x| &x.models)?.ok_or_else(|| unknown(name))?;
        self.check_kind(name, index, kinds)?;
        let mut values = Vec::new();
        for &(symbol, value) in &self.model_parameters(index)?.values {
            values.push((self.out.parameter_name(symbol).to_owned(), self.value_at(level, value)?));
        }
        let model = &self.outline.models[index];
        Ok(SimpleModel { kind: model.kind, span: model.parameters.span, values })
    }

    pub(super) fn check_kind(&self, name: Token, index: usize, kinds: &[&str]) -> Result<()> {
        let kind = self.outline.models[index].kind;
        if kinds.contains(&kind) {
            return Ok(());
        }
        let cause =
            format!("model `{}` has the type `{kind}`, which this element cannot use", name.text);
        name.span.error(cause, format!("use a model of type {}", kinds.join(" or ")))
    }

    fn value_at(&mut self, level: usize, value: Value<'a>) -> Result<f64> {
        match value {
            Value::Number(value) => Ok(value),
            Value::Formula(formula) => self.constant_at(level, formula),
        }
    }

    pub(super) fn is_model(&mut self, name: Token) -> Result<bool> {
        Ok(self.declaration(name, |x| &x.models)?.is_some()
            || self.declaration(name, |x| &x.bins)?.is_some())
    }

    /// The level and index of the model `name`, or of its bin for this length and width.
    /// Where bins meet, the one defined last counts, as in ngspice 46.
    pub(super) fn find_model(&mut self, name: Token, size: [f64; 2]) -> Result<(usize, usize)> {
        let binned = self.declaration(name, |x| &x.bins)?.map(|found| found.0);
        if let Some((level, index)) = self.declaration(name, |x| &x.models)?
            && binned.is_none_or(|binned| binned <= level)
        {
            if let [(None, _), (None, second), ..] =
                self.frames[level].definition.models[name.text][..]
            {
                let cause = format!("model `{}` is defined again; the first counts", name.text);
                self.warn(
                    self.outline.models[second].parameters.span,
                    cause,
                    "remove or rename one",
                );
            }
            return Ok((level, index));
        }
        let level = binned.ok_or_else(|| unknown(name))?;
        // Under `ngbehavior=hs` the bins within a subcircuit exclude their upper limits, but only
        // where ngspice knows the size before it evaluates any expression.
        let is_half_open = self.reading.is_hspice && self.frames[level].has_plain_size;
        let half_open = is_half_open.then_some([ROUNDING, -ROUNDING]);
        for margins in half_open.into_iter().chain([[BIN_MARGIN; 2]]) {
            for &(guard, index) in self.frames[level].definition.bins[name.text].iter().rev() {
                if self.is_active(level, guard)? && self.bin_holds(level, index, size, margins)? {
                    return Ok((level, index));
                }
            }
        }
        let cause =
            format!("no bin of model `{}` holds l={:e} w={:e}", name.text, size[0], size[1]);
        name.span.error(cause, "check the size, and `.option scale`")
    }

    fn bin_holds(
        &mut self,
        level: usize,
        index: usize,
        size: [f64; 2],
        margins: [f64; 2],
    ) -> Result<bool> {
        let limits = self.bin_limits(index)?;
        for (size, limits) in size.into_iter().zip(limits.chunks(2)) {
            if size <= self.value_at(level, limits[0])? - margins[0]
                || size >= self.value_at(level, limits[1])? + margins[1]
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Reads no further than the four limits, since most bins of a PDK are never used.
    fn bin_limits(&mut self, index: usize) -> Result<[Value<'a>; 4]> {
        self.models.limits.resize(self.outline.models.len(), None);
        if let Some(limits) = self.models.limits[index] {
            return Ok(limits);
        }
        let mut limits = [0.0, f64::INFINITY, 0.0, f64::INFINITY].map(Value::Number);
        let (mut cursor, mut found) = (self.outline.models[index].parameters, [false; 4]);
        while let Some(name) = cursor.word().filter(|_| found.contains(&false)) {
            let value = cursor.value_of(name)?;
            if let Some(which) = BIN_LIMITS.iter().position(|&limit| limit == name.text) {
                (limits[which], found[which]) = (Value::of(value), true);
            }
        }
        self.models.limits[index] = Some(limits);
        Ok(limits)
    }

    fn model_parameters(&mut self, index: usize) -> Result<Rc<Parameters<'a>>> {
        if let Some(parameters) = self.models.parameters.get(&index) {
            return Ok(parameters.clone());
        }
        let mut cursor = self.outline.models[index].parameters;
        let (mut values, mut positions) = (Vec::new(), FxHashMap::default());
        if let Some(name) = self.outline.models[index].base {
            let (_, base) = self.declaration(name, |x| &x.models)?.ok_or_else(|| unknown(name))?;
            values = self.deeper(name.span, |this| this.model_parameters(base))?.values.clone();
            positions = values.iter().map(|entry| entry.0).zip(0..).collect();
        }
        while let Some(name) = cursor.word() {
            let is_flag = FLAGS.contains(&name.text) && !{ cursor }.take_mark(b'=');
            let source =
                if is_flag { Token { text: "1", ..name } } else { cursor.value_of(name)? };
            let value = match Value::of(source) {
                Value::Number(level) if name.text == "level" && self.reading.is_xyce() => {
                    Value::Number(level_from_xyce(self.outline.models[index].kind, level))
                }
                Value::Formula(_) if name.text == "version" => version(source),
                Value::Formula(_) if LABELS.contains(&name.text) && self.is_label(source) => {
                    continue;
                }
                value => value,
            };
            let symbol = Symbol(self.out.parameter_names.intern(name.text));
            match *positions.entry(symbol).or_insert(values.len()) {
                earlier if earlier < values.len() => values[earlier] = (symbol, value),
                _ => values.push((symbol, value)),
            }
        }
        let own = self.outline.models[index].name;
        let base = own.rsplit_once('.').map_or(own, |parts| parts.0);
        for (_, name, value) in self.added.model_values.iter().filter(|x| x.0 == own || x.0 == base)
        {
            let symbol = Symbol(self.out.parameter_names.intern(name));
            values.retain(|entry| entry.0 != symbol);
            values.push((symbol, Value::Number(*value)));
        }
        let formula = |entry: &(Symbol, Value<'a>)| match entry.1 {
            Value::Formula(formula) => Some(formula),
            Value::Number(_) => None,
        };
        let formulas = values.iter().filter_map(formula).collect();
        let parameters = Rc::new(Parameters { values, formulas });
        self.models.parameters.insert(index, parameters.clone());
        Ok(parameters)
    }

    fn is_label(&self, source: Token) -> bool {
        !source.text.starts_with(['{', '\''])
            && !self
                .frames
                .iter()
                .any(|frame| frame.definition.parameters.contains_key(source.text))
    }

    /// The card for a model in the instance at `level`; equal values give the same card.
    pub(super) fn model_card(&mut self, level: usize, index: usize) -> Result<ModelId> {
        if let Some(&card) = self.frames[level].models.get(&index) {
            return Ok(card);
        }
        let parameters = self.model_parameters(index)?;
        let results =
            parameters.formulas.iter().map(|&x| Ok(self.constant_at(level, x)?.to_bits()));
        let key = (index, results.collect::<Result<Vec<_>>>()?);
        let card = *self.models.cards.entry(key).or_insert_with_key(|(_, results)| {
            let mut results = results.iter().map(|&bits| f64::from_bits(bits));
            let parameters = parameters.values.iter().filter_map(|&(name, value)| match value {
                Value::Number(value) => Some((name, value)),
                Value::Formula(_) => results.next().map(|value| (name, value)),
            });
            let model = &self.outline.models[index];
            self.out.models.push(ModelCard {
                name: model.name.into(),
                kind: model.kind.into(),
                parameters: parameters.collect(),
                span: model.parameters.span,
            });
            ModelId(self.out.models.len() as u32 - 1)
        });
        self.frames[level].models.insert(index, card);
        Ok(card)
    }
}

/// Xyce numbers some models otherwise than ngspice.
fn level_from_xyce(kind: &str, level: f64) -> f64 {
    match (kind, level) {
        ("nmos" | "pmos", 9.0) => 8.0,
        ("d", 2.0) => 1.0,
        _ => level,
    }
}

/// `3.2.4` is the version also written `3.24`.
fn version(source: Token) -> Value {
    let joined = source.text.trim_matches('"').rsplit_once('.').map(|(a, b)| [a, b].concat());
    joined
        .filter(|x| x.contains('.'))
        .and_then(|x| number(&x))
        .map_or(Value::Formula(source), Value::Number)
}

pub(super) fn unknown(name: Token) -> Box<crate::diagnostic::Fault> {
    let remedy = "define it with `.model`, or include the file that does";
    name.span.fault(format!("unknown model `{}`", name.text), remedy)
}
