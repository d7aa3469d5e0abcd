//! Snapshots of the work that typical runs take, which guard speed without a clock.
//!
//! Rounding differs between processors and moves single steps, so a count may stray a little.
//! After a deliberate change, copy the new counts from the failure.

use std::fmt::Write;
use wavelax::{Deck, Method, Options};
use wavelax_tests::*;

const MOST_STRAY: f64 = 0.1;

/// Compares the sweeps, steps and device evaluations of a run with `snapshot`.
#[track_caller]
fn assert_work(deck: &Deck, method: Method, snapshot: [u64; 3]) {
    let statistics = deck.run(&Options::new().method(method)).unwrap().statistics;
    let found = [statistics.sweeps, statistics.steps, statistics.device_evaluations];
    let is_near = |(&a, b): (&u64, u64)| a.abs_diff(b) as f64 <= 3.0 + MOST_STRAY * b as f64;
    assert!(found.iter().zip(snapshot).all(is_near), "{found:?} against {snapshot:?}");
}

fn adder() -> Deck {
    Deck::load(example("adder.cir")).unwrap()
}

#[test]
fn the_adder_under_gauss_seidel() {
    assert_work(&adder(), Method::GaussSeidel, [52, 12_473, 182_570]);
}

#[test]
fn the_adder_under_jacobi() {
    assert_work(&adder(), Method::Jacobi, [217, 20_856, 299_457]);
}

#[test]
fn the_adder_undivided() {
    assert_work(&adder(), Method::Direct, [13, 629, 425_616]);
}

#[test]
fn logic_on_an_ideal_supply() {
    assert_work(&logic("Vdd vdd 0 1.1"), Method::Auto, [121, 304_504, 3_121_813]);
}

#[test]
fn a_chain_with_extracted_wires() {
    let mut cards =
        "Vdd vdd 0 5\nVin n0 0 PWL(0 0 1n 0 1.5n 5)\n.tran 0.1n 30n\n.save v(n1600)\n".to_owned();
    for k in 0..1600 {
        let next = k + 1;
        match k % 20 {
            0 => writeln!(cards, "X{k} n{k} n{next} vdd inv"),
            _ => writeln!(cards, "R{k} n{k} n{next} 0.5\nC{k} n{next} 0 0.2f"),
        }
        .unwrap();
    }
    let deck = deck(&cards);
    assert_eq!(deck.run(&Options::new()).unwrap().statistics.unknowns, 2 * 80);
    assert_work(&deck, Method::Auto, [45, 2694, 119_138]);
}

#[test]
fn logic_behind_a_bond_wire() {
    let supply = "Vdd pin 0 1.1\nRbond pin wire 1\nLbond wire vdd 0.2n\nCdecoupling vdd 0 50p";
    assert_work(&logic(supply), Method::Auto, [103, 349_962, 3_378_253]);
}
