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
mod material;
mod noise;
mod resistors;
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
    /// The same with Coulomb scattering, for gates of high permittivity.
    HighK,
}

/// The charge models, each of which smooths or refines the one before.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Charges {
    /// A long channel's threshold, and corners between all regions (`capmod` 0).
    Piecewise,
    /// Corners at the flat band and at saturation (BSIM3's `capmod` 1).
    Cornered,
    Smooth,
    /// Charges sit at a finite depth (BSIM3's `capmod` 3, BSIM4's 2).
    Thickness,
}

/// The switches that all lanes of a pack share.
#[derive(Clone, Copy)]
struct Modes {
    release: Release,
    mobility: Mobility,
    /// Whether the field takes the threshold at zero bias (`mobmod` 4 to 6).
    fixed_field: bool,
    charges: Charges,
    /// Whether gate-induced leakage is exponential in the body bias (`gidlmod` 1).
    exponential_gidl: bool,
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

/// `gm`, `gds`, `gmbs`, `vth` and `vdsat` of a part that is a BSIM channel. The slopes leave out leakage.
pub(crate) fn channel_quantities(part: &crate::noise::Biased) -> Option<[f64; 5]> {
    let Transistor { modes, parameters, .. } = part.core()?;
    let pins = std::array::from_fn(|pin| part.values[pin].into());
    let frame = fet::Frame::<f64>::between(pins, parameters.polarity.into());
    let (p, v) = (simd::alone(parameters), frame.voltages());
    let surface = threshold::Surface::new(*modes, &p.threshold, v);
    let saturation = current::Saturation::new(*modes, &p, &surface, v);
    let slopes = saturation.flow(*modes, &p, &surface, v).channel.slopes;
    let [gm, gds, gmbs] = slopes.map(|slope| part.count() * slope.get());
    Some([gm, gds, gmbs, surface.threshold.get(), saturation.voltage.get()])
}

impl Core for Transistor {
    fn family(&self) -> Family {
        let Modes { release, mobility, fixed_field, charges, exponential_gidl } = self.modes;
        let switches = [
            release as u8,
            mobility as u8,
            charges as u8,
            fixed_field.into(),
            exponential_gidl.into(),
        ];
        let variant = switches.iter().fold(0, |all, &switch| all << 4 | u64::from(switch));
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
