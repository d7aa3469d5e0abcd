//! VBIC's parameters as functions of the temperature, which self-heating makes a variable.

use super::card::Parameters;
use crate::scalar::Value;

/// k/q, from the constants in the definition.
const VOLTS_PER_KELVIN: f64 = 1.380662e-23 / 1.602189e-19;

/// A function of the temperature.
pub(super) type Warm = Value<1>;

/// A current of `saturation`·(exp(v·`inverse_thermal`) − 1).
#[derive(Clone, Copy)]
pub(super) struct Diode {
    pub saturation: Warm,
    pub inverse_thermal: Warm,
}

/// A depletion layer.
#[derive(Clone, Copy)]
pub(super) struct Layer {
    pub potential: Warm,
    /// The factor on its capacitances.
    pub growth: Warm,
    pub grading: f64,
    /// Positive for the single-piece law, else it is SPICE's.
    pub smoothing: f64,
}

/// Pairs of diodes are the ideal and the non-ideal one.
#[derive(Clone, Copy)]
pub(super) struct Heated {
    pub thermal: Warm,
    pub forward: Diode,
    pub reverse: Diode,
    pub parasitic: Diode,
    pub base_emitter: [Diode; 2],
    pub base_collector: [Diode; 2],
    pub parasitic_emitter: [Diode; 2],
    pub parasitic_collector: [Diode; 2],
    /// Of the base–emitter junction, as a function of −v − `breakdown_voltage`.
    pub breakdown: Diode,
    pub breakdown_voltage: Warm,
    pub emitter: Layer,
    pub collector: Layer,
    pub substrate: Layer,
    /// 1/RCX, 1/RBX, 1/RE and 1/RS, or zero where the nodes are one.
    pub outer: [Warm; 4],
    /// Likewise for RCI, RBI and RBP.
    pub inner: [Warm; 3],
    pub inverse_ikf: Warm,
    pub inverse_vo: Warm,
    pub gamm: Warm,
    pub avc2: Warm,
}

impl Heated {
    pub fn new(p: &Parameters, kelvin: f64) -> Self {
        let temperature = Warm::variable(kelvin.into(), 0);
        let (ratio, rise) = (temperature / p.tnom, temperature - p.tnom);
        let thermal = temperature * VOLTS_PER_KELVIN;
        let log_ratio = ratio.ln();
        let power = |exponent: f64| (log_ratio * exponent).exp();
        let growth = |exponent: f64, gap: f64| log_ratio * exponent + gap * (ratio - 1.0) / thermal;
        let diode = |saturation: f64, exponent, gap, emission: f64| Diode {
            saturation: saturation * (growth(exponent, gap) / emission).exp(),
            inverse_thermal: (thermal * emission).recip(),
        };
        let pair = |currents: [f64; 2], gaps: [f64; 2], emissions: [f64; 2]| {
            [0, 1].map(|k| diode(currents[k], [p.xii, p.xin][k], gaps[k], emissions[k]))
        };
        let layer = |nominal: f64, gap: f64, grading: f64, smoothing| {
            let half = 0.5 * nominal * ratio / thermal;
            let bare = 2.0 * thermal * (half.exp() - (-half).exp()).ln()
                - 3.0 * thermal * log_ratio
                - gap * (ratio - 1.0);
            let root = (1.0 + 4.0 * (-bare / thermal).exp()).sqrt();
            let potential = bare + 2.0 * thermal * (0.5 * (1.0 + root)).ln();
            Layer { potential, growth: (nominal / potential).powf(grading), grading, smoothing }
        };
        let conductance = |(resistance, exponent): (f64, f64)| {
            if resistance > 0.0 { power(-exponent) / resistance } else { 0.0.into() }
        };
        let (mut forward, mut reverse) =
            (diode(p.is, p.xis, p.ea, p.nf), diode(p.isrr, p.xisr, p.dear, p.nr));
        reverse.saturation = reverse.saturation * forward.saturation;
        for transport in [&mut forward, &mut reverse] {
            transport.inverse_thermal = transport.inverse_thermal / (1.0 + p.tnf * rise);
        }
        Self {
            thermal,
            forward,
            reverse,
            parasitic: diode(p.isp, p.xis, p.eap, p.nfp),
            base_emitter: pair([p.ibei, p.iben], [p.eaie, p.eane], [p.nei, p.nen]),
            base_collector: pair([p.ibci, p.ibcn], [p.eaic, p.eanc], [p.nci, p.ncn]),
            parasitic_emitter: pair([p.ibeip, p.ibenp], [p.eaic, p.eanc], [p.nci, p.ncn]),
            parasitic_collector: pair([p.ibcip, p.ibcnp], [p.eais, p.eans], [p.ncip, p.ncnp]),
            breakdown: Diode {
                saturation: p.ibbe.into(),
                inverse_thermal: (thermal * p.nbbe * (1.0 + p.tnbbe * rise)).recip(),
            },
            breakdown_voltage: p.vbbe * (1.0 + rise * (p.tvbbe1 + rise * p.tvbbe2)),
            emitter: layer(p.pe, p.eaie, p.me, p.aje),
            collector: layer(p.pc, p.eaic, p.mc, p.ajc),
            substrate: layer(p.ps, p.eais, p.ms, p.ajs),
            outer: [(p.rcx, p.xrcx), (p.rbx, p.xrbx), (p.re, p.xre), (p.rs, p.xrs)]
                .map(conductance),
            inner: [(p.rci, p.xrci), (p.rbi, p.xrbi), (p.rbp, p.xrbp)].map(conductance),
            inverse_ikf: p.inverse_ikf * power(-p.xikf),
            inverse_vo: p.inverse_vo * power(-p.xvo),
            gamm: p.gamm * growth(p.xis, p.ea).exp(),
            avc2: p.avc2 * (1.0 + p.tavc * rise),
        }
    }
}
