//! The names and defaults of a Gummel–Poon card.

use crate::card::{Card, positive};
use crate::physics::{Heating, kelvin};
use crate::{Conditions, ModelError};

/// A parameter with its first- and second-order temperature coefficients, if the card has any.
#[derive(Clone, Copy)]
pub(super) struct Drifting {
    pub nominal: f64,
    pub drift: Option<[f64; 2]>,
}

impl Drifting {
    /// The coefficients of `x` are `tx1` and `tx2`, where `x` is the first of `names`.
    fn read(card: &Card, names: &str, default: f64) -> Self {
        Self::with_drift(card, names, names.split(' ').next().unwrap_or(names), default)
    }

    fn with_drift(card: &Card, names: &str, stem: &str, default: f64) -> Self {
        let drift = match [format!("t{stem}1"), format!("t{stem}2")].map(|name| card.get(&name)) {
            [None, None] => None,
            given => Some(given.map(|coefficient| coefficient.unwrap_or(0.0))),
        };
        Self { nominal: card.or(names, default), drift }
    }

    pub fn factor(self, heating: Heating) -> f64 {
        self.drift.map_or(1.0, |drift| heating.quadratic(drift))
    }

    pub fn at(self, heating: Heating) -> f64 {
        self.nominal * self.factor(heating)
    }

    /// For a parameter whose zero stands for infinity.
    pub fn reciprocal(self, heating: Heating) -> f64 {
        Some(self.at(heating)).filter(|value| *value != 0.0).map_or(0.0, f64::recip)
    }
}

/// A depletion capacitance.
pub(super) struct Plate {
    pub capacitance: f64,
    pub potential: f64,
    pub grading: Drifting,
    /// Relative growth of the capacitance and fall of the potential per kelvin, if `tlevc` = 1.
    pub linear_drift: Option<[f64; 2]>,
}

/// The base–emitter or base–collector junction.
pub(super) struct SideCard {
    /// IBE or IBC, if the card has both.
    pub saturation: Option<f64>,
    pub emission: Drifting,
    pub gain: Drifting,
    pub leakage: Drifting,
    pub leakage_emission: Drifting,
    pub early: Drifting,
    pub knee: Drifting,
    pub transit_time: Drifting,
    pub plate: Plate,
}

/// Kull's epitaxial collector.
pub(super) struct EpitaxyCard {
    pub rco: f64,
    pub vo: f64,
    pub gamma: f64,
    pub qco: f64,
    /// VG, CN and D, if `quasimod` = 1.
    pub drift: Option<[f64; 3]>,
}

pub(super) struct Values {
    pub conditions: Conditions,
    pub polarity: f64,
    pub nominal: f64,
    pub saturation: Drifting,
    pub emitter: SideCard,
    pub collector: SideCard,
    pub epitaxy: Option<EpitaxyCard>,
    /// RC, RB, RE and RBM.
    pub resistances: [Drifting; 4],
    pub crowding: Drifting,
    pub knee_exponent: f64,
    pub transit_rise: f64,
    pub transit_by_voltage: f64,
    pub transit_current: Drifting,
    /// Of the forward current, in seconds.
    pub delay: f64,
    pub inner_share: f64,
    pub corner: f64,
    pub tlev: u8,
    pub activation_energy: f64,
    pub saturation_exponent: f64,
    pub gain_exponent: f64,
    pub substrate: Plate,
    pub substrate_saturation: Drifting,
    pub substrate_emission: Drifting,
    pub lateral: bool,
}

impl Values {
    pub fn read(card: &Card, polarity: f64, conditions: &Conditions) -> Result<Self, ModelError> {
        card.accept("vbe_max vbc_max vce_max pd_max ic_max ib_max te_max rth0");
        let read = |names, default| Drifting::read(card, names, default);
        let linear = card.mode("tlevc", 0, &[0, 1])? == 1;
        let plate = |[capacitance, potential, grading, growth, fall]: [&'static str; 5],
                     default| Plate {
            capacitance: card.or(capacitance, 0.0),
            potential: card.or(potential, 0.75),
            grading: read(grading, default),
            linear_drift: Some([card.or(growth, 0.0), card.or(fall, 0.0)]).filter(|_| linear),
        };
        let saturation = read("is", 1e-16);
        let apart = ["ibe", "ibc"].map(|name| card.or(name, 0.0));
        let side = |names: [&'static str; 8], k: usize, defaults: [f64; 2], plate| {
            let [n, gain, leakage, ratio, leakage_n, early, knee, transit] = names;
            // SPICE 2 gave the leakage as a multiple of IS.
            let multiple = card.or(ratio, 0.0) * saturation.nominal;
            SideCard {
                saturation: Some(apart[k]).filter(|_| apart.iter().all(|current| *current > 0.0)),
                emission: read(n, 1.0),
                gain: read(gain, defaults[0]),
                leakage: read(leakage, multiple),
                leakage_emission: read(leakage_n, defaults[1]),
                early: read(early, 0.0),
                knee: read(knee, 0.0),
                transit_time: read(transit, 0.0),
                plate,
            }
        };
        let resistance = |name, stem: &str, default| {
            let value = Drifting::with_drift(card, name, stem, default);
            let [first, second] = value.drift.unwrap_or_default();
            Drifting { drift: Some([card.or(&format!("t{stem}"), first), second]), ..value }
        };
        let base = resistance("rb", "rb", 0.0);
        let least = resistance("rbm", "rm", base.nominal);
        Ok(Self {
            conditions: *conditions,
            polarity,
            nominal: kelvin(card.or("tnom tref", conditions.nominal_temperature))?,
            saturation,
            emitter: side(
                ["nf", "bf", "ise", "c2", "ne", "var vb", "ikf ik", "tf"],
                0,
                [100.0, 1.5],
                plate(["cje", "vje pe", "mje me", "cte", "tvje"], 0.33),
            ),
            collector: side(
                ["nr", "br", "isc", "c4", "nc", "vaf va", "ikr", "tr"],
                1,
                [1.0, 2.0],
                plate(["cjc", "vjc pc", "mjc mc", "ctc", "tvjc"], 0.33),
            ),
            epitaxy: EpitaxyCard::read(card, polarity)?,
            resistances: [resistance("rc", "rc", 0.0), base, resistance("re", "re", 0.0), least],
            crowding: read("irb", 0.0),
            knee_exponent: card.or("nkf nk", 0.5).min(1.0),
            transit_rise: card.or("xtf", 0.0),
            transit_by_voltage: card.reciprocal("vtf") / 1.44,
            transit_current: read("itf", 0.0),
            delay: card.or("ptf", 0.0).to_radians() * card.or("tf", 0.0),
            inner_share: card.or("xcjc", 1.0).clamp(0.0, 1.0),
            corner: card.or("fc", 0.5).min(0.9999),
            tlev: card.mode("tlev", 0, &[0, 1, 3])?,
            activation_energy: card.or("eg", 1.11),
            saturation_exponent: card.or("xti", 3.0),
            gain_exponent: card.or("xtb", 0.0),
            substrate: plate(["cjs ccs csub", "vjs ps", "mjs ms", "cts", "tvjs"], 0.0),
            substrate_saturation: read("iss", 0.0),
            substrate_emission: read("ns", 1.0),
            lateral: card.or("subs", polarity) < 0.0,
        })
    }
}

impl EpitaxyCard {
    fn read(card: &Card, polarity: f64) -> Result<Option<Self>, ModelError> {
        let [cn, d] = if polarity > 0.0 { [2.42, 0.87] } else { [2.2, 0.52] };
        let drift = [card.or("vg", 1.206), card.or("cn", cn), card.or("d", d)];
        let layer = Self {
            rco: card.or("rco", 0.0),
            vo: card.or("vo", 10.0),
            gamma: card.or("gamma", 1e-11),
            qco: card.or("qco", 0.0),
            drift: (card.mode("quasimod", 0, &[0, 1])? == 1).then_some(drift),
        };
        if layer.rco == 0.0 {
            return Ok(None);
        }
        positive("`rco`", layer.rco)?;
        positive("`vo`", layer.vo)?;
        Ok(Some(layer))
    }
}
