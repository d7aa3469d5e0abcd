//! The one iteration: sweep until the distance to the fixed point is within tolerance.
//!
//! Circuits, the canonical scheme (5.6) and waveform Newton differ in what a sweep solves.

/// A change this small is rounding, and says nothing of the rate.
const ROUNDING: f64 = 1e-14;

/// What one sweep changed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Step {
    /// In the a,b norm.
    pub norm: f64,
    /// In the maximum norm, with no time weight.
    pub largest: f64,
}

/// The sweeps over a window so far.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sweeps(Vec<Step>);

impl Sweeps {
    /// In order.
    pub fn steps(&self) -> &[Step] {
        &self.0
    }

    /// Forgets them, since the window has changed.
    pub fn restart(&mut self) {
        self.0.clear();
    }

    /// The number of sweeps after the first that changed something, and the mean factor by which they
    /// lowered the norm. None if there are no such.
    pub fn observed_rate(&self) -> Option<(usize, f64)> {
        let later = self.0.iter().take_while(|step| step.norm > 0.0).count().checked_sub(1)?;
        (later > 0)
            .then(|| (later, (self.0[later].norm / self.0[0].norm).powf((later as f64).recip())))
    }

    /// The distance to the fixed point by Banach's theorem, `d / (1 − q)`, with the rate `q` that is
    /// observed in the norm, and the last change `d` with no time weight. Sweeps are taken in pairs,
    /// since errors may pass back and forth between unknowns of different weight.
    pub fn observed_distance(&self) -> f64 {
        let [earlier @ .., c, d] = &self.0[..] else { return f64::INFINITY };
        let change = c.largest + d.largest;
        match earlier {
            _ if change <= ROUNDING => 0.0,
            [.., a, b] if c.norm + d.norm < a.norm + b.norm => {
                change / (1.0 - (c.norm + d.norm) / (a.norm + b.norm))
            }
            _ => f64::INFINITY,
        }
    }
}

/// What is iterated over one window.
pub trait Scheme {
    /// Why it gives up.
    type Error;

    /// Solves the subsystems once.
    fn sweep(&mut self, so_far: &Sweeps) -> Result<Step, Self::Error>;

    /// The distance to the fixed point, in tolerances.
    fn distance(&mut self, sweeps: &Sweeps) -> Result<f64, Self::Error>;

    /// Makes ready for another sweep. It may shorten the window, or give up.
    fn persevere(&mut self, sweeps: &mut Sweeps) -> Result<(), Self::Error>;
}

/// Sweeps a window until it is accepted.
pub fn iterate<S: Scheme>(scheme: &mut S) -> Result<Sweeps, S::Error> {
    let mut sweeps = Sweeps::default();
    loop {
        let step = scheme.sweep(&sweeps)?;
        sweeps.0.push(step);
        if scheme.distance(&sweeps)? <= 1.0 {
            return Ok(sweeps);
        }
        scheme.persevere(&mut sweeps)?;
    }
}
