//! The parameters of a VBIC card, under the names of its definition and with ngspice's defaults.

use crate::card::{Card, positive};
use crate::physics::kelvin;
use crate::{Conditions, ModelError};

macro_rules! parameters {
    (
        plain: $($plain:ident = $default:literal)*;
        positive: $($positive:ident = $usual:literal)*;
        inverted: $($inverse:ident = $name:literal)*;
    ) => {
        #[derive(Clone)]
        pub(super) struct Parameters {
            /// Kelvin.
            pub tnom: f64,
            $(pub $plain: f64,)*
            $(pub $positive: f64,)*
            $(pub $inverse: f64,)*
        }

        impl Parameters {
            fn as_written(card: &Card, tnom: f64) -> Result<Self, ModelError> {
                Ok(Self {
                    tnom,
                    $($plain: card.or(stringify!($plain), $default),)*
                    $($positive: positive(
                        concat!("`", stringify!($positive), "`"),
                        card.or(stringify!($positive), $usual),
                    )?,)*
                    $($inverse: card.reciprocal($name).max(0.0),)*
                })
            }
        }
    };
}

parameters! {
    plain:
        rcx = 0.0 rci = 0.1 rbx = 0.0 rbi = 0.1 re = 0.0 rs = 0.0 rbp = 0.1 gamm = 0.0
        is = 1e-16 isrr = 1.0 isp = 0.0 wsp = 1.0 wbe = 1.0 qbm = 0.0
        ibei = 1e-18 iben = 0.0 ibci = 1e-16 ibcn = 0.0 ibeip = 0.0 ibenp = 0.0 ibcip = 0.0 ibcnp = 0.0
        avc1 = 0.0 avc2 = 0.0 vbbe = 0.0 ibbe = 1e-6
        fc = 0.9 cbeo = 0.0 cbco = 0.0 ccso = 0.0 cje = 0.0 cjc = 0.0 cjep = 0.0 cjcp = 0.0 qco = 0.0
        me = 0.33 mc = 0.33 ms = 0.33 aje = -0.5 ajc = -0.5 ajs = -0.5 vrt = 0.0 art = 0.1
        tf = 0.0 qtf = 0.0 xtf = 0.0 tr = 0.0 td = 0.0 selft = 1.0 rth = 0.0 cth = 0.0 dtemp = 0.0
        xre = 0.0 xrbi = 0.0 xrci = 0.0 xrs = 0.0 xrcx = 0.0 xrbx = 0.0 xrbp = 0.0 xvo = 0.0
        xis = 3.0 xii = 3.0 xin = 3.0 xisr = 0.0 xikf = 0.0
        ea = 1.12 eaie = 1.12 eaic = 1.12 eais = 1.12 eane = 1.12 eanc = 1.12 eans = 1.12 eap = 1.12
        kfn = 0.0 afn = 1.0 bfn = 1.0 dear = 0.0 tnf = 0.0 tavc = 0.0 tvbbe1 = 0.0 tvbbe2 = 0.0 tnbbe = 0.0;
    positive:
        nf = 1.0 nr = 1.0 nfp = 1.0 nei = 1.0 nen = 2.0 nci = 1.0 ncn = 2.0 ncip = 1.0 ncnp = 2.0
        nbbe = 1.0 nkf = 0.5 pe = 0.75 pc = 0.75 ps = 0.75;
    inverted:
        inverse_vef = "vef" inverse_ver = "ver" inverse_ikf = "ikf" inverse_ikr = "ikr"
        inverse_ikp = "ikp" inverse_vo = "vo" inverse_hrcf = "hrcf" inverse_vtf = "vtf"
        inverse_itf = "itf";
}

impl Parameters {
    pub fn read(card: &Card, conditions: &Conditions) -> Result<Self, ModelError> {
        let tnom = kelvin(card.or("tnom tref", conditions.nominal_temperature))?;
        let mut p = Self::as_written(card, tnom)?;
        if card.get("hrcf").is_none() {
            p.inverse_hrcf = 1.0;
        }
        positive("1 - fc", 1.0 - p.fc)?;
        // The charge has a removable singularity at m = 1.
        for grading in [&mut p.me, &mut p.mc, &mut p.ms] {
            if (*grading - 1.0).abs() < 1e-6 {
                *grading = 1.0 - 1e-6;
            }
        }
        card.accept("vers vref ebbe ");
        card.accept("vbe_max vbc_max vce_max vsub_max vbefwd vbcfwd vsubfwd bvbe bvbc bvce bvsub");
        Ok(p)
    }
}
