//! What is small after something large, and what rings, against closed forms.

use std::f64::consts::TAU;
use std::fmt::Write;
use wavelax::{Deck, Method, Options, Results};

fn run(cards: &str, method: Method) -> Results {
    let deck = Deck::parse(&format!("title\n{cards}")).unwrap();
    deck.run(&Options::new().method(method)).unwrap()
}

/// The swing of a signal from `time` on.
fn swing_after(results: &Results, signal: &str, time: f64) -> f64 {
    let points = results.plot().unwrap().scale().iter().zip(results.signal(signal).unwrap());
    let late = || points.clone().filter(|(at, _)| **at >= time).map(|(_, value)| *value);
    late().fold(f64::MIN, f64::max) - late().fold(f64::MAX, f64::min)
}

/// So many unknowns that the circuit counts as large.
fn ballast() -> String {
    (0..200).fold(String::new(), |mut cards, k| {
        writeln!(cards, "Rb{k} in b{k} 1k\nCb{k} b{k} 0 1p").unwrap();
        cards
    })
}

#[test]
fn a_ripple_is_followed_after_a_ramp_of_any_size() {
    for volts in [1.0, 24.0, 400.0] {
        let cards = format!(
            "V1 rail 0 PWL(0 0 1m {volts})\nV2 in rail SIN(0 1m 1k)\nR1 in out 1k\nC1 out 0 100n\n.tran 1u 20m\n"
        );
        let wanted = 2e-3 / (TAU * 0.1).hypot(1.0);
        let measured = format!("{cards}{}.meas tran ripple pp v(out) from=15m", ballast());
        for cards in [cards, measured] {
            let found = swing_after(&run(&cards, Method::Auto), "v(out)", 15e-3);
            assert!((found / wanted - 1.0).abs() < 0.02, "{found} at {volts} V");
        }
    }
}

/// No two of its unknowns drive each other, so only the eigenvalues show the mode.
#[test]
fn a_loop_of_two_integrators_and_a_buffer_keeps_its_amplitude() {
    let cards = "V1 in 0 PWL(0 0 1n 1)\nG1 0 a in c 6.283185m\nCa a 0 1n\nG2 0 b a 0 6.283185m\n\
                 Cb b 0 1n\nE1 c 0 b 0 1\n.tran 50n 200u\n";
    for cards in
        [cards.to_owned(), format!("{cards}{}", ballast()), format!("{cards}.options method=gear")]
    {
        let found = swing_after(&run(&cards, Method::Auto), "v(b)", 190e-6);
        assert!((found - 2.0).abs() < 0.02, "{found}");
    }
}

#[test]
fn rows_follow_an_expression_that_bends_between_straight_signals() {
    let cards =
        "Va a 0 PWL(0 0 1 1)\nRa a 0 1\n.tran 0.1 1\n.meas tran mean avg par('sin(20*v(a))**2')";
    let found = run(cards, Method::Auto).measurement("mean").unwrap();
    assert!((found - (0.5 - 40f64.sin() / 80.0)).abs() < 1e-3, "{found}");
}

#[test]
fn the_charge_tolerance_sets_the_steps_of_small_nodes() {
    let steps = |option: &str| {
        let cards =
            format!("V1 in 0 PULSE(0 1 1n 1n 1n 5n 12n)\n{}.tran 0.1n 24n\n{option}", ballast());
        run(&cards.replace(" 1p", " 0.1p"), Method::Direct).statistics.steps
    };
    assert!(steps(".options chgtol=1e-16") > steps(""));
}

#[test]
fn tmax_keeps_a_resting_source_from_missing_a_pulse_in_time() {
    for start in [0.1003, 0.3517, 0.7771] {
        let cards = format!(
            "B1 0 a i=(time>{start})*(time<{start}+3e-4)\nC1 a 0 1m\nR1 a 0 1g\n.tran 20m 1 0 1e-4"
        );
        let results = run(&cards, Method::Auto);
        let found = results.signal("v(a)").unwrap().last().unwrap();
        assert!((found - 0.3).abs() < 3e-3, "{found} from {start}");
    }
}
