//! Runs that are spread over ranks, which are threads here.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::fmt::Write;
use std::sync::Arc;
use wavelax::{Builtin, Deck, Error, Method, Options, Results};
use wavelax_ranks::Threads;
use wavelax_tests::*;

/// Every rank's outcome.
fn outcomes(deck: &Deck, options: &Options, ranks: Vec<Threads>) -> Vec<Result<Results, Error>> {
    std::thread::scope(|scope| {
        let start = |rank: Threads| {
            let options = options.clone().threads(1).ranks(Arc::new(rank));
            scope.spawn(move || deck.run(&options))
        };
        let threads: Vec<_> = ranks.into_iter().map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

fn spread(deck: &Deck, options: &Options, ranks: usize) -> Results {
    outcomes(deck, options, Threads::connected(ranks)).remove(0).unwrap()
}

fn relaxed() -> Options {
    Options::new().method(Method::GaussSeidel)
}

fn inverters(count: usize) -> String {
    (0..count).fold(String::new(), |cards, k| format!("{cards}X{k} n{k} n{} vdd inv\n", k + 1))
}

#[test]
fn the_check_sees_the_coupling_between_ranks() {
    // Jacobi's sweep is the same wherever its subsystems are, and so must its check be.
    let floating = ".subckt stage p q\nR0 p a 1k\nC1 a b 1n\nR1 b 0 1k\nR2 b q 3k\n.ends\nV1 in 0 SIN(0 1 1meg)\nX1 in c stage\nC2 c 0 1n\nX2 c d stage\nR4 d 0 1k\n.tran 10n 2u";
    let pairs =
        "V1 in 0 SIN(0 1 1g)\nR1 in a 1k\nC1 a 0 1p\nR2 b 0 1k\nC2 b 0 1p\nC3 a b 3p\n.tran 10p 2n";
    for (cards, strategy) in [(pairs, Builtin::Node), (floating, Builtin::Hierarchy)] {
        let options = forced(strategy, Method::Jacobi).window_history(true);
        let first = |results: Results| {
            let window = &results.statistics.window_history[0];
            ([window.a, window.b, window.alpha, window.predicted_rate], results.warnings)
        };
        let results = run(cards, &options);
        let length = results.statistics.window_history[0].end;
        let (mut alone, warnings) = first(results);
        alone[3] = deck(cards).check(&options, Some(length)).unwrap().practical_rate;
        for ranks in [2, 3] {
            let (found, said) = first(spread(&deck(cards), &options, ranks));
            let is_near = |(a, b): (f64, f64)| (a - b).abs() <= 1e-9 * b;
            assert!(found.into_iter().zip(alone).all(is_near), "{found:?} against {alone:?}");
            assert_eq!(said.len(), warnings.len(), "{said:?} against {warnings:?}");
        }
    }
}

#[test]
fn subsystems_of_different_ranks_merge() {
    let creeping =
        "V1 in 0 PWL(0 0 1p 1)\nR1 in a 1k\nC1 a 0 1n\nRtie a b 1m\nC2 b 0 1n\n.tran 10n 4u";
    let results = spread(&deck(creeping), &forced(Builtin::Node, Method::GaussSeidel), 2);
    assert_follows(&results.plots[0], "v(b)", 5e-3, |t| 1.0 - (-t / 2e-6).exp());
    assert!(results.statistics.merges == 1 && results.statistics.shrinks > 0);
}

#[test]
fn devices_follow_their_subsystem_to_another_rank() {
    let cards = "V1 in 0 PWL(0 0 1p 2)\nR1 in a 1k\nC1 a 0 1n\nRtie a b 1m\nC2 b 0 1n\nD1 a 0 d\nD2 b 0 d\nD3 a b d\n.model d d is=1e-14\n.tran 10n 20u";
    let results = spread(&deck(cards), &forced(Builtin::Node, Method::GaussSeidel), 2);
    let volts = at(&results.plots[0], "v(b)", 20e-6);
    let in_two_diodes = 2e-14 * (volts / 0.025865).exp();
    assert_eq!(results.statistics.merges, 1);
    assert!((in_two_diodes / ((2.0 - volts) / 1e3) - 1.0).abs() < 0.05, "{volts}");
}

#[test]
fn subsystems_overlap_those_of_other_ranks() {
    let line = Deck::load(example("rc_line.cir")).unwrap();
    let direct = line.run(&Options::new()).unwrap();
    let results = spread(&line, &forced(Builtin::Hierarchy, Method::GaussSeidel).overlap(1), 3);
    assert_follows(&results.plots[0], "v(out)", 0.01, |t| at(&direct.plots[0], "v(out)", t));
}

#[test]
fn a_loop_that_diverges_fails_on_every_rank_unless_it_may_be_merged() {
    let deck = deck(
        "V1 in 0 PWL(0 0 1u 1)\nE1 a in b 0 2\nE2 b 0 a 0 2\nR1 a 0 1k\nR2 b 0 1k\n.tran 10n 1u",
    );
    for outcome in outcomes(&deck, &forced(Builtin::Node, Method::Jacobi), Threads::connected(3)) {
        assert!(outcome.unwrap_err().to_string().contains("diverges"));
    }
    assert_follows(&spread(&deck, &relaxed(), 3).plots[0], "v(a)", 1e-6, |t| -t / 3e-6);
}

#[test]
fn a_line_joins_two_ranks() {
    let cards =
        "V1 in 0 PWL(0 0 1n 1)\nR1 in a 50\nT1 a 0 b 0 z0=50 td=3n\nR2 b 0 50\n.tran 0.1n 10n";
    let results = spread(&deck(cards), &relaxed(), 2);
    assert_follows(&results.plots[0], "v(b)", 2e-3, |t| 0.5 * (t / 1e-9 - 3.0).clamp(0.0, 1.0));
    assert!(results.statistics.subsystems > 1);
}

#[test]
fn a_supply_feeds_the_loads_of_all_ranks() {
    for supply in ["Vdd vdd 0 5\n", "Vdd pad 0 5\nRwire pad vdd 50\nCdecap vdd 0 1p\n"] {
        let input =
            "Vin n0 0 PULSE(0 5 1n 0.2n 0.2n 4n 8n)\n.tran 0.05n 12n\n.save v(vdd) v(n40) i(vdd)";
        let cards = format!("{supply}{}{input}", inverters(40));
        let charge = |results: &Results| {
            let (times, amperes) =
                (results.plots[0].scale(), results.plots[0].signal("i(vdd)").unwrap());
            let area = |k: usize| 0.5 * (amperes[k] + amperes[k - 1]) * (times[k] - times[k - 1]);
            (1..times.len()).map(area).sum::<f64>()
        };
        let direct = run(&cards, &Options::new().method(Method::Direct));
        let results = spread(&deck(&cards), &relaxed(), 3);
        assert!(results.statistics.subsystems > 3);
        assert!((charge(&results) / charge(&direct) - 1.0).abs() < 0.005);
        let [found, wanted] = [&results, &direct].map(|run| rises(&run.plots[0], "v(n40)", 2.5)[0]);
        assert!((found / wanted - 1.0).abs() < 0.005, "{found:e} against {wanted:e}");
        assert_follows(&results.plots[0], "v(vdd)", 5e-3, |t| at(&direct.plots[0], "v(vdd)", t));
    }
}

#[test]
fn a_boundary_at_rest_sends_no_waveforms() {
    let busy = "Vdd vdd 0 5\nVclk clk 0 PULSE(0 5 0 0.2n 0.2n 0.8n 2n)\nXbusy clk out vdd inv\nVin n0 0 0\n.tran 0.1n 400n\n.save v(out)";
    let statistics = spread(&deck(&(inverters(64) + busy)), &relaxed(), 2).statistics;
    assert_eq!(statistics.messages, 2 * statistics.sweeps);
    // A waveform takes over 50 bytes, and the chain is looked at now and then.
    assert!(statistics.message_bytes < statistics.messages + 4000, "{statistics:?}");
}

#[test]
fn ranks_without_a_subsystem_take_part() {
    let results =
        spread(&deck("V1 in 0 1\nR1 in out 1k\nC1 out 0 1n\n.tran 10n 1u uic"), &Options::new(), 4);
    assert_follows(&results.plots[0], "v(out)", 2e-3, |t| 1.0 - (-t / 1e-6).exp());
}

#[test]
fn a_missing_rank_is_an_error_on_the_others() {
    let mut ranks = Threads::connected(3);
    ranks.pop();
    for outcome in outcomes(&Deck::load(example("adder.cir")).unwrap(), &relaxed(), ranks) {
        assert!(outcome.unwrap_err().to_string().contains("another rank"));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 4, max_shrink_iters: 20, rng_seed: RngSeed::Fixed(9), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn tight_sweeps_over_random_logic_converge_to_the_direct_solution(
        gates in prop::collection::vec((any::<prop::sample::Index>(), any::<prop::sample::Index>()), 5..30),
        ranks in 2..5usize,
    ) {
        let mut cards = ".options reltol=1e-5\nVdd vdd 0 5\n.tran 0.1n 8n\nV0 n0 0 PWL(0 0 1n 0 1.5n 5)\nV1 n1 0 PWL(0 5 4n 5 4.5n 0)\n".to_owned();
        for (y, (a, b)) in (2..).zip(&gates) {
            writeln!(cards, "X{y} n{} n{} n{y} vdd nand", a.index(y), b.index(y)).unwrap();
        }
        let direct = run(&cards, &Options::new().method(Method::Direct));
        let results = spread(&deck(&cards), &relaxed(), ranks);
        for name in (2..gates.len() + 2).map(|node| format!("v(n{node})")) {
            assert_follows(&results.plots[0], &name, 0.02, |t| at(&direct.plots[0], &name, t));
        }
    }
}
