//! Every parameter that a model accepts changes a result, is refused, or is listed as inert.

use crate::bench::{Random, evaluate, pairs};
use std::collections::BTreeSet;
use wavelax_devices::{Conditions, ModelError, Part, Purpose, Rows};

/// Tried in turn for a parameter that the card lacks, until one has an effect.
const VALUES: [f64; 11] = [1e-7, -1.0, 4.0, 0.3, 1.0, 2.0, 3.0, 0.0, 1e-14, 1e17, 40.0];

/// `off` only suggests where Newton's method starts.
const INERT_EVERYWHERE: &str = "off";

type Pairs<'a> = Vec<(&'a str, f64)>;

/// Cards and instances that between them turn on all of a model.
struct Audit {
    kind: &'static str,
    pins: usize,
    card: &'static str,
    instance: &'static str,
    /// Additions to the card and the instance.
    variants: &'static [(&'static str, &'static str)],
    /// As in the manual.
    inert: &'static str,
}

/// All that the parts of a device give at some scattered biases, and its noise there.
fn results(audit: &Audit, card: &Pairs, instance: &Pairs) -> Result<Vec<f64>, ModelError> {
    let conditions = Conditions {
        temperature: 80.0,
        reduce: false,
        purpose: Purpose::Noise,
        ..Conditions::default()
    };
    let mut model = wavelax_devices::model(audit.kind, card, &conditions)?;
    let expansion = model.expand(audit.pins, instance)?;
    let (mut random, mut results) = (Random(7), Vec::new());
    let nodes = audit.pins + expansion.internal_nodes.len();
    let biases: Vec<Vec<_>> = [0.5, 0.5, 0.7, 0.7, 1.0, 1.0, 1.0, 1.5, 1.5, 2.0, 2.0, 3.0]
        .iter()
        .map(|&size| (0..nodes).map(|_| random.between(-size, size)).collect())
        .collect();
    for part in &expansion.parts {
        match part {
            Part::Conductance(ends, value) | Part::Capacitance(ends, value) => {
                results.extend([*value, ends[0] as f64, ends[1] as f64])
            }
            Part::Nonlinear(nodes, instance) => {
                let pack = instance.core.pack(&[instance], Rows::All);
                for bias in &biases {
                    let values: Vec<_> = nodes.iter().map(|&node| bias[node]).collect();
                    results.extend(evaluate(&*pack, &values, &values));
                }
            }
        }
    }
    for bias in &biases[4..] {
        let sources = model.noise(audit.pins, instance, bias)?;
        results.extend(sources.iter().flat_map(|source| [source.scale, source.exponent]));
    }
    Ok(results)
}

/// Whether some value of `name` changes the results, or all but one are refused.
fn matters(
    name: &str,
    list: &Pairs,
    usual: &[f64],
    results: impl Fn(&Pairs) -> Result<Vec<f64>, ModelError>,
) -> bool {
    let written = list.iter().rfind(|pair| pair.0 == name).map(|pair| 1.1 * pair.1);
    let mut accepted = 0;
    for value in written.into_iter().chain(VALUES) {
        let others = list.iter().copied().filter(|pair| pair.0 != name);
        let Ok(found) = results(&others.chain([(name, value)]).collect()) else { continue };
        if found.len() != usual.len()
            || found.iter().zip(usual).any(|(a, b)| (a - b).abs() > 1e-9 * b.abs())
        {
            return true;
        }
        accepted += 1;
    }
    accepted <= 1
}

fn check(audit: Audit) {
    let (mut known, mut effective) = (BTreeSet::new(), BTreeSet::new());
    for (card, instance) in audit.variants {
        let card = [pairs(audit.card), pairs(card)].concat();
        let instance = [pairs(audit.instance), pairs(instance)].concat();
        let usual = results(&audit, &card, &instance).unwrap();
        let refusal = results(&audit, &card, &vec![("colour", 1.0)]).unwrap_err().remedy;
        let of_instance =
            refusal.split_once("takes ").unwrap().1.split(", ").filter(|name| !name.is_empty());
        let of_instance = of_instance.chain(["off"]).map(|name| (name.to_string(), true));
        let of_card = wavelax_devices::vocabulary(audit.kind, &card)
            .unwrap()
            .into_iter()
            .map(|name| (name, false));
        for entry in of_card.chain(of_instance) {
            let has_effect = |(name, is_of_instance): &(String, bool)| match is_of_instance {
                true => matters(name, &instance, &usual, |changed| results(&audit, &card, changed)),
                false => {
                    matters(name, &card, &usual, |changed| results(&audit, changed, &instance))
                }
            };
            if !effective.contains(&entry) && has_effect(&entry) {
                effective.insert(entry.clone());
            }
            known.insert(entry);
        }
    }
    // Safe-operating limits end in `_max`.
    let inert =
        known.difference(&effective).map(|entry| &*entry.0).filter(|name| !name.ends_with("_max"));
    let listed = audit.inert.split_whitespace().chain([INERT_EVERYWHERE]);
    assert_eq!(inert.collect::<BTreeSet<_>>(), listed.collect());
}

#[test]
fn diode() {
    check(Audit {
        kind: "d",
        pins: 2,
        card: "",
        instance: "",
        variants: &[
            (
                "is=1e-14 jsw=1e-14 rs=2 cjo=1e-12 cjp=1e-13 tt=1e-9 bv=1 isr=1e-12 jtun=1e-12 kf=1e-14 pj=3",
                "",
            ),
            (
                "level=3 tlev=2 tlevc=1 cj=1e-3 cjsw=1e-10 js=1e-4 lm=1e-5 wm=1e-5 lp=1e-5 wp=1e-5",
                "l=1e-5 w=2e-5",
            ),
            ("jsw=1e-14", ""),
            ("pj=1", ""),
        ],
        inert: "rth0 cth0",
    });
}

#[test]
fn bipolar() {
    check(Audit {
        kind: "npn",
        pins: 4,
        card: "",
        instance: "",
        variants: &[
            (
                "ise=1e-14 isc=1e-14 iss=1e-15 vaf=50 var=9 ikf=1e-3 ikr=1e-3 rb=90 rbm=9 irb=1e-5 re=2 rc=5 cje=1e-12 cjc=1e-12 \
              cjs=1e-12 mjs=0.3 tf=1e-10 tr=1e-9 xtf=2 itf=1e-3 kf=1e-14 rco=50 quasimod=1",
                "",
            ),
            (
                "tlev=3 tlevc=1 ise=1e-14 isc=1e-14 iss=1e-15 cje=1e-12 cjc=1e-12 cjs=1e-12 mjs=0.3 ibe=1e-16 ibc=1e-16",
                "",
            ),
            ("cje=1e-12 cjc=1e-12 cjs=1e-12", ""),
            ("", ""),
        ],
        inert: "rth0",
    });
}

#[test]
fn vbic() {
    check(Audit {
        kind: "npn",
        pins: 5,
        card: "level=9 rcx=9 rbx=9 re=2 rs=20 gamm=1e-11 vo=2 isp=1e-18 iben=1e-15 ibcn=1e-15 ibeip=1e-18 ibenp=1e-15 \
               ibcip=1e-17 ibcnp=1e-15 avc1=2 avc2=9 vbbe=1 cje=1e-14 cjc=1e-14 cjcp=1e-14 vrt=0.5 ajc=0.02 tf=1e-12 xtf=5 \
               ikf=1e-3 rth=900 kfn=1e-12",
        instance: "",
        variants: &[("", "")],
        inert: "vers vref ebbe vbefwd vbcfwd vsubfwd bvbe bvbc bvce bvsub",
    });
}

#[test]
fn field_effect_transistors_with_three_pins() {
    let plain = |kind, card, inert| Audit {
        kind,
        pins: 3,
        card,
        instance: "",
        variants: &[("", "")],
        inert,
    };
    check(plain("njf", "cgs=1e-12 kf=1e-14", "gdsnoi nlev"));
    check(plain("nmf", "cgs=1e-12 kf=1e-14", "fc t_measured"));
    check(Audit {
        variants: &[("", ""), ("vto=0.2", "")],
        ..plain(
            "vdmos",
            "rd=1 rs=1 rg=1 rb=1 rq=1 vq=9 bv=1 kf=1e-14",
            "level nchan vds ron qg phi rthjc rthca cthj rth_ext derating",
        )
    });
}

#[test]
fn classic_mos() {
    check(Audit {
        kind: "nmos",
        pins: 4,
        card: "tox=2e-8 nsub=2e16 cj=1e-4 cjsw=1e-10 rsh=9 kf=1e-25",
        instance: "ad=1e-11 as=1e-11 pd=1e-5 ps=1e-5",
        variants: &[
            ("level=2 xj=2e-7 vmax=5e4 uexp=0.1", "l=2e-6 w=4e-6"),
            ("level=3 vmax=5e4", "l=2e-6 w=4e-6"),
            ("level=1", ""),
            ("level=6", ""),
        ],
        inert: "gdsnoi",
    });
}

#[test]
fn bsim3() {
    check(Audit {
        kind: "nmos",
        pins: 4,
        card: "level=8 tox=8e-9 ll=1e-15 lw=1e-15 wl=1e-15 ww=1e-15 rdsw=300 rsh=9 dvt0w=0.3 dvt1w=1e6 b0=1e-7 alpha0=1e-7 \
               beta0=3 a1=0.05 a2=0.8 lu0=1e-3 cgsl=1e-10 cgdl=1e-10 kf=1e-25",
        instance: "l=3e-7 w=1e-6 ad=1e-12 as=1e-12 pd=4e-6 ps=4e-6",
        variants: &[
            ("noimod=2", ""),
            ("capmod=0 vth0=0.5 gamma1=0.5 gamma2=0.3 vbx=-1", ""),
            ("k1=0.5 k2=0.01 ngate=1e20 vfb=-1", ""),
        ],
        inert: "lmin lmax wmin wmax paramchk elm lelm welm pelm calcacm hdif ldif ld rd rs rdc rsc",
    });
}

#[test]
fn bsim4() {
    check(Audit {
        kind: "nmos",
        pins: 4,
        card: "level=54 ll=1e-17 lw=1e-17 wl=1e-17 ww=1e-17 dvt0w=0.3 dvt1w=1e6 b0=1e-7 alpha0=1e-7 beta0=3 cgsl=1e-10 \
               cgdl=1e-10 kf=1e-25 rsh=9 dmcg=1e-7 agidl=1e-5 bgidl=1e8 egidl=0.1 ud=1e15 up=0.1 lp=1e-7 lint=5e-9 \
               a1=0.05 a2=0.8 lu0=1e-4 toxref=2e-9",
        instance: "l=1e-7 w=2e-6 nf=2",
        variants: &[
            (
                "igcmod=1 igbmod=1 ngate=1e20 vfbsdoff=0.02 dvtp0=1e-9 dvtp2=1e-9 dvtp4=1 pdits=0.1 pditsl=1e6 cvchargemod=1 voffcv=0.02 \
              rgatemod=3 rbodymod=1 diomod=2 bvs=1 jtss=1 jtssws=1e-6 jtsswgs=1e-6 vtl=1e5 wpemod=1 kvth0we=1e-3 ku0=1e-8 \
              lku0=1e-8 wku0=1e-8 kvth0=1e-9 lkvth0=1e-8 wkvth0=1e-8 wlodvth=1 stk2=1e-9 steta0=1e-9 pigcd=1 vth0=0.4 k1=0.5 k2=0.01",
                "sa=3e-7 sb=3e-7 sd=2e-7 sc=4e-7",
            ),
            (
                "mtrlmod=1 leffeot=1e-7 weffeot=1e-6 ngate=1e20 phig=4.2 rdsmod=1 gidlmod=1 kgidl=0.2 fgidl=0.1 mobmod=3 ud=0.3 tnoimod=1 \
              fnoimod=0 rbodymod=2 rbps0=50 rbpd0=50 rbsbx0=90 rbdbx0=90 geomod=8 dmdg=1e-7 rgeomod=1",
                "nf=3",
            ),
            ("capmod=0 gamma1=0.5 gamma2=0.3 vbx=-1", "pd=9e-6"),
        ],
        inert: "lmin lmax wmin wmax paramchk tnoic rnoic",
    });
}
