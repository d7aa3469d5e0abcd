//! The contraction check on circuits whose constants can be worked out by hand, and partitions.

use wavelax::{Builtin, Check, Deck, ErrorKind, Method, Options};
use wavelax_tests::*;

fn check(cards: &str, method: Method) -> Check {
    deck(&format!("{cards}\n.tran 1n 10n")).check(&forced(Builtin::Node, method), None).unwrap()
}

#[track_caller]
fn assert_constants(check: &Check, wanted: [f64; 4]) {
    let found = [check.k1, check.k2, check.l1, check.l2];
    assert!(
        found.iter().zip(wanted).all(|(found, wanted)| (found - wanted).abs() <= 1e-9 * wanted),
        "{found:?} is not {wanted:?}"
    );
}

const COUPLED: &str = "R1 a 0 1k\nC1 a 0 1p\nR2 b 0 1k\nC2 b 0 1p\nCc a b 3p";

#[test]
fn a_coupling_capacitor_gives_l1() {
    let check = check(COUPLED, Method::Jacobi);
    assert_constants(&check, [0.0, 0.0, 0.75, 0.0]);
    assert!(check.holds && check.linear && (0.75..0.751).contains(&check.rate));
    assert!((check.practical_rate - 0.6).abs() < 1e-9);
    assert_eq!(
        (check.b_min, check.b_max, &check.culprits[0].devices[..]),
        (Some(0.0), None, &["cc".to_owned()][..])
    );
}

#[test]
fn a_coupling_resistor_gives_k2() {
    let cards = "R1 a 0 1k\nR2 b 0 1k\nRc a b 1k";
    assert_constants(&check(cards, Method::Jacobi), [0.0, 0.5, 0.0, 0.0]);
    assert!((check(cards, Method::Jacobi).practical_rate - 0.5).abs() < 1e-9);
    assert!((check(cards, Method::GaussSeidel).practical_rate - 0.25).abs() < 1e-9);
}

#[test]
fn an_algebraic_node_that_feeds_a_capacitor_gives_k1() {
    assert_constants(
        &check("R1 a 0 1k\nRc a b 2k\nC1 b 0 1p", Method::Jacobi),
        [5e8, 0.0, 0.0, 0.0],
    );
}

#[test]
fn a_milliohm_passes_the_check_and_shows_in_the_practical_rate() {
    let check = check("R1 a 0 1k\nC1 a 0 1p\nRc a b 1m\nC2 b 0 1p", Method::Jacobi);
    assert!(check.holds && check.rate < 0.01 && check.practical_rate > 0.99999);
}

#[test]
fn an_algebraic_loop_with_gain_is_not_guaranteed() {
    let check = check("E1 a 0 b 0 2\nE2 b 0 a 0 2\nR1 a 0 1k\nR2 b 0 1k", Method::Jacobi);
    assert_constants(&check, [0.0, 2.0, 0.0, 0.0]);
    assert!(!check.holds && check.applies && check.to_string().contains("not guaranteed"));
}

#[test]
fn a_floating_capacitor_leaves_one_algebraic_unknown() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(
        &file,
        r#"{"version": 1, "subsystems": [{"unknowns": ["a", "V(B)"]}, {"unknowns": ["v(c)"]}]}"#,
    )
    .unwrap();
    let cards = "R1 a 0 1k\nCf a b 1p\nRc b c 1k\nR2 c 0 1k\n.tran 1n 10n";
    let check = deck(cards)
        .check(&forced(Builtin::File(file.path().into()), Method::Jacobi), None)
        .unwrap();
    // Both plates move by half of c's change, which sends half a milliampere per volt through Cf.
    assert!(
        check.holds
            && (check.k2 - 0.5).abs() < 1e-9
            && check.l1 == 0.0
            && check.k1 >= 5e8 * (1.0 - 1e-9),
        "{check:?}"
    );
    assert!(!self::check("R1 a 0 1k\nCf a b 1p\nR2 b 0 1k", Method::Jacobi).holds);
}

#[test]
fn the_index_is_the_circuits_own_whatever_the_partition() {
    for (cards, index) in [
        (COUPLED, 0),
        ("V1 a 0 1\nL1 a b 1u\nC1 b 0 1p\nR1 b 0 1k", 0),
        ("I1 0 a 1m\nR1 a b 1k\nC1 b 0 1p\nR2 b 0 1k", 1),
        ("R1 a 0 1k\nC1 a b 1p\nR2 b 0 1k", 1),
        ("V1 a b 1\nC1 a 0 1p\nC2 b 0 1p\nR1 a 0 1k", 2),
        ("I1 0 a 1m\nL1 a b 1u\nR1 b 0 1k", 2),
    ] {
        let direct = deck(&format!("{cards}\n.tran 1n 10n")).check(&Options::new(), None).unwrap();
        for check in [direct, check(cards, Method::Jacobi), check(cards, Method::GaussSeidel)] {
            assert_eq!(check.index, index, "{cards}\n{check}");
            assert!(check.to_string().contains(&format!("have index {index}")));
        }
    }
}

#[test]
fn a_higher_index_is_named() {
    for (cards, words) in [
        ("V1 a b 1\nC1 a 0 1p\nC2 b 0 1p\nR1 a 0 1k", ["loop", "v1", "c1", "c2"]),
        ("I1 0 a 1m\nL1 a b 1u\nL2 a 0 1u\nR1 b 0 1k", ["cutset", "i1", "l1", "l2"]),
    ] {
        let check = check(cards, Method::Jacobi);
        assert!(
            !check.holds
                && !check.applies
                && words.iter().all(|word| check.higher_index[0].contains(word)),
            "{check}"
        );
    }
    let check = check("V1 a 0 1\nC1 a 0 1p\nR1 a b 1k\nC2 b 0 1p", Method::Jacobi);
    assert!(check.holds && check.eliminated_loop.is_some_and(|words| words.ends_with("v1, c1")));
}

#[test]
fn a_nonlinear_circuit_gives_estimates_from_several_states() {
    let check = Deck::load(example("adder.cir")).unwrap().check(&Options::new(), None).unwrap();
    assert!(
        check.holds && !check.linear && check.states > 2 && check.to_string().contains("estimates")
    );
}

#[test]
fn the_run_measures_in_the_checks_norm_and_sees_no_more_than_its_rate() {
    let cards = format!("{COUPLED}\nI1 0 a PWL(0 0 1n 1m)\n.tran 1n 10n");
    let options = forced(Builtin::Node, Method::Jacobi).window_history(true);
    let (check, results) = (deck(&cards).check(&options, None).unwrap(), run(&cards, &options));
    let history = &results.statistics.window_history;
    assert_eq!(results.statistics.subsystems, 2);
    for window in history {
        assert!(
            window.a == check.a && window.observed_rate <= Some(window.predicted_rate),
            "{window:?}"
        );
    }
    let busiest = history.iter().max_by_key(|window| window.norms.len()).unwrap();
    assert!(busiest.observed_rate.is_some_and(|rate| (0.5..0.8).contains(&rate)), "{busiest:?}");
    let direct = plot(&cards);
    assert_follows(&results.plots[0], "v(b)", 0.01, |t| at(&direct, "v(b)", t));
}

#[test]
fn a_forced_partition_that_fails_the_check_names_nodes_and_devices() {
    let cards = "V1 in 0 PWL(0 0 1n 1)\nR1 in a 1k\nR2 a 0 1k\nEgain b 0 a 0 3\nR3 b c 1k\nC1 c 0 1p\n.tran 1n 10n";
    let results = run(cards, &forced(Builtin::Node, Method::Jacobi));
    assert!(
        ["not guaranteed", "v(b)", "v(a)", "egain"]
            .iter()
            .all(|word| results.warnings[0].contains(word)),
        "{:?}",
        results.warnings
    );
    assert!((at(&results.plots[0], "v(b)", 5e-9) - 1.5).abs() < 1e-3);
}

#[test]
fn a_written_partition_reads_back_and_a_wrong_one_is_refused() {
    let adder = Deck::load(example("adder.cir")).unwrap();
    let written = adder.partition(&forced(Builtin::KWay(Some(6)), Method::GaussSeidel)).unwrap();
    assert!(written.subsystems.len() == 6 && written.to_dot().matches("label=").count() == 6);
    let file = tempfile::NamedTempFile::new().unwrap();
    let read = |text: &str| {
        std::fs::write(&file, text).unwrap();
        adder.partition(&forced(Builtin::File(file.path().into()), Method::GaussSeidel))
    };
    assert_eq!(
        read(&serde_json::to_string(&written).unwrap()).unwrap().subsystems,
        written.subsystems
    );
    for (text, words) in [
        (r#"{"version": 2}"#, "version 2"),
        (r#"{"version": 1, "subsystems": [{"unknowns": ["vdd"]}]}"#, "vdd is not an unknown"),
        (r#"{"version": 1, "subsystems": [{"unknowns": ["s0", "s0"]}]}"#, "twice"),
        (r#"{"version": 1, "subsystems": [{"unknowns": ["s0"]}]}"#, "in no subsystem"),
        ("{\n\"version\": 1,,", "line 2"),
    ] {
        let error = read(text).unwrap_err();
        assert!(error.kind() == ErrorKind::Input && error.to_string().contains(words), "{error}");
    }
}

#[test]
fn strategies_cut_where_they_say() {
    let adder = Deck::load(example("adder.cir")).unwrap();
    let count = |strategy| {
        adder.partition(&forced(strategy, Method::GaussSeidel)).unwrap().subsystems.len()
    };
    assert_eq!(
        [Builtin::Node, Builtin::Channel, Builtin::Hierarchy].map(count),
        [2 * 72, 72, 72 + 8 + 1]
    );
}

#[test]
fn a_strategy_that_diverges_is_a_row() {
    let cards =
        "V1 in 0 PWL(0 0 1u 1)\nE1 a in b 0 2\nE2 b 0 a 0 2\nR1 a 0 1k\nR2 b 0 1k\n.tran 10n 1u";
    let rows = deck(cards).compare(&Options::new(), None).unwrap().rows;
    assert_eq!(rows.len(), 2 + 5 * 2);
    let row = |strategy: &str| rows.iter().find(|row| row.strategy == strategy).unwrap();
    assert!(row("node").status == "diverged" && !row("node").holds && row("node").error.is_none());
    assert!(
        row("hierarchy").status == "ok" && row("hierarchy").error.is_some_and(|error| error < 1e-9)
    );
    let diode = "V1 a 0 SIN(0 1 1k)\nR1 a b 1k\nD1 b 0 d\n.model d d\n.tran 10u 1m";
    assert!(!deck(diode).compare(&Options::new(), None).unwrap().linear);
    let hurried = deck(cards).compare(&Options::new(), Some(std::time::Duration::ZERO)).unwrap();
    assert!(hurried.rows.iter().all(|row| row.status == "timeout"));
}
