use crate::{assert_follows, assert_refused, run};
use std::f64::consts::TAU;
use wavelax::{Deck, DeckBuilder, Source};

#[test]
fn an_lc_tank_rings_as_its_closed_form_says() {
    // A current ramp of 1 kA/s into L ∥ C gives L·di/dt·(1 − cos ωt).
    let mut tank = DeckBuilder::new("tank");
    tank.parameter("l", 1e-3)
        .current_source("I1", ["0", "out"], Source::piecewise([(0.0, 0.0), (1e-5, 1e-2)]))
        .inductor("L1", ["out", "0"], "l")
        .capacitor("C1", ["out", "0"], "l/1e6")
        .transient(1e-8, 6e-6);
    let exact = |time: f64| 1.0 - (1e6 * time).cos();
    assert_follows(&run(&tank.build().unwrap()), "v(out)", 2e-2, exact);
    assert_follows(&run(&Deck::parse(&tank.to_string()).unwrap()), "v(out)", 2e-2, exact);
}

#[test]
fn sources_take_their_arguments_in_the_documented_order() {
    let mut sources = DeckBuilder::new("sources\nR9 with a second line");
    sources
        .voltage_source("v1", ["a", "0"], Source::sine(1.0, 2.0, 0.1))
        .voltage_source("v2", ["b", "0"], Source::pulse([-1.0, 1.0], 1.0, [1.0, 2.0], 3.0, 10.0))
        .resistor("r1", ["a", "b"], 1e3)
        .transient(0.1, 20.0);
    let results = run(&sources.build().unwrap());
    assert_follows(&results, "v(a)", 1e-2, |time| 1.0 + 2.0 * (TAU * 0.1 * time).sin());
    assert_follows(&results, "v(b)", 1e-6, |time| {
        let phase = time % 10.0;
        2.0 * (phase - 1.0).min((7.0 - phase) / 2.0).clamp(0.0, 1.0) - 1.0
    });
}

#[test]
fn models_and_subcircuits_are_instantiated() {
    let mut stage = DeckBuilder::new("stage");
    stage
        .card(".subckt load a b r=1\nR1 a b {r}\n.ends")
        .model("n", "nmos", &[("vto", 1.0.into()), ("kp", 1e-4.into())])
        .voltage_source("vdd", ["vdd", "0"], Source::dc(5.0))
        .voltage_source("vg", ["g", "0"], Source::dc("1+1"))
        .instance("m1", &["d", "g", "0", "0"], "n", &[("w", 4e-6.into()), ("l", 1e-6.into())])
        .instance("x1", &["vdd", "d"], "load", &[("r", 1e4.into())])
        .operating_point();
    // In saturation the current is kp/2·W/L·(1 V)² = 0.2 mA.
    assert_follows(&run(&stage.build().unwrap()), "v(d)", 1e-5, |_| 3.0);
}

#[test]
fn a_name_or_value_cannot_turn_into_other_cards() {
    let resistor = |name, node, ohms: wavelax::Value| {
        DeckBuilder::new("t").resistor(name, [node, "0"], ohms).operating_point().build()
    };
    assert_refused(resistor("c1", "a", 1.0.into()), "start it with r");
    assert_refused(resistor("", "a", 1.0.into()), "start it with r");
    for node in ["", "a b", "a\nR2 a 0 1", "a;", "$a", "//", "a,b"] {
        assert_refused(resistor("r1", node, 1.0.into()), "cannot be a name");
    }
    assert_refused(resistor("r1", "a", f64::NAN.into()), "after `r1 a 0`: NaN");
    assert_refused(resistor("r1", "a", "1} m={2".into()), "one bare expression");
    let error = assert_refused(resistor("r1", "a", "missing".into()), "missing");
    assert_eq!(error.location().unwrap().1, 2);
}
