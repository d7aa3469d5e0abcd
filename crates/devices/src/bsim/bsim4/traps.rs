//! The card's trap-assisted tunnelling at the drain or the source.

use crate::ModelError;
use crate::bsim::VOLTS_PER_KELVIN;
use crate::bsim::sizing::Process;
use crate::card::{Card, positive};
use crate::junction::{Trap, Traps};
use crate::physics::Heating;

#[derive(Clone, Copy, PartialEq)]
struct Face {
    saturation: f64,
    activation: f64,
    emission: f64,
    emission_drift: f64,
    voltage: f64,
}

/// The bottom, the outer sidewall and the edge along the gate.
#[derive(PartialEq)]
pub(super) struct TrapCard([Face; 3]);

impl TrapCard {
    pub fn read(card: &Card, side: char) -> Result<Self, ModelError> {
        let face = |face: &str| {
            // The drain's values default to the source's, whose name may lack the side's letter.
            let read = |stem: &str, source: &str, default: f64| {
                let source = card.or(&format!("{stem}{face}{source}"), default);
                let drain = card.or(&format!("{stem}{face}d"), source);
                if side == 'd' { drain } else { source }
            };
            Face {
                saturation: read("jts", "s", 0.0).max(0.0),
                activation: read("xts", "s", 0.02),
                emission: read("njts", "", 20.0),
                emission_drift: read("tnjts", "", 0.0),
                voltage: read("vts", "s", 10.0),
            }
        };
        let faces = ["", "sw", "swg"].map(face);
        for face in faces.iter().filter(|face| face.saturation > 0.0) {
            positive("`vtss` or its like", face.voltage)?;
        }
        Ok(Self(faces))
    }

    /// The saturation current of each face, for their area and lengths.
    pub fn weights(&self, process: &Process, extents: [f64; 3], heating: Heating) -> [f64; 4] {
        let gap = process.material.band_gap(heating.from);
        let growth = gap / (VOLTS_PER_KELVIN * heating.to) * (heating.ratio() - 1.0);
        let weight = |k: usize| {
            self.0[k].saturation * extents[k].max(0.0) * (self.0[k].activation * growth).exp()
        };
        [weight(0), weight(1), weight(2), 0.0]
    }

    pub fn core(&self, heating: Heating) -> Result<Traps, ModelError> {
        let [bottom, sidewall, edge] = self.0.map(|face| {
            if face.saturation == 0.0 {
                return Ok(Trap { inverse_thermal: 0.0, voltage: 1.0 });
            }
            let emission = face.emission * (1.0 + face.emission_drift * (heating.ratio() - 1.0));
            let thermal =
                positive("`njts` or its like", emission)? * VOLTS_PER_KELVIN * heating.from;
            Ok(Trap { inverse_thermal: thermal.recip(), voltage: face.voltage })
        });
        Ok(Traps { bottom: bottom?, sidewall: sidewall?, edge: edge? })
    }
}
