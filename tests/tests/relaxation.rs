//! Relaxed circuits: logic whose answer is known, and agreement between methods and thread counts.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::fmt::Write;
use wavelax::{Builtin, Deck, ErrorKind, Method, Options, Results};
use wavelax_tests::*;

fn run_example(name: &str, options: &Options) -> Results {
    Deck::load(example(name)).unwrap().run(options).unwrap()
}

#[test]
fn the_adder_adds_under_every_method() {
    for method in METHODS {
        let results = run_example("adder.cir", &Options::new().method(method));
        let bits = ["s0", "s1", "s2", "s3", "s4", "s5", "s6", "s7", "c8"];
        let sum = |time| {
            (0..)
                .zip(bits)
                .map(|(k, bit)| {
                    u32::from(at(&results.plots[0], &format!("v({bit})"), time) > 2.5) << k
                })
                .sum::<u32>()
        };
        assert_eq!(
            [1e-9, 11e-9, 20e-9].map(sum),
            [85 + 170, 85 + 170 + 1, 255 + 170 + 1],
            "{method:?}"
        );
        assert_eq!(results.statistics.subsystems > 50, method != Method::Direct);
    }
}

#[test]
fn the_latch_holds_while_its_clock_is_low() {
    for method in METHODS {
        let plot = &run_example("latch.cir", &Options::new().method(method)).plots[0];
        assert_eq!(
            [7.5, 10.0, 17.5, 20.0, 28.5, 31.0, 36.0].map(|ns| at(plot, "v(q)", ns * 1e-9) > 2.5),
            [false, true, true, false, false, true, true]
        );
    }
}

#[test]
fn a_relaxed_ring_keeps_the_phase_of_a_tight_direct_run() {
    let text = std::fs::read_to_string(example("ring.cir")).unwrap();
    let cards = text.lines().skip(2).filter(|line| *line != ".end").collect::<Vec<_>>().join("\n");
    let wanted = rises(&plot(&format!("{cards}\n.options reltol=1e-6")), "v(n7)", 2.5);
    for method in METHODS {
        let found = rises(&run(&cards, &Options::new().method(method)).plots[0], "v(n7)", 2.5);
        assert!(found.len() == wanted.len() && found.len() >= 4, "{found:?} against {wanted:?}");
        assert!(
            found.iter().zip(&wanted).all(|(a, b)| (a - b).abs() < 0.005 * b),
            "{method:?}: {found:?} against {wanted:?}"
        );
    }
}

#[test]
fn the_thread_count_changes_no_bit() {
    for method in [Method::GaussSeidel, Method::Jacobi] {
        let plots = [1, 2, 5].map(|threads| {
            run_example("adder.cir", &Options::new().method(method).threads(threads)).plots
        });
        assert!(plots[0] == plots[1] && plots[0] == plots[2]);
    }
}

#[test]
fn nor_does_it_where_threads_run_ahead_of_the_levels() {
    let deck = logic("Vdd vdd 0 1.1\n.save i(vdd) v(n300)");
    let [one, three] = [1, 3].map(|threads| deck.run(&Options::new().threads(threads)).unwrap());
    assert!(one.plots == three.plots);
    assert_eq!(one.statistics.steps, three.statistics.steps);
    assert_eq!(one.statistics.relaxation_error, three.statistics.relaxation_error);
}

fn inverters(count: usize) -> String {
    (0..count)
        .fold("Vdd vdd 0 5\n".into(), |cards, k| format!("{cards}X{k} n{k} n{} vdd inv\n", k + 1))
}

#[test]
fn a_short_pulse_late_in_a_long_rest_reaches_the_end_of_a_chain() {
    for method in METHODS {
        let results = run(
            &(inverters(6)
                + "Vin n0 0 PULSE(0 5 9m 0.1n 0.1n 0.5n 1)\n.tran 0.1m 10m\n.save v(n6)"),
            &Options::new().method(method),
        );
        let edges = rises(&results.plots[0], "v(n6)", 4.5);
        assert!(
            edges.len() == 1 && (9e-3..9e-3 + 2e-9).contains(&edges[0]),
            "{method:?}: {edges:?}"
        );
        assert!(results.statistics.steps < 10_000, "{method:?}: {:?}", results.statistics);
    }
}

#[test]
fn idle_subsystems_cost_next_to_nothing() {
    let busy = "Vclk clk 0 PULSE(0 5 0 0.2n 0.2n 0.8n 2n)\nXbusy clk out vdd inv\nVin n0 0 0\n.tran 0.1n 400n\n.save v(out)";
    let steps = |idle| {
        run(&(inverters(idle) + busy), &Options::new().method(Method::GaussSeidel)).statistics.steps
    };
    assert!(steps(100) < steps(1) + 100 * 20);
}

#[test]
fn a_resting_node_still_leaks() {
    let cards = "Vdd vdd 0 5\nVclk clk 0 PULSE(0 5 0 1n 1n 4n 10n)\nX1 clk out vdd inv\nR1 slow 0 10meg\nC1 slow 0 1p\n.ic v(slow)=5\n.tran 1n 2u\n.save v(slow)";
    assert_follows(
        &run(cards, &Options::new().method(Method::GaussSeidel)).plots[0],
        "v(slow)",
        5e-3,
        |t| 5.0 * (-t / 1e-5).exp(),
    );
}

#[test]
fn the_supply_current_of_a_partitioned_circuit_carries_the_loads_charge() {
    let loads = (1..=4).fold(String::new(), |cards, k| format!("{cards}C{k} n{k} 0 50p\n"));
    let cards =
        inverters(4) + &loads + "Vin n0 0 PULSE(0 5 10n 1n 1n 1u 2u)\n.tran 1n 2u\n.save i(vdd)";
    let charges = METHODS.map(|method| {
        let plot = &run(&cards, &Options::new().method(method)).plots[0];
        let (times, amperes) = (plot.scale(), plot.signal("i(vdd)").unwrap());
        (1..times.len())
            .map(|k| -0.5 * (amperes[k] + amperes[k - 1]) * (times[k] - times[k - 1]))
            .sum::<f64>()
    });
    // Each load is charged once, and a little more flows straight through the gates.
    assert!((1.0..1.25).contains(&(charges[0] / (4.0 * 50e-12 * 5.0))), "{charges:?}");
    assert!(charges.iter().all(|charge| (charge / charges[0] - 1.0).abs() < 0.003), "{charges:?}");
}

#[test]
fn a_high_gain_feedback_loop_gives_its_closed_form() {
    let cards = "V1 in 0 SIN(0 1 1k)\nG1 0 a in out 1m\nRa a 0 1g\nCa a 0 1p\nE1 b 0 a 0 1\nR1 b out 1\nCo out 0 1p\n.tran 10u 2m";
    for method in METHODS {
        assert_follows(&run(cards, &Options::new().method(method)).plots[0], "v(out)", 5e-3, |t| {
            (std::f64::consts::TAU * 1e3 * t).sin()
        });
    }
}

#[test]
fn sweeps_that_only_creep_are_not_mistaken_for_converged() {
    let resistive =
        "V1 in 0 PWL(0 0 1p 1)\nR1 in a 1k\nC1 a 0 1n\nRtie a b 1m\nC2 b 0 1n\n.tran 10n 4u";
    let capacitive = "V1 in 0 PWL(0 0 1p 1)\nR1 in a 1k\nC1 a 0 1n\nCtie a b 1m\nC2 b 0 1n\nR2 b 0 1g\n.tran 10n 4u";
    for (cards, method) in [
        (resistive, Method::Jacobi),
        (resistive, Method::GaussSeidel),
        (capacitive, Method::Jacobi),
    ] {
        let results = run(cards, &forced(Builtin::Node, method));
        assert_follows(&results.plots[0], "v(b)", 5e-3, |t| 1.0 - (-t / 2e-6).exp());
        assert!(
            results.warnings.iter().any(|warning| warning.contains("v(a), v(b) were merged")),
            "{:?}",
            results.warnings
        );
    }
}

#[test]
fn a_forced_partition_that_diverges_is_an_error_and_auto_solves_it() {
    let cards =
        "V1 in 0 PWL(0 0 1u 1)\nE1 a in b 0 2\nE2 b 0 a 0 2\nR1 a 0 1k\nR2 b 0 1k\n.tran 10n 1u";
    let error = deck(cards).run(&forced(Builtin::Node, Method::Jacobi)).unwrap_err();
    assert!(
        error.kind() == ErrorKind::Simulation
            && error.to_string().contains("diverges")
            && error.to_string().contains("v(a)"),
        "{error}"
    );
    for method in [Method::Auto, Method::Jacobi, Method::GaussSeidel] {
        assert_follows(&run(cards, &Options::new().method(method)).plots[0], "v(a)", 1e-6, |t| {
            -t / 3e-6
        });
    }
}

#[test]
fn overlap_saves_sweeps_on_a_resistive_line() {
    let runs = [0, 1].map(|layers| {
        run_example("rc_line.cir", &forced(Builtin::Hierarchy, Method::Jacobi).overlap(layers))
    });
    let direct = &run_example("rc_line.cir", &Options::new()).plots[0];
    runs.iter().for_each(|results| {
        assert_follows(&results.plots[0], "v(out)", 0.01, |t| at(direct, "v(out)", t))
    });
    assert!(runs[1].statistics.sweeps < runs[0].statistics.sweeps);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn random_logic_settles_to_its_truth_table(
        gates in prop::collection::vec((any::<prop::sample::Index>(), any::<prop::sample::Index>()), 5..40),
        inputs in prop::array::uniform4(any::<[bool; 2]>()),
        method in prop::sample::select(METHODS.to_vec()),
    ) {
        let (mut cards, mut levels) = ("Vdd vdd 0 5\n.tran 0.1n 20n\n".to_owned(), inputs.to_vec());
        for (k, [before, after]) in inputs.map(|pair| pair.map(|high| 5 * u8::from(high))).into_iter().enumerate() {
            writeln!(cards, "V{k} n{k} 0 PWL(0 {before} 1.{k}n {before} 1.5n {after})").unwrap();
        }
        for (a, b) in gates {
            let (a, b, y) = (a.index(levels.len()), b.index(levels.len()), levels.len());
            writeln!(cards, "X{y} n{a} n{b} n{y} vdd nand").unwrap();
            levels.push([0, 1].map(|phase| !(levels[a][phase] && levels[b][phase])));
        }
        let results = run(&cards, &Options::new().method(method));
        for (node, level) in levels.into_iter().enumerate() {
            for (time, high) in [0.5e-9, 20e-9].into_iter().zip(level) {
                let volts = at(&results.plots[0], &format!("v(n{node})"), time);
                prop_assert!((volts - 5.0 * f64::from(high)).abs() < 0.02);
            }
        }
    }
}
