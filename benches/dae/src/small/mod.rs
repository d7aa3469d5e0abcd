//! The problems of the Test Set for IVP Solvers. Both solvers get each in the same form.

mod dual;
mod peer;

use crate::Result;
use crate::curve::{Curve, Panel, Run};
use crate::problems::*;
use cpu_time::ProcessTime;
use dual::Dual;
use peer::Method;
use std::ops::RangeInclusive;
use wavelax::dae::Ivp;

/// Of the tolerances, and of the errors at which times are compared.
const DECADES: RangeInclusive<i32> = 2..=12;
const COMPARED_DECADES: RangeInclusive<i32> = 3..=10;
const SHOWN_TOLERANCES: [f64; 3] = [1e-4, 1e-7, 1e-10];
/// A run is repeated for so long, and its least time counts.
const REPEAT_SECONDS: f64 = 0.02;
/// After a run of this length, a solver gets no finer tolerance than the last one shown.
const LONG_SECONDS: f64 = 1.0;

/// A [`Case`] without its type, so that the peer is compiled once.
struct Problem {
    start: Vec<f64>,
    end: f64,
    typical: Vec<f64>,
    mass: Option<Vec<(usize, usize, f64)>>,
    jumps: Vec<f64>,
    index_two: Option<usize>,
    f: fn(f64, &[f64], &mut [f64]),
    /// The Jacobian times a vector.
    slope: fn(f64, &[f64], &[f64], &mut [f64]),
}

fn curve(solve: &dyn Fn(f64) -> Result<Vec<f64>>, error: fn(&[f64]) -> f64) -> Curve {
    let mut runs = Vec::new();
    for decade in DECADES {
        let (tolerance, began) = (0.1f64.powi(decade), ProcessTime::now());
        let found = solve(tolerance).map(|values| error(&values));
        let mut seconds = began.elapsed().as_secs_f64();
        while began.elapsed().as_secs_f64() < REPEAT_SECONDS {
            let again = ProcessTime::now();
            drop(solve(tolerance));
            seconds = seconds.min(again.elapsed().as_secs_f64());
        }
        let found = found.ok().filter(|&error| error < 1.0);
        runs.extend(found.map(|error| Run { tolerance, error, seconds }));
        if seconds > LONG_SECONDS && decade >= *COMPARED_DECADES.end() {
            break;
        }
    }
    Curve(runs)
}

fn panel<const N: usize, C: Case<N>>() -> Panel {
    let problem = Problem {
        start: C::start().into(),
        end: C::END,
        typical: C::TYPICAL.into(),
        mass: C::mass(),
        jumps: C::jumps(),
        index_two: C::INDEX_TWO,
        f: |t, y, out| out.copy_from_slice(&C::f(t, y)),
        slope: |t, y, along, out| {
            let y: [Dual; N] = std::array::from_fn(|k| Dual(y[k], along[k]));
            out.copy_from_slice(&C::f(t, &y).map(|side| side.1));
        },
    };
    let ours = |tolerance| {
        let plain = Ivp::new(N, C::f::<f64>).jumps(C::jumps()).index_two(C::INDEX_TWO);
        let ivp = C::mass().into_iter().fold(plain, Ivp::mass);
        Ok(ivp.solve(&C::start(), [0.0, C::END], &C::tolerance(tolerance))?.values(C::END)?)
    };
    let theirs = |method| curve(&|tolerance| peer::solve(&problem, method, tolerance), C::error);
    let curves = [curve(&ours, C::error), theirs(Method::Bdf), theirs(Method::Esdirk)];
    Panel { name: C::NAME, curves }
}

/// None for no values.
fn geometric_mean(values: &[f64]) -> Option<f64> {
    let sum: f64 = values.iter().map(|value| value.ln()).sum();
    (!values.is_empty()).then(|| (sum / values.len() as f64).exp())
}

fn shown(value: Option<f64>) -> String {
    value.map_or("fails".into(), |value| format!("{value:.1}"))
}

pub fn compare() -> Vec<Panel> {
    let makers = [
        panel::<_, Robertson>,
        panel::<_, RobertsonDae>,
        panel::<_, Hires>,
        panel::<_, VanDerPol>,
        panel::<_, Oregonator>,
        panel::<_, AkzoNobel>,
        panel::<_, Amplifier>,
        panel::<_, RingModulator>,
        panel::<_, Nand>,
        panel::<_, ChargePump>,
    ];
    println!("| problem | digits at 1e-4, 1e-7, 1e-10 | diffsol's | speed-up at equal error |");
    println!("| --- | --- | --- | --- |");
    let mut speed_ups = Vec::new();
    let row = |panel: &Panel| {
        let [ours, theirs @ ..] = &panel.curves;
        let ratio = |decade| {
            let error = 0.1f64.powi(decade);
            let peer = theirs.iter().filter_map(|x| x.seconds_for(error)).min_by(f64::total_cmp);
            Some(peer? / ours.seconds_for(error)?)
        };
        let speed_up = geometric_mean(&COMPARED_DECADES.filter_map(ratio).collect::<Vec<_>>());
        let best = |at| theirs.iter().filter_map(|x| x.digits_at(at)).max_by(f64::total_cmp);
        let own = SHOWN_TOLERANCES.map(|at| shown(ours.digits_at(at))).join(", ");
        let peer = SHOWN_TOLERANCES.map(|at| shown(best(at))).join(", ");
        let ratio = speed_up.map_or("-".into(), |ratio| format!("{ratio:.2}"));
        println!("| {} | {own} | {peer} | {ratio} |", panel.name);
        speed_ups.extend(speed_up);
    };
    let panels = makers.into_iter().map(|make| make()).inspect(row).collect();
    println!("\ngeometric mean: {:.2}\n", geometric_mean(&speed_ups).unwrap_or(f64::NAN));
    panels
}
