//! What a set of equations looks like to the code that lays it out in lanes.

use super::{Real, Simd};
use crate::{Bias, LANES, Lanes};

/// Numbers of one instance that can be laid side by side with those of others.
pub(crate) trait Gather {
    type Wide<S: Simd>: Send + Sync;
    fn gather<S: Simd>(lanes: [&Self; LANES]) -> Self::Wide<S>;
}

impl Gather for f64 {
    type Wide<S: Simd> = Real<S>;
    #[inline(never)]
    fn gather<S: Simd>(lanes: [&Self; LANES]) -> Real<S> {
        Real(S::load(&lanes.map(|value| *value)))
    }
}

/// The numbers of one instance, for scalar equations.
pub(crate) fn alone<P: Gather>(numbers: &P) -> P::Wide<f64> {
    P::gather::<f64>([numbers; LANES])
}

/// Numbers that are laid out in [`Simd::Narrow`] precision.
pub(crate) struct Narrowed<P>(pub P);

impl<P: Gather> Gather for Narrowed<P> {
    type Wide<S: Simd> = P::Wide<S::Narrow>;
    fn gather<S: Simd>(lanes: [&Self; LANES]) -> Self::Wide<S> {
        P::gather::<S::Narrow>(lanes.map(|lane| &lane.0))
    }
}

/// Declares a struct of numbers, or of other such structs, that is generic over `f64` and [`Real`].
macro_rules! lane_struct {
    (@type $number:ident) => { $number };
    (@type $number:ident $nested:ident) => { $nested<$number> };
    ($(#[$meta:meta])* struct $name:ident {
        $($(#[$field_meta:meta])* $field:ident $(: $nested:ident)?),* $(,)?
    }) => {
        $(#[$meta])*
        pub(crate) struct $name<T = f64> {
            $($(#[$field_meta])* pub $field: lane_struct!(@type T $($nested)?)),*
        }

        impl Copy for $name {}

        impl Clone for $name {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: Default::default()),* }
            }
        }

        impl $crate::simd::Gather for $name {
            type Wide<S: $crate::simd::Simd> = $name<$crate::simd::Real<S>>;
            fn gather<S: $crate::simd::Simd>(lanes: [&Self; $crate::LANES]) -> Self::Wide<S> {
                let [a, b, c, d, e, f, g, h] = lanes;
                $name {$(
                    $field: $crate::simd::Gather::gather::<S>([
                        &a.$field, &b.$field, &c.$field, &d.$field,
                        &e.$field, &f.$field, &g.$field, &h.$field,
                    ])
                ),*}
            }
        }
    };
}
pub(crate) use lane_struct;

pub(crate) type Wide<K, S> = <<K as Kernel>::Parameters as Gather>::Wide<S>;

/// Equations over one vector of lanes. `self` holds the switches that all lanes share.
pub(crate) trait Kernel: Send + Sync + 'static {
    type Parameters: Gather;
    const TERMINALS: usize;
    const MEMORY: usize;
    const HAS_CHARGE: bool;

    /// As [`Pack::evaluate`]. Must be `#[inline(always)]`.
    fn evaluate<S: Simd>(&self, p: &Wide<Self, S>, io: &mut Io<'_, S>) -> bool;
}

/// One vector's share of the inputs and outputs of a pack.
pub(crate) struct Io<'a, S> {
    /// [`Instance::weights`], zero in empty lanes.
    pub weights: &'a [Real<S>; 4],
    pub series: &'a [Real<S>; 2],
    pub(super) bias: Bias<'a>,
    pub(super) memory: &'a mut [Lanes],
    pub(super) out: &'a mut [Lanes],
    pub(super) chunk: usize,
}

impl<S: Simd> Io<'_, S> {
    #[inline(always)]
    fn first_lane(&self) -> usize {
        self.chunk * S::WIDTH % LANES
    }

    /// What a kernel returns to have these inputs evaluated in double precision, before it has
    /// touched the memory. See [`crate::precision::Fallback`].
    #[inline(always)]
    pub fn decline(&mut self) -> bool {
        self.set(0, f64::NAN.into());
        false
    }

    #[inline(always)]
    pub fn voltage(&self, terminal: usize) -> Real<S> {
        Real(S::load(&self.bias.values[terminal].0[self.first_lane()..]))
    }

    #[inline(always)]
    pub fn rate(&self, terminal: usize) -> Real<S> {
        Real(S::load(&self.bias.rates[terminal].0[self.first_lane()..]))
    }

    #[inline(always)]
    pub fn recall(&self, slot: usize) -> Real<S> {
        Real(S::load(&self.memory[slot].0[self.first_lane()..]))
    }

    #[inline(always)]
    pub fn remember(&mut self, slot: usize, value: Real<S>) {
        let first = self.first_lane();
        value.0.store(&mut self.memory[slot].0[first..]);
    }

    #[inline(always)]
    pub fn set(&mut self, position: usize, value: Real<S>) {
        let first = self.first_lane();
        value.0.store(&mut self.out[position].0[first..]);
    }
}
