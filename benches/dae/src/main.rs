//! Work against precision, for Wavelax and diffsol.
//!
//! The arguments may be `small` or `ring`, to run only those, and the name of an SVG file to write.

mod curve;
mod plot;
#[path = "../../../crates/schemes/tests/adaptive/problems.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod problems;
mod ring;
mod small;

use wavelax::dae::{Ivp, Tolerance};

type Result<T, E = Box<dyn std::error::Error>> = std::result::Result<T, E>;

fn main() -> Result<()> {
    let (pictures, parts): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|word| word.ends_with(".svg"));
    if let Some(word) = parts.iter().find(|word| !["small", "ring"].contains(&word.as_str())) {
        return Err(format!("`{word}` is not `small`, `ring` or a name that ends in .svg").into());
    }
    let is_wanted = |part: &str| parts.is_empty() || parts.iter().any(|word| word == part);
    let mut panels = if is_wanted("small") { small::compare() } else { Vec::new() };
    panels.extend(is_wanted("ring").then(ring::compare).transpose()?);
    Ok(pictures.iter().try_for_each(|path| std::fs::write(path, plot::svg(&panels)))?)
}
