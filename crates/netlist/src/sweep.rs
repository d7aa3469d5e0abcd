//! The points of `.dc` and `.step`, and a circuit at one of them.

use crate::{
    Alteration, Amendment, Changes, Deck, Description, Diagnostic, ElementId, ElementKind,
    FileCache, Overrides, Span, Statement,
};
use std::sync::Arc;

/// One loop of a sweep. Only a `.data` table gives it several targets.
#[derive(Clone, Debug, PartialEq)]
pub struct Sweep<Target> {
    /// What changes; at least one thing.
    pub targets: Vec<Target>,
    /// A value for each target, point after point.
    pub values: Arc<[f64]>,
    /// The card.
    pub span: Span,
}

impl<Target> Sweep<Target> {
    /// The number of points.
    pub fn count(&self) -> usize {
        self.values.len() / self.targets.len()
    }

    /// The targets with their values at one point.
    pub fn point(&self, index: usize) -> impl Iterator<Item = (&Target, f64)> {
        self.targets.iter().zip(self.values[index * self.targets.len()..].iter().copied())
    }
}

impl Sweep<SweepTarget> {
    /// Adds the columns of `other`.
    pub(crate) fn join(&mut self, other: &Self) -> crate::diagnostic::Result<()> {
        if self.count() != other.count() {
            return other
                .span
                .error("the tables have different numbers of rows", "make one of them");
        }
        let row = |index| self.point(index).chain(other.point(index)).map(|entry| entry.1);
        self.values = (0..self.count()).flat_map(row).collect();
        self.targets.extend_from_slice(&other.targets);
        Ok(())
    }
}

/// What a DC sweep changes.
#[derive(Clone, Debug, PartialEq)]
pub enum SweepTarget {
    /// The value of a V or an I, which leaves the equations as they are.
    Source(ElementId),
    /// Any name that [`Overrides::parameters`] takes.
    Setting(String),
}

/// A `.step` card, whose targets are names for [`Overrides::parameters`].
pub type Step = Sweep<String>;

/// What a description was made from.
pub(crate) struct Origin {
    pub deck: Deck,
    pub overrides: Overrides,
    pub changes: Changes,
    pub cache: FileCache,
}

impl std::fmt::Debug for Origin {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.overrides.fmt(f)
    }
}

/// A model, one of its parameters, and a value in place of the card's.
pub(crate) type ModelValue = (String, String, f64);

/// The owner and the parameter in `r1:r` or `@r1[r]`.
pub(crate) fn owner_and_parameter(name: &str) -> Option<(&str, &str)> {
    let bracketed = || name.strip_prefix('@')?.strip_suffix(']')?.rsplit_once('[');
    bracketed().or_else(|| name.rsplit_once(':'))
}

impl Description {
    /// The same circuit under further [`Overrides::parameters`].
    pub fn with(&self, settings: &[(String, f64)]) -> Result<Self, Diagnostic> {
        if let Some(varied) = self.in_place(settings) {
            return Ok(varied);
        }
        let Some(origin) = &self.origin else {
            return Err(self.diagnostic(Span::default(), "this circuit has no deck", "load one"));
        };
        let mut overrides = origin.overrides.clone();
        overrides.parameters.extend_from_slice(settings);
        let mut varied = origin.deck.elaborate_with(&overrides, &origin.changes, &origin.cache)?;
        let is_set = |altered: &Alteration| match &altered.parameter {
            Some(parameter) => {
                let own = Some((altered.target.as_str(), parameter.as_str()));
                settings.iter().any(|(name, _)| owner_and_parameter(name) == own)
            }
            None => {
                let own = self.find_element(&altered.target).map(|element| (element, None));
                settings.iter().any(|(name, _)| self.element_setting(name) == own)
            }
        };
        for alteration in self.alterations.iter().filter(|altered| !is_set(altered)) {
            let fault = |cause| self.diagnostic(Span::default(), cause, "leave out `alter`");
            varied.alter(alteration).map_err(fault)?;
        }
        Ok(varied)
    }

    /// The temperature and plain resistors need no new expansion, unless some value was made of them.
    fn in_place(&self, settings: &[(String, f64)]) -> Option<Self> {
        let mut varied = (!self.has_derived_values).then(|| self.clone())?;
        for (name, value) in settings {
            if name == "temp" {
                varied.temperature = *value;
                continue;
            }
            let (id, None) = self.element_setting(name)? else { return None };
            let ElementKind::Resistor(resistor) = &mut varied.elements[id.index()].kind else {
                return None;
            };
            resistor.value =
                value * resistor.details.as_ref().and_then(|x| x.model_factor).unwrap_or(1.0);
        }
        Some(varied)
    }

    /// The element that `r1`, `x1:r1:tc1` or `@r1[tc1]` names, and the parameter unless it is its value.
    fn element_setting<'n>(&self, name: &'n str) -> Option<(ElementId, Option<&'n str>)> {
        let find = |name: &str| self.find_element(&name.replace(':', "."));
        find(name).map(|id| (id, None)).or_else(|| {
            let (owner, parameter) = owner_and_parameter(name)?;
            let id = find(owner)?;
            let is_own = self.elements[id.index()].kind.value_names().contains(&parameter);
            Some((id, (!is_own).then_some(parameter)))
        })
    }

    /// Adds to the card of the element that `name` sets, and says whether there is one.
    pub(crate) fn amend_for(&self, name: &str, value: f64, changes: &mut Changes) -> bool {
        let Some((id, parameter)) = self.element_setting(name) else { return false };
        let element = &self.elements[id.index()];
        let full_name = self.element_name(element);
        let own = match self.sources.word(element.span).as_bytes()[0] {
            b'r' => "r",
            b'c' => "c",
            b'l' => "l",
            b'k' => "k",
            b'v' | b'i' => "dc",
            _ => "gain",
        };
        let text = format!("{}={value:e}", parameter.unwrap_or(own));
        match changes.amendments.iter_mut().find(|earlier| earlier.element == full_name) {
            Some(earlier) => earlier.addition.text += &format!(" , {text}"),
            None => {
                let (file, number) = self.sources.place(element.span);
                changes.amendments.push(Amendment {
                    element: full_name,
                    card: element.span,
                    instance: self.scope_path(element.scope),
                    addition: Statement { file, number, text },
                    replaces_values: false,
                });
            }
        }
        true
    }
}
