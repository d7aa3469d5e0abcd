//! Heat `u` and a potential `v` that follows it at once: `u_t = u_xx − v`, `0 = v_xx + u`.

use std::f64::consts::PI;
use wavelax::dae::{Error, Parabolic};

fn main() -> Result<(), Error> {
    let (a, b) = ([1.0, 0.0, 0.0, 0.0], [1.0, 0.0, 0.0, 1.0]);
    let problem = Parabolic::new(2, move |_, _| a, move |_, _| b, |_, _, u| [-u[1], u[0]]);
    let (cells, end) = (40, 0.1);
    let solution = problem.solve(|x| [(PI * x).sin(), 0.0], cells, [0.0, end], 1000)?;

    let middle = 2 * (cells / 2);
    let exact = (-(PI * PI + 1.0 / (PI * PI)) * end).exp();
    println!("u = {:.4}, exactly {exact:.4}", solution.value(middle, end)?);
    println!("v = {:.4}, exactly {:.4}", solution.value(middle + 1, end)?, exact / (PI * PI));
    Ok(())
}
