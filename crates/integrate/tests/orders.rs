//! The integrators against closed forms.

use wavelax_dae::*;
use wavelax_integrate::{Formula, Integrator, Scratch, Settings, Signals, Source};

/// `d/dt (x + x³/3) + z = 0` and `z = x − u − forcing(t)`, or the same without the cube.
#[derive(Clone)]
struct Problem {
    cubic: f64,
    forcing: fn(f64) -> f64,
    pattern: Pattern,
    graph: CouplingGraph,
}

impl Problem {
    fn new(cubic: f64, forcing: fn(f64) -> f64) -> Self {
        Self {
            cubic,
            forcing,
            pattern: Pattern::new(2, vec![(0, 1), (1, 0)]),
            graph: CouplingGraph::default(),
        }
    }
}

impl System for Problem {
    fn unknowns(&self) -> usize {
        2
    }
    fn drives(&self) -> usize {
        1
    }
    fn variable(&self, _: Signal) -> Variable {
        Variable {
            absolute: 0.0,
            floor: 1.0,
            may_have_index_two: false,
            is_integral: false,
            retained: 1.0,
            leeway: 1.0,
            rails: None,
            linear_range: 1e-6,
            largest_update: 1.0,
        }
    }
    fn name(&self, signal: Signal) -> String {
        signal.to_string()
    }
    fn extend_drive(&self, _: usize, _: f64, _: &mut Waveform) {}
    fn drive_horizon(&self, _: f64, _: usize) -> f64 {
        f64::INFINITY
    }
    fn couplings(&self) -> &CouplingGraph {
        &self.graph
    }
    fn block(&self, _: &[Signal], _: usize) -> (Box<dyn Block>, Vec<Input>) {
        (self.duplicate(), vec![Input { signal: 2, gain: 1.0, valve: None }])
    }
}

impl Block for Problem {
    fn duplicate(&self) -> Box<dyn Block> {
        Box::new(self.clone())
    }
    fn probes(&self) -> &[(u32, Variable)] {
        &[]
    }
    fn pattern(&self) -> &Pattern {
        &self.pattern
    }
    fn traits(&self) -> Traits {
        let linear = self.cubic == 0.0;
        Traits { linear, has_charge: true, longest_step: f64::INFINITY, devices: 1 }
    }
    fn evaluate(&mut self, at: Point<'_>, out: &mut Equations<'_>) -> bool {
        let [x, z, u] = at.values.try_into().unwrap();
        let capacitance = 1.0 + self.cubic * x * x;
        out.residual.copy_from_slice(&[z, z - x + u + (self.forcing)(at.time)]);
        out.charge.copy_from_slice(&[x + self.cubic * x.powi(3) / 3.0, 0.0]);
        out.jacobian.copy_from_slice(&[at.alpha * capacitance, 1.0, -1.0, 1.0]);
        out.charge_jacobian.copy_from_slice(&[capacitance, 0.0, 0.0, 0.0]);
        true
    }
    fn linearise(&self, _: f64, _: &[f64], _: &mut Vec<Entry>) {
        unreachable!("only the contraction check linearises")
    }
}

/// x and z over [0, `end`], and the number of steps.
fn integrate(
    problem: &Problem,
    input: &Waveform,
    end: f64,
    settings: Settings,
) -> ([Waveform; 2], u64) {
    let start = [0.0, -(problem.forcing)(0.0), 0.0];
    let (inputs, mut integrator) = Integrator::new(
        problem,
        &[0, 1],
        2,
        settings,
        0.0,
        |signal| start[signal as usize],
        |_| [0.0; 2],
    );
    let mut outputs = [0, 1].map(|k| Waveform::new(0.0, start[k]));
    let source = Source { waveform: input, tolerance: settings.relative, gain: 1.0 };
    let signals = Signals { sources: &vec![source; inputs.len()], should_stop: &|| false };
    integrator
        .advance([0.0, end], signals, &[0, 1], &mut outputs, &mut Scratch::default())
        .unwrap();
    (outputs, integrator.take_counters().steps)
}

/// Checks that the error of the dense output falls as the number of steps to the power `order`.
fn assert_order(problem: &Problem, input: &Waveform, exact: impl Fn(f64) -> [f64; 2]) {
    for (formula, order) in [
        (Formula::Bdf(1), 1),
        (Formula::Bdf(2), 2),
        (Formula::Bdf(3), 3),
        (Formula::Trapezoidal, 2),
    ] {
        let runs = [0.008, 0.004, 0.002, 0.001].map(|step: f64| {
            let relative = 5.0 * step.powi(order + 1);
            let settings = Settings {
                formula,
                relative,
                longest_step: step,
                resolution: step,
                ..Settings::for_duration(4.0)
            };
            let (outputs, steps) = integrate(problem, input, 4.0, settings);
            let times = || (0..997).map(|k| 4.0 * (f64::from(k) + 0.5) / 997.0);
            (
                steps as f64,
                [0, 1].map(|k| {
                    times().map(|t| (outputs[k].at(t) - exact(t)[k]).abs()).fold(0.0, f64::max)
                }),
            )
        });
        for k in [0, 1] {
            let ((coarse_steps, coarse), (fine_steps, fine)) = (runs[0], runs[3]);
            let observed = (coarse[k] / fine[k]).ln() / (fine_steps / coarse_steps).ln();
            assert!(
                (observed - f64::from(order)).abs() < 0.3,
                "{formula:?}, unknown {k}: order {observed} from {runs:?}"
            );
        }
    }
}

#[test]
fn orders_on_a_manufactured_solution() {
    let problem = Problem::new(1.0, |t| t.sin() + (1.0 + t.sin().powi(2)) * t.cos());
    assert_order(&problem, &Waveform::new(0.0, 0.0), |t| {
        [t.sin(), -(1.0 + t.sin().powi(2)) * t.cos()]
    });
}

fn steps_at(levels: &[(f64, f64)], end: f64) -> Waveform {
    let mut input = Waveform::new(0.0, 0.0);
    let mut value = 0.0;
    for &(time, next) in levels {
        input.push(Segment { knot: Knot::Jump, ..Segment::constant(time, value) });
        value = next;
    }
    input.push(Segment::constant(end, value));
    input
}

#[test]
fn orders_across_a_jump() {
    let exact =
        |t: f64| if t <= 1.234 { [0.0; 2] } else { [1.0 - (1.234 - t).exp(), -(1.234 - t).exp()] };
    assert_order(&Problem::new(0.0, |_| 0.0), &steps_at(&[(1.234, 1.0)], 4.0), exact);
}

#[test]
fn radau_has_order_five_at_its_points_and_four_between_them() {
    let problem = Problem::new(0.0, |t| t.sin() + t.cos());
    let [coarse, fine] = [0.4, 0.1].map(|longest_step| {
        let settings =
            Settings { formula: Formula::Radau, longest_step, ..Settings::for_duration(40.0) };
        let ([x, _], _) = integrate(&problem, &Waveform::new(0.0, 0.0), 40.0, settings);
        // By then the errors of the opening steps have died away.
        let late = || x.segments().windows(2).filter(|pair| pair[0].end > 30.0);
        [0.0, 0.35].map(|share: f64| {
            let times = late().map(|pair| pair[1].end + share * (pair[0].end - pair[1].end));
            times.map(|t| (x.at(t) - t.sin()).abs()).fold(0.0, f64::max)
        })
    });
    let orders = [0, 1].map(|k| (coarse[k] / fine[k]).log(4.0));
    assert!((orders[0] - 5.0).abs() < 0.3 && (orders[1] - 4.0).abs() < 0.3, "{orders:?}");
}

#[test]
fn radau_meets_its_tolerance_on_a_nonlinear_charge() {
    let problem = Problem::new(1.0, |t| t.sin() + (1.0 + t.sin().powi(2)) * t.cos());
    for relative in [1e-4, 1e-7, 1e-10] {
        let settings =
            Settings { formula: Formula::Radau, relative, ..Settings::for_duration(4.0) };
        let ([x, _], _) = integrate(&problem, &Waveform::new(0.0, 0.0), 4.0, settings);
        let times = (0..997).map(|k| 4.0 * (f64::from(k) + 0.5) / 997.0);
        let error = times.map(|t| (x.at(t) - t.sin()).abs()).fold(0.0, f64::max);
        assert!(error < relative, "{error} at {relative}");
    }
}

#[test]
fn at_a_jump_the_charge_stays_and_the_algebraic_unknown_takes_both_values() {
    let settings = Settings::for_duration(2.0);
    // A nonlinear block is led through the jump, within a 1,000th of the resolution.
    for (cubic, width) in [(0.0, 1e-12), (1.0, 1e-3 * settings.resolution)] {
        let input = steps_at(&[(1.0, 1.0)], 2.0);
        let ([x, z], _) = integrate(&Problem::new(cubic, |_| 0.0), &input, 2.0, settings);
        assert_eq!([x.at(1.0), z.at(1.0)], [0.0, 0.0]);
        assert!(
            x.at(1.0 + width).abs() < 1e-9 + width
                && (z.at(1.0 + width) + 1.0).abs() < 1e-6 + width
        );
    }
}

#[test]
fn a_short_smooth_pulse_late_in_a_long_rest_is_not_missed() {
    let (begin, end) = (9e5, 1e6);
    let mut input = Waveform::new(0.0, 0.0);
    input.hold_until(begin);
    // No knot is marked, as in the waveform of a neighbour.
    for (time, value, slope) in [(0.5, 1.0, 2.0), (1.0, 0.0, -2.0)] {
        input.push(Segment {
            end: begin + time,
            coefficients: [value, slope, 0.0, 0.0],
            knot: Knot::Smooth,
        });
    }
    let ([x, _], steps) =
        integrate(&Problem::new(0.0, |_| 0.0), &input, end, Settings::for_duration(end));
    let exact = 2.0 * (1.0 - (-0.5f64).exp()).powi(2);
    assert!((x.at(begin + 1.0) - exact).abs() < 5e-3, "{} is not {exact}", x.at(begin + 1.0));
    assert!(steps < 150, "{steps} steps");
}
