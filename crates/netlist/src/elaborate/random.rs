//! Random functions. A draw is a hash of the seed and the place, so no order of work affects it.

use crate::Span;
use crate::expression::syntax::{Node, Tree};

const NAMES: [&str; 5] = ["agauss", "gauss", "aunif", "unif", "limit"];

pub(super) fn is_random(name: &str, arguments: usize) -> bool {
    NAMES.contains(&name) && (name != "limit" || arguments == 2)
}

pub(super) fn is_called_in(tree: &Tree) -> bool {
    let draws = |node: &Node| matches!(node, Node::Call(name, x) if is_random(name.text, x.len()));
    tree.nodes.iter().any(draws)
}

/// One round of SplitMix64 over `state` and `word`.
fn mix(state: u64, word: u64) -> u64 {
    let mut z = (state ^ word).wrapping_add(0x9e37_79b9_7f4a_7c15);
    z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}

/// The place of an instance under a seed.
pub(super) fn instance(seed: u64, path: &str) -> u64 {
    path.bytes().fold(mix(seed, 0), |state, byte| mix(state, byte.into()))
}

/// A place in the text, within `place`.
pub(super) fn at(place: u64, span: Span) -> u64 {
    mix(place, u64::from(span.file) << 32 | u64::from(span.offset))
}

/// Uniform within (0, 1).
fn uniform(place: u64, which: u64) -> f64 {
    ((mix(place, which) >> 12) as f64 + 0.5) / (1u64 << 52) as f64
}

/// Standard normal, by Box and Muller's transform.
fn normal(place: u64) -> f64 {
    (-2.0 * uniform(place, 1).ln()).sqrt() * (std::f64::consts::TAU * uniform(place, 2)).cos()
}

/// A sequence of random numbers, any of which can be had without those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Draws(u64);

impl Draws {
    /// The sequence of a seed.
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    /// An unrelated sequence for each `branch`.
    pub fn split(self, branch: u64) -> Self {
        Self(mix(!self.0, branch))
    }

    /// Uniform within (0, 1).
    pub fn uniform(self, index: u64) -> f64 {
        uniform(mix(self.0, index), 0)
    }

    /// Standard normal.
    pub fn normal(self, index: u64) -> f64 {
        normal(mix(self.0, index))
    }

    /// Exponential, with a mean of 1.
    pub fn exponential(self, index: u64) -> f64 {
        -self.uniform(index).ln()
    }

    /// The arrivals within `mean` of their mean spacings. Many are counted as if normal.
    pub fn poisson(self, index: u64, mean: f64) -> f64 {
        if mean > 1e3 {
            return (mean + mean.sqrt() * self.normal(index)).round();
        }
        let (gaps, mut time) = (self.split(index), 0.0);
        let is_in_time = |&arrival: &u64| {
            time += gaps.exponential(arrival);
            time < mean
        };
        (0..).take_while(is_in_time).count() as f64
    }
}

/// The draw at `place`, or the nominal value without one; none if the arguments do not fit.
pub(super) fn draw(name: &str, arguments: &[f64], place: Option<u64>) -> Option<f64> {
    let (nominal, spread, sigmas) = match (name, arguments) {
        ("agauss" | "gauss", &[nominal, spread, sigmas]) => (nominal, spread, sigmas),
        (_, &[nominal, spread]) => (nominal, spread, 1.0),
        _ => return None,
    };
    let Some(place) = place.filter(|_| sigmas != 0.0) else { return Some(nominal) };
    let signed = 2.0 * uniform(place, 0) - 1.0;
    let deviation = match name {
        "agauss" => normal(place) / sigmas,
        "gauss" => nominal * normal(place) / sigmas,
        "aunif" => signed,
        "unif" => nominal * signed,
        _ => signed.signum(),
    };
    Some(nominal + spread * deviation)
}
