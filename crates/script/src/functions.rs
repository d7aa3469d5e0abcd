//! The built-in functions of vectors.

use crate::vector::{interpolated, length};
use crate::{Fault, Shell, Vector, spectrum};
use num_complex::Complex64;
use std::f64::consts::{PI, TAU};
use wavelax_netlist::Quantity;

/// A function's name, its real form, its complex form, and where the real form is defined.
type Analytic = (&'static str, fn(f64) -> f64, fn(Complex64) -> Complex64, fn(f64) -> bool);

const ANALYTIC: [Analytic; 12] = [
    ("sqrt", f64::sqrt, Complex64::sqrt, |x| x >= 0.0),
    ("exp", f64::exp, Complex64::exp, |_| true),
    ("ln", f64::ln, Complex64::ln, |x| x >= 0.0),
    ("log", f64::ln, Complex64::ln, |x| x >= 0.0),
    ("log10", f64::log10, Complex64::log10, |x| x >= 0.0),
    ("sin", f64::sin, Complex64::sin, |_| true),
    ("cos", f64::cos, Complex64::cos, |_| true),
    ("tan", f64::tan, Complex64::tan, |_| true),
    ("sinh", f64::sinh, Complex64::sinh, |_| true),
    ("cosh", f64::cosh, Complex64::cosh, |_| true),
    ("tanh", f64::tanh, Complex64::tanh, |_| true),
    ("atanh", f64::atanh, Complex64::atanh, |x| x.abs() <= 1.0),
];

impl Shell {
    /// None if there is no such function.
    pub(crate) fn function(
        &mut self,
        name: &str,
        arguments: &[Vector],
    ) -> Option<Result<Vector, Fault>> {
        let (x, y) = match arguments {
            [x] => return self.function_of_one(name, x).transpose(),
            [x, y] => (x, y),
            _ => return None,
        };
        let choose = match name {
            "min" => f64::min,
            "max" => f64::max,
            _ => return None,
        };
        let chosen: Vector =
            (0..x.len().max(y.len())).map(|k| choose(x.at(k).re, y.at(k).re)).collect();
        Some(Ok(chosen.of(x.unit).over(y).over(x)))
    }

    fn function_of_one(&mut self, name: &str, x: &Vector) -> Result<Option<Vector>, Fault> {
        // The size of one radian, in the unit of angles.
        let radian = if self.variables.word("units").is_some_and(|x| x.starts_with('d')) {
            180.0 / PI
        } else {
            1.0
        };
        let each =
            |function: &dyn Fn(Complex64) -> f64| x.elements().map(function).collect::<Vector>();
        let by_parts = |function: fn(f64) -> f64| {
            x.by_parts(|parts| parts.iter().copied().map(function).collect())
        };
        let sizes = || x.elements().map(|z| if x.is_complex() { z.norm() } else { z.re });
        let scale = || {
            let cause = format!("`{name}` needs a vector of two or more points over a scale");
            x.scale
                .as_deref()
                .filter(|scale| scale.len() == x.len() && x.len() > 1)
                .ok_or(Fault::new(cause, "use `setscale`"))
        };
        let count = || length(x.at(0).norm());
        let result = match name {
            "par" => x.clone(),
            "mag" | "magnitude" | "abs" => each(&Complex64::norm).of(x.unit),
            "ph" | "phase" => each(&|z| radian * z.arg()),
            "cph" | "cphase" => {
                unwrapped(x.elements().map(|z| radian * z.arg()), radian * TAU).into()
            }
            "unwrap" => unwrapped(x.real.iter().copied(), 360.0).into(),
            "real" | "re" => each(&|z| z.re).of(x.unit),
            "imag" | "im" => each(&|z| z.im).of(x.unit),
            "j" => x.elements().map(|z| Complex64::I * z).collect(),
            "conj" => x.elements().map(|z| z.conj()).collect(),
            "db" => each(&|z| 20.0 * z.norm().log10()),
            "atan" => each(&|z| radian * z.re.atan()),
            "pos" => each(&|z| f64::from(z.re > 0.0)),
            "floor" => by_parts(f64::floor),
            "ceil" => by_parts(f64::ceil),
            "nint" => by_parts(f64::round_ties_even),
            "norm" => {
                let largest = x.elements().map(Complex64::norm).fold(0.0, f64::max);
                x.by_parts(|parts| parts.iter().map(|part| part / largest).collect())
            }
            "length" => (x.len() as f64).into(),
            "mean" => x.by_parts(|parts| vec![mean(parts)]),
            "avg" => x.by_parts(running_mean),
            "stddev" => {
                let centre = x.elements().sum::<Complex64>() / x.len() as f64;
                let squares: f64 = x.elements().map(|z| (z - centre).norm_sqr()).sum();
                (squares / (x.len() as f64 - 1.0)).sqrt().into()
            }
            "vecmin" | "minimum" => Vector::from(sizes().fold(f64::NAN, f64::min)).of(x.unit),
            "vecmax" | "maximum" => Vector::from(sizes().fold(f64::NAN, f64::max)).of(x.unit),
            "vecd" => x.by_parts(differences),
            "sortorder" => {
                let mut order: Vec<usize> = (0..x.len()).collect();
                order.sort_by(|&a, &b| x.real[a].total_cmp(&x.real[b]));
                order.into_iter().map(|index| index as f64).collect()
            }
            "vector" => (0..count()?).map(|index| index as f64).collect(),
            "cvector" => (0..count()?).map(|index| Complex64::from(index as f64)).collect(),
            "unitvec" => vec![1.0; count()?].into(),
            "deriv" => {
                scale().map(|scale| x.by_parts(|parts| slopes(scale, parts)))?.of(Quantity::Other)
            }
            "integ" => {
                scale().map(|scale| x.by_parts(|parts| areas(scale, parts)))?.of(Quantity::Other)
            }
            "group_delay" => {
                let phases = unwrapped(x.elements().map(Complex64::arg), TAU);
                slopes(scale()?, &phases).iter().map(|slope| -slope / TAU).collect()
            }
            "interpolate" => {
                let (old, new) =
                    (scale()?, self.plots.current().scale_vector().map(|x| x.real.clone()));
                let new = new
                    .ok_or_else(|| Fault::new("the current plot has no scale", "use `setscale`"))?;
                let moved = x.by_parts(|parts| interpolated(old, parts, &new));
                return Ok(Some(Vector { scale: Some(new), ..moved }));
            }
            "fft" => return spectrum::of_vector(scale()?, x).map(Some),
            "rnd" | "sgauss" | "sunif" | "poisson" | "exponential" => {
                x.real.iter().map(|&x| self.draw(name, x)).collect()
            }
            _ => {
                let Some((_, real, complex, is_defined)) =
                    ANALYTIC.iter().find(|entry| entry.0 == name)
                else {
                    return Ok(None);
                };
                let factor =
                    if ["sin", "cos", "tan"].contains(&name) { radian.recip() } else { 1.0 };
                match x.is_complex() || !x.real.iter().all(|&x| x.is_nan() || is_defined(x)) {
                    true => x.elements().map(|z| complex(factor * z)).collect(),
                    false => each(&|z| real(factor * z.re)),
                }
            }
        };
        Ok(Some(result.over(x)))
    }

    fn draw(&mut self, name: &str, argument: f64) -> f64 {
        self.drawn += 1;
        let (draws, index) = (self.draws, self.drawn);
        match name {
            "rnd" => (argument.floor() * draws.uniform(index)).floor(),
            "sgauss" => draws.normal(index),
            "sunif" => 2.0 * draws.uniform(index) - 1.0,
            "poisson" => draws.poisson(index, argument),
            _ => argument * draws.exponential(index),
        }
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn running_mean(values: &[f64]) -> Vec<f64> {
    let mut sum = 0.0;
    let so_far = |(count, value): (u32, &f64)| {
        sum += value;
        sum / f64::from(count)
    };
    (1..).zip(values).map(so_far).collect()
}

/// The changes from one element to the next but one, and at the ends to the next.
fn differences(values: &[f64]) -> Vec<f64> {
    let last = values.len().saturating_sub(1);
    (0..values.len()).map(|k| values[(k + 1).min(last)] - values[k.saturating_sub(1)]).collect()
}

/// Without the jumps by whole turns.
fn unwrapped(phases: impl Iterator<Item = f64>, turn: f64) -> Vec<f64> {
    let mut last = None::<f64>;
    let nearest = |phase: f64| {
        *last.insert(last.map_or(phase, |last| phase - turn * ((phase - last) / turn).round()))
    };
    phases.map(nearest).collect()
}

/// The slope at each point of the parabola through it and its neighbours.
fn slopes(scale: &[f64], values: &[f64]) -> Vec<f64> {
    let chord = |k: usize| (values[k + 1] - values[k]) / (scale[k + 1] - scale[k]);
    let slope = |k: usize| {
        let Some(latest) = scale.len().checked_sub(3) else { return chord(0) };
        let first = k.saturating_sub(1).min(latest);
        let bend = (chord(first + 1) - chord(first)) / (scale[first + 2] - scale[first]);
        chord(first) + bend * (2.0 * scale[k] - scale[first] - scale[first + 1])
    };
    (0..scale.len()).map(slope).collect()
}

/// The integral from the first point to each, by trapezoids.
fn areas(scale: &[f64], values: &[f64]) -> Vec<f64> {
    let mut sum = 0.0;
    let so_far = |k: usize| {
        sum += 0.5 * (values[k] + values[k - 1]) * (scale[k] - scale[k - 1]);
        sum
    };
    [0.0].into_iter().chain((1..scale.len()).map(so_far)).collect()
}
