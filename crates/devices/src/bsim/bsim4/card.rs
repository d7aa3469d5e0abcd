//! The names, defaults and modes of a BSIM4 card.

use super::{Bsim4Card, Switches};
use crate::bsim::diffusion::{Diffusion, Face};
use crate::bsim::sizing::Process;
use crate::bsim::table::{Table, read_common};
use crate::bsim::{Mobility, Modes, Release, VACUUM_PERMITTIVITY};
use crate::card::{Card, error, positive};
use crate::junction::Breakdown;
use crate::physics::kelvin;
use crate::recipe::Shared;
use crate::{Conditions, ModelError};

/// Parameters of noise, of limits, and of modes that are refused. Each may depend on size.
const WITHOUT_EFFECT: &str = "\
    fnoimod tnoimod ntnoi tnoia tnoib tnoic rnoia rnoib rnoic xrcrg1 xrcrg2 rsw rdw rswmin rdwmin \
    xn lc ucs ucste rgidl kgidl fgidl rgisl kgisl fgisl gidlclamp idovvds \
    njts njtssw njtsswg njtsd njtsswd njtsswgd xtss xtsd xtssws xtsswd xtsswgs xtsswgd jtweff \
    vtss vtsd vtssws vtsswd vtsswgs vtsswgd tnjts tnjtssw tnjtsswg tnjtsd tnjtsswd tnjtsswgd \
    rbps0 rbpsl rbpsw rbpsnf rbpd0 rbpdl rbpdw rbpdnf rbpbx0 rbpbxl rbpbxw rbpbxnf rbpby0 rbpbyl \
    rbpbyw rbpbynf rbsbx0 rbsby0 rbdbx0 rbdby0 rbsdbxl rbsdbxw rbsdbxnf rbsdbyl rbsdbyw rbsdbynf \
    eot vddeot tempeot leffeot weffeot phig epsrgate easub epsrsub ni0sub bg0sub tbgasub tbgbsub \
    mtrlcompatmod";

impl Bsim4Card {
    pub fn read(card: &Card, polarity: f64, conditions: &Conditions) -> Result<Self, ModelError> {
        let release = match card.or("version", 4.8) {
            4.0..4.6 => Release::V4_5,
            4.6..4.7 => Release::V4_6,
            4.7..4.8 => Release::V4_7,
            4.8..4.9 => Release::V4_8,
            other => {
                return Err(error(
                    format!("BSIM4 `version = {other}` is not supported"),
                    "use 4.0 to 4.8",
                ));
            }
        };
        card.refuse(
            "rdsmod trnqsmod mtrlmod gidlmod jtss jtsd jtssws jtsswd jtsswgs jtsswgd",
            0.0,
        )?;
        card.refuse("lambda llambda wlambda plambda vtl lvtl wvtl pvtl", 0.0)?;
        for name in WITHOUT_EFFECT.split_whitespace() {
            card.accept(&format!("{name} l{name} w{name} p{name}"));
        }
        let mobility = [Mobility::BodyAdds, Mobility::BodyScales, Mobility::Universal]
            [usize::from(card.mode("mobmod", 0, &[0, 1, 2])?)];
        let switches = Switches {
            tempmod: card.mode("tempmod", 0, &[0, 1])?,
            igcmod: card.mode("igcmod", 0, &[0, 1, 2])?,
            igbmod: card.mode("igbmod", 0, &[0, 1])? == 1,
            cvchargemod: card.mode("cvchargemod", 0, &[0, 1])? == 1,
            wpemod: card.mode("wpemod", 0, &[0, 1])? == 1,
            permod: card.mode("permod", 1, &[0, 1])? == 1,
        };

        let offset = card.or("dtox", 0.0);
        let toxe = positive(
            "`toxe`",
            card.or("toxe", card.get("toxp").map_or(3e-9, |toxp| toxp + offset)),
        )?;
        let permittivity = positive("`epsrox`", card.or("epsrox", 3.9))? * VACUUM_PERMITTIVITY;
        let mut table = read_common(card, polarity, [toxe, permittivity]);
        read_channel(&mut table, card, polarity, mobility);
        read_leakage(&mut table, card, polarity);
        read_layout(&mut table, card);
        let process = Process {
            modes: Modes {
                release,
                mobility,
                charge_thickness: card.mode("capmod", 2, &[1, 2])? == 2,
            },
            polarity,
            nominal: kelvin(card.or("tnom", conditions.nominal_temperature))?,
            table,
            toxe,
            toxp: positive("`toxp`", card.or("toxp", toxe - offset))?,
            toxm: positive("`toxm`", card.or("toxm", toxe))?,
            permittivity,
            in_microns: card.or("binunit", 1.0) == 1.0,
        };
        let diomod = card.mode("diomod", 1, &[0, 1, 2])?;
        Ok(Self {
            process,
            switches,
            diffusions: ['d', 's'].map(|side| read_diffusion(card, side, diomod)),
            conditions: *conditions,
            prototypes: Shared::default(),
            junctions: Shared::default(),
        })
    }
}

fn read_channel(table: &mut Table, card: &Card, polarity: f64, mobility: Mobility) {
    let body_unit = if mobility == Mobility::BodyScales { 1.0 } else { 1e-9 };
    let zeros = "phin lpeb dvtp0 dvtp1 dvtp2 dvtp3 dvtp4 dvtp5 minv minvcv ud ud1 up fprout pdits pditsd \
                 beta0 tvoff tvoffcv tnfactor teta0 kvth0we k2we ku0we";
    #[rustfmt::skip]
    table.scaled(card, zeros, &[
        ("ndep", 1.7e17), ("nsd", 1e20), ("lpe0", 1.74e-7), ("rdsw", 200.0), ("prwg", 1.0),
        ("ua", if mobility == Mobility::Universal { 1e-15 } else { 1e-9 }), ("ua1", 1e-9),
        ("ub", 1e-19), ("ub1", -1e-18), ("uc", -0.0465 * body_unit), ("uc1", -0.056 * body_unit),
        ("eu", if polarity > 0.0 { 1.67 } else { 1.0 }), ("lp", 1e-8), ("ckappas", 0.6),
    ]);
    table.scaled(card, "", &[("ckappad", table.base("ckappas"))]);
    table.plain(card, "voffl voffcvl pditsl rdswmin", &[("ados", 1.0), ("bdos", 1.0)]);
    table.per_cubic_centimetre("ndep", 1e20);
    table.per_cubic_centimetre("nsd", 1.000001e24);
    table.per_cubic_centimetre("ngate", 1.000001e24);
}

fn read_leakage(table: &mut Table, card: &Card, polarity: f64) {
    let [a, b, c] =
        if polarity > 0.0 { [1.36e-2, 1.71e-3, 0.075] } else { [9.8e-3, 7.59e-4, 0.03] };
    #[rustfmt::skip]
    table.scaled(card, "agidl vfbsdoff tvfbsdoff", &[
        ("bgidl", 2.3e9), ("cgidl", 0.5), ("egidl", 0.8),
        ("aigc", a), ("bigc", b), ("cigc", c), ("aigsd", a), ("bigsd", b), ("cigsd", c),
        ("aigbacc", 1.36e-2), ("bigbacc", 1.71e-3), ("cigbacc", 0.075), ("nigbacc", 1.0),
        ("aigbinv", 1.11e-2), ("bigbinv", 9.49e-4), ("cigbinv", 0.006), ("nigbinv", 3.0),
        ("eigbinv", 1.1), ("nigc", 1.0), ("pigcd", 1.0), ("poxedge", 1.0), ("ntox", 1.0),
    ]);
    #[rustfmt::skip]
    table.inherit(card, &[
        ("agisl", "agidl"), ("bgisl", "bgidl"), ("cgisl", "cgidl"), ("egisl", "egidl"),
        ("aigs", "aigsd"), ("bigs", "bigsd"), ("cigs", "cigsd"),
        ("aigd", "aigsd"), ("bigd", "bigsd"), ("cigd", "cigsd"),
    ], true);
    table.plain(card, "", &[("toxref", 3e-9)]);
    table.inherit(card, &[("dlcig", "lint"), ("dlcigd", "dlcig")], false);
}

fn read_layout(table: &mut Table, card: &Card) {
    let zeros = "geomod rgeomod rgatemod rbodymod dmcg dmdg dmcgt xgw xgl web wec wlod kvsat \
                 ku0 lku0 wku0 pku0 tku0 llodku0 wlodku0 kvth0 lkvth0 wkvth0 pkvth0 llodvth wlodvth stk2 steta0";
    #[rustfmt::skip]
    table.plain(card, zeros, &[
        ("rshg", 0.1), ("ngcon", 1.0), ("gbmin", 1e-12), ("rbpb", 50.0), ("rbpd", 50.0),
        ("rbps", 50.0), ("rbdb", 50.0), ("rbsb", 50.0), ("saref", 1e-6), ("sbref", 1e-6),
        ("scref", 1e-6), ("lodk2", 1.0), ("lodeta0", 1.0),
    ]);
    table.inherit(card, &[("dwj", "dwc"), ("dmci", "dmcg")], false);
}

fn read_diffusion(card: &Card, side: char, diomod: u8) -> Diffusion {
    // `#` marks the side's letter. The drain's values default to the source's.
    let read = |name: &str, default: f64| {
        let source = card.or(&name.replace('#', "s"), default);
        card.or(&name.replace('#', &side.to_string()), source)
    };
    let face =
        |[saturation, capacitance, potential, grading]: [&str; 4], defaults: [f64; 4]| Face {
            saturation: read(saturation, defaults[0]),
            capacitance: read(capacitance, defaults[1]),
            potential: read(potential, defaults[2]),
            grading: read(grading, defaults[3]).min(0.99),
        };
    let wall = [0.0, card.or("cjsws", 5e-10), card.or("pbsws", 1.0), card.or("mjsws", 0.33)];
    let knee = |name, limited: bool| {
        Some(read(name, 0.1)).filter(|i| limited && *i > 0.0).unwrap_or(f64::INFINITY)
    };
    let breakdown = Breakdown {
        voltage: read("bv#", 10.0),
        factor: read("xjbv#", 1.0),
        knee_current: knee("ijth#rev", diomod == 2),
    };
    Diffusion {
        faces: [
            face(["js#", "cj#", "pb#", "mj#"], [1e-4, 5e-4, 1.0, 0.5]),
            face(["jsw#", "cjsw#", "pbsw#", "mjsw#"], wall),
            face(["jswg#", "cjswg#", "pbswg#", "mjswg#"], wall),
        ],
        emission: read("nj#", 1.0),
        saturation_exponent: read("xti#", 3.0),
        knee_current: knee("ijth#fwd", diomod != 0),
        breakdown: Some(breakdown).filter(|_| diomod != 1),
    }
}
