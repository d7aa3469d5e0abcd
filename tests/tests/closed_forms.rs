//! Elements, sources and awkward topologies against closed forms.

use std::f64::consts::TAU;
use wavelax::{ErrorKind, Options};
use wavelax_tests::*;

const FORMULAS: [&str; 2] = [".options method=gear", ".options method=trap"];

#[test]
fn a_series_resonator_rings_down() {
    for formula in FORMULAS {
        let plot = plot(&format!(
            "V1 in 0 1\nR1 in a 200\nL1 a out 1m\nC1 out 0 1n\n.tran 0.1u 30u uic\n{formula}"
        ));
        let (decay, omega) = (1e5, (1e12f64 - 1e10).sqrt());
        assert_follows(&plot, "v(out)", 0.02, |t| {
            1.0 - (-decay * t).exp() * ((omega * t).cos() + decay / omega * (omega * t).sin())
        });
        assert_follows(&plot, "i(l1)", 2e-5, |t| {
            (-decay * t).exp() * (omega * t).sin() / (omega * 1e-3)
        });
    }
}

#[test]
fn a_tank_keeps_its_amplitude_for_a_hundred_periods() {
    for formula in ["", ".options method=trap"] {
        let plot = plot(&format!("L1 a 0 1m\nC1 a 0 1n ic=1\n.tran 0.1u 630u 600u uic\n{formula}"));
        let peak = plot.signal("v(a)").unwrap().iter().copied().fold(0.0, f64::max);
        assert!((peak - 1.0).abs() < 0.03, "{formula}: {peak}");
        assert_eq!(plot.scale()[0], 600e-6);
    }
}

#[test]
fn an_input_that_jumps_moves_algebraic_nodes_at_once_and_charges_not_at_all() {
    for formula in FORMULAS {
        let plot = plot(&format!(
            "V1 in 0 PWL(0 0 1u 0 1u 1)\nR1 in mid 1k\nR2 mid out 1k\nC1 out 0 1n\nC2 in coupled 1n\nC3 coupled 0 3n\n.tran 0.1u 5u\n{formula}"
        ));
        let out = |t: f64| (1.0 - (-(t - 1e-6) / 2e-6).exp()).max(0.0);
        assert_follows(&plot, "v(out)", 3e-3, out);
        assert_follows(&plot, "v(mid)", 3e-3, |t| if t > 1e-6 { 0.5 + 0.5 * out(t) } else { 0.0 });
        assert_follows(&plot, "v(coupled)", 1e-6, |t| if t > 1e-6 { 0.25 } else { 0.0 });
        assert!(
            at(&plot, "v(mid)", 1e-6).abs() < 1e-9
                && (at(&plot, "v(mid)", 1.00001e-6) - 0.5).abs() < 1e-4
        );
    }
}

#[test]
fn a_capacitor_across_a_source_draws_a_square_current_that_does_not_ring() {
    for formula in FORMULAS {
        let plot = plot(&format!(
            "V1 a 0 PWL(0 0 1n 0 3n 2)\nC1 a 0 1p\nV2 b c PWL(0 0 1n 0 3n 2)\nC2 b c 2p\nR1 c 0 1k\n.tran 0.1n 6n\n{formula}"
        ));
        let current = |t: f64| if (1e-9..3e-9).contains(&t) { -1e-3 } else { 0.0 };
        assert_follows(&plot, "i(v1)", 1e-8, current);
        assert_follows(&plot, "i(v2)", 1e-8, |t| 2.0 * current(t));
    }
}

#[test]
fn a_current_source_into_an_inductor_gives_a_square_voltage() {
    for formula in FORMULAS {
        let plot = plot(&format!(
            "I1 0 a PWL(0 0 1u 0 3u 2m)\nR1 a b 100\nL1 b 0 1m\n.tran 0.1u 6u\n{formula}"
        ));
        assert_follows(&plot, "v(b)", 1e-5, |t| if (1e-6..3e-6).contains(&t) { 1.0 } else { 0.0 });
    }
}

#[test]
fn an_open_secondary_sees_the_mutual_inductance() {
    let plot = plot(
        "I1 0 p SIN(0 1m 1meg)\nL1 p 0 4u\nL2 s 0 9u\nK1 L1 L2 0.5\nR1 s 0 1meg\n.tran 10n 2u 0.1u",
    );
    let peak = 3e-6 * 1e-3 * TAU * 1e6;
    assert_follows(&plot, "v(s)", 0.005 * peak, |t| peak * (TAU * 1e6 * t).cos());
}

#[test]
fn controlled_sources_have_spice_signs() {
    let plot = plot(
        "V1 a 0 2\nR1 a 0 1k\nE1 e 0 a 0 3\nG1 0 g a 0 2m\nRg g 0 1k\nF1 0 f V1 4\nRf f 0 1k\nH1 h 0 V1 500\n.op",
    );
    for (name, wanted) in
        [("v(e)", 6.0), ("v(g)", 4.0), ("v(f)", -8.0), ("v(h)", -1.0), ("i(v1)", -2e-3)]
    {
        assert!((plot.signal(name).unwrap()[0] - wanted).abs() < 1e-9, "{name}");
    }
}

#[test]
fn stacked_sources_each_report_their_own_current() {
    let plot = plot(
        "V1 a 0 1\nV2 b a SIN(2 1 1k)\nV3 b c 1\nR1 a 0 1k\nR2 b 0 1k\nR3 c 0 1k\n.tran 10u 1m",
    );
    let b = |t: f64| 3.0 + (TAU * 1e3 * t).sin();
    assert_follows(&plot, "i(v3)", 5e-6, |t| 1e-3 * (b(t) - 1.0));
    assert_follows(&plot, "i(v2)", 1e-5, |t| -1e-3 * (2.0 * b(t) - 1.0));
    assert_follows(&plot, "i(v1)", 1e-5, |t| -2e-3 * b(t));
}

#[test]
fn source_functions_follow_their_formulas() {
    let plot = plot(
        "V1 e 0 EXP(1 3 1m 0.5m 4m 1m)
         V2 f 0 SFFM(1 2 2k 3 0.25k)
         V3 p 0 PULSE(0 1 1m 0.5m 0.5m 1m 3m 2)
         V4 r 0 PWL(0 0 1m 1 2m 0) r=0
         V5 a 0 AM(1 2 0.5 0.2k 2k)
         .tran 10u 10m",
    );
    let approach = |t: f64, tau: f64| (1.0 - (-t / tau).exp()).max(0.0);
    assert_follows(&plot, "v(e)", 1e-3, |t| {
        1.0 + 2.0 * approach(t - 1e-3, 0.5e-3) - 2.0 * approach(t - 4e-3, 1e-3)
    });
    assert_follows(&plot, "v(f)", 2e-3, |t| {
        1.0 + 2.0 * (TAU * 2e3 * t + 3.0 * (TAU * 250.0 * t).sin()).sin()
    });
    let trapezium = |ms: f64| (2.0 * ms).min(4.0 - 2.0 * ms).clamp(0.0, 1.0);
    assert_follows(&plot, "v(p)", 1e-9, |t| trapezium(1e3 * t - 1.0) + trapezium(1e3 * t - 4.0));
    assert_follows(&plot, "v(r)", 1e-9, |t| 1.0 - ((1e3 * t) % 2.0 - 1.0).abs());
    assert_follows(&plot, "v(a)", 2e-3, |t| {
        1.0 + (2.0 + 0.5 * (TAU * 200.0 * t).sin()) * (TAU * 2e3 * t).sin()
    });
}

#[test]
fn a_millivolt_on_a_large_bias_is_resolved() {
    let plot = plot("V1 in 0 SIN(100 1m 1k)\nR1 in out 1k\nC1 out 0 159.155n\n.tran 1m 5m 3m");
    assert_follows(&plot, "v(out)", 1e-5, |t| {
        100.0 + 0.5e-3 * ((TAU * 1e3 * t).sin() - (TAU * 1e3 * t).cos())
    });
}

#[test]
fn a_diode_sweep_follows_shockley() {
    let plot = plot("I1 0 a 1m\nD1 a 0 d\n.model d d is=1e-14\n.dc I1 1m 10m 1m");
    let thermal = 1.380649e-23 * 300.15 / 1.602176634e-19;
    assert_eq!(plot.scale().len(), 10);
    for (current, volts) in plot.scale().iter().zip(plot.signal("v(a)").unwrap()) {
        assert!((volts - thermal * (current / 1e-14).ln()).abs() < 1e-5);
    }
}

#[test]
fn nested_sweeps_of_a_source_and_a_resistor() {
    let plot = plot("V1 a 0 5\nR1 a b 1k\nR2 b 0 1k\n.dc V1 0 2 1 R2 1k 3k 2k");
    assert_eq!(plot.scale(), [0.0, 1.0, 2.0, 0.0, 1.0, 2.0]);
    for (found, wanted) in plot.signal("v(b)").unwrap().iter().zip([0.0, 0.5, 1.0, 0.0, 0.75, 1.5])
    {
        assert!((found - wanted).abs() < 1e-12);
    }
}

#[test]
fn a_switch_has_hysteresis() {
    let plot = plot(
        "V1 c 0 PWL(0 0 1m 1 2m 0)\nV2 s 0 1\nS1 s out c 0 sw\nR1 out 0 1k\n.model sw sw vt=0.5 vh=0.2 ron=1m roff=1g\n.tran 10u 2m",
    );
    assert_follows(
        &plot,
        "v(out)",
        1e-5,
        |t| if (0.7e-3..1.7e-3).contains(&t) { 1.0 } else { 0.0 },
    );
}

#[test]
fn a_line_delays_and_reflects() {
    let plot = plot(
        "V1 s 0 PULSE(1 2 1n 0.1n)\nR1 s a 50\nT1 a 0 b 0 z0=50 td=2n\nR2 b 0 150\n.tran 0.05n 8n",
    );
    let edge = |t: f64| (t / 0.1e-9).clamp(0.0, 1.0);
    assert_follows(&plot, "v(b)", 2e-3, |t| 0.75 + 0.75 * edge(t - 3e-9));
    assert_follows(&plot, "v(a)", 2e-3, |t| 0.75 + 0.5 * edge(t - 1e-9) + 0.25 * edge(t - 5e-9));
}

#[test]
fn behavioural_sources_and_charges() {
    let plot = plot(
        "B1 0 a I=-v(a)*v(a)\nC1 a 0 1 ic=1\nB2 b 0 V=v(a)*sin(time)\nI1 0 q 1\nC2 q 0 q='v(q)+v(q)^3'\n.tran 10m 4 uic",
    );
    assert_follows(&plot, "v(a)", 2e-3, |t| 1.0 / (1.0 + t));
    assert_follows(&plot, "v(b)", 2e-3, |t| t.sin() / (1.0 + t));
    let volts = at(&plot, "v(q)", 2.0);
    assert!((volts - 1.0).abs() < 2e-3, "{volts}");
}

#[test]
fn what_direct_current_leaves_open_starts_without_charge_or_flux() {
    let results = run(
        "V1 a 0 4\nC1 a b 1p\nR1 b c 1k\nC2 c 0 3p\nI1 0 d 4m\nL1 d 0 1m\nL2 d 0 3m\n.op",
        &Options::new(),
    );
    for (name, wanted) in [("v(b)", 1.0), ("v(c)", 1.0), ("i(l1)", 3e-3), ("i(l2)", 1e-3)] {
        assert!((results.plots[0].signal(name).unwrap()[0] / wanted - 1.0).abs() < 1e-5, "{name}");
    }
    assert!(
        results.warnings.iter().any(|warning| warning.contains("v(b) is floating")),
        "{:?}",
        results.warnings
    );
}

#[test]
fn tmax_limits_the_rows_and_the_steps_of_what_moves_and_tstep_does_not() {
    let work = |source: &str, card: &str| {
        let results = run(&format!("V1 a 0 {source}\nR1 a b 1\nC1 b 0 1\n{card}"), &Options::new());
        (results.statistics.steps, results.signal("v(b)").unwrap().len())
    };
    assert!(work("1", ".tran 1m 1").0 < 50);
    assert!(work("PWL(0 0 1 1)", ".tran 1m 1 0 1m").0 >= 1000);
    let (steps, rows) = work("1", ".tran 1m 1 0 1m");
    assert!(steps < 50 && rows >= 1000, "{steps} steps and {rows} rows");
}

#[test]
fn impossible_circuits_are_refused_by_name() {
    for (cards, kind, words) in [
        ("V1 a 0 1\nV2 a b 1\nV3 b 0 1\n.op", ErrorKind::Input, "v3 closes a loop with"),
        ("V1 a 0 1\nL1 a 0 1m\n.op", ErrorKind::Simulation, "singular at i(l1)"),
        ("B1 a 0 V=v(a)*v(a)+1\n.op", ErrorKind::Simulation, "no operating point"),
        (
            "B1 0 a I=v(a)*v(a)\nC1 a 0 1 ic=1\n.tran 10m 2 uic",
            ErrorKind::Simulation,
            "in subsystem 0, at v(a)",
        ),
    ] {
        let error = deck(cards).run(&Options::new()).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(words), "{cards}: {error}");
    }
}
