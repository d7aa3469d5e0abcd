//! `linearize`, `fft` and `fourier`.

use crate::vector::{interpolated, length};
use crate::{Fault, Plot, Shell, Vector, words};
use num_complex::Complex64;
use std::f64::consts::TAU;
use std::fmt::Write;
use std::sync::Arc;
use wavelax_netlist::Quantity;

/// The share of a step by which the points of an even scale may be out of place.
const UNEVENNESS: f64 = 1e-3;
const HARMONICS: f64 = 10.0;

/// Vectors by name.
pub(crate) type Named = Vec<(String, Vector)>;

/// The coefficients of a window that is a sum of cosines, with a mean of 1.
fn cosines(window: &str) -> Option<&'static [f64]> {
    Some(match window {
        "none" | "rectangular" => &[1.0],
        "hann" | "hanning" | "cosine" => &[1.0, -1.0],
        "hamming" => &[1.0, -0.46 / 0.54],
        "blackman" => &[1.0, -0.5 / 0.42, 0.08 / 0.42],
        "blackmanharris" => &[1.0, -0.48829 / 0.35875, 0.14128 / 0.35875, -0.01168 / 0.35875],
        "flattop" => &[1.0, -1.93, 1.29, -0.388, 0.032],
        _ => return None,
    })
}

/// The weight of each of `count` points. They have a mean of about 1, so a tone keeps its height.
fn window(name: &str, order: f64, count: usize) -> Result<Vec<f64>, Fault> {
    let shares = (0..count).map(|k| k as f64 / (count - 1) as f64);
    Ok(match (name, cosines(name)) {
        (_, Some(terms)) => {
            let weight = |x: f64| {
                (0..).zip(terms).map(|(k, term)| term * (TAU * f64::from(k) * x).cos()).sum()
            };
            shares.map(weight).collect()
        }
        ("bartlet" | "bartlett" | "triangle", _) => {
            shares.map(|x| 2.0 - (4.0 * x - 2.0).abs()).collect()
        }
        ("gaussian", _) => {
            let bell: Vec<f64> =
                shares.map(|x| (-0.5 * (order * (2.0 * x - 1.0)).powi(2)).exp()).collect();
            let mean = bell.iter().sum::<f64>() / count as f64;
            bell.iter().map(|weight| weight / mean).collect()
        }
        _ => {
            let remedy = "use none, hanning, hamming, blackman, blackmanharris, bartlet, gaussian or flattop";
            return Err(Fault::new(format!("there is no window `{name}`"), remedy));
        }
    })
}

fn even_step(scale: &[f64]) -> Result<f64, Fault> {
    let [first, .., last] = scale[..] else { return Err(no_transient()) };
    let step = (last - first) / (scale.len() - 1) as f64;
    let is_in_place =
        |(k, time): (usize, &f64)| (time - first - k as f64 * step).abs() <= UNEVENNESS * step;
    let is_even = step > 0.0 && scale.iter().enumerate().all(is_in_place);
    is_even
        .then_some(step)
        .ok_or_else(|| Fault::new("the points are not evenly spaced", "`linearize` first"))
}

fn no_transient() -> Fault {
    Fault::new("the current plot is no transient", "run one, or choose one with `setplot`")
}

/// The amplitudes of the lines from zero up to half the rate of the samples.
fn lines(samples: impl Iterator<Item = Complex64>) -> Vector {
    let mut buffer: Vec<_> = samples.collect();
    let count = buffer.len();
    rustfft::FftPlanner::new().plan_fft_forward(count).process(&mut buffer);
    let amplitude =
        |(k, line): (usize, &Complex64)| line * if k == 0 { 1.0 } else { 2.0 } / count as f64;
    buffer[..=count / 2].iter().enumerate().map(amplitude).collect()
}

fn frequencies(count: usize, step: f64) -> Vec<f64> {
    (0..=count / 2).map(|k| k as f64 / (count as f64 * step)).collect()
}

/// The function `fft()`, which has no window.
pub(crate) fn of_vector(scale: &[f64], vector: &Vector) -> Result<Vector, Fault> {
    let scale = Some(Arc::new(frequencies(scale.len(), even_step(scale)?)));
    Ok(Vector { scale, ..lines(vector.elements()) })
}

impl Shell {
    /// The times of the current plot.
    fn times(&self) -> Result<Arc<Vec<f64>>, Fault> {
        let scale =
            self.plots.current().scale_vector().filter(|x| x.unit == Quantity::Time && x.len() > 1);
        scale.map(|scale| scale.real.clone()).ok_or_else(no_transient)
    }

    /// Makes a plot of `vectors` over a new `scale`, and makes it current.
    fn derive_plot(
        &mut self,
        kind: &str,
        heading: &str,
        scale: (&str, Vector),
        vectors: Named,
    ) -> Result<(), Fault> {
        let old = self.plots.current();
        let mut plot = Plot { scale: Some(scale.0.into()), ..Plot::new(&old.title, heading) };
        plot.insert(scale.0, scale.1);
        for (name, vector) in vectors {
            let name = old.key(&name).unwrap_or(name);
            if Some(&name) != old.scale.as_ref() {
                plot.insert(&name, Vector { scale: None, ..vector });
            }
        }
        self.plots.push(kind, plot)
    }

    /// Moves `vectors` to the transient's printing grid, or to so many `points`, in a new plot.
    pub(crate) fn linearize(&mut self, vectors: Named, points: Option<f64>) -> Result<(), Fault> {
        let times = self.times()?;
        let (first, last) = (times[0], times[times.len() - 1]);
        let own = self.plots.current().grid.unwrap_or([
            first,
            (last - first) / (times.len() - 1) as f64,
            last,
        ]);
        let given =
            |name: &str, default| self.plots.find(name).map_or(default, |vector| vector.at(0).re);
        let (start, stop) = (given("lin-tstart", own[0]), given("lin-tstop", own[2].min(last)));
        let step =
            points.map_or(given("lin-tstep", own[1]), |points| (stop - start) / (points - 1.0));
        let count = length(((stop - start) / step + 1e-6).floor() + 1.0)?;
        self.plots.make_room(count.saturating_mul(vectors.len()))?;
        let grid: Vec<f64> = (0..count).map(|k| start + k as f64 * step).collect();
        let moved = |(name, vector): (String, Vector)| match vector.len() == times.len() {
            true => (name, vector.by_parts(|parts| interpolated(&times, parts, &grid))),
            false => (name, vector),
        };
        let vectors = vectors.into_iter().map(moved).collect();
        let scale = ("time", Vector::from(grid).of(Quantity::Time));
        self.derive_plot("tran", "Transient Analysis (linearized)", scale, vectors)
    }

    /// The spectra of `vectors`, in a new plot.
    pub(crate) fn fft(&mut self, vectors: Named) -> Result<(), Fault> {
        let times = self.times()?;
        let step = even_step(&times)?;
        let order = self.variables.number("specwindoworder").unwrap_or(2.0).max(2.0);
        let weights =
            window(self.variables.word("specwindow").unwrap_or("hanning"), order, times.len())?;
        let spectrum = |(name, vector): (String, Vector)| {
            (
                name,
                lines(vector.elements().zip(&weights).map(|(value, weight)| value * weight))
                    .of(vector.unit),
            )
        };
        let spectra = vectors
            .into_iter()
            .filter(|entry| entry.1.len() == times.len())
            .map(spectrum)
            .collect();
        let scale =
            ("frequency", Vector::from(frequencies(times.len(), step)).of(Quantity::Frequency));
        self.derive_plot("sp", "Spectrum", scale, spectra)
    }

    /// Prints the harmonics of `frequency` in the last period of each of `vectors`. Those of the
    /// Nth vector of the Mth call stay as `fourierMN`: rows of frequencies, magnitudes and phases.
    pub(crate) fn fourier(&mut self, frequency: f64, vectors: Named) -> Result<(), Fault> {
        let times = self.times()?;
        let start = times[times.len() - 1] - frequency.recip();
        if frequency <= 0.0 || start < times[0] - 1e-9 / frequency {
            return Err(Fault::new(
                "the run is shorter than one period",
                "lengthen it, or check the frequency",
            ));
        }
        let harmonics =
            length(self.variables.number("nfreqs").unwrap_or(HARMONICS).clamp(2.0, 1e4))?;
        // So many points that the straight lines between rows are all that errs.
        let count = (8 * harmonics).max(8192);
        let grid: Vec<f64> =
            (0..count).map(|k| start + k as f64 / (count as f64 * frequency)).collect();
        self.fourier_calls += 1;
        for (number, (name, vector)) in (1..).zip(vectors) {
            let spectrum =
                lines(interpolated(&times, &vector.real, &grid).into_iter().map(Complex64::from));
            // The phases are those of sines.
            let line = |k: usize| match spectrum.at(k) {
                mean if k == 0 => (mean.re, 0.0),
                line => (line.norm(), (line * Complex64::I).arg().to_degrees()),
            };
            let rest: f64 = (2..harmonics).map(|k| line(k).0.powi(2)).sum();
            let distortion = 100.0 * rest.sqrt() / line(1).0;
            let cell = |row: usize, k| [k as f64 * frequency, line(k).0, line(k).1][row];
            let table = (0..3).flat_map(|row| (0..harmonics).map(move |k| cell(row, k))).collect();
            let table = Vector { row_length: Some(harmonics), ..table };
            let (plot, call) = (self.plots.current_mut(), self.fourier_calls);
            plot.insert(&format!("fourier{call}{number}"), table);
            plot.insert(&format!("thd{call}{number}"), distortion.into());
            let distortion = words::general(distortion, 6);
            let out = &mut self.printed;
            let _ = writeln!(
                out,
                "Fourier analysis for {name}:\n  No. Harmonics: {harmonics}, THD: {distortion} %\n"
            );
            let _ = writeln!(
                out,
                "Harmonic Frequency   Magnitude   Phase       Norm. Mag   Norm. Phase"
            );
            for k in 0..harmonics {
                let ((size, phase), first) = (line(k), line(1));
                let relative = if k == 0 { [0.0; 2] } else { [size / first.0, phase - first.1] };
                let cells = [k as f64 * frequency, size, phase, relative[0], relative[1]];
                let cells =
                    cells.map(|cell| format!("{:<11}", words::general(cell, 6).to_lowercase()));
                let _ = writeln!(out, " {k:<7} {}", cells.join(" ").trim_end());
            }
        }
        Ok(())
    }
}
