//! Changing a deck that is already loaded.

use crate::{Deck, Error};
use std::sync::Arc;
use wavelax_netlist::{Description, ElementKind, FileCache, Overrides, Step};

const MOST_STEPS: usize = 1_000_000;

/// The cards that a deck came from, and every change since.
#[derive(Clone)]
pub(crate) struct Origin {
    cards: wavelax_netlist::Deck,
    includes: Arc<FileCache>,
    overrides: Overrides,
    values: Vec<(String, f64)>,
}

impl Origin {
    pub fn new(cards: wavelax_netlist::Deck) -> Self {
        Self {
            cards,
            includes: Arc::default(),
            overrides: Overrides::default(),
            values: Vec::new(),
        }
    }

    pub fn elaborate(self) -> Result<Deck, Error> {
        let elaborated = self.cards.elaborate(&self.overrides, &self.includes);
        let mut description = elaborated.map_err(Error::input)?;
        for (element, value) in &self.values {
            *value_of(&mut description, element)? = *value;
        }
        Ok(Deck { description, origin: Some(self) })
    }
}

/// Changes add up, and one that fails leaves the deck as it was. No file is read a second time.
impl Deck {
    /// Sets the value of an R, C or L, of a constant V or I, or the gain of a linear E, F, G or H.
    /// An element within instances is named as in `r.x1.x2.r1`.
    ///
    /// It changes the expanded circuit in place, with no parsing, and outranks the element's card
    /// from then on.
    ///
    /// ```
    /// let mut deck = wavelax::Deck::parse("divider\nV1 in 0 6\nR1 in out 1k\nR2 out 0 1k\n.op")?;
    /// deck.set_value("R2", 2e3)?;
    /// assert!((deck.run(&wavelax::Options::new())?.signal("v(out)")?[0] - 4.0).abs() < 1e-6);
    /// # Ok::<(), wavelax::Error>(())
    /// ```
    pub fn set_value(&mut self, element: &str, value: f64) -> Result<(), Error> {
        if !value.is_finite() {
            let message = format!("`{element}` cannot be set to {value}; give a finite number");
            return Err(Error::usage(message));
        }
        let element = element.to_ascii_lowercase();
        *value_of(&mut self.description, &element)? = value;
        if let Some(origin) = &mut self.origin {
            replace(&mut origin.values, element, value);
        }
        Ok(())
    }

    /// Sets top-level `.param` values, or `temp`. Any other name is an error.
    ///
    /// Since a parameter may decide anything, the cards in memory are evaluated and expanded again.
    ///
    /// ```
    /// let mut deck = wavelax::Deck::parse("ohm\n.param r=1\nI1 0 a 1m\nR1 a 0 {2*r}\n.op")?;
    /// for r in [1e3, 2e3] {
    ///     deck.set_parameters([("r", r)])?;
    ///     let volts = deck.run(&wavelax::Options::new())?.signal("v(a)")?[0];
    ///     assert!((volts - 2e-3 * r).abs() < 1e-6);
    /// }
    /// # Ok::<(), wavelax::Error>(())
    /// ```
    pub fn set_parameters<Name: AsRef<str>>(
        &mut self,
        parameters: impl IntoIterator<Item = (Name, f64)>,
    ) -> Result<(), Error> {
        self.change(|overrides| {
            for (name, value) in parameters {
                replace(&mut overrides.parameters, name.as_ref().to_ascii_lowercase(), value);
            }
        })
    }

    /// Reads the section `corner` of each library that has it, in place of the first one called.
    pub fn set_corner(&mut self, corner: &str) -> Result<(), Error> {
        self.change(|overrides| overrides.corner = Some(corner.into()))
    }

    /// Draws `agauss` and its kin from `seed`. With no seed they give their nominal values.
    pub fn set_seed(&mut self, seed: u64) -> Result<(), Error> {
        self.change(|overrides| overrides.seed = Some(seed))
    }

    /// The points of its `.step` cards, each ready for [`Deck::set_parameters`]; the last card
    /// varies fastest. Parameters that are set are not stepped. With none left there is one empty
    /// point.
    pub fn steps(&self) -> Result<Vec<Vec<(String, f64)>>, Error> {
        let mut points = vec![Vec::new()];
        for Step { parameter, values, span } in self.open_steps() {
            if points.len().saturating_mul(values.len()) > MOST_STEPS {
                let cause = format!("past the limit of {MOST_STEPS} steps");
                let diagnostic = self.description.diagnostic(*span, cause, "take fewer");
                return Err(Error::input(diagnostic));
            }
            let with = |point: &[_], value| [point, &[(parameter.clone(), value)]].concat();
            points = points
                .iter()
                .flat_map(|point| values.iter().map(|&value| with(point, value)))
                .collect();
        }
        Ok(points)
    }

    pub(crate) fn open_steps(&self) -> impl Iterator<Item = &Step> {
        let set = self.origin.as_ref().map_or(&[][..], |origin| &origin.overrides.parameters);
        self.description.steps.iter().filter(|step| set.iter().all(|x| x.0 != step.parameter))
    }

    fn change(&mut self, change: impl FnOnce(&mut Overrides)) -> Result<(), Error> {
        let missing = || Error::usage("this deck's cards were not kept; load it again");
        let mut origin = self.origin.clone().ok_or_else(missing)?;
        change(&mut origin.overrides);
        *self = origin.elaborate()?;
        Ok(())
    }
}

fn replace(values: &mut Vec<(String, f64)>, name: String, value: f64) {
    values.retain(|(known, _)| *known != name);
    values.push((name, value));
}

fn value_of<'a>(description: &'a mut Description, name: &str) -> Result<&'a mut f64, Error> {
    let mut elements = description.elements.iter();
    let index = elements.position(|x| description.element_name(x) == name).ok_or_else(|| {
        Error::usage(format!(
            "the deck has no element `{name}`; one within instances is named as in `r.x1.x2.r1`"
        ))
    })?;
    match &mut description.elements[index].kind {
        ElementKind::Resistor(passive)
        | ElementKind::Capacitor(passive)
        | ElementKind::Inductor(passive) => Ok(&mut passive.value),
        ElementKind::Vcvs(gain)
        | ElementKind::Vccs(gain)
        | ElementKind::Cccs { gain, .. }
        | ElementKind::Ccvs { gain, .. } => Ok(gain),
        ElementKind::VoltageSource(source) | ElementKind::CurrentSource(source)
            if source.function.is_none() =>
        {
            Ok(source.dc.get_or_insert(0.0))
        }
        _ => Err(Error::usage(format!(
            "`{name}` has no single value; write what should change as a `.param`, and set that"
        ))),
    }
}
