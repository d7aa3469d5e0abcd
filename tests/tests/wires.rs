//! Folding the quick nodes of wires must not show in the waveforms.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::fmt::Write;
use wavelax::{Accuracy, Builtin, Method, Options, Results};
use wavelax_tests::*;

const SEGMENTS: usize = 200;

/// A ramp of 1 V/ns through 50 Ω into a line from `w0` to `w200`, of 1 Ω and `farads` for each segment.
fn line(farads: f64, cards: &str) -> String {
    let mut line = format!("Vin in 0 PWL(0 0 1n 1)\nRdrive in w0 50\n{cards}\n");
    for k in 1..=SEGMENTS {
        writeln!(line, "R{k} w{} w{k} 1\nC{k} w{k} 0 {farads}", k - 1).unwrap();
    }
    line
}

/// Late in the ramp, a node lags by its Elmore delay.
#[track_caller]
fn assert_lags(results: &Results, name: &str, node: usize, volts_per_volt: f64) {
    let delay: f64 = (1..=SEGMENTS).map(|k| (50 + k.min(node)) as f64 * 1e-15).sum();
    let found = at(&results.plots[0], name, 0.9e-9) / volts_per_volt;
    assert!((found - (0.9 - delay / 1e-9)).abs() < 1e-6, "{name} is {found} after {delay:e}");
}

#[test]
fn a_folded_line_keeps_its_elmore_delay_and_its_charging_current() {
    let results = run(&line(1e-15, ".tran 1p 1n\n.save v(w200) i(vin)"), &Options::new());
    assert!(results.statistics.unknowns < SEGMENTS / 4, "{}", results.statistics.unknowns);
    assert_lags(&results, "v(w200)", SEGMENTS, 1.0);
    assert!((at(&results.plots[0], "i(vin)", 0.9e-9) / -200e-6 - 1.0).abs() < 1e-4);
}

#[test]
fn without_a_save_card_the_folded_nodes_are_rebuilt() {
    let results = run(&line(1e-15, ".tran 1p 1n"), &Options::new());
    assert!(results.statistics.unknowns < SEGMENTS / 4, "{}", results.statistics.unknowns);
    // A rebuilt node is early by up to an eighth of the RC time between its neighbours.
    for node in 0..=SEGMENTS {
        let delay: f64 = (1..=SEGMENTS).map(|k| (50 + k.min(node)) as f64 * 1e-15).sum();
        let found = at(&results.plots[0], &format!("v(w{node})"), 0.9e-9);
        assert!((found - (0.9 - delay / 1e-9)).abs() < 3e-4, "w{node} is {found}");
    }
}

#[test]
fn an_inductor_elsewhere_does_not_keep_a_wire_whole() {
    let elsewhere = "Lfar in far 1n\nRfar far 0 50\n.tran 1p 1n\n.save v(w200)";
    let results = run(&line(1e-15, elsewhere), &Options::new());
    assert!(results.statistics.unknowns < SEGMENTS / 4, "{}", results.statistics.unknowns);
    assert_lags(&results, "v(w200)", SEGMENTS, 1.0);
}

#[test]
fn every_node_that_something_reads_stays() {
    for node in 101..104 {
        for reader in [
            format!("B1 y 0 v=2*v(w{node})"),
            format!("E1 y 0 w{node} 0 2"),
            format!("B1 0 y i=v(w{node})\nRy y 0 2"),
            format!("B1 y 0 v=2*delay(v(w{node}), 0.1n)+0.2"),
        ] {
            let cards = line(1e-15, &format!("{reader}\n.tran 1p 1n\n.save v(y)"));
            let results = run(&cards, &Options::new());
            assert!(results.statistics.unknowns < SEGMENTS / 4);
            assert_lags(&results, "v(y)", node, 2.0);
        }
        let held = line(1e-15, &format!(".ic v(w{node})=0.5\n.tran 1p 1n\n.save v(w200)"));
        assert!((at(&plot(&held), "v(w200)", 0.0) - 0.5).abs() < 1e-6);
    }
}

#[test]
fn nothing_is_folded_where_it_could_show_or_the_user_asks_for_more() {
    let usual = ".tran 1p 1n\n.save v(w200)";
    let with = |card: &str| line(1e-15, &format!("{usual}\n{card}"));
    let resonance = "Ltank tank 0 1n\nCtank tank w0 1f";
    for (cards, options) in [
        (line(1e-13, usual), Options::new()),
        (line(1e-15, ".tran 1f 10p\n.save v(w200)"), Options::new()),
        (line(1e-15, ".tran 1p 1n uic\n.save v(w200)"), Options::new()),
        (with(resonance), Options::new()),
        (with(".options cshunt=1f"), Options::new()),
        (with(".options rshunt=1meg"), Options::new()),
        (with(""), Options::new().exact_models(true)),
        (with(""), Options::new().accuracy(Accuracy::Tight)),
        (with(""), forced(Builtin::Channel, Method::GaussSeidel)),
    ] {
        let unknowns = run(&cards, &options).statistics.unknowns;
        assert!(unknowns > SEGMENTS, "{unknowns} in {}", &cards[..120]);
    }
}

#[test]
fn a_partition_file_names_every_node_and_is_read_back() {
    let cards = line(1e-15, ".tran 1p 1n\n.save v(w200)");
    let partition = deck(&cards).partition(&Options::new()).unwrap();
    assert_eq!(partition.unknowns, SEGMENTS + 1);
    let file = tempfile::NamedTempFile::new().unwrap();
    serde_json::to_writer(&file, &partition).unwrap();
    let options = forced(Builtin::File(file.path().into()), Method::GaussSeidel);
    assert_lags(&run(&cards, &options), "v(w200)", SEGMENTS, 1.0);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn two_coupled_trees_with_loops_follow_their_unfolded_selves(
        segments in prop::collection::vec((1..4usize, 0.1..5f64, 0.0..1f64, 0..60usize, 1..3u8), 60),
        loops in prop::collection::vec((1..60usize, 1..60usize), 0..3),
    ) {
        let mut cards = "Va ina 0 PULSE(0 1 5p 10p 10p 30p 1n)\nVb inb 0 PULSE(1 0 20p 10p 10p 50p 1n)\n\
            Ra ina a0 100\nRb inb b0 200\nRload a60 0 1k\n.tran 1p 150p\n.save v(a60) v(b60) v(b31)\n".to_owned();
        for (k, &(back, ohms, femtofarads, victim, m)) in (1usize..).zip(&segments) {
            writeln!(cards, "Ra{k} a{} a{k} {ohms} m={m}\nCa{k} a{k} 0 {femtofarads}f", k.saturating_sub(back)).unwrap();
            writeln!(cards, "Rb{k} b{} b{k} {ohms}\nCb{k} a{k} b{victim} 0.3f m={m}", k - 1).unwrap();
        }
        for (k, (from, to)) in loops.into_iter().enumerate() {
            writeln!(cards, "Rloop{k} b{from} b{to} 10\nCloop{k} b{to} b{} 1f", to - 1).unwrap();
        }
        let whole = run(&cards, &Options::new().exact_models(true).accuracy(Accuracy::Tight));
        let folded = run(&cards, &Options::new());
        prop_assert!(folded.statistics.unknowns + 20 < whole.statistics.unknowns);
        for name in ["v(a60)", "v(b60)", "v(b31)"] {
            assert_follows(&folded.plots[0], name, 2e-3, |time| at(&whole.plots[0], name, time));
        }
    }
}
