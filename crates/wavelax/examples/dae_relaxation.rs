//! Schneider's form: a row of 10,000 tanks, of which the first is filled for one second.

use wavelax::dae::Argument::Value;
use wavelax::dae::{Equations, Error, Relaxation, System};

fn main() -> Result<(), Error> {
    let mut system = System::new();
    let mut inflow = system.algebraic(0.0);
    let tap = |time: f64, _: &[f64]| [if (1.0..2.0).contains(&time) { 1.0 } else { 0.0 }];
    system.add(Equations::timed([inflow], [], tap).jumps([1.0, 2.0]))?;

    let mut levels = Vec::new();
    for _ in 0..10_000 {
        let (level, outflow) = (system.differential(0.0), system.algebraic(0.0));
        // The pipe needs a level of q + 0.2·q·|q| for a flow of q.
        let tank = |a: &[f64]| [a[0] - a[2], a[1] - 0.2 * a[2] * a[2].abs()];
        system.add(Equations::new([level, outflow], [inflow, level, outflow].map(Value), tank))?;
        levels.push(level);
        inflow = outflow;
    }

    let (relaxation, span) = (Relaxation::new(), [0.0, 20.0]);
    println!("conditions (4.19) hold: {}", relaxation.check(&system, span)?.holds);
    let solution = relaxation.solve(&system, span)?;
    let water: f64 =
        levels.iter().map(|&level| solution.value(level, 20.0)).sum::<Result<_, _>>()?;
    println!("water in all tanks at the end: {water:.4} (1 was let in)");
    println!("{:?}", solution.statistics());
    Ok(())
}
