//! The card and instances of BSIM3v3.

use super::diffusion::{Diffusion, Face, Site};
use super::material::Material;
use super::noise::NoiseCard;
use super::sizing::{Outside, Process, Prototype};
use super::table::read_common;
use super::{Charges, Mobility, Modes, Release, Transistor};
use crate::card::{Card, error, positive};
use crate::fet::{Access, BULK, GATE};
use crate::junction::Junction;
use crate::noise::{Biased, Sources};
use crate::physics::{Heating, kelvin};
use crate::recipe::{Given, Recipe, Shared, checked};
use crate::{Conditions, Expansion, ModelError};
use std::sync::Arc;

const OXIDE_PERMITTIVITY: f64 = 3.453133e-11;

pub(crate) struct Bsim3Card {
    process: Process,
    noise: NoiseCard,
    diffusion: Diffusion,
    conditions: Conditions,
    prototypes: Shared<Prototype>,
    junctions: Shared<Junction>,
}

impl Bsim3Card {
    pub fn read(card: &Card, polarity: f64, conditions: &Conditions) -> Result<Self, ModelError> {
        let release = match card.or("version", 3.3) {
            3.1..3.2 => Release::V3_1,
            3.2..3.3 => Release::V3_2,
            3.3..3.4 => Release::V3_3,
            other => {
                return Err(error(
                    format!("BSIM3 `version = {other}` is not supported"),
                    "use 3.1, 3.2 or 3.3",
                ));
            }
        };
        let early = release == Release::V3_1;
        if early {
            card.hide("xl xw toxm vfb alpha1 noff voffcv ijth tcj tcjsw tcjswg tpb tpbsw tpbswg");
            card.hide("llc lwc lwlc wlc wwc wwlc");
        }
        let mobility = [Mobility::BodyAdds, Mobility::DriveOnly, Mobility::BodyScales]
            [usize::from(card.mode("mobmod", 1, &[1, 2, 3])? - 1)];
        let capmod = if early {
            card.mode("capmod", 2, &[0, 1, 2])?
        } else {
            card.mode("capmod", 3, &[0, 1, 2, 3])?
        };
        let charges = [Charges::Piecewise, Charges::Cornered, Charges::Smooth, Charges::Thickness]
            [usize::from(capmod)];
        card.refuse("nqsmod acm", 0.0)?;
        // These matter only with `nqsmod` or `acm`.
        card.accept("elm lelm welm pelm calcacm hdif ldif ld rd rs rdc rsc");
        card.refuse("wmlt lmlt", 1.0)?;

        let tox = positive("`tox`", card.or("tox", 1.5e-8))?;
        let mut table = read_common(card, polarity, [tox, OXIDE_PERMITTIVITY]);
        let body_unit = if mobility == Mobility::BodyScales { 1.0 } else { 1e-9 };
        #[rustfmt::skip]
        table.scaled(card, "rdsw prwg", &[
            ("ua", 2.25e-9), ("ua1", 4.31e-9), ("ub", 5.87e-19), ("ub1", -7.61e-18),
            ("uc", -0.0465 * body_unit), ("uc1", -0.056 * body_unit), ("beta0", 30.0),
        ]);
        for (name, kept_as, default) in
            [("nch", "ndep", 1.7e17), ("nlx", "lpe0", 1.74e-7), ("ckappa", "ckappas", 0.6)]
        {
            table.scaled(card, "", &[(name, default)]);
            table.rename(name, kept_as);
        }
        table.per_cubic_centimetre("ndep", 1e20);
        table.per_cubic_centimetre("ngate", 1.000001e24);

        let face =
            |saturation, [capacitance, potential, grading]: [&str; 3], like: [f64; 3]| Face {
                saturation,
                capacitance: card.or(capacitance, like[0]),
                potential: card.or(potential, like[1]),
                grading: card.or(grading, like[2]),
            };
        let bottom = face(card.or("js", 1e-4), ["cj", "pb", "mj"], [5e-4, 1.0, 0.5]);
        let wall = face(card.or("jsw", 0.0), ["cjsw", "pbsw", "mjsw"], [5e-10, 1.0, 0.33]);
        let edge = face(
            wall.saturation,
            ["cjswg", "pbswg", "mjswg"],
            [wall.capacitance, wall.potential, wall.grading],
        );
        let knee_current = if early { 0.0 } else { card.or("ijth", 0.1) };
        let diffusion = Diffusion {
            faces: [bottom, wall, edge],
            emission: card.or("nj", 1.0),
            saturation_exponent: card.or("xti", 3.0),
            knee_current: if knee_current > 0.0 { knee_current } else { f64::INFINITY },
            breakdown: None,
        };
        let process = Process {
            modes: Modes {
                release,
                mobility,
                fixed_field: false,
                charges,
                exponential_gidl: false,
            },
            polarity,
            nominal: kelvin(card.or("tnom", conditions.nominal_temperature))?,
            table,
            toxe: tox,
            toxp: tox,
            toxm: positive("`toxm`", card.or("toxm", tox))?,
            permittivity: OXIDE_PERMITTIVITY,
            physical_permittivity: OXIDE_PERMITTIVITY,
            material: Material::SILICON,
            in_microns: card.or("binunit", 1.0) == 1.0,
        };
        Ok(Self {
            process,
            noise: NoiseCard::read(card, release, polarity)?,
            diffusion,
            conditions: *conditions,
            prototypes: Shared::default(),
            junctions: Shared::default(),
        })
    }
}

fn prototype(
    process: &Process,
    [length, width, temperature, shift, speed]: [f64; 5],
) -> Result<Prototype, ModelError> {
    let heating = Heating { from: process.nominal, to: temperature };
    let size = process.size(length, width, 1.0)?;
    let mut v = process.values(&size)?;
    let warming = heating.ratio() - 1.0;
    v.ua += v.ua1 * warming;
    v.ub += v.ub1 * warming;
    v.uc += v.uc1 * warming;
    v.vsat -= v.at * warming;
    v.rdsw += v.prt * warming;
    v.u0 *= speed * heating.ratio().powf(v.ute);
    v.vth0 += shift;
    v.vfb += process.polarity * shift;
    // BSIM3 fixes what BSIM4 made into parameters.
    (v.nsd, v.ados, v.bdos, v.ckappad) = (1e20, 1.0, 1.0, v.ckappas);
    let parameters = process.parameters(&v, &size, heating)?;
    let core = Arc::new(checked(Transistor::new(process.modes, parameters))?);
    Ok(Prototype { overlaps: process.overlaps(&v, &size), size, core, outside: Outside::default() })
}

impl Recipe for Bsim3Card {
    const PINS: (usize, usize) = (4, 4);
    const PARAMETERS: &'static [&'static str] =
        &["l", "w", "ad", "as", "pd", "ps", "nrd", "nrs", "delvto", "mulu0"];

    fn noise(&self, part: &Biased, count: f64, sources: &mut Sources) -> Result<(), ModelError> {
        self.noise.add(part, count, sources)
    }

    fn build(&mut self, _: usize, given: &Given) -> Result<Expansion, ModelError> {
        let Self { process, conditions, .. } = self;
        process.check_quasi_static(given, conditions)?;
        let scaled =
            |name, power| given.get(name).map(|value| value * conditions.scale.powi(power));
        let heating = Heating { from: process.nominal, to: given.temperature(conditions)? };
        let [length, width] = ["l", "w"].map(|name| scaled(name, 1).unwrap_or(5e-6));
        let key = [length, width, heating.to, given.or("delvto", 0.0), given.or("mulu0", 1.0)];
        let prototype = self.prototypes.get(&key, || prototype(process, key))?;

        let mut expansion = Expansion::default();
        let resistances =
            ["nrd", "nrs"].map(|name| (process.table.base("rsh") * given.or(name, 1.0)).max(0.0));
        let access = Access::new(
            &mut expansion,
            resistances,
            prototype.core.on_resistance(),
            prototype.core.parameters.charge.oxide,
            conditions,
        );
        prototype.place(&mut expansion, &access, [GATE; 2], BULK);
        for (node, area, perimeter) in [(access.drain, "ad", "pd"), (access.source, "as", "ps")] {
            let (area, perimeter) =
                (scaled(area, 2).unwrap_or(0.0), scaled(perimeter, 1).unwrap_or(0.0));
            let edge = perimeter.min(prototype.size.width);
            let mut weights =
                self.diffusion.weights(process, [area, perimeter - edge, edge], heating);
            if area <= 0.0 && perimeter <= 0.0 {
                weights.0 = 1e-14;
            }
            let site = Site {
                process,
                heating,
                gmin: conditions.gmin,
                side: 0,
                resistance: 0.0,
                nodes: [BULK, node],
            };
            self.diffusion.place(&mut expansion, &mut self.junctions, site, weights)?;
        }
        Ok(expansion)
    }
}
