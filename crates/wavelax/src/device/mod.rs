//! Device models that the caller writes.

mod adapter;

pub(crate) use adapter::model_type;

use crate::Error;
use std::cell::Cell;
use wavelax_devices::Layout;

/// The equations of a device: currents and charges between its pins, as functions of their voltages.
///
/// Register it with [`crate::Options::device`]. Equal instances share one value, and it is evaluated
/// from many threads at trial voltages in no order, so it must depend on nothing but its arguments.
///
/// ```
/// use wavelax::{Deck, Device, Flows, Options, Pin};
///
/// /// i = k·v³
/// struct Varistor(f64);
///
/// impl Device for Varistor {
///     fn pins(&self) -> &[Pin] {
///         &[Pin::Conducting; 2]
///     }
///
///     fn evaluate(&self, voltages: &[f64], flows: &mut Flows<'_>) {
///         let v = voltages[0] - voltages[1];
///         let slope = 3.0 * self.0 * v * v;
///         flows.current([0, 1], self.0 * v * v * v, &[(0, slope), (1, -slope)]);
///     }
/// }
///
/// let options = Options::new().device("varistor", |given| Ok(Varistor(given.require("k")?)));
/// let deck = Deck::parse("t\nV1 in 0 10\nR1 in a 1k\nN1 a 0 mov\n.model mov varistor k=1m\n.op")?;
/// assert!((deck.run(&options)?.signal("v(a)")?[0] - 2.0).abs() < 1e-4);
/// # Ok::<(), wavelax::Error>(())
/// ```
pub trait Device: Send + Sync + 'static {
    /// Its pins, in the order of an element's nodes; 64 at most.
    fn pins(&self) -> &[Pin];

    /// Gives `flows` the currents and charges at these `voltages`, one for each pin.
    ///
    /// A value that is not finite makes the solver try elsewhere. An exponential converges best if
    /// it goes on as a straight line beyond any real current.
    fn evaluate(&self, voltages: &[f64], flows: &mut Flows<'_>);
}

/// How a pin takes part in a [`Device`], which guides partitioning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pin {
    /// It carries current, like a drain or either end of a diode.
    Conducting,
    /// It steers the others and may hold charge, but carries no steady current, like a gate.
    Control,
}

/// Sums what flows through one unit of a [`Device`]. The element's `m` is applied afterwards.
#[derive(Debug)]
pub struct Flows<'a> {
    pins: &'a [Pin],
    /// As [`Layout`] describes.
    sums: &'a mut [f64],
    misuse: Option<&'static str>,
}

impl Flows<'_> {
    /// Adds `amperes` through the device from pin `ends[0]` to pin `ends[1]`. `slopes` has its
    /// derivative by the voltage of each pin that it depends on, as (pin, siemens).
    pub fn current(&mut self, ends: [usize; 2], amperes: f64, slopes: &[(usize, f64)]) {
        if ends.iter().any(|&end| self.pins.get(end) == Some(&Pin::Control)) {
            self.misuse = Some("gives a current through a control pin");
        }
        self.add(ends, amperes, slopes, Layout::current, Layout::conductance);
    }

    /// Adds a charge of `coulombs` on pin `ends[0]`, and its opposite on pin `ends[1]`. `slopes` has
    /// its derivative by the voltage of each pin that it depends on, as (pin, farads).
    pub fn charge(&mut self, ends: [usize; 2], coulombs: f64, slopes: &[(usize, f64)]) {
        self.add(ends, coulombs, slopes, Layout::charge, Layout::capacitance);
    }

    fn add(
        &mut self,
        ends: [usize; 2],
        value: f64,
        slopes: &[(usize, f64)],
        value_at: fn(Layout, usize) -> usize,
        slope_at: fn(Layout, usize, usize) -> usize,
    ) {
        let layout = Layout(self.pins.len());
        if ends.iter().chain(slopes.iter().map(|(pin, _)| pin)).any(|&pin| pin >= layout.0) {
            self.misuse = Some("names a pin that it does not have");
            return;
        }
        for (end, sign) in ends.into_iter().zip([1.0, -1.0]) {
            self.sums[value_at(layout, end)] += sign * value;
            for &(pin, slope) in slopes {
                self.sums[slope_at(layout, end, pin)] += sign * slope;
            }
        }
    }
}

/// The parameters of an element and of its `.model` card; the element's come first.
///
/// One that the model never asks for is an error, since it is most likely misspelt.
#[derive(Debug)]
pub struct Parameters<'a> {
    /// Each with whether it was asked for.
    given: Vec<(&'a str, f64, Cell<bool>)>,
    temperature: f64,
}

impl Parameters<'_> {
    /// The value of `name`, in any letter case, if it is given.
    pub fn get(&self, name: &str) -> Option<f64> {
        let matching = self.given.iter().filter(|given| given.0.eq_ignore_ascii_case(name));
        matching.fold(None, |found, (_, value, is_read)| {
            is_read.set(true);
            found.or(Some(*value))
        })
    }

    /// The value of a parameter that has no default.
    pub fn require(&self, name: &str) -> Result<f64, Error> {
        self.get(name).ok_or_else(|| Error::usage(format!("the parameter `{name}` is missing")))
    }

    /// The circuit's temperature, in °C.
    pub fn temperature(&self) -> f64 {
        self.temperature
    }
}
