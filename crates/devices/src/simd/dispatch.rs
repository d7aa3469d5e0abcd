//! Turns a kernel and its instances into a [`Pack`] for the best instruction set at hand.

use super::{Gather, Io, Kernel, Real, Simd, Wide};
use crate::{Bias, Instance, LANES, Lanes, Layout, Pack};
use std::any::Any;
use std::cell::Cell;

/// The instructions that a pack is evaluated with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum InstructionSet {
    /// One lane at a time, on any processor.
    Portable,
    /// Four lanes, with fused multiply-add.
    Avx2,
    /// Eight lanes.
    Avx512,
}

thread_local! {
    static CEILING: Cell<InstructionSet> = const { Cell::new(InstructionSet::Avx512) };
}

impl InstructionSet {
    /// The best that this processor has.
    pub fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            let wide = is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq");
            return if wide { Self::Avx512 } else { Self::Avx2 };
        }
        Self::Portable
    }

    /// Runs `work`, during which packs made on this thread use nothing better than `self`.
    pub fn at_most<T>(self, work: impl FnOnce() -> T) -> T {
        let before = CEILING.replace(self);
        let result = work();
        CEILING.set(before);
        result
    }
}

struct Chunk<K: Kernel, S: Simd> {
    weights: [Real<S>; 4],
    series: [Real<S>; 2],
    parameters: Wide<K, S>,
}

struct Packed<K: Kernel, S: Simd> {
    kernel: K,
    chunks: Box<[Chunk<K, S>]>,
}

impl<K: Kernel, S: Simd> Packed<K, S> {
    fn boxed(kernel: K, instances: &[&Instance], lanes: &[K::Parameters]) -> Box<dyn Pack> {
        let chunks = instances.chunks(S::WIDTH).zip(lanes.chunks(S::WIDTH));
        let chunks = chunks.map(|(instances, lanes)| {
            let spread = |read: &dyn Fn(&Instance) -> &f64| {
                f64::gather(std::array::from_fn(|k| instances.get(k).map_or(&0.0, |i| read(i))))
            };
            Chunk {
                weights: std::array::from_fn(|k| spread(&|instance| &instance.weights[k])),
                series: std::array::from_fn(|k| spread(&|instance| &instance.series[k])),
                // An empty lane is a weightless copy of the first, which keeps it finite.
                parameters: Gather::gather(std::array::from_fn(|k| {
                    lanes.get(k).unwrap_or(&lanes[0])
                })),
            }
        });
        Box::new(Self { kernel, chunks: chunks.collect() })
    }
}

impl<K: Kernel, S: Simd> Pack for Packed<K, S> {
    fn memory_len(&self) -> usize {
        K::MEMORY
    }

    fn has_charge(&self) -> bool {
        K::HAS_CHARGE
    }

    fn evaluate(&self, bias: Bias<'_>, memory: &mut [Lanes], out: &mut [Lanes]) -> bool {
        if self.chunks.len() * S::WIDTH < LANES {
            out[..Layout(K::TERMINALS).size()].fill(Lanes::default());
        }
        let mut settled = true;
        for (chunk, Chunk { weights, series, parameters }) in self.chunks.iter().enumerate() {
            settled &=
                S::run(&self.kernel, parameters, Io { weights, series, bias, memory, out, chunk });
        }
        settled
    }
}

/// Lays out `instances` with the numbers that `parameters` gives for each.
pub(crate) fn pack<K: Kernel>(
    kernel: K,
    instances: &[&Instance],
    parameters: impl Fn(&Instance) -> K::Parameters,
) -> Box<dyn Pack> {
    assert!(instances.len() <= LANES, "a pack holds at most {LANES} instances");
    let lanes: Vec<_> = instances.iter().map(|instance| parameters(instance)).collect();
    match InstructionSet::detect().min(CEILING.get()) {
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx512 if instances.len() > super::x86::Avx2::WIDTH => {
            Packed::<K, super::x86::Avx512>::boxed(kernel, instances, &lanes)
        }
        // Half a pack is quicker and smaller in narrow vectors, with the same results.
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx2 | InstructionSet::Avx512 => {
            Packed::<K, super::x86::Avx2>::boxed(kernel, instances, &lanes)
        }
        _ => Packed::<K, f64>::boxed(kernel, instances, &lanes),
    }
}

/// The same with single precision where the kernel allows it; none if that would be no quicker.
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
pub(crate) fn mixed_pack<K: Kernel>(
    kernel: K,
    instances: &[&Instance],
    parameters: impl Fn(&Instance) -> K::Parameters,
) -> Option<Box<dyn Pack>> {
    #[cfg(target_arch = "x86_64")]
    if InstructionSet::detect().min(CEILING.get()) >= InstructionSet::Avx2 {
        assert!(instances.len() <= LANES, "a pack holds at most {LANES} instances");
        let lanes: Vec<_> = instances.iter().map(|instance| parameters(instance)).collect();
        return Some(Packed::<K, super::mixed::Mixed>::boxed(kernel, instances, &lanes));
    }
    None
}

/// The concrete core of an instance that is being packed.
pub(crate) fn core_of<C: Any>(instance: &Instance) -> &C {
    let core: &dyn Any = &*instance.core;
    core.downcast_ref().expect("the instances of a pack are of one family")
}
