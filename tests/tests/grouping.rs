//! What the default partition keeps together, and the order that it is swept in.

use std::fmt::Write;
use wavelax::{Accuracy, Method, Options, Partition};
use wavelax_tests::*;

const SOURCES: &str = "Vdd vdd 0 5\nVclk clk 0 PULSE(0 5 1n 0.2n 0.2n 2n 4n)\n.tran 0.05n 24n\n";

fn swept() -> Options {
    Options::new().method(Method::GaussSeidel)
}

fn owner(partition: &Partition, node: &str) -> usize {
    let name = format!("v({node})");
    partition.subsystems.iter().position(|part| part.unknowns.contains(&name)).unwrap()
}

/// Checks that a node rises `count` times, and when it does in an undivided solve.
#[track_caller]
fn assert_rises_as_undivided(cards: &str, name: &str, count: usize) {
    let direct = Options::new().method(Method::Direct).accuracy(Accuracy::Tight);
    let [found, wanted] =
        [swept(), direct].map(|options| rises(&run(cards, &options).plots[0], name, 2.5));
    assert_eq!((found.len(), wanted.len()), (count, count));
    assert!(found.iter().zip(&wanted).all(|(a, b)| (a - b).abs() < 1e-11), "{found:?} {wanted:?}");
}

#[test]
fn a_line_with_a_keeper_is_no_latch() {
    let line = |loads: usize| {
        let mut cards = format!("{SOURCES}Xdecoder clk vdd low vdd nand\nXline low line vdd inv\n");
        cards += "Mkeeper low line vdd vdd pch w=1u l=4u\n";
        for k in 0..loads {
            writeln!(cards, "M{k} bit{k} line 0 0 nch w=1u l=1u\nR{k} vdd bit{k} 50k").unwrap();
            writeln!(cards, "C{k} bit{k} 0 20f").unwrap();
        }
        cards
    };
    let is_joined = |loads| {
        let partition = deck(&line(loads)).partition(&swept()).unwrap();
        owner(&partition, "low") == owner(&partition, "line")
    };
    assert_eq!([12, 40].map(is_joined), [true, false]);
    assert_rises_as_undivided(&line(40), "v(line)", 6);
}

#[test]
fn a_long_chain_of_inverters_is_cut_into_short_ones() {
    let mut cards = format!("{SOURCES}X0 clk n0 vdd inv\n");
    for k in 1..60 {
        writeln!(cards, "X{k} n{} n{k} vdd inv", k - 1).unwrap();
    }
    let partition = deck(&cards).partition(&swept()).unwrap();
    assert!((4..20).contains(&partition.subsystems.len()), "{partition}");
    assert_rises_as_undivided(&cards, "v(n9)", 6);
}

#[test]
fn the_stages_of_a_shift_register_are_solved_side_by_side() {
    let mut cards = format!(
        "{SOURCES}Vbar bar 0 PULSE(5 0 1n 0.2n 0.2n 2n 4n)
        Vdata q0 0 PWL(0 0 3.5n 0 3.7n 5 7.5n 5 7.7n 0)
        .subckt latch d q open shut vdd
        Mpn d open x 0 nch w=4u l=1u
        Mpp d shut x vdd pch w=4u l=1u
        X1 x q vdd inv
        Mkp x q vdd vdd pch w=1u l=6u
        Mkn x q 0 0 nch w=1u l=12u
        .ends
        "
    );
    for k in 1..=6 {
        writeln!(cards, "Xm{k} q{} m{k} bar clk vdd latch", k - 1).unwrap();
        writeln!(cards, "Xs{k} m{k} s{k} clk bar vdd latch\n.ic v(xs{k}.x)=5").unwrap();
        writeln!(cards, "Xa{k} s{k} a{k} vdd inv\nXb{k} a{k} q{k} vdd inv").unwrap();
    }
    let partition = deck(&cards).partition(&swept()).unwrap();
    assert!(partition.subsystems.len() >= 6 && partition.critical_path <= 2, "{partition}");
    assert_rises_as_undivided(&cards, "v(q4)", 1);
}

#[test]
fn twins_need_equal_inputs_but_not_equal_writers() {
    // Each chain's first gate has a load of its own, in units of 10 to the power `exponent` farads.
    let chains = |exponent: i32| {
        let mut cards = format!("{SOURCES}Von on 0 PWL(0 0 0.1n 5)\n");
        for k in 1..=30 {
            writeln!(cards, "Xa{k} clk a{k} vdd inv\nCodd{k} a{k} 0 {k}e{exponent}").unwrap();
            writeln!(cards, "Xb{k} a{k} on b{k} vdd nand\nXc{k} b{k} on c{k} vdd nand").unwrap();
        }
        cards
    };
    let [alike, unlike] = [-24, -15].map(|power| run(&chains(power), &swept()).statistics.steps);
    assert!(3 * alike < 2 * unlike, "{alike} against {unlike}");
    assert_rises_as_undivided(&chains(-24), "v(c30)", 6);
}
