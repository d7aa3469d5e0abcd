//! BSIM3v3 and BSIM4, after the equations in their manuals (University of California, Berkeley).
//!
//! BSIM4 grew out of BSIM3, so the two share one kernel. Their cards are read in `bsim3` and `bsim4`.

mod bsim3;
mod bsim4;
mod charge;
mod current;
mod diffusion;
mod kernel;
mod lanes;
mod leakage;
mod sizing;
mod table;
mod threshold;

pub(crate) use bsim3::Bsim3Card;
pub(crate) use bsim4::Bsim4Card;

use crate::precision::{self, Fallback};
use crate::simd::{self, Narrowed, core_of};
use crate::{Core, Family, Instance, LANES, Pack, Rows, Terminal, fet};
use kernel::Equations;
use lanes::Parameters;
use std::sync::OnceLock;

// The model's own constants, which cards were fitted with.
const CHARGE: f64 = 1.60219e-19;
const VOLTS_PER_KELVIN: f64 = 8.617087e-5;
const VACUUM_PERMITTIVITY: f64 = 8.85418e-12;
const SILICON_PERMITTIVITY: f64 = 1.03594e-10;

/// The releases whose equations differ.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Release {
    V3_1,
    V3_2,
    V3_3,
    V4_5,
    V4_6,
    V4_7,
    V4_8,
}

/// How the vertical field slows carriers.
#[derive(Clone, Copy, PartialEq)]
enum Mobility {
    /// The body bias adds to UA.
    BodyAdds,
    /// The body bias scales the whole degradation.
    BodyScales,
    /// The field leaves out the threshold.
    DriveOnly,
    /// A power of the field.
    Universal,
}

/// The switches that all lanes of a pack share.
#[derive(Clone, Copy)]
struct Modes {
    release: Release,
    mobility: Mobility,
    /// Whether charges sit at a finite depth (BSIM3's `capmod` 3, BSIM4's 2).
    charge_thickness: bool,
}

impl Modes {
    #[inline(always)]
    fn is_bsim4(self) -> bool {
        self.release >= Release::V4_5
    }
}

/// The channel, its charges, the bias-dependent part of the overlaps, and gate and drain leakage.
#[derive(Clone)]
struct Transistor {
    modes: Modes,
    parameters: Parameters,
    /// Whether single precision is enough for these parameters, once that has been tried.
    suits_single: OnceLock<bool>,
}

impl Transistor {
    fn new(modes: Modes, parameters: Parameters) -> Self {
        Self { modes, parameters, suits_single: OnceLock::new() }
    }

    fn unguarded_mixed_pack(&self, instances: &[&Instance], rows: Rows) -> Option<Box<dyn Pack>> {
        let parameters =
            |instance: &Instance| Narrowed(core_of::<Self>(instance).parameters.magnified());
        match rows {
            Rows::All => simd::mixed_pack(Equations::<true>(self.modes), instances, parameters),
            Rows::Control => {
                simd::mixed_pack(Equations::<false>(self.modes), instances, parameters)
            }
        }
    }

    fn suits_single(instance: &Instance) -> bool {
        let core: &Self = core_of(instance);
        *core.suits_single.get_or_init(|| {
            let unit = Instance { weights: [1.0; 4], series: [0.0; 2], ..instance.clone() };
            core.unguarded_mixed_pack(&[&unit; LANES], Rows::All).is_some_and(|mixed| {
                let exact = core.pack(&[&unit; LANES], Rows::All);
                precision::transistors_agree(&*mixed, &*exact, core.parameters.polarity)
            })
        })
    }

    /// The channel's resistance at a drive of one volt, before mobility falls: a lower bound.
    fn on_resistance(&self) -> f64 {
        let p = &self.parameters.current;
        (p.length / (p.mobility * p.cox * p.width) + p.rds_least + 0.5 * p.rds) / p.fingers
    }
}

impl Core for Transistor {
    fn family(&self) -> Family {
        let Modes { release, mobility, charge_thickness } = self.modes;
        let variant = (release as u64) << 8 | (mobility as u64) << 4 | u64::from(charge_thickness);
        Family { equations: "bsim", variant }
    }

    fn terminals(&self) -> &[Terminal] {
        &fet::TERMINALS
    }

    fn typical_capacitance(&self, instance: &Instance, a: usize, b: usize) -> f64 {
        let p = &self.parameters.charge;
        let overlap = match (a.min(b), a.max(b)) {
            (fet::DRAIN, fet::GATE) => 0.5 * p.drain_overlap,
            (fet::GATE, fet::SOURCE) => 0.5 * p.source_overlap,
            _ => 0.0,
        };
        instance.weights[0] * (fet::typical_capacitance(p.oxide, a, b) + overlap)
    }

    fn pack(&self, instances: &[&Instance], rows: Rows) -> Box<dyn Pack> {
        let parameters = |instance: &Instance| Narrowed(core_of::<Self>(instance).parameters);
        match rows {
            Rows::All => simd::pack(Equations::<true>(self.modes), instances, parameters),
            Rows::Control => simd::pack(Equations::<false>(self.modes), instances, parameters),
        }
    }

    fn mixed_pack(&self, instances: &[&Instance], rows: Rows) -> Option<Box<dyn Pack>> {
        if !instances.iter().all(|instance| Self::suits_single(instance)) {
            return None;
        }
        Some(Fallback::behind(self.unguarded_mixed_pack(instances, rows)?, instances, rows))
    }
}
