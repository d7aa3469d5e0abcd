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
mod model;
mod mos;
pub mod osdi;
mod physics;
mod precision;
mod recipe;
mod simd;

pub use kernel::{Bias, Core, Family, Instance, LANES, Lanes, Layout, Pack, Rows, Terminal};
pub use model::{Conditions, Expansion, Model, ModelError, Part};
pub use simd::InstructionSet;

use card::{Card, error};
use recipe::into_model;

/// The built-in model for a `.model` card of this lower-case type, with lower-case parameters.
pub fn model(
    kind: &str,
    parameters: &[(&str, f64)],
    conditions: &Conditions,
) -> Result<Box<dyn Model>, ModelError> {
    let card = &Card::new(parameters)?;
    let polarity = if kind.starts_with('p') { -1.0 } else { 1.0 };
    Ok(match kind {
        "d" => into_model(diode::DiodeCard::read(card, conditions)?, card),
        "npn" | "pnp" => into_model(bjt::BjtCard::read(card, polarity, conditions)?, card),
        "njf" | "pjf" => into_model(jfet::JfetCard::read(card, polarity, conditions)?, card),
        "nmos" | "pmos" => match card.mode("level", 1, &[1, 2, 3, 8, 49, 14, 54])? {
            8 | 49 => into_model(bsim::Bsim3Card::read(card, polarity, conditions)?, card),
            14 | 54 => into_model(bsim::Bsim4Card::read(card, polarity, conditions)?, card),
            level => into_model(mos::MosCard::read(card, level, polarity, conditions)?, card),
        },
        _ => {
            return Err(error(
                format!("there is no built-in model of type `{kind}`"),
                "use d, nmos, pmos, npn, pnp, njf or pjf, or load a compiled (OSDI) model",
            ));
        }
    })
}
