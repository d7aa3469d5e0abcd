//! The check against scheme (5.6), carried out here on a fixed grid with none of the engine's code.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use wavelax_dae::*;
use wavelax_integrate::Settings;
use wavelax_partition::Partition;
use wavelax_relax::{Contraction, Engine, Iteration, Options};

const SIZE: usize = 5;
const GRID: usize = 200;
type Matrix = [[f64; SIZE]; SIZE];

/// `C·x′ + G·x = 0`. An unknown is algebraic if its column of C is empty.
#[derive(Clone, Debug)]
struct Linear {
    c: Matrix,
    g: Matrix,
    graph: CouplingGraph,
}

/// One row of it.
#[derive(Clone)]
struct Row {
    /// The unknown, then the inputs.
    terms: Vec<(f64, f64)>,
    pattern: Pattern,
}

impl Linear {
    fn new(c: Matrix, g: Matrix) -> Self {
        let chain = (1..SIZE as u32).map(|to| Coupling {
            from: to - 1,
            to,
            link: Link::Control,
            mass: 0.0,
        });
        Self {
            c,
            g,
            graph: CouplingGraph {
                masses: vec![1.0; SIZE],
                couplings: chain.collect(),
                scopes: vec![0; SIZE],
            },
        }
    }

    fn is_algebraic(&self, unknown: usize) -> bool {
        self.c[unknown][unknown] == 0.0
    }

    fn check(&self, iteration: Iteration) -> Contraction {
        let partition = Partition::new(&self.graph, &wavelax_partition::one_each(&self.graph), 0);
        let free = Options::new(iteration, Settings::for_duration(1.0), [0.0, 1.0]);
        let options = Options { forced: true, ..free };
        Engine::new(self, partition, vec![0.0; SIZE], options).contraction_for(1.0)
    }

    /// One sweep over the errors `old`, by backward Euler with steps of `step`.
    fn sweep(&self, iteration: Iteration, old: &[[f64; SIZE]], step: f64) -> Vec<[f64; SIZE]> {
        let mut new = vec![[0.0; SIZE]; old.len()];
        for (i, n) in (0..SIZE).flat_map(|i| (1..old.len()).map(move |n| (i, n))) {
            let others = (0..SIZE).filter(|&j| j != i).map(|j| {
                let seen =
                    if iteration == Iteration::GaussSeidel && j < i { &new[..] } else { old };
                self.c[i][j] * (seen[n][j] - seen[n - 1][j]) / step + self.g[i][j] * seen[n][j]
            });
            let inertia = self.c[i][i] / step;
            new[n][i] = (inertia * new[n - 1][i] - others.sum::<f64>()) / (inertia + self.g[i][i]);
        }
        new
    }

    fn norm(&self, errors: &[[f64; SIZE]], step: f64, [a, b, alpha]: [f64; 3]) -> f64 {
        let largest = |algebraic: bool, size: &dyn Fn(usize) -> f64| {
            (0..SIZE).filter(|&i| self.is_algebraic(i) == algebraic).map(size).fold(0.0, f64::max)
        };
        let (mut area, mut variation, mut parts) = (0.0, 0.0, [0f64; 3]);
        for n in 1..errors.len() {
            area += step * largest(true, &|i| errors[n][i].abs());
            variation += largest(false, &|i| (errors[n][i] - errors[n - 1][i]).abs());
            let sizes = [largest(false, &|i| errors[n][i].abs()), area, variation];
            parts =
                std::array::from_fn(|k| parts[k].max((-alpha * step * n as f64).exp() * sizes[k]));
        }
        a * parts[0] + b * parts[1] + parts[2]
    }
}

impl System for Linear {
    fn unknowns(&self) -> usize {
        SIZE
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
            linear_range: f64::INFINITY,
            largest_update: f64::INFINITY,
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
    fn block(&self, unknowns: &[Signal], _: usize) -> (Box<dyn Block>, Vec<Input>) {
        let i = unknowns[0] as usize;
        let others = || (0..SIZE).filter(move |&j| j != i);
        let terms = [i].into_iter().chain(others()).map(|j| (self.g[i][j], self.c[i][j])).collect();
        let inputs =
            others().map(|j| Input { signal: j as Signal, gain: 1.0, valve: None }).collect();
        (Box::new(Row { terms, pattern: Pattern::new(1, Vec::new()) }), inputs)
    }
}

impl Block for Row {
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
        Traits { linear: true, has_charge: false, longest_step: f64::INFINITY, devices: 1 }
    }
    fn evaluate(&mut self, _: Point<'_>, _: &mut Equations<'_>) -> bool {
        unreachable!("the check only linearises")
    }
    fn linearise(&self, _: f64, _: &[f64], entries: &mut Vec<Entry>) {
        entries.extend((0..).zip(&self.terms).map(|(column, &(resistive, reactive))| Entry {
            row: 0,
            column,
            resistive,
            reactive,
        }));
    }
}

/// Sweeps from `guess`: no ratio of norms may exceed the reported rate, and the error must vanish.
fn assert_contracts(system: &Linear, iteration: Iteration, check: &Contraction, guess: &[f64]) {
    let weights = check.weights;
    let start = |scale: f64| -> Vec<[f64; SIZE]> {
        let value = |n: usize, i: usize| {
            guess[(n / 25 * SIZE + i) % guess.len()]
                * if system.is_algebraic(i) { scale } else { n as f64 / GRID as f64 }
        };
        (0..=GRID)
            .map(|n| std::array::from_fn(|i| if n == 0 { 0.0 } else { value(n, i) }))
            .collect()
    };
    // The time weight hides all but the first few 1/α, so that is where the ratios are taken.
    let step = 4.0 / weights.alpha / GRID as f64;
    let norm =
        |errors: &[[f64; SIZE]]| system.norm(errors, step, [weights.a, weights.b, weights.alpha]);
    let mut errors = start(weights.alpha / weights.b);
    for sweep in 0..12 {
        let next = system.sweep(iteration, &errors, step);
        assert!(
            norm(&next) <= weights.rate * norm(&errors) * (1.0 + 1e-6),
            "sweep {sweep}: {} against {weights:?}",
            norm(&next) / norm(&errors)
        );
        errors = next;
    }
    let sweeps = 60 + (40.0 / -weights.rate.ln()) as usize;
    let last = (0..sweeps)
        .fold(start(1.0), |errors, _| system.sweep(iteration, &errors, 1.0 / GRID as f64));
    assert!(last.as_flattened().iter().all(|error| error.abs() < 1e-6));
}

#[test]
fn the_example_with_k1_of_two() {
    let (mut c, mut g) = ([[0.0; SIZE]; SIZE], [[0.0; SIZE]; SIZE]);
    (c[4][4], g[4][4]) = (1.0, 1.0);
    for (state, other_state, algebraic, other_algebraic) in [(0, 1, 2, 3), (1, 0, 3, 2)] {
        (c[state][state], g[state][state], c[state][other_state], g[state][algebraic]) =
            (1.0, 1.0, -0.1, -2.0);
        (g[algebraic][algebraic], g[algebraic][other_algebraic], c[algebraic][state]) =
            (1.0, -0.1, -0.2);
    }
    let system = Linear::new(c, g);
    let check = system.check(Iteration::Jacobi);
    let constants = check.constants;
    assert_eq!([constants.k1, constants.k2, constants.l1, constants.l2], [2.0, 0.1, 0.1, 0.2]);
    assert!(check.holds() && check.is_linear && (check.weights.rate - 0.732).abs() < 1e-3);
    assert_contracts(&system, Iteration::Jacobi, &check, &[1.0]);
}

fn random_system() -> impl Strategy<Value = Linear> {
    let matrix = || prop::array::uniform5(prop::array::uniform5(-1.0..1.0f64));
    (matrix(), matrix(), 0.05..0.45f64, 0.3..3.0f64).prop_map(
        |(mut c, mut g, strength, lopsided): (Matrix, Matrix, f64, f64)| {
            let is_algebraic = |unknown: usize| unknown % 2 == 1;
            for (i, j) in (0..SIZE).flat_map(|i| (0..SIZE).map(move |j| (i, j))) {
                if i == j {
                    (c[i][i], g[i][i]) = (
                        if is_algebraic(i) { 0.0 } else { 1.0 + 0.5 * c[i][i].abs() },
                        1.0 + g[i][i].abs(),
                    );
                } else {
                    c[i][j] *= if is_algebraic(j) {
                        0.0
                    } else if is_algebraic(i) {
                        strength / lopsided
                    } else {
                        strength
                    };
                    g[i][j] *= if !is_algebraic(j) {
                        1.0
                    } else if is_algebraic(i) {
                        strength
                    } else {
                        strength * lopsided
                    };
                }
            }
            Linear::new(c, g)
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: RngSeed::Fixed(419), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn where_the_check_holds_the_scheme_contracts_at_its_rate(
        system in random_system(),
        iteration in prop::sample::select(vec![Iteration::Jacobi, Iteration::GaussSeidel]),
        guess in prop::collection::vec(-1.0..1.0f64, 45),
    ) {
        let check = system.check(iteration);
        let constants = check.constants;
        prop_assume!(check.holds() && check.weights.rate < 0.97);
        prop_assert!([constants.k1, constants.k2, constants.l1, constants.l2].iter().all(|&constant| constant > 0.0));
        assert_contracts(&system, iteration, &check, &guess);
    }
}
