//! Index 2 with a variable delay: which input z makes y follow `sin t` in spite of a late echo?

use wavelax::dae::{Delayed, Error, Multistep};

fn main() -> Result<(), Error> {
    let delay = |t: f64| 1.0 + 0.5 * t.sin();
    let problem = Delayed::new(
        [1, 1],
        |_, y, echo, z| [z[0] - y[0] * echo[0]],
        |t, y| [y[0] - t.sin()],
        delay,
        |t| [t.sin()],
    );
    let exact = 5f64.cos() + 5f64.sin() * (5.0 - delay(5.0)).sin();
    for method in [Multistep::bdf(2)?, Multistep::bdf(4)?, Multistep::offset(4)?.one_leg()] {
        let solution = problem.solve(&method, &[0.0], [0.0, 5.0], 500)?;
        println!("order {}: error in z {:.1e}", method.order(), solution.value(1, 5.0)? - exact);
    }
    if let Err(refusal) = Multistep::new(&[-1.0, 1.0], &[0.5, 0.5]) {
        println!("the trapezoidal rule: {refusal}");
    }
    Ok(())
}
