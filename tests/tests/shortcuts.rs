//! What the engine does to save work must leave the answer alone.

use std::f64::consts::TAU;
use std::fmt::Write;
use wavelax::{Accuracy, Method, Options};
use wavelax_tests::*;

/// Chains of four inverters on one clock, each with `load(chain)` femtofarads at its end.
fn chains(count: usize, load: impl Fn(usize) -> usize) -> String {
    let mut cards = "Vclk clk 0 PULSE(0 5 1n 0.2n 0.2n 2n 4n)\n.tran 0.05n 9n\n".to_owned();
    for k in 0..count {
        writeln!(cards, "Xa{k} clk a{k} vdd inv\nXb{k} a{k} b{k} vdd inv").unwrap();
        writeln!(cards, "Xc{k} b{k} c{k} vdd inv\nXd{k} c{k} d{k} vdd inv").unwrap();
        writeln!(cards, "C{k} d{k} 0 {}f", load(k)).unwrap();
    }
    cards
}

fn tight_direct() -> Options {
    Options::new().method(Method::Direct).accuracy(Accuracy::Tight).exact_models(true)
}

#[test]
fn equal_subsystems_are_solved_once_and_an_odd_one_on_its_own() {
    let cards = chains(40, |chain| if chain == 17 { 200 } else { 20 }) + "Vdd vdd 0 5";
    let [shared, apart] =
        [false, true].map(|exact| run(&cards, &Options::new().exact_models(exact)));
    assert!(8 * shared.statistics.steps < apart.statistics.steps);
    let direct = run(&cards, &tight_direct());
    for name in ["v(d0)", "v(d17)", "v(d39)"] {
        let [found, wanted] = [&shared, &direct].map(|run| rises(&run.plots[0], name, 2.5));
        assert_eq!((found.len(), wanted.len()), (2, 2));
        assert!(found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 2e-12), "{name}");
    }
}

#[test]
fn a_supply_behind_a_bond_wire_rings_as_it_does_undivided() {
    let cards = chains(40, |chain| 10 + chain)
        + "Vdd pin 0 5\nRbond pin wire 2\nLbond wire vdd 1n\nCdecoupling vdd 0 20p";
    let (relaxed, direct) = (run(&cards, &Options::new()), run(&cards, &tight_direct()));
    assert!(relaxed.statistics.subsystems > 100, "{:?}", relaxed.statistics);
    let wanted = &direct.plots[0];
    let droop = 5.0 - wanted.signal("v(vdd)").unwrap().iter().copied().fold(5.0, f64::min);
    assert!(droop > 0.1);
    assert_follows(&relaxed.plots[0], "v(vdd)", 0.03 * droop, |t| at(wanted, "v(vdd)", t));
}

#[test]
fn a_long_line_with_kept_factors_decays_in_its_slowest_mode() {
    let sections = 400;
    let angle = 0.5 * TAU / f64::from(sections);
    let mut cards = format!("Rend n{} 0 1k\nVend n0 0 0\n", sections - 1);
    for k in 1..sections {
        let start = (angle * f64::from(k)).sin();
        writeln!(cards, "R{k} n{} n{k} 1k\nC{k} n{k} 0 1p ic={start}", k - 1).unwrap();
    }
    let rate = 2e9 * (1.0 - angle.cos());
    let plot = plot(&(cards + ".tran 0.1u 50u uic\n.save v(n200)"));
    assert_follows(&plot, "v(n200)", 2e-3, |t| (-rate * t).exp());
}

#[test]
fn each_accuracy_is_closer_and_dearer_than_the_last() {
    let cards = "V1 in 0 1\nR1 in a 200\nL1 a out 1m\nC1 out 0 1n\n.tran 0.1u 30u uic";
    let (decay, omega) = (1e5, (1e12f64 - 1e10).sqrt());
    let exact =
        |t: f64| 1.0 - (-decay * t).exp() * ((omega * t).cos() + decay / omega * (omega * t).sin());
    let [draft, default, tight] =
        [Accuracy::Draft, Accuracy::Default, Accuracy::Tight].map(|accuracy| {
            let results = run(cards, &Options::new().accuracy(accuracy));
            let plot = &results.plots[0];
            let gaps = plot.scale().iter().zip(plot.signal("v(out)").unwrap());
            (gaps.map(|(&t, v)| (v - exact(t)).abs()).fold(0.0, f64::max), results.statistics.steps)
        });
    assert!(draft.0 < 0.05 && default.0 < 0.5 * draft.0 && tight.0 < 0.5 * default.0);
    assert!(draft.1 < default.1 && default.1 < tight.1);
}

#[test]
fn auto_goes_direct_where_sweeps_cost_more() {
    // Every node is as busy as every other, and feels its neighbours.
    let mut cards = ".model clamp d\n.tran 1n 25u\n.save v(n70)\n".to_owned();
    for k in 0..140 {
        writeln!(cards, "I{k} 0 n{k} SIN(0 0.2m 1meg 0 0 {})\nD{k} n{k} 0 clamp", 47 * k).unwrap();
        writeln!(cards, "R{k} n{k} 0 1k\nC{k} n{k} 0 100p\nCnext{k} n{k} n{} 100p", (k + 1) % 140)
            .unwrap();
    }
    let [auto, swept] = [Method::Auto, Method::GaussSeidel]
        .map(|method| run(&cards, &Options::new().method(method)));
    assert!(auto.statistics.subsystems == 1 && auto.statistics.merges > 0, "{:?}", auto.statistics);
    assert_eq!(swept.statistics.subsystems, 140);
    assert_follows(&auto.plots[0], "v(n70)", 2e-3, |t| at(&swept.plots[0], "v(n70)", t));
}

#[test]
fn a_huge_circuit_starts_from_the_operating_point_of_a_small_one() {
    // A divider keeps the first gate in its transition, where an error of the start would show.
    let stages = |count: usize| {
        let mut cards = "Vdd vdd 0 5\n.tran 1n 10n\n.save v(y0) v(z0)\n".to_owned();
        for k in 0..count {
            writeln!(cards, "Ra{k} vdd x{k} 27k\nRb{k} x{k} 0 23k").unwrap();
            writeln!(cards, "Xa{k} x{k} y{k} vdd inv\nXb{k} y{k} z{k} vdd inv").unwrap();
        }
        plot(&cards)
    };
    let (small, huge) = (stages(1), stages(7000));
    for name in ["v(y0)", "v(z0)"] {
        assert_follows(&huge, name, 1e-4, |_| at(&small, name, 0.0));
    }
}

#[test]
fn a_huge_circuit_switches_as_a_small_one_does() {
    let cards = |count| chains(count, |chain| 20 + 30 * (chain % 3)) + "Vdd vdd 0 5\n";
    let huge = run(&(cards(10_200) + ".save v(d0) v(d5101) v(d10199)"), &Options::new());
    assert!(huge.statistics.subsystems > 10_000, "{:?}", huge.statistics);
    let small = run(&cards(3), &tight_direct());
    for chain in [0, 5101, 10_199] {
        let found = rises(&huge.plots[0], &format!("v(d{chain})"), 2.5);
        let wanted = rises(&small.plots[0], &format!("v(d{})", chain % 3), 2.5);
        assert_eq!((found.len(), wanted.len()), (2, 2));
        assert!(found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 2e-12), "{chain}");
    }
}
