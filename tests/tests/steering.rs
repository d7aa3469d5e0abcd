//! The gains decide where the circuit is cut, and the run says so.

use std::fmt::Write;
use wavelax::{Builtin, Method, Options, Results};
use wavelax_tests::*;

fn swept() -> Options {
    Options::new().method(Method::GaussSeidel)
}

fn actions(results: &Results) -> Vec<&str> {
    results.statistics.decisions.iter().map(|decision| &decision.action[..]).collect()
}

/// Three stages without capacitance in a ring, which only steer each other, so that no rule of topology
/// joins them. With a gain of −g in each, `v(a) = v(in) / (1 + g³)`.
fn ring_of(gain: f64) -> String {
    format!(
        "Vin in 0 PWL(0 0 1n 1)\nGin 0 a in 0 1m\nRa a 0 1k\nRb b 0 1k\nRc c 0 1k\n.tran 0.1n 2n
        Ga a 0 c 0 {gain}m\nGb b 0 a 0 {gain}m\nGc c 0 b 0 {gain}m"
    )
}

#[test]
fn the_check_joins_a_loop_that_breaks_the_conditions_before_any_sweep() {
    let [weak, strong] = [0.5, 3.0].map(|gain| run(&ring_of(gain), &swept()));
    assert_follows(&weak.plots[0], "v(a)", 1e-3, |t| (t / 1e-9).min(1.0) / 1.125);
    assert_follows(&strong.plots[0], "v(a)", 1e-4, |t| (t / 1e-9).min(1.0) / 28.0);
    assert_eq!((weak.statistics.subsystems, actions(&weak)), (3, vec!["cut"]));
    let (work, first) = (&strong.statistics, &strong.statistics.decisions[0]);
    assert_eq!((work.subsystems, work.shrinks, work.sweeps), (1, 0, work.windows));
    assert!(first.action == "merged" && first.reason.contains("(4.19)"), "{first}");
    assert!(first.time == 0.0 && first.rate > Some(1.0) && !first.unknowns.is_empty(), "{first}");
}

#[test]
fn a_merge_is_undone_when_its_cause_has_passed() {
    let mut cards =
        "Vg g 0 PWL(0 0.2 5n 0.2 6n 3 10n 3 11n 0.2)\nVin in 0 PULSE(1 2 0 0.2n 0.2n 0.3n 1n)
        Gin 0 a in 0 1m\n.tran 0.1n 2u\n"
            .to_owned();
    for (node, before) in [("a", "c"), ("b", "a"), ("c", "b")] {
        writeln!(cards, "R{node} {node} 0 1k\nB{node} {node} 0 i=1m*v(g)*v({before})").unwrap();
    }
    let results = run(&cards, &swept());
    let actions = actions(&results);
    assert!(actions.contains(&"merged") && actions.last() == Some(&"split"), "{actions:?}");
    assert_eq!(results.statistics.subsystems, 3);
    for (time, gain) in [(8.35e-9, 3f64), (1990.35e-9, 0.2)] {
        let wanted = 2.0 / (1.0 + gain.powi(3));
        assert!((at(&results.plots[0], "v(a)", time) / wanted - 1.0).abs() < 5e-3, "{time}");
    }
}

#[test]
fn the_gain_matrix_has_the_dividers_of_the_circuit() {
    let cards = "Iin 0 a PWL(0 0 1n 1m)\nRa a 0 1k\nRab a b 3k\nRb b 0 2k
        Cbc c b 1p\nCc c 0 3p\nRc c 0 1t\n.tran 1u 10u";
    let gains = deck(cards).gain_matrix(&forced(Builtin::Node, Method::Jacobi), None).unwrap();
    let place = |name: &str| gains.unknowns.iter().position(|known| known == name).unwrap();
    let [a, b, c] = ["v(a)", "v(b)", "v(c)"].map(place);
    // A step in c passes to b whole, and then dies away.
    for (row, column, exact) in [(a, b, 0.25), (b, a, 0.4), (c, b, 0.25), (b, c, 2.0)] {
        let gain = gains.matrix.get(row, column).unwrap();
        assert!((exact..1.06 * exact).contains(gain), "{gain} for {exact}");
    }
    let text = gains.to_matrix_market();
    assert!(text.starts_with("%%MatrixMarket matrix coordinate real general\n% 1 v("));
    assert_eq!(text.lines().find(|line| !line.starts_with('%')), Some("3 3 4"));
}

#[test]
fn only_relaxation_has_a_relaxation_error() {
    let deck = wavelax::Deck::load(example("adder.cir")).unwrap();
    let [relaxed, direct] = [Method::GaussSeidel, Method::Direct].map(|method| {
        deck.run(&Options::new().method(method)).unwrap().statistics.relaxation_error
    });
    assert_eq!((direct.volts, direct.proved_share), (0.0, 1.0));
    assert!(
        relaxed.volts > 0.0 && relaxed.volts < 0.3 && relaxed.proved_share > 0.3,
        "{relaxed:?}"
    );
}
