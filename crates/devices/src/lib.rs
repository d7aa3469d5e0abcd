//! Device equations, a folder for each model.
//!
//! Internal to Wavelax: only the `wavelax` crate is kept compatible.

mod bjt;
mod bsim;
mod card;
mod diode;
mod fet;
mod jfet;
mod junction;
mod kernel;
pub mod lag;
pub mod lumped;
mod mesfet;
mod model;
mod mos;
mod noise;
pub mod osdi;
mod physics;
mod precision;
mod quantity;
pub mod quick_gate;
mod recipe;
mod scalar;
mod simd;
pub mod table;
mod vbic;
mod vdmos;

pub use kernel::{
    Bias, Core, Family, Instance, LANES, Lanes, Layout, Nature, Pack, Rows, Terminal,
};
pub use model::{Conditions, Expansion, Model, ModelError, Part, Purpose};
pub use noise::{Noise, SMALL_SIGNAL_TIME, thermal_noise};
pub use simd::InstructionSet;

use card::{Card, error};
use recipe::into_model;

/// The types of `.model` card that are built in.
pub const TYPES: [&str; 12] =
    ["d", "nmos", "pmos", "npn", "pnp", "njf", "pjf", "nmf", "pmf", "vdmos", "vdmosn", "vdmosp"];

/// The built-in model for a `.model` card of this lower-case type, with lower-case parameters.
pub fn model(
    kind: &str,
    parameters: &[(&str, f64)],
    conditions: &Conditions,
) -> Result<Box<dyn Model>, ModelError> {
    read(kind, &Card::new(parameters)?, conditions)
}

/// The names of all parameters that the model of such a card knows.
pub fn vocabulary(kind: &str, parameters: &[(&str, f64)]) -> Result<Vec<String>, ModelError> {
    let mut card = Card::new(parameters)?;
    card.sought = Some(Default::default());
    read(kind, &card, &Conditions::default())?;
    Ok(card.sought.unwrap_or_default().into_inner().into_iter().collect())
}

fn read(kind: &str, card: &Card, conditions: &Conditions) -> Result<Box<dyn Model>, ModelError> {
    // PSpice's cards may set the temperatures of their own devices.
    let conditions = &Conditions {
        temperature: card.or("t_abs", conditions.temperature + card.or("t_rel_global", 0.0)),
        nominal_temperature: card.or("t_measured", conditions.nominal_temperature),
        ..*conditions
    };
    let polarity = if kind.starts_with('p') { -1.0 } else { 1.0 };
    Ok(match kind {
        "d" => into_model(diode::DiodeCard::read(card, conditions)?, card, conditions),
        "npn" | "pnp" => match card.mode("level", 1, &[0, 1, 2, 4, 9])? {
            4 | 9 => {
                into_model(vbic::VbicCard::read(card, polarity, conditions)?, card, conditions)
            }
            _ => into_model(bjt::BjtCard::read(card, polarity, conditions)?, card, conditions),
        },
        "njf" | "pjf" => {
            into_model(jfet::JfetCard::read(card, polarity, conditions)?, card, conditions)
        }
        "nmf" | "pmf" => {
            into_model(mesfet::MesfetCard::read(card, polarity, conditions)?, card, conditions)
        }
        "vdmos" | "vdmosn" | "vdmosp" => {
            let is_p_type = kind == "vdmosp" || card.or("pchan", 0.0) != 0.0;
            into_model(
                vdmos::VdmosCard::read(card, if is_p_type { -1.0 } else { 1.0 }, conditions)?,
                card,
                conditions,
            )
        }
        "nmos" | "pmos" => match card.mode("level", 1, &[1, 2, 3, 6, 7, 8, 9, 49, 53, 14, 54])? {
            9 if card.get("version vth0 vtho").is_none() => {
                return Err(error(
                    "`level = 9` without `vth0` is Philips's MOS9, which is not supported",
                    "use level 3, or level 8 for BSIM3",
                ));
            }
            7..=9 | 49 | 53 => {
                into_model(bsim::Bsim3Card::read(card, polarity, conditions)?, card, conditions)
            }
            14 | 54 => {
                into_model(bsim::Bsim4Card::read(card, polarity, conditions)?, card, conditions)
            }
            level => {
                into_model(mos::MosCard::read(card, level, polarity, conditions)?, card, conditions)
            }
        },
        _ => {
            return Err(error(
                format!("there is no built-in model of type `{kind}`"),
                format!("use one of {}, or load a compiled (OSDI) model", TYPES.join(", ")),
            ));
        }
    })
}
