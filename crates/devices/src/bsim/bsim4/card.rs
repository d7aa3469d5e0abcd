//! The names, defaults and modes of a BSIM4 card.

use super::traps::TrapCard;
use super::{Bsim4Card, Switches};
use crate::bsim::diffusion::{Diffusion, Face};
use crate::bsim::material::Material;
use crate::bsim::noise::NoiseCard;
use crate::bsim::sizing::Process;
use crate::bsim::table::{Table, read_common};
use crate::bsim::{Charges, Mobility, Modes, Release, VACUUM_PERMITTIVITY};
use crate::card::{Card, error, positive};
use crate::junction::Breakdown;
use crate::physics::kelvin;
use crate::recipe::Shared;
use crate::{Conditions, ModelError};

/// Parameters of `tnoimod` 2, whose noise is refused.
const WITHOUT_EFFECT: &str = "tnoic rnoic";

/// Those that only `mtrlmod` 1 reads.
const OF_MATERIALS: &str = "\
    eot vddeot tempeot leffeot weffeot epsrgate easub epsrsub ni0sub bg0sub tbgasub tbgbsub mtrlcompatmod";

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
        card.accept(WITHOUT_EFFECT);
        let mobmod = card.mode("mobmod", 0, &[0, 1, 2, 3, 4, 5, 6])?;
        let mobility = match mobmod {
            0 | 4 => Mobility::BodyAdds,
            1 | 5 => Mobility::BodyScales,
            2 | 6 => Mobility::Universal,
            _ => Mobility::HighK,
        };
        let switches = Switches {
            tempmod: card.mode("tempmod", 0, &[0, 1, 2, 3])?,
            rdsmod: card.mode("rdsmod", 0, &[0, 1])? == 1,
            igcmod: card.mode("igcmod", 0, &[0, 1, 2])?,
            igbmod: card.mode("igbmod", 0, &[0, 1])? == 1,
            cvchargemod: card.mode("cvchargemod", 0, &[0, 1])? == 1,
            wpemod: card.mode("wpemod", 0, &[0, 1])? == 1,
            permod: card.mode("permod", 1, &[0, 1])? == 1,
        };

        let (offset, epsrox) =
            (card.or("dtox", 0.0), positive("`epsrox`", card.or("epsrox", 3.9))?);
        let mut toxe = positive(
            "`toxe`",
            card.or("toxe", card.get("toxp").map_or(3e-9, |toxp| toxp + offset)),
        )?;
        let (mut toxp, mut toxm) = (card.or("toxp", toxe - offset), card.or("toxm", toxe));
        let mut permittivities = [epsrox * VACUUM_PERMITTIVITY; 2];
        let mut material = Material::SILICON;
        card.accept(OF_MATERIALS);
        if card.mode("mtrlmod", 0, &[0, 1])? == 1 {
            material = Material::read(card, polarity)?;
            toxe = positive("`eot`", card.or("eot", 1.5e-9))?;
            permittivities[0] = 3.9 * VACUUM_PERMITTIVITY;
            match (&material.measured, card.get("eot"), card.get("toxp")) {
                (Some(_), ..) => permittivities[1] = permittivities[0],
                (None, Some(eot), None) => toxp = eot * epsrox / 3.9 - offset,
                (None, None, Some(toxp)) => {
                    toxe = positive("`toxp` + `dtox`", (toxp + offset) * 3.9 / epsrox)?;
                    toxm = card.or("toxm", toxe);
                }
                _ => {}
            }
        }
        let mut table = read_common(card, polarity, [toxe, permittivities[0]]);
        read_channel(&mut table, card, polarity, mobmod);
        // Later releases have no Coulomb scattering unless the card asks for it.
        table.scaled(card, "", &[("ud", if release == Release::V4_5 { 1e14 } else { 0.0 })]);
        read_leakage(&mut table, card, polarity);
        read_layout(&mut table, card);
        let process = Process {
            modes: Modes {
                release,
                mobility,
                fixed_field: mobmod > 3,
                charges: [Charges::Piecewise, Charges::Smooth, Charges::Thickness]
                    [usize::from(card.mode("capmod", 2, &[0, 1, 2])?)],
                exponential_gidl: card.mode("gidlmod", 0, &[0, 1])? == 1,
            },
            polarity,
            nominal: kelvin(card.or("tnom", conditions.nominal_temperature))?,
            table,
            toxe,
            toxp: positive("`toxp`", toxp)?,
            toxm: positive("`toxm`", toxm)?,
            permittivity: permittivities[0],
            physical_permittivity: permittivities[1],
            material,
            in_microns: card.or("binunit", 1.0) == 1.0,
        };
        let diomod = card.mode("diomod", 1, &[0, 1, 2])?;
        Ok(Self {
            process,
            noise: NoiseCard::read(card, release, polarity)?,
            switches,
            diffusions: ['d', 's'].map(|side| read_diffusion(card, side, diomod)),
            traps: [TrapCard::read(card, 'd')?, TrapCard::read(card, 's')?],
            conditions: *conditions,
            prototypes: Shared::default(),
            junctions: Shared::default(),
            trap_cores: Shared::default(),
            extensions: Shared::default(),
            input_resistances: Shared::default(),
        })
    }
}

fn read_channel(table: &mut Table, card: &Card, polarity: f64, mobmod: u8) {
    let body_unit = if matches!(mobmod, 1 | 5) { 1.0 } else { 1e-9 };
    let zeros = "phin lpeb dvtp0 dvtp1 dvtp2 dvtp3 dvtp4 dvtp5 minv minvcv ud1 up fprout pdits pditsd \
                 beta0 tvoff tvoffcv tnfactor teta0 kvth0we k2we ku0we lambda vtl";
    #[rustfmt::skip]
    table.scaled(card, zeros, &[
        ("ndep", 1.7e17), ("nsd", 1e20), ("lpe0", 1.74e-7), ("rdsw", 200.0), ("prwg", 1.0),
        ("ua", if matches!(mobmod, 2 | 6) { 1e-15 } else { 1e-9 }), ("ua1", 1e-9),
        ("ub", 1e-19), ("ub1", -1e-18), ("uc", -0.0465 * body_unit), ("uc1", -0.056 * body_unit),
        ("eu", if polarity > 0.0 { 1.67 } else { 1.0 }), ("lp", 1e-8), ("ckappas", 0.6),
        ("ucs", if polarity > 0.0 { 1.67 } else { 1.0 }), ("ucste", -4.775e-3), ("xn", 3.0),
        ("rsw", 100.0), ("rdw", 100.0), ("xrcrg1", 12.0), ("xrcrg2", 1.0),
    ]);
    table.scaled(card, "", &[("ckappad", table.base("ckappas"))]);
    table.plain(
        card,
        "voffl voffcvl pditsl rdswmin rswmin rdwmin phig",
        &[("lc", 5e-9), ("ados", 1.0), ("bdos", 1.0)],
    );
    table.per_cubic_centimetre("ndep", 1e20);
    table.per_cubic_centimetre("nsd", 1.000001e24);
    table.per_cubic_centimetre("ngate", 1.000001e24);
}

fn read_leakage(table: &mut Table, card: &Card, polarity: f64) {
    let [a, b, c] =
        if polarity > 0.0 { [1.36e-2, 1.71e-3, 0.075] } else { [9.8e-3, 7.59e-4, 0.03] };
    #[rustfmt::skip]
    table.scaled(card, "agidl kgidl vfbsdoff tvfbsdoff", &[
        ("bgidl", 2.3e9), ("cgidl", 0.5), ("egidl", 0.8), ("rgidl", 1.0), ("fgidl", 1.0),
        ("aigc", a), ("bigc", b), ("cigc", c), ("aigsd", a), ("bigsd", b), ("cigsd", c),
        ("aigbacc", 1.36e-2), ("bigbacc", 1.71e-3), ("cigbacc", 0.075), ("nigbacc", 1.0),
        ("aigbinv", 1.11e-2), ("bigbinv", 9.49e-4), ("cigbinv", 0.006), ("nigbinv", 3.0),
        ("eigbinv", 1.1), ("nigc", 1.0), ("pigcd", 1.0), ("poxedge", 1.0), ("ntox", 1.0),
    ]);
    #[rustfmt::skip]
    table.inherit(card, &[
        ("agisl", "agidl"), ("bgisl", "bgidl"), ("cgisl", "cgidl"), ("egisl", "egidl"),
        ("rgisl", "rgidl"), ("kgisl", "kgidl"), ("fgisl", "fgidl"),
        ("aigs", "aigsd"), ("bigs", "bigsd"), ("cigs", "cigsd"),
        ("aigd", "aigsd"), ("bigd", "bigsd"), ("cigd", "cigsd"),
    ], true);
    table.plain(card, "", &[("toxref", 3e-9), ("gidlclamp", -1e-5)]);
    table.inherit(card, &[("dlcig", "lint"), ("dlcigd", "dlcig")], false);
}

fn read_layout(table: &mut Table, card: &Card) {
    let zeros = "geomod rgeomod rgatemod rbodymod trnqsmod jtweff dmcg dmdg dmcgt xgw xgl web wec wlod kvsat \
                 ku0 lku0 wku0 pku0 tku0 llodku0 wlodku0 kvth0 lkvth0 wkvth0 pkvth0 llodvth wlodvth stk2 steta0";
    #[rustfmt::skip]
    table.plain(card, zeros, &[
        ("rshg", 0.1), ("ngcon", 1.0), ("gbmin", 1e-12), ("rbpb", 50.0), ("rbpd", 50.0),
        ("rbps", 50.0), ("rbdb", 50.0), ("rbsb", 50.0), ("saref", 1e-6), ("sbref", 1e-6),
        ("scref", 1e-6), ("lodk2", 1.0), ("lodeta0", 1.0),
    ]);
    let powers = "rbpsl rbpsw rbpsnf rbpdl rbpdw rbpdnf rbpbxl rbpbxw rbpbxnf rbpbyl rbpbyw rbpbynf \
                  rbsdbxl rbsdbxw rbsdbxnf rbsdbyl rbsdbyw rbsdbynf";
    #[rustfmt::skip]
    table.plain(card, powers, &[
        ("rbps0", 50.0), ("rbpd0", 50.0), ("rbpbx0", 100.0), ("rbpby0", 100.0),
        ("rbsbx0", 100.0), ("rbsby0", 100.0), ("rbdbx0", 100.0), ("rbdby0", 100.0),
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
