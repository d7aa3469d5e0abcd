//! The steps of a system with a delay: a collocation polynomial first, then the multistep method.

use super::Delayed;
use super::method::{Multistep, lagrange, lagrange_slopes};
use super::stages::{Blend, Stage, Stages, require_consistent};
use crate::error::{Error, Result, require};
use crate::function::Tangent;
use crate::mesh::Mesh;
use crate::newton::{Newton, dense_pattern};
use crate::solution::{Solution, Statistics, interpolate};
use std::collections::VecDeque;
use wavelax_dae::Waveform;

/// Rounding in y reaches z divided by the step. Newton's method must not chase it.
const ROUNDING_IN_Z: f64 = 1e-4;

struct Run<'a> {
    problem: &'a Delayed,
    method: &'a Multistep,
    mesh: Mesh,
    degree: usize,
    scales: Vec<f64>,
    /// The history of y and z, with a knot at each point so far.
    waveforms: Vec<Waveform>,
    /// The sign that the index test found last.
    orientation: Option<f64>,
}

pub(super) fn solve(
    problem: &Delayed,
    method: &Multistep,
    mesh: Mesh,
    degree: usize,
    scales: Vec<f64>,
    guess: &[f64],
) -> Result<Solution> {
    // With k points of its own, the method never needs the z of the start, which no step fixes.
    let opening = method.steps().max(method.order());
    require(mesh.steps >= opening, "the mesh has fewer steps than the method needs to start")?;
    crate::dense::require_size(opening * scales.len())?;
    let mut run =
        Run { problem, method, mesh, degree, scales, waveforms: Vec::new(), orientation: None };
    let newton_iterations = run.open(opening, guess)? + run.go_on(opening)?;
    let steps = mesh.steps as u64;
    let statistics = Statistics { steps, newton_iterations, ..Statistics::default() };
    Ok(Solution::new(mesh.span, run.waveforms.into_iter().map(Some).collect(), statistics))
}

impl Run<'_> {
    /// Computes the first `count` points at once, and returns the Newton iterations.
    fn open(&mut self, count: usize, guess: &[f64]) -> Result<u64> {
        let (mesh, n, size) = (self.mesh, self.problem.differential, self.scales.len());
        let mut start = self.problem.history.vector(mesh.span[0], &[], n)?;
        require_consistent(self.problem, &self.scales, mesh.span[0], &start)?;
        start.extend(guess);
        self.waveforms = start.iter().map(|&value| Waveform::new(mesh.span[0], value)).collect();
        let stage = |point: usize| {
            let slopes = lagrange_slopes(count, point as f64).into_iter().map(|w| w / mesh.step());
            Ok(Stage {
                time: mesh.time(point),
                slope: self.blend(0, slopes, n, count),
                state: self.blend(point, [1.0], size, count),
                delayed: self.delayed(mesh.time(point), count)?,
                point_time: mesh.time(point),
            })
        };
        let stages = (1..=count).map(stage).collect::<Result<_>>()?;
        let mut newton = self.newton(count);
        let mut points = start.repeat(count);
        self.solve(&mut newton, stages, &mut points)?;

        let mut slope = self.blend(0, lagrange_slopes(count, 0.0), n, count);
        slope.known = slope.at(&points, size).map(|per_step| per_step / mesh.step()).collect();
        let backwards = Blend { known: vec![0.0; size], weights: lagrange(count - 1, -1.0) };
        start.splice(n.., backwards.at(&points, size).skip(n));
        let (time, state) = (mesh.span[0], Blend { known: start.clone(), weights: Vec::new() });
        let stage = Stage { time, slope, state, delayed: self.delayed(time, 0)?, point_time: time };
        newton.with(|equations| {
            equations.stages = vec![stage];
            equations.meet_hidden_constraint(&mut start)
        })?;
        points.splice(..0, start);
        for (unknown, waveform) in self.waveforms.iter_mut().enumerate() {
            *waveform = Waveform::new(time, points[unknown]);
            let value = |point: usize| points[point * size + unknown];
            interpolate(waveform, mesh, 1..=count, self.method.order(), value);
        }
        Ok(newton.iterations)
    }

    /// Takes the method's steps after point `opened`, and returns the Newton iterations.
    fn go_on(&mut self, opened: usize) -> Result<u64> {
        let (mesh, n, size) = (self.mesh, self.problem.differential, self.scales.len());
        let Multistep { alpha, beta, is_one_leg } = self.method;
        let (k, order) = (self.method.steps(), self.method.order());
        let needs_rates = !is_one_leg && beta[..k].iter().any(|&weight| weight != 0.0);
        let recent = (opened + 1 - k..=opened).filter(|_| needs_rates);
        let mut rates: VecDeque<Vec<f64>> =
            recent.map(|point| self.rate(point)).collect::<Result<_>>()?;
        // With a guess of the method's own order, what Newton's method leaves is far below its error.
        let predictor = lagrange(order - 1, order as f64);
        let mut newton = self.newton(1);
        for point in opened + 1..=mesh.steps {
            let (first, point_time) = (point - k, mesh.time(point));
            let per_step = mesh.step() * if *is_one_leg { 1.0 } else { beta[k] };
            let mut slope = self.blend(first, alpha.iter().map(|w| w / per_step), n, 1);
            for (weight, rate) in beta.iter().zip(&rates) {
                slope.known.iter_mut().zip(rate).for_each(|(sum, f)| *sum -= weight / beta[k] * f);
            }
            let (time, state) = if *is_one_leg {
                let time = point_time - (k as f64 - self.method.centre()) * mesh.step();
                (time, self.blend(first, beta.iter().copied(), size, 1))
            } else {
                (point_time, self.blend(point, [1.0], size, 1))
            };
            let stage = Stage { time, slope, state, delayed: self.delayed(time, 1)?, point_time };
            let mut values = self.blend(point - predictor.len(), predictor.clone(), size, 0).known;
            self.solve(&mut newton, vec![stage], &mut values)?;
            for (waveform, value) in self.waveforms.iter_mut().zip(values) {
                let mut recent = [value; 4];
                for (back, slot) in recent.iter_mut().enumerate().take(point + 1).skip(1) {
                    *slot = waveform.segments()[point - back].last();
                }
                interpolate(waveform, mesh, point..=point, order, |at| recent[point - at]);
            }
            if rates.pop_front().is_some() {
                rates.push_back(self.rate(point)?);
            }
        }
        Ok(newton.iterations)
    }

    fn newton(&self, points: usize) -> Newton<Stages> {
        let n = self.problem.differential;
        let stages = Stages {
            f: self.problem.f.clone(),
            g: self.problem.g.clone(),
            differential: n,
            scales: self.scales.clone(),
            stages: Vec::new(),
            of_f: Tangent::default(),
            of_g: Tangent::default(),
        };
        let mut scales = self.scales.clone();
        let coarsening = (ROUNDING_IN_Z * self.mesh.steps as f64).max(1.0);
        scales[n..].iter_mut().for_each(|scale| *scale *= coarsening);
        Newton::new(stages, dense_pattern(points * scales.len()), &scales.repeat(points), 2)
    }

    fn solve(
        &mut self,
        newton: &mut Newton<Stages>,
        stages: Vec<Stage>,
        points: &mut [f64],
    ) -> Result<()> {
        let times: Vec<f64> = stages.iter().map(|stage| stage.point_time).collect();
        newton.with(|equations| equations.stages = stages);
        let result = newton.solve(points, times[0]);
        for (index, &time) in times.iter().enumerate() {
            let sign = newton.with(|equations| equations.require_index_two(index, points))?;
            if *self.orientation.get_or_insert(sign) != sign {
                return Err(Error::HigherIndex { limit: 2, time });
            }
        }
        result
    }

    /// The first `width` unknowns, weighted over the points from `first` on. Those after the last
    /// known point are among the `new` ones.
    fn blend(
        &self,
        first: usize,
        weights: impl IntoIterator<Item = f64>,
        width: usize,
        new: usize,
    ) -> Blend {
        let known = self.waveforms[0].segments().len();
        let mut blend = Blend { known: vec![0.0; width], weights: vec![0.0; new] };
        for (point, weight) in (first..).zip(weights) {
            if point >= known {
                blend.weights[point - known] = weight;
                continue;
            }
            for (sum, waveform) in blend.known.iter_mut().zip(&self.waveforms) {
                *sum += weight * waveform.segments()[point].last();
            }
        }
        blend
    }

    /// `y(time − τ(time))`. The points around it never reach back over the start, where y may bend.
    fn delayed(&self, time: f64, new: usize) -> Result<Blend> {
        let n = self.problem.differential;
        let delay = self.problem.delay_at(time)?;
        if time - delay <= self.mesh.span[0] {
            let known = self.problem.history.vector(time - delay, &[], n)?;
            return Ok(Blend { known, weights: vec![0.0; new] });
        }
        let last = self.waveforms[0].segments().len() - 1 + new;
        let (position, degree) = (self.mesh.position(time - delay), self.degree.min(last));
        let first = ((position - 0.5 * degree as f64).round().max(0.0) as usize).min(last - degree);
        Ok(self.blend(first, lagrange(degree, position - first as f64), n, new))
    }

    /// f at a known point.
    fn rate(&self, point: usize) -> Result<Vec<f64>> {
        let (time, n) = (self.mesh.time(point), self.problem.differential);
        let mut arguments = self.blend(point, [1.0], self.scales.len(), 0).known;
        arguments.splice(n..n, self.delayed(time, 0)?.known);
        self.problem.f.function.vector(time, &arguments, n)
    }
}
