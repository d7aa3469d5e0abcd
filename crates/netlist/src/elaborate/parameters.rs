//! What each name means within a subcircuit instance.

use super::evaluate::Context;
use super::memo::Environment;
use super::{Elaborator, random};
use crate::diagnostic::Result;
use crate::expression::syntax::Node;
use crate::expression::tape::{Tape, Term};
use crate::read::cursor::Token;
use crate::read::outline::{Definition, Guard, Outline, Table};
use crate::{ModelId, ScopeId};
use rustc_hash::FxHashMap;

/// A parameter of one instance. It is evaluated when first needed, so order does not matter and
/// a PDK's unused thousands cost nothing.
#[derive(Clone, Copy)]
pub(super) enum Slot<'a> {
    Declared,
    /// Set on the X card.
    Given(Token<'a>),
    Evaluating,
    Known(f64),
}

/// A parameter on an X card that the subcircuit does not declare.
pub(super) struct Extra<'a> {
    pub name: Token<'a>,
    pub value: f64,
    pub used: bool,
}

/// One subcircuit instance, while it is being expanded.
pub(super) struct Frame<'a> {
    pub index: usize,
    pub definition: &'a Definition<'a>,
    /// The frame of the definition whose text holds this one.
    pub enclosing: usize,
    pub scope: ScopeId,
    pub environment: Environment,
    /// `x1.x2.`, or empty at the top level.
    pub prefix: String,
    pub multiplier: f64,
    /// Whether its X card gives `l`, `w` and any `nf` as plain numbers.
    pub has_plain_size: bool,
    pub slots: Vec<Slot<'a>>,
    pub extras: Vec<Extra<'a>>,
    /// Whether each branch of an `.if`, or one before it, has a condition that holds.
    pub decided: Vec<Option<bool>>,
    pub models: FxHashMap<usize, ModelId>,
}

impl<'a> Frame<'a> {
    pub fn new(outline: &'a Outline<'a>, index: usize) -> Self {
        let definition = &outline.definitions[index];
        Self {
            index,
            definition,
            enclosing: 0,
            scope: ScopeId(0),
            environment: Environment::default(),
            prefix: String::new(),
            multiplier: 1.0,
            has_plain_size: false,
            slots: vec![Slot::Declared; definition.formulas.len()],
            extras: Vec::new(),
            decided: vec![None; definition.branches.len()],
            models: FxHashMap::default(),
        }
    }

    /// Replaces every declaration of `name`, and says whether there is one.
    pub fn set(&mut self, name: &str, slot: Slot<'a>) -> bool {
        let declarations = self.definition.parameters.get(name);
        for &(_, index) in declarations.into_iter().flatten() {
            self.slots[index] = slot;
        }
        declarations.is_some()
    }
}

impl<'a> Elaborator<'a> {
    pub(super) fn level(&self) -> usize {
        self.frames.len() - 1
    }

    pub(super) fn frame(&self) -> &Frame<'a> {
        &self.frames[self.level()]
    }

    /// Whether the cards under `guard` count in the instance at `level`.
    pub(super) fn is_active(&mut self, level: usize, guard: Guard) -> Result<bool> {
        let Some(index) = guard else { return Ok(true) };
        let branch = &self.frames[level].definition.branches[index as usize];
        self.deeper(branch.span, |this| {
            Ok(this.is_active(level, branch.enclosing)?
                && !this.is_decided(level, branch.previous)?
                && this.is_decided(level, guard)?)
        })
    }

    fn is_decided(&mut self, level: usize, guard: Guard) -> Result<bool> {
        let Some(index) = guard.map(|index| index as usize) else { return Ok(false) };
        if let Some(decided) = self.frames[level].decided[index] {
            return Ok(decided);
        }
        let branch = &self.frames[level].definition.branches[index];
        let decided = self.deeper(branch.span, |this| {
            Ok(this.is_decided(level, branch.previous)?
                || branch.condition.map_or(Ok(1.0), |test| this.constant_at(level, test))? != 0.0)
        })?;
        self.frames[level].decided[index] = Some(decided);
        Ok(decided)
    }

    /// The first of `declarations` that counts in the instance at `level`.
    pub(super) fn first_active(
        &mut self,
        level: usize,
        declarations: impl Iterator<Item = &'a (Guard, usize)>,
    ) -> Result<Option<usize>> {
        for &(guard, index) in declarations {
            if self.is_active(level, guard)? {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    /// The frame whose text encloses that of the one at `level`.
    fn enclosing_level(&self, level: usize) -> Option<usize> {
        (level > 0).then(|| self.frames[level].enclosing)
    }

    /// A model or subcircuit, with the level that declares it. As in ngspice, the first of two
    /// with one name counts.
    pub(super) fn declaration(
        &mut self,
        name: Token,
        table: fn(&'a Definition<'a>) -> &'a Table<'a>,
    ) -> Result<Option<(usize, usize)>> {
        let mut next = Some(self.level());
        while let Some(level) = next {
            if let Some(declarations) = table(self.frames[level].definition).get(name.text)
                && let Some(index) = self.first_active(level, declarations.iter())?
            {
                return Ok(Some((level, index)));
            }
            next = self.enclosing_level(level);
        }
        Ok(None)
    }

    /// A parameter's value. An instance sees the parameters of those that hold it, and the last
    /// of two declarations counts. One that is being evaluated is passed over, so that in
    /// `k={k/10}` the second `k` is the caller's.
    pub(super) fn parameter(&mut self, name: Token, context: &Context) -> Result<Option<f64>> {
        let mut circular = false;
        for level in (0..=context.level).rev() {
            let frame = &mut self.frames[level];
            if let Some(extra) = frame.extras.iter_mut().rfind(|x| x.name.text == name.text) {
                extra.used = true;
                return Ok(Some(extra.value));
            }
            let definition = frame.definition;
            let Some(declarations) = definition.parameters.get(name.text) else { continue };
            let Some(index) = self.first_active(level, declarations.iter().rev())? else {
                continue;
            };
            let slot = self.frames[level].slots[index];
            let formula = match slot {
                Slot::Known(value) => return Ok(Some(value)),
                Slot::Evaluating => {
                    circular = true;
                    continue;
                }
                Slot::Given(formula) => formula,
                Slot::Declared => definition.formulas[index],
            };
            // As in ngspice, a `.param` that calls a random function draws anew for each use.
            let redrawn = matches!(slot, Slot::Declared)
                && index >= definition.defaults
                && self.seed.is_some()
                && random::is_called_in(&*self.tree(formula)?);
            let mut inner = self.context_at(level);
            inner.in_argument = matches!(slot, Slot::Given(_));
            if redrawn {
                inner.place = random::at(context.place, name.span);
            }
            self.frames[level].slots[index] = Slot::Evaluating;
            // Xyce reads a value on an X card in the caller, as HSPICE does, if it has one there.
            if inner.in_argument
                && self.reading.is_xyce()
                && self.constant_at(level - 1, formula).is_ok()
            {
                inner = self.context_at(level - 1);
            }
            let value = self.deeper(name.span, |this| match this.constant_in(formula, &inner) {
                // `w={l}` is circular beside a default `l={2*w}`, unless `l` is the caller's.
                Err(fault) if inner.in_argument => {
                    this.constant_at(level - 1, formula).or(Err(fault))
                }
                result => result,
            });
            self.frames[level].slots[index] = match value {
                Ok(value) if !redrawn => Slot::Known(value),
                _ => slot,
            };
            return value.map(Some);
        }
        if circular {
            let cause = format!("circular parameters: `{}` depends on itself", name.text);
            return name.span.error(cause, "give one parameter of the circle a value of its own");
        }
        Ok(None)
    }

    /// The formula of a parameter that changes during the run, as if it stood in place of `name`.
    /// There is none if it names nodes or elements of another instance.
    pub(super) fn varying_parameter(
        &mut self,
        name: Token,
        context: &Context<'a>,
        tape: &mut Tape,
    ) -> Result<Option<Term>> {
        for level in (0..=context.level).rev() {
            let definition = self.frames[level].definition;
            let Some(declarations) = definition.parameters.get(name.text) else { continue };
            let Some(index) = self.first_active(level, declarations.iter().rev())? else {
                continue;
            };
            let (formula, level) = match self.frames[level].slots[index] {
                Slot::Given(formula) => (formula, level - 1),
                _ => (definition.formulas[index], level),
            };
            let is_probe = |node: &Node| matches!(node, Node::Voltage(..) | Node::Current(_));
            if level != self.level() && self.tree(formula)?.nodes.iter().any(is_probe) {
                break;
            }
            let inner = Context { mode: context.mode, ..self.context_at(level) };
            return self.root(formula, &inner, tape).map(Some);
        }
        Ok(None)
    }

    /// On an X card, ngspice reads a name as the subcircuit's own and HSPICE as the caller's.
    pub(super) fn warn_if_ambiguous(&mut self, name: Token, value: f64, context: &Context) {
        let callers = Context { place: context.place, ..self.context_at(context.level - 1) };
        if let Ok(Some(other)) = self.parameter(name, &callers)
            && other != value
        {
            let cause = format!(
                "`{}` here is the subcircuit's own ({value:e}), not the caller's ({other:e})",
                name.text
            );
            self.warn(name.span, cause, "rename one of the two if the caller's is meant");
        }
    }
}
