//! The numbers on a BSIM card, with their dependence on length and width.

use crate::card::Card;
use rustc_hash::{FxHashMap, FxHashSet};
use std::f64::consts::PI;

/// P + Pₗ/L + P_w/W + Pₚ/(L·W) for each parameter.
#[derive(Default)]
pub(super) struct Table {
    terms: FxHashMap<&'static str, [f64; 4]>,
    given: FxHashSet<&'static str>,
}

impl Table {
    /// Reads a parameter under any of `names`, and keeps it under the first.
    fn read(&mut self, card: &Card, names: &'static str, mut terms: [f64; 4], scaled: bool) {
        let name = names.split(' ').next().unwrap_or(names);
        if let Some(value) = card.get(names) {
            terms[0] = value;
            self.given.insert(name);
        }
        for (term, prefix) in terms[1..].iter_mut().zip(["l", "w", "p"]).filter(|_| scaled) {
            for synonym in names.split(' ') {
                *term = card.or(&[prefix, synonym].concat(), *term);
            }
        }
        self.terms.insert(name, terms);
    }

    fn read_all(
        &mut self,
        card: &Card,
        zeros: &'static str,
        defaults: &[(&'static str, f64)],
        scaled: bool,
    ) {
        for (names, default) in
            zeros.split_whitespace().map(|name| (name, 0.0)).chain(defaults.iter().copied())
        {
            self.read(card, names, [default, 0.0, 0.0, 0.0], scaled);
        }
    }

    /// Reads parameters that depend on size: those that default to zero, then the others.
    pub fn scaled(&mut self, card: &Card, zeros: &'static str, defaults: &[(&'static str, f64)]) {
        self.read_all(card, zeros, defaults, true);
    }

    /// Likewise for parameters that do not.
    pub fn plain(&mut self, card: &Card, zeros: &'static str, defaults: &[(&'static str, f64)]) {
        self.read_all(card, zeros, defaults, false);
    }

    /// Reads parameters that each default to another one.
    pub fn inherit(&mut self, card: &Card, pairs: &[(&'static str, &str)], scaled: bool) {
        for (name, parent) in pairs {
            self.read(card, name, self.terms.get(parent).copied().unwrap_or_default(), scaled);
        }
    }

    /// Keeps a BSIM3 parameter under its BSIM4 name.
    pub fn rename(&mut self, from: &str, to: &'static str) {
        if let Some(terms) = self.terms.remove(from) {
            self.terms.insert(to, terms);
        }
        if self.given.remove(from) {
            self.given.insert(to);
        }
    }

    /// Turns a doping above `limit`, which can only be in m⁻³, into cm⁻³.
    pub fn per_cubic_centimetre(&mut self, name: &str, limit: f64) {
        for term in self.terms.get_mut(name).into_iter().flatten().filter(|term| **term > limit) {
            *term *= 1e-6;
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.given.contains(name)
    }

    /// The term that does not depend on size.
    pub fn base(&self, name: &str) -> f64 {
        self.terms.get(name).map_or(0.0, |terms| terms[0])
    }

    /// The values for 1/L and 1/W in the card's unit. Those of the other BSIM are zero.
    pub fn at(&self, by_length: f64, by_width: f64) -> Values {
        Values::from_fn(|name| {
            let [base, l, w, p] = self.terms.get(name).copied().unwrap_or_default();
            base + l * by_length + w * by_width + p * by_length * by_width
        })
    }
}

/// Reads the parameters that have the same names and defaults in both models.
pub(super) fn read_common(card: &Card, polarity: f64, oxide: [f64; 2]) -> Table {
    let [thickness, permittivity] = oxide;
    let mut table = Table::default();
    table.plain(card, "acnqsmod", &[]);
    let zeros = "k3b dvt0w cdscb cdscd cit ags a1 b0 b1 dwg dwb prwb pdiblcb pvag alpha0 alpha1 kt1l prt \
                 voffcv cgdl cgsl ngate gamma1 gamma2 vbx";
    #[rustfmt::skip]
    table.scaled(card, zeros, &[
        ("vth0 vtho", 0.7 * polarity), ("vfb", -1.0), ("k1", 0.53), ("k2", -0.0186), ("k3", 80.0),
        ("w0", 2.5e-6), ("nsub", 6e16), ("vbm", -3.0), ("xt", 1.55e-7), ("xj", 1.5e-7),
        ("dvt0", 2.2), ("dvt1", 0.53), ("dvt2", -0.032), ("dvt1w", 5.3e6), ("dvt2w", -0.032),
        ("eta0", 0.08), ("etab", -0.07), ("nfactor", 1.0), ("cdsc", 2.4e-4), ("voff", -0.08),
        ("u0", if polarity > 0.0 { 0.067 } else { 0.025 }), ("vsat", 8e4), ("a0", 1.0), ("a2", 1.0),
        ("keta", -0.047), ("delta", 0.01), ("wr", 1.0), ("pclm", 1.3), ("pdiblc1", 0.39),
        ("pdiblc2", 0.0086), ("drout", 0.56), ("pscbe1", 4.24e8), ("pscbe2", 1e-5), ("kt1", -0.11),
        ("kt2", 0.022), ("ute", -1.5), ("at", 3.3e4), ("noff", 1.0), ("clc", 1e-7), ("cle", 0.6),
        ("acde", 1.0), ("moin", 15.0), ("cf", 2.0 * permittivity / PI * (4e-7 / thickness).ln_1p()),
        ("vfbcv", -1.0),
    ]);
    table.scaled(card, "", &[("dsub", table.base("drout"))]);
    let zeros = "lint ll lw lwl wint wl ww wwl xl xw xpart cgdo cgso cgbo rsh tcj tcjsw tcjswg tpb tpbsw tpbswg";
    table.plain(card, zeros, &[("lln", 1.0), ("lwn", 1.0), ("wln", 1.0), ("wwn", 1.0)]);
    #[rustfmt::skip]
    table.inherit(card, &[
        ("dlc", "lint"), ("llc", "ll"), ("lwc", "lw"), ("lwlc", "lwl"),
        ("dwc", "wint"), ("wlc", "wl"), ("wwc", "ww"), ("wwlc", "wwl"),
    ], false);
    card.accept("lmin lmax wmin wmax paramchk");
    card.accept("vgs_max vgd_max vgb_max vds_max vbs_max vbd_max vgsr_max vgdr_max vgbr_max vbsr_max vbdr_max");
    table
}

macro_rules! values {
    ($($name:ident)*) => {
        /// Parameters at one size, under the names that the manuals explain.
        pub(super) struct Values {
            $(pub $name: f64),*
        }

        impl Values {
            fn from_fn(value: impl Fn(&str) -> f64) -> Self {
                Self { $($name: value(stringify!($name))),* }
            }
        }
    };
}

values! {
    vth0 vfb k1 k2 k3 k3b w0 lpe0 lpeb ndep nsub nsd ngate phin gamma1 gamma2 vbx vbm xt xj
    dvt0 dvt1 dvt2 dvt0w dvt1w dvt2w dvtp0 dvtp1 dvtp2 dvtp3 dvtp4 dvtp5 dsub eta0 etab
    nfactor cdsc cdscb cdscd cit voff voffl minv
    u0 ua ub uc ud up lp eu vsat a0 ags a1 a2 b0 b1 keta dwg dwb delta
    rdsw rdswmin prwg prwb wr pclm pdiblc1 pdiblc2 pdiblcb drout pvag pscbe1 pscbe2
    fprout pdits pditsd pditsl alpha0 alpha1 beta0
    kt1 kt1l kt2 ute ua1 ub1 uc1 ud1 at prt tvoff tvoffcv tnfactor teta0 tvfbsdoff
    xpart noff voffcv voffcvl minvcv clc cle acde moin ados bdos cf cgdl cgsl ckappad ckappas
    agidl bgidl cgidl egidl agisl bgisl cgisl egisl
    aigc bigc cigc nigc aigs bigs cigs aigd bigd cigd dlcig dlcigd pigcd poxedge ntox toxref vfbsdoff
    aigbacc bigbacc cigbacc nigbacc aigbinv bigbinv cigbinv nigbinv eigbinv
    kvth0we k2we ku0we
    ucs ucste lambda vtl xn lc vfbcv rsw rdw rswmin rdwmin xrcrg1 xrcrg2
    rgidl kgidl fgidl rgisl kgisl fgisl gidlclamp
}
