//! A linear system whose kernel turns: `x = (cos t, sin t)`.

use wavelax::dae::{Error, Linear, LinearScheme};

fn main() -> Result<(), Error> {
    let a = |t: f64| [t.cos(), t.sin(), 0.0, 0.0];
    let b = |t: f64| [0.0, 0.0, -t.sin(), t.cos()];
    let problem = Linear::new(2, a, b, |_| [0.0, 0.0]);
    let (span, guess) = ([0.0, 2.0], [1.0, 5.0]);
    println!("{:?}", problem.index(span, 100)?);
    println!("consistent start: {:?}", problem.consistent(0.0, &guess)?);

    for scheme in [LinearScheme::Euler, LinearScheme::TurningEuler] {
        let solution = problem.clone().scheme(scheme).solve(&guess, span, 1000)?;
        let error = solution.value(1, 2.0)? - 2f64.sin();
        println!("{scheme:?}: error {error:.1e}");
    }
    Ok(())
}
