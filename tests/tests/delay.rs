//! `delay()` in behavioural sources, against closed forms.

use std::f64::consts::TAU;
use wavelax::{Deck, ErrorKind, Options};
use wavelax_tests::*;

#[test]
fn any_expression_is_delayed_from_its_operating_point() {
    let cards = "V1 in 0 SIN(0.5 1 1k)\nR1 in 0 100
        B1 a 0 V = v(in) + delay(v(in)^2, 0.3m)
        B2 b 0 V = delay(100 * delay(i(v1), 0.1m) + 1k * time, 2 * 0.1m) + delay(3, 1) + delay(v(in), 0)
        .options reltol=1e-4\n.tran 1u 2m";
    let input = |t: f64| 0.5 + (TAU * 1e3 * t.max(0.0)).sin();
    for method in METHODS {
        let plot = run(cards, &Options::new().method(method)).plots.remove(0);
        assert_follows(&plot, "v(a)", 2e-3, |t| input(t) + input(t - 3e-4).powi(2));
        assert_follows(&plot, "v(b)", 2e-3, |t| {
            1e3 * (t - 2e-4).max(0.0) - input(t - 3e-4) + 3.0 + input(t)
        });
    }
}

/// `v′(t) = −v(t − 1)` with `v = 1` up to the start, by the method of steps.
#[test]
fn a_delay_in_a_loop_gives_a_delay_equation() {
    let cards =
        "C1 v 0 1\nB1 v 0 I = delay(v(v), 1)\n.ic v(v)=1\n.options reltol=1e-4\n.tran 10m 3";
    let exact =
        |t: f64| 1.0 - t + (t - 1.0).max(0.0).powi(2) / 2.0 - (t - 2.0).max(0.0).powi(3) / 6.0;
    for method in METHODS {
        assert_follows(&run(cards, &Options::new().method(method)).plots[0], "v(v)", 1e-3, exact);
    }
}

#[test]
fn a_delay_is_a_wire_in_the_steady_state() {
    let plot = plot("B1 a 0 V = 1 + 0.75 * delay(v(a), 1n)\n.op");
    assert!((plot.signal("v(a)").unwrap()[0] - 4.0).abs() < 1e-9);
}

#[test]
fn a_delay_that_cannot_be_kept_is_refused() {
    for (card, words) in [
        ("B1 b 0 V = delay(v(a), v(a))", "constant"),
        ("B1 b 0 V = delay(v(a), -1n)", "negative"),
        ("B1 b 0 V = delay(v(a))", "arguments"),
        ("B1 b 0 V = delay(v(a), 1e-30)", "billionth"),
        ("T1 a 0 b 0 z0=50 td=1e-30", "billionth"),
    ] {
        let deck = Deck::parse(&format!("test\nV1 a 0 1\n{card}\n.tran 1n 1u"));
        let error = deck.and_then(|deck| deck.run(&Options::new())).unwrap_err();
        assert!(error.kind() == ErrorKind::Input && error.to_string().contains(words), "{error}");
    }
}
