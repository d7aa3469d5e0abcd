//! Each window's bounds against the truth, which is found by sweeping on to the fixed point.

use super::Prepared;
use crate::{Deck, Error, Graph, Method, Options, Strategy};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::fmt::Write;
use std::sync::Arc;
use wavelax_relax::WindowRecord;

/// The windows of a run, each swept whole so many times more.
fn audited(cards: &str, options: &Options, audit_sweeps: usize) -> Vec<WindowRecord> {
    let deck = Deck::parse(&format!("audit\n{cards}")).unwrap();
    let run = |prepared: &Prepared<'_>| {
        let relaxation =
            wavelax_relax::Options { audit_sweeps, ..prepared.relaxation(options, &[]) };
        let mut engine = prepared.engine_with(options, relaxation)?;
        let windows = std::iter::from_fn(|| engine.next_window(&|| false).unwrap());
        Ok(windows.map(|(_, record)| record).collect())
    };
    deck.at_start(options, run).unwrap()
}

fn is_within_its_bound(window: &WindowRecord) -> bool {
    window.audited_error.unwrap() <= window.error
}

/// A part for each unknown.
struct Labels(Vec<u32>);

impl Strategy for Labels {
    fn name(&self) -> String {
        "random".to_owned()
    }

    fn assign(&self, graph: &Graph<'_>) -> Result<Vec<u32>, Error> {
        Ok(self.0.iter().copied().cycle().take(graph.unknowns()).collect())
    }
}

const NODES: usize = 8;

/// A branch from a node to an earlier one: its kind, that other node, and its size from 0 to 1.
type Branch = (u8, usize, f64);

/// A chain of resistors with a capacitor at each node, a pulse at one end, and these branches across it.
fn network(sizes: &[(f64, f64)], branches: &[Branch], has_coils: bool) -> String {
    let mut cards = "Vin n0 0 PULSE(0 1 1n 1n 0.5n 6n 15n)\n.tran 0.1n 30n\n".to_owned();
    for (k, (ohms, farads)) in (1..).zip(sizes) {
        writeln!(
            cards,
            "R{k} n{} n{k} {}\nC{k} n{k} 0 {}p",
            k - 1,
            300.0 + 3e3 * ohms,
            0.5 + farads
        )
        .unwrap();
    }
    for (k, &(kind, other, size)) in (2..).zip(branches) {
        let ends = format!("n{k} n{}", 1 + other % (k - 1));
        match kind {
            0 => writeln!(cards, "Cx{k} {ends} {}p", 0.05 + 0.6 * size),
            1 if has_coils => {
                writeln!(cards, "Lx{k} n{k} m{k} {}u\nRx{k} m{k} 0 100", 0.3 + 3.0 * size)
            }
            _ => writeln!(cards, "Rx{k} {ends} {}", 1e3 + 1e4 * size),
        }
        .unwrap();
    }
    cards
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(17), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn rate_and_error_are_bounds_in_any_linear_network_under_any_partition(
        sizes in prop::collection::vec((0.0..1f64, 0.0..1f64), NODES),
        branches in prop::collection::vec((0..3u8, 0..NODES, 0.0..1f64), NODES - 1),
        has_coils: bool,
        labels in prop::collection::vec(0..4u32, NODES),
        method in prop::sample::select(vec![Method::Jacobi, Method::GaussSeidel]),
    ) {
        prop_assume!(labels.iter().any(|&label| label != labels[0]));
        let options = Options::new().method(method).partition(Arc::new(Labels(labels)));
        let windows = audited(&network(&sizes, &branches, has_coils), &options, 30);
        for window in windows {
            prop_assert!(is_within_its_bound(&window), "{window:?}");
            prop_assert!(window.observed_rate.unwrap_or(0.0) <= window.predicted_rate, "{window:?}");
        }
    }
}

#[test]
fn the_bound_on_a_plain_chain_is_proved() {
    let options =
        Options::new().method(Method::GaussSeidel).partition(Arc::new(Labels(vec![0, 0, 1, 1])));
    let windows = audited(&network(&[(0.5, 0.5); 4], &[], false), &options, 30);
    assert!(windows.iter().all(|window| window.is_proved && window.error < 0.05), "{windows:?}");
    assert!(
        windows.iter().any(|window| window.observed_rate.is_some() && window.predicted_rate < 1.0)
    );
}

#[test]
fn the_error_of_logic_is_within_its_bound_and_the_bound_is_not_empty() {
    let mut windows = Vec::new();
    for name in ["adder", "ring", "latch"] {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../netlists");
        let text = std::fs::read_to_string(format!("{folder}/{name}.cir")).unwrap();
        let cards =
            text.split_once('\n').unwrap().1.replace("cmos.inc", &format!("\"{folder}/cmos.inc\""));
        for method in [Method::Jacobi, Method::GaussSeidel] {
            windows.extend(audited(&cards, &Options::new().method(method), 12));
        }
    }
    windows.retain(|window| window.audited_error > Some(0.0));
    let beyond = Vec::from_iter(windows.iter().filter(|window| !is_within_its_bound(window)));
    assert!(windows.len() >= 100 && 100 * beyond.len() <= windows.len(), "{beyond:?}");
    let is_close = |window: &&WindowRecord| 30.0 * window.audited_error.unwrap() > window.error;
    assert!(2 * windows.iter().filter(is_close).count() > windows.len());
}
