//! One large sparse DAE, of which most is at rest.

mod fibre;
mod peer;

use crate::Result;
use crate::curve::{Curve, Panel, Run};
use std::ops::Range;
use wavelax::dae::{Argument, Equations, Relaxation, System};

const TOLERANCES: [f64; 3] = [1e-4, 1e-5, 1e-6];
const PEER_DECADES: Range<i32> = 5..11;
const REFERENCE_TOLERANCE: f64 = 1e-12;
const SAMPLES: u32 = 10;

struct Outcome {
    /// All unknowns at one sample time after the other.
    samples: Vec<f64>,
    work: String,
}

fn sample_times() -> impl Iterator<Item = f64> {
    (1..=SAMPLES).map(|sample| fibre::DURATION * f64::from(sample) / f64::from(SAMPLES))
}

fn relax(tolerance: f64) -> Result<Outcome> {
    let mut system = System::new();
    for cell in fibre::start().chunks_exact(fibre::WIDTH) {
        cell[..3].iter().for_each(|&start| _ = system.differential(start));
        system.algebraic(cell[3]);
    }
    for cell in 0..fibre::CELLS {
        let (sources, threshold) = (fibre::sources(cell), fibre::threshold(cell));
        let listed = |a: &[f64]| std::array::from_fn(|k| a[k]);
        let sides = move |a: &[f64]| fibre::sides(threshold, listed(a));
        let jacobian = move |_, a: &[f64]| -> [f64; 24] {
            let rows = fibre::jacobian(threshold, listed(a));
            std::array::from_fn(|k| rows.as_flattened()[k])
        };
        let own = sources[..fibre::WIDTH].to_vec();
        system.add(Equations::new(own, sources.map(Argument::Value), sides).jacobian(jacobian))?;
    }
    let solution = Relaxation::new().tolerance(tolerance).solve(&system, [0.0, fibre::DURATION])?;
    let samples =
        sample_times().map(|time| solution.values(time)).collect::<Result<Vec<_>, _>>()?;
    Ok(Outcome { samples: samples.concat(), work: format!("{:?}", solution.statistics()) })
}

/// Runs a solver from stating the problem to sampling its solution, and prints a line.
fn measure(
    name: &str,
    solve: fn(f64) -> Result<Outcome>,
    tolerance: f64,
    reference: &[f64],
) -> Result<Run> {
    let began = cpu_time::ProcessTime::now();
    let Outcome { samples, work } = solve(tolerance)?;
    let seconds = began.elapsed().as_secs_f64();
    let errors = samples.iter().zip(reference).map(|(found, wanted)| (found - wanted).abs());
    let error = errors.max_by(f64::total_cmp).unwrap_or(f64::NAN);
    println!("{name} at {tolerance:.0e}: error {error:.1e} in {seconds:.2} s; {work}");
    Ok(Run { tolerance, error, seconds })
}

pub fn compare() -> Result<Panel> {
    let reference = peer::solve(REFERENCE_TOLERANCE)?.samples;
    let is_excited = |voltage: &&f64| voltage.abs() > 1e-6;
    let excited = reference.iter().step_by(fibre::WIDTH).filter(is_excited).count();
    let share = (excited * fibre::WIDTH) as f64 / reference.len() as f64;
    println!("{} unknowns, {:.1}% of the cells away from rest", fibre::UNKNOWNS, 100.0 * share);
    let ours = TOLERANCES.map(|tolerance| measure("Wavelax", relax, tolerance, &reference));
    let ours = Curve(ours.into_iter().collect::<Result<_>>()?);
    let mut theirs = Curve::default();
    for decade in PEER_DECADES {
        theirs.0.push(measure("diffsol", peer::solve, 0.1f64.powi(decade), &reference)?);
        if ours.0.iter().all(|run| theirs.seconds_for(run.error).is_some()) {
            break;
        }
    }
    println!("\n| tolerance | error | CPU seconds | diffsol | speed-up |");
    println!("| --- | --- | --- | --- | --- |");
    for Run { tolerance, error, seconds } in &ours.0 {
        let peer = theirs.seconds_for(*error).ok_or("the peer does not reach our error")?;
        let speed_up = peer / seconds;
        println!("| {tolerance:e} | {error:.1e} | {seconds:.2} | {peer:.1} | {speed_up:.1} |");
    }
    Ok(Panel { name: "ring of 100,000", curves: [ours, theirs, Curve::default()] })
}
