//! Newton's method with a wrong Jacobian, as on the far side of a kink in a transistor's capacitance.

use wavelax_dae::*;
use wavelax_integrate::{Integrator, Scratch, Settings, Signals};

/// More mean a crawl, which is cut short before it fills the memory.
const MOST_CALLS: usize = 20_000;

/// `x' = scale · cos t`, with a Jacobian that is `ratio` times the true one.
#[derive(Clone)]
struct Misled {
    ratio: f64,
    scale: f64,
    calls: usize,
    pattern: Pattern,
    graph: CouplingGraph,
}

impl System for Misled {
    fn unknowns(&self) -> usize {
        1
    }
    fn drives(&self) -> usize {
        0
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
            linear_range: 0.02,
            largest_update: 0.5,
        }
    }
    fn name(&self, _: Signal) -> String {
        "x".into()
    }
    fn extend_drive(&self, _: usize, _: f64, _: &mut Waveform) {}
    fn drive_horizon(&self, _: f64, _: usize) -> f64 {
        f64::INFINITY
    }
    fn couplings(&self) -> &CouplingGraph {
        &self.graph
    }
    fn block(&self, _: &[Signal], _: usize) -> (Box<dyn Block>, Vec<Input>) {
        (self.duplicate(), Vec::new())
    }
}

impl Block for Misled {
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
        Traits { linear: false, has_charge: true, longest_step: f64::INFINITY, devices: 1 }
    }
    fn evaluate(&mut self, at: Point<'_>, out: &mut Equations<'_>) -> bool {
        self.calls += 1;
        let x = if self.calls > MOST_CALLS { f64::NAN } else { at.values[0] };
        out.residual[0] = -self.scale * at.time.cos();
        out.charge[0] = x;
        out.jacobian[0] = at.alpha * self.ratio;
        out.charge_jacobian[0] = self.ratio;
        true
    }
    fn linearise(&self, _: f64, _: &[f64], _: &mut Vec<Entry>) {
        unreachable!("only the contraction check linearises")
    }
}

/// No shorter step cures what Newton's method leaves over, and the predictor can keep it alive in a
/// cycle of a few steps.
#[test]
fn steps_do_not_crawl_on_what_newton_leaves_over() {
    let settings = Settings::for_duration(20.0);
    for case in 0..300 {
        let spread = |stride: f64| (f64::from(case) * stride).fract();
        let ratio = 1.5f64.powf(2.0 * spread(0.618_034) - 1.0);
        let scale = 1e-3 * 1e3f64.powf(spread(0.414_214));
        let start = -scale * spread(0.732_051);
        let (pattern, graph) = (Pattern::new(1, Vec::new()), CouplingGraph::default());
        let system = Misled { ratio, scale, calls: 0, pattern, graph };
        let (_, mut integrator) =
            Integrator::new(&system, &[0], 1, settings, 0.0, |_| start, |_| [0.0; 2]);
        let mut outputs = [Waveform::new(0.0, start)];
        let signals = Signals { sources: &[], should_stop: &|| false };
        let scratch = &mut Scratch::default();
        let result = integrator.advance([0.0, 20.0], signals, &[0], &mut outputs, scratch);
        let steps = integrator.take_counters().steps;
        assert!(result.is_ok() && steps < 2000, "case {case}: {result:?} after {steps} steps");
        let error = (outputs[0].at(20.0) - start - scale * 20f64.sin()).abs();
        assert!(error < 0.05 * scale.max(1.0), "case {case}: off by {error}");
    }
}
