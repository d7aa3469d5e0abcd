//! Times Wavelax and diffsol on one large sparse DAE, at equal error.

mod fibre;
mod peer;

use std::error::Error;
use std::ops::Range;
use std::time::Instant;
use wavelax::dae::{Argument, Equations, Relaxation, System};

const TOLERANCES: [f64; 3] = [1e-4, 1e-5, 1e-6];
const PEER_HALF_DECADES: Range<i32> = 10..19;
const REFERENCE_TOLERANCE: f64 = 1e-10;
const SAMPLES: u32 = 10;

struct Outcome {
    /// All unknowns at one sample time after the other.
    samples: Vec<f64>,
    work: String,
}

fn sample_times() -> impl Iterator<Item = f64> {
    (1..=SAMPLES).map(|sample| fibre::DURATION * f64::from(sample) / f64::from(SAMPLES))
}

fn relax(tolerance: f64) -> Result<Outcome, Box<dyn Error>> {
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

struct Measurement {
    error: f64,
    wall: f64,
    cpu: f64,
}

/// Runs a solver from stating the problem to sampling its solution, and prints a line.
fn measure(
    name: &str,
    solve: fn(f64) -> Result<Outcome, Box<dyn Error>>,
    tolerance: f64,
    reference: &[f64],
) -> Result<Measurement, Box<dyn Error>> {
    let (wall, cpu) = (Instant::now(), cpu_time::ProcessTime::now());
    let Outcome { samples, work } = solve(tolerance)?;
    let (wall, cpu) = (wall.elapsed().as_secs_f64(), cpu.elapsed().as_secs_f64());
    let errors = samples.iter().zip(reference).map(|(found, wanted)| (found - wanted).abs());
    let error = errors.max_by(f64::total_cmp).unwrap_or(f64::NAN);
    println!("{name:8} {tolerance:9.1e} {error:9.1e} {wall:8.2} {cpu:8.2}   {work}");
    Ok(Measurement { error, wall, cpu })
}

fn main() -> Result<(), Box<dyn Error>> {
    let reference = peer::solve(REFERENCE_TOLERANCE)?;
    let is_excited = |voltage: &&f64| voltage.abs() > 1e-6;
    let excited = reference.samples.iter().step_by(fibre::WIDTH).filter(is_excited).count();
    println!(
        "{} unknowns, {:.1}% of the cells away from rest; reference: diffsol at {REFERENCE_TOLERANCE:e}, {}",
        fibre::UNKNOWNS,
        100.0 * (excited * fibre::WIDTH) as f64 / reference.samples.len() as f64,
        reference.work
    );
    println!("solver   tolerance     error   wall/s    cpu/s");
    let mut ours = Vec::new();
    for tolerance in TOLERANCES {
        ours.push(measure("wavelax", relax, tolerance, &reference.samples)?);
    }
    let least_error = ours.iter().map(|run| run.error).fold(f64::INFINITY, f64::min);
    let mut theirs = Vec::new();
    for tolerance in PEER_HALF_DECADES.map(|halves| 10f64.powf(-0.5 * f64::from(halves))) {
        theirs.push(measure("diffsol", peer::solve, tolerance, &reference.samples)?);
        if theirs.last().is_some_and(|run| run.error <= least_error) {
            break;
        }
    }

    println!("\n| tolerance | error | seconds | diffsol | speed-up | in CPU time |");
    println!("| --- | --- | --- | --- | --- | --- |");
    for (tolerance, run) in TOLERANCES.iter().zip(&ours) {
        let Measurement { error, wall, cpu } =
            at_error(&theirs, run.error).ok_or("the peer's runs do not span our error")?;
        let [speed_up, in_cpu] = [wall / run.wall, cpu / run.cpu];
        println!(
            "| {tolerance:e} | {error:.1e} | {:.2} | {wall:.2} | {speed_up:.1} | {in_cpu:.1} |",
            run.wall
        );
    }
    Ok(())
}

/// The times between the two runs on either side of `error`, on logarithmic scales.
fn at_error(runs: &[Measurement], error: f64) -> Option<Measurement> {
    let pair = runs.windows(2).find(|pair| pair[0].error > error && error >= pair[1].error)?;
    let (coarse, fine) = (&pair[0], &pair[1]);
    let share = (coarse.error / error).ln() / (coarse.error / fine.error).ln();
    let between = |from: f64, to: f64| from * (to / from).powf(share);
    Some(Measurement {
        error,
        wall: between(coarse.wall, fine.wall),
        cpu: between(coarse.cpu, fine.cpu),
    })
}
