//! Changing a deck that is already loaded.

use crate::{Deck, Error, Netlist};
use std::sync::Arc;
use wavelax_netlist::{Alteration, Altered, Step};

const MOST_STEPS: usize = 1_000_000;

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
        let (target, description) = (element.to_ascii_lowercase(), &self.description);
        let id = description.find_element(&target).ok_or_else(|| {
            Error::usage(format!(
                "the deck has no element `{target}`; one within instances is named as in `r.x1.x2.r1`"
            ))
        })?;
        let varies =
            description.elements[id.index()].kind.source().is_some_and(|x| x.function.is_some());
        if varies || description.way_to_alter(id, None, &[value]) != Ok(Altered::InPlace) {
            return Err(Error::usage(format!(
                "`{target}` has no single value; write what should change as a `.param`, and set that"
            )));
        }
        let alteration = Alteration { target, parameter: None, value };
        Arc::make_mut(&mut self.description).alter(&alteration).map_err(Error::usage)?;
        self.netlist.edits.remember(alteration);
        Ok(())
    }

    /// Sets top-level `.param` values, `temp`, elements such as `r1`, or parameters of elements and
    /// models such as `m1:w`. Any other name is an error.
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
        let set =
            |netlist: Netlist, (name, value): (Name, f64)| netlist.parameter(name.as_ref(), value);
        self.change(|netlist| parameters.into_iter().fold(netlist, set))
    }

    /// Reads the section `corner` of each library that has it, in place of the first one called.
    pub fn set_corner(&mut self, corner: &str) -> Result<(), Error> {
        self.change(|netlist| netlist.corner(corner))
    }

    /// Draws `agauss` and its kin from `seed`. With no seed they give their nominal values.
    pub fn set_seed(&mut self, seed: u64) -> Result<(), Error> {
        self.change(|netlist| netlist.seed(seed))
    }

    /// The points of its `.step` cards, each ready for [`Deck::set_parameters`]; the last card
    /// varies fastest. Parameters that are set are not stepped. With none left there is one empty
    /// point.
    pub fn steps(&self) -> Result<Vec<Vec<(String, f64)>>, Error> {
        let mut points = vec![Vec::new()];
        for step in self.open_steps() {
            if points.len().saturating_mul(step.count()) > MOST_STEPS {
                let cause = format!("past the limit of {MOST_STEPS} steps");
                let diagnostic = self.description.diagnostic(step.span, cause, "take fewer");
                return Err(Error::input(diagnostic));
            }
            let with = |point: &[_], index| {
                let own = step.point(index).map(|(name, value)| (name.clone(), value));
                point.iter().cloned().chain(own).collect()
            };
            points = points
                .iter()
                .flat_map(|point| (0..step.count()).map(|index| with(point, index)))
                .collect();
        }
        Ok(points)
    }

    pub(crate) fn open_steps(&self) -> impl Iterator<Item = &Step> {
        let set = &self.netlist.edits.overrides.parameters;
        self.description
            .steps
            .iter()
            .filter(|step| set.iter().all(|x| !step.targets.contains(&x.0)))
    }

    fn change(&mut self, change: impl FnOnce(Netlist) -> Netlist) -> Result<(), Error> {
        *self = change(self.netlist.clone()).expand()?;
        Ok(())
    }
}
