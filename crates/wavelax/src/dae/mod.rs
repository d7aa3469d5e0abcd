//! Differential-algebraic equations stated with closures, for programs that have no netlist.
//!
//! | Problem | State it with | Solved by |
//! | --- | --- | --- |
//! | `M y′ = f(t, y)` or `F(t, y, y′) = 0`, with [`Event`]s | [`Ivp`] | Radau IIA of orders 5, 9 and 13 |
//! | `x′ = F(x, z, x′, t)`, `z = G(x, z, x′, t)`; large, sparse or stiff | [`System`] | [`Relaxation`]: the multirate engine, scheme (5.6), or Newton's method on whole waveforms |
//! | `A(t) x′ + B(t) x = q(t)`, with initial or boundary conditions | [`Linear`], [`Boundary`] | collocation; Euler's method, in fixed or turning coordinates |
//! | `f(t, x′, x) = 0` with a moving kernel | [`Implicit`] | collocation; Euler's method |
//! | `A ∂u/∂t = B ∂²u/∂x² + f` with singular A | [`Parabolic`] | the method of lines; Euler's method and central differences |
//! | `y′ = f(t, y, y(t − τ(t)), z)`, `0 = g(t, y)` | [`Delayed`] | collocation; any [`Multistep`] method that converges at index 2 |
//!
//! The last four have `solve_within`, which keeps the error of the whole run within a [`Tolerance`]
//! and estimates it, and `solve`, which takes equal steps and knows nothing of its error.
//!
//! A closure returns an array, a vector or anything else that is a slice of `f64`; matrices are
//! listed row by row. Its length and its finiteness are checked at every call. Jacobians are
//! optional. Every solver returns a [`Solution`] that can be read at any time of its span, or an
//! [`Error`].
//!
//! ```
//! use wavelax::dae::{Argument::Value, Equations, Relaxation, System};
//!
//! // x′ = −z and z = x², so x = 1/(1 + t).
//! let mut system = System::new();
//! let (x, z) = (system.differential(1.0), system.algebraic(0.0));
//! system.add(Equations::new([x, z], [Value(x), Value(z)], |a| [-a[1], a[0] * a[0]]))?;
//! let solution = Relaxation::new().tolerance(1e-8).solve(&system, [0.0, 3.0])?;
//! assert!((solution.value(x, 3.0)? - 0.25).abs() < 1e-5);
//! # Ok::<(), wavelax::dae::Error>(())
//! ```

mod relaxation;

pub use relaxation::Relaxation;
#[doc(inline)]
pub use wavelax_schemes::{
    Argument, Boundary, Contraction, Delayed, Equations, Error, Event, Implicit, Index, Ivp,
    Linear, LinearScheme, Multistep, Occurrence, Parabolic, Refusal, Solution, Solvability,
    Statistics, System, Tolerance, difference_index,
};
