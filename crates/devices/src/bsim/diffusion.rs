//! The drain and source junctions of both models.

use super::VOLTS_PER_KELVIN;
use super::sizing::Process;
use crate::card::positive;
use crate::fet::junction_nodes;
use crate::junction::{Breakdown, Depletion, Junction};
use crate::physics::Heating;
use crate::recipe::Shared;
use crate::{Expansion, ModelError};

/// One face of a diffusion: its bottom, its outer sidewall or its edge along the gate.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Face {
    pub saturation: f64,
    pub capacitance: f64,
    pub potential: f64,
    pub grading: f64,
}

/// The junction of a drain or a source.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Diffusion {
    pub faces: [Face; 3],
    pub emission: f64,
    pub saturation_exponent: f64,
    pub knee_current: f64,
    pub breakdown: Option<Breakdown>,
}

impl Diffusion {
    /// The saturation current and the capacitance of each face, for their area and lengths.
    pub fn weights(
        &self,
        process: &Process,
        extents: [f64; 3],
        heating: Heating,
    ) -> (f64, [f64; 3]) {
        let barrier =
            |temperature| process.material.band_gap(temperature) / (VOLTS_PER_KELVIN * temperature);
        let growth = barrier(heating.from) - barrier(heating.to)
            + self.saturation_exponent * heating.ratio().ln();
        let saturation: f64 = (0..3).map(|k| self.faces[k].saturation.max(0.0) * extents[k]).sum();
        let capacitance = |k: usize| {
            let drift = process.table.base(["tcj", "tcjsw", "tcjswg"][k]);
            self.faces[k].capacitance * extents[k] * (1.0 + drift * heating.rise()).max(0.0)
        };
        (
            (saturation * (growth / self.emission).exp()).max(0.0),
            [0, 1, 2].map(|k| capacitance(k).max(0.0)),
        )
    }

    /// Adds the junction between a body node and a diffusion. It has room for two capacitances,
    /// so a gate edge with a law of its own becomes a second part.
    pub fn place(
        &self,
        expansion: &mut Expansion,
        cores: &mut Shared<Junction>,
        site: Site,
        (saturation, [bottom, sidewall, edge]): (f64, [f64; 3]),
    ) -> Result<(), ModelError> {
        let Site { process, heating, gmin, side, resistance, nodes: [body, diffusion] } = site;
        let law = |k: usize| {
            let fall = process.table.base(["tpb", "tpbsw", "tpbswg"][k]) * heating.rise();
            [(self.faces[k].potential.max(0.1) - fall).max(0.01), self.faces[k].grading]
        };
        let mut core = |outer: usize| {
            cores.get(&[heating.to, side as f64, outer as f64, resistance], || {
                let face = |k| Depletion::new(law(k)[0], law(k)[1], 0.0);
                let thermal = positive("the junction's emission coefficient", self.emission)?
                    * VOLTS_PER_KELVIN
                    * heating.to;
                let junction = Junction::new(thermal, gmin, face(0)?, face(outer)?);
                Ok(Junction {
                    knee_current: self.knee_current,
                    breakdown: self.breakdown,
                    resistance,
                    ..junction
                })
            })
        };
        let nodes = junction_nodes(process.polarity, body, diffusion);
        if law(1) == law(2) || edge == 0.0 {
            expansion.add_core(&nodes, core(1)?, [saturation, 1.0, bottom, sidewall + edge]);
        } else {
            expansion.add_core(&nodes, core(1)?, [saturation, 1.0, bottom, sidewall]);
            expansion.add_core(&nodes, core(2)?, [0.0, 0.0, 0.0, edge]);
        }
        Ok(())
    }
}

/// Where a junction goes.
pub(super) struct Site<'a> {
    pub process: &'a Process,
    pub heating: Heating,
    pub gmin: f64,
    /// Tells the drain's cores from the source's, if their cards differ.
    pub side: usize,
    /// What is left of a network of body resistors that has no nodes.
    pub resistance: f64,
    /// Body and diffusion.
    pub nodes: [usize; 2],
}
