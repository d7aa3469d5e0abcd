//! Newton's method on whole waveforms takes as many iterations on a fine mesh as on a coarse one.

use wavelax::Method;
use wavelax::dae::Argument::Value;
use wavelax::dae::{Equations, Error, Relaxation, System};

fn main() -> Result<(), Error> {
    let mut system = System::new();
    let (x, y) = (system.differential(1.0), system.algebraic(0.0));
    let sides = |a: &[f64]| [-a[0] * a[1], a[0] + 0.5 * a[1].sin()];
    system.add(Equations::new([x, y], [Value(x), Value(y)], sides))?;

    for steps in [100, 1000, 10_000, 100_000] {
        let newton =
            Relaxation::new().method(Method::Direct).waveform_newton(steps).tolerance(1e-10);
        let solution = newton.solve(&system, [0.0, 1.0])?;
        let (value, iterations) =
            (solution.value(x, 1.0)?, solution.statistics().newton_iterations);
        println!("{steps:>6} steps: x(1) = {value:.10} after {iterations} iterations");
    }
    Ok(())
}
