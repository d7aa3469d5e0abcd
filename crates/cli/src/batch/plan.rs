//! The jobs of a batch: every deck at every corner, set value, step and seed.

use crate::arguments::{Batch, Overrides};
use crate::failure;
use std::collections::HashSet;
use std::path::Path;
use wavelax::{Error, Netlist};

const MOST_JOBS: usize = 1_000_000;
const FIRST_SEED: u64 = 1;
/// Leaves room for the numbers within the longest file name.
const LABEL_CHARACTERS: usize = 48;

pub struct Job<'a> {
    /// Also its folder. It does not change when decks are added to the end of the batch.
    pub name: String,
    pub path: &'a Path,
    pub deck: &'a Result<Netlist, Error>,
    pub overrides: Overrides,
}

pub fn jobs<'a>(
    arguments: &'a Batch,
    decks: &'a [Result<Netlist, Error>],
) -> Result<Vec<Job<'a>>, Error> {
    let first_seed = arguments.seed.unwrap_or(FIRST_SEED);
    let samples = arguments.monte_carlo.map_or(1, |samples| samples as usize);
    let seed_of = |sample: usize| match arguments.monte_carlo {
        Some(_) => Some(first_seed.wrapping_add(sample as u64)),
        None => arguments.seed,
    };
    let at_corner =
        |corner: &String| Overrides { corner: Some(corner.clone()), ..Overrides::default() };
    let mut variants: Vec<_> = arguments.corner.iter().map(at_corner).collect();
    variants.extend(arguments.corner.is_empty().then(Overrides::default));
    for (name, values) in &arguments.set {
        variants = with_each(variants, name, values)?;
    }
    within_limit(variants.len().saturating_mul(samples).saturating_mul(arguments.decks.len()))?;

    let (mut jobs, mut labels) = (Vec::new(), HashSet::new());
    for (path, deck) in arguments.decks.iter().zip(decks) {
        let (label, earlier) = (label(path, &mut labels), jobs.len());
        for variant in &variants {
            let points = stepped(deck, variant)?;
            within_limit(jobs.len().saturating_add(points.len().saturating_mul(samples)))?;
            for point in points {
                for sample in 0..samples {
                    let name = format!("{label}-{:04}", jobs.len() - earlier + 1);
                    let overrides = Overrides { seed: seed_of(sample), ..point.clone() };
                    jobs.push(Job { name, path, deck, overrides });
                }
            }
        }
    }
    Ok(jobs)
}

/// `variant` at every point of the deck's `.step` cards. A bad deck is one job, which will fail.
fn stepped(deck: &Result<Netlist, Error>, variant: &Overrides) -> Result<Vec<Overrides>, Error> {
    let Ok(deck) = deck.clone().and_then(|netlist| variant.apply(netlist).expand()) else {
        return Ok(vec![variant.clone()]);
    };
    let with = |point: Vec<_>| Overrides {
        parameters: [&variant.parameters[..], &point].concat(),
        ..variant.clone()
    };
    Ok(deck.steps()?.into_iter().map(with).collect())
}

fn with_each(
    variants: Vec<Overrides>,
    name: &str,
    values: &[f64],
) -> Result<Vec<Overrides>, Error> {
    within_limit(variants.len().saturating_mul(values.len()))?;
    if variants.iter().take(1).flat_map(|x| &x.parameters).any(|(known, _)| known == name) {
        return Err(failure::input(format!("`{name}` is set twice; write `--set {name}=A,B`")));
    }
    let with = |variant: &Overrides, value: f64| {
        let mut variant = variant.clone();
        variant.parameters.push((name.into(), value));
        variant
    };
    Ok(variants.iter().flat_map(|x| values.iter().map(|&value| with(x, value))).collect())
}

fn within_limit(jobs: usize) -> Result<(), Error> {
    if jobs > MOST_JOBS {
        return Err(failure::input(format!("past the limit of {MOST_JOBS} jobs; split the batch")));
    }
    Ok(())
}

/// The deck's file name, numbered if another has it, even in another letter case.
fn label(path: &Path, taken: &mut HashSet<String>) -> String {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let stem = stem.replace(|c: char| !c.is_alphanumeric() && !"._-".contains(c), "_");
    let stem: String = stem.chars().take(LABEL_CHARACTERS).collect();
    let (mut label, mut number) = (stem.clone(), 1);
    while !taken.insert(label.to_lowercase()) {
        number += 1;
        label = format!("{stem}_{number}");
    }
    label
}
