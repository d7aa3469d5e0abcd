//! Devices whose equations are in terms of a few junction voltages.

use super::Limiter;
use crate::Layout;
use crate::simd::{Dual, Io, Real, Simd};

/// `N` voltages between pairs of terminals, as an n-type device sees them.
pub(crate) struct Branches<S, const N: usize> {
    layout: Layout,
    ends: [[usize; 2]; N],
    polarity: Real<S>,
    wanted: [Real<S>; N],
    allowed: [Real<S>; N],
    pub settled: bool,
}

impl<S: Simd, const N: usize> Branches<S, N> {
    #[inline(always)]
    pub fn new(io: &Io<'_, S>, layout: Layout, ends: [[usize; 2]; N], polarity: Real<S>) -> Self {
        let mut wanted = [polarity; N];
        for k in 0..N {
            wanted[k] = polarity * (io.voltage(ends[k][0]) - io.voltage(ends[k][1]));
        }
        Self { layout, ends, polarity, wanted, allowed: wanted, settled: true }
    }

    #[inline(always)]
    pub fn voltage(&self, branch: usize) -> Dual<S, N> {
        Dual::variable(self.allowed[branch], branch)
    }

    /// The voltage of a junction after Newton limiting, which uses its slot of the memory.
    #[inline(always)]
    pub fn limited(
        &mut self,
        io: &mut Io<'_, S>,
        branch: usize,
        limiter: &Limiter<Real<S>>,
    ) -> Dual<S, N> {
        self.allowed[branch] = limiter.limit(self.wanted[branch], io, branch, &mut self.settled);
        self.voltage(branch)
    }

    /// Writes a terminal of a unit device, continued along its tangent to the actual voltages.
    #[inline(always)]
    pub fn write(
        &self,
        io: &mut Io<'_, S>,
        terminal: usize,
        current: Dual<S, N>,
        charge: Dual<S, N>,
    ) {
        let at = self.layout;
        self.write_row(io, at.current(terminal), at.conductance(terminal, 0), current);
        self.write_row(io, at.charge(terminal), at.capacitance(terminal, 0), charge);
    }

    #[inline(always)]
    fn write_row(&self, io: &mut Io<'_, S>, value_at: usize, slopes_at: usize, unit: Dual<S, N>) {
        let Dual { mut value, slopes } = unit * io.weights[0];
        let mut columns = [Real::from(0.0); 4];
        for (k, [plus, minus]) in self.ends.into_iter().enumerate() {
            value = value + slopes[k] * (self.wanted[k] - self.allowed[k]);
            columns[plus] = columns[plus] + slopes[k];
            columns[minus] = columns[minus] - slopes[k];
        }
        io.set(value_at, self.polarity * value);
        for (column, slope) in columns[..self.layout.0].iter().enumerate() {
            io.set(slopes_at + column, *slope);
        }
    }
}
