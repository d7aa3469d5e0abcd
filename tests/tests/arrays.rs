//! Lines with many equal taps: their sections, and the classes of their loads.

use std::fmt::Write;
use wavelax::{Accuracy, Deck, Method, Options, Results};
use wavelax_tests::*;

const TAPS: usize = 300;

fn with_cells(cards: &str) -> Deck {
    let cells = example("../benches/circuits/cells.inc");
    let head = format!("array\n.include \"{}\"\nVdd vdd 0 1.1\n.tran 1p 1n\n", cells.display());
    Deck::parse(&(head + cards)).unwrap()
}

fn exact(deck: &Deck) -> Results {
    let options = Options::new().method(Method::Direct).exact_models(true);
    deck.run(&options.accuracy(Accuracy::Tight)).unwrap()
}

fn first_rise(results: &Results, name: &str) -> f64 {
    rises(&results.plots[0], name, 0.55)[0]
}

#[test]
fn a_word_line_in_sections_keeps_the_delay_to_every_tap() {
    let mut cards = "Vin in 0 PWL(0 1.1 0.1n 1.1 0.12n 0)\nXd w0 in driver\n".to_owned();
    for k in 1..=TAPS {
        writeln!(cards, "R{k} w{} w{k} 1\nX{k} 0 w{k} 0 n", k - 1).unwrap();
    }
    let deck = with_cells(&cards);
    let (lumped, whole) = (deck.run(&Options::new()).unwrap(), exact(&deck));
    assert!(lumped.statistics.unknowns < 12, "{}", lumped.statistics.unknowns);
    let spread = first_rise(&whole, "v(w300)") - first_rise(&whole, "v(w0)");
    assert!(spread > 5e-12, "{spread}");
    for name in ["v(w0)", "v(w17)", "v(w150)", "v(w300)"] {
        let gap = first_rise(&lumped, name) - first_rise(&whole, name);
        assert!(gap.abs() < 0.1 * spread, "{name} is {gap:e} late, of {spread:e}");
    }
}

#[test]
fn a_ladder_that_carries_a_current_through_keeps_its_steps() {
    let mut cards =
        format!("Vin in 0 PWL(0 0 0.1n 1.1)\nXtop t0 0 vdd p w=2u\nXend t{TAPS} in 0 n w=1u\n");
    for k in 1..=TAPS {
        writeln!(cards, "R{k} t{} t{k} 1\nX{k} 0 t{k} 0 n", k - 1).unwrap();
    }
    assert!(with_cells(&cards).run(&Options::new()).unwrap().statistics.unknowns > TAPS);
}

#[test]
fn equal_loads_on_a_line_are_evaluated_once_and_load_it_as_they_all_do() {
    // Only the odd one out is enabled, so the loads fall into two classes.
    let cards = |loads: usize| {
        let mut cards =
            "Vin in 0 PULSE(1.1 0 0.05n 20p 20p 0.4n 1)\nXd line in driver\nXe line in driver
.save v(line) v(y0) v(y1)\n"
                .to_owned();
        for k in 0..loads {
            writeln!(cards, "X{k} y{k} line {} nand", if k == 0 { "vdd" } else { "0" }).unwrap();
        }
        with_cells(&cards)
    };
    let (deck, options) = (cards(100), Options::new().method(Method::GaussSeidel));
    let (folded, whole) = (deck.run(&options).unwrap(), exact(&deck));
    for name in ["v(line)", "v(y0)"] {
        let [found, wanted] = [&folded, &whole].map(|results| first_rise(results, name));
        assert!((found - wanted).abs() < 1e-12, "{name} rises at {found:e}, not {wanted:e}");
    }
    let per_step = |results: &Results| {
        results.statistics.device_evaluations as f64 / results.statistics.steps as f64
    };
    assert!(per_step(&folded) < 40.0, "{}", per_step(&folded));
}
