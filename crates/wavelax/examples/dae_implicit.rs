//! A nonlinear system whose kernel moves, from an inconsistent start.

use wavelax::dae::{Error, Implicit};

fn main() -> Result<(), Error> {
    // Only x₀′ + t·x₁′ appears, so the kernel is (−t, 1).
    let problem = Implicit::new(2, |t, rate, x| {
        [rate[0] + t * rate[1] + x[0].sin(), x[1] + x[1].powi(3) - t * x[0] - 2.0]
    });
    let solution = problem.solve(&[1.0, 0.0], [0.0, 1.0], 1000)?;
    for time in [0.0, 0.5, 1.0] {
        println!("x({time}) = {:.4?}", solution.values(time)?);
    }
    Ok(())
}
