//! Single precision must not show in the waveforms.

use std::fmt::Write;
use wavelax::{Accuracy, Deck, Options, Plot};
use wavelax_tests::*;

/// These cards on the BSIM4 cells, with default options and with exact models at a tight tolerance.
fn default_and_exact(cards: &str) -> [Plot; 2] {
    let cells = example("../benches/circuits/cells.inc");
    let text = format!("test\n.include \"{}\"\nVdd vdd 0 1.1\n{cards}", cells.display());
    let deck = Deck::parse(&text).unwrap();
    let exact = Options::new().exact_models(true).accuracy(Accuracy::Tight);
    [Options::new(), exact].map(|options| deck.run(&options).unwrap().plots.remove(0))
}

#[test]
fn a_long_chain_keeps_its_delay() {
    let mut cards = "Vin n0 0 PWL(0 0 20p 0 40p 1.1)\n.tran 1p 2n\n.save v(n160)\n".to_owned();
    for k in 0..160 {
        writeln!(cards, "X{k} n{} n{k} inv", k + 1).unwrap();
    }
    let [found, wanted] = default_and_exact(&cards).map(|plot| rises(&plot, "v(n160)", 0.55));
    assert_eq!((found.len(), wanted.len()), (1, 1));
    assert!((found[0] / wanted[0] - 1.0).abs() < 2e-3, "{found:?} against {wanted:?}");
}

#[test]
fn amplifiers_of_a_microvolt_show_no_rounding() {
    let mut cards = "Vin in 0 SIN(0 1u 10meg)\n.options vntol=1n\n.tran 1n 200n\n".to_owned();
    for k in 0..160 {
        writeln!(cards, "X{k} y{k} a{k} inv\nR{k} y{k} a{k} 1meg\nC{k} in a{k} 100f").unwrap();
    }
    let [found, wanted] = default_and_exact(&cards);
    let [start, wanted_start] = [&found, &wanted].map(|plot| at(plot, "v(y0)", 0.0));
    let signal = |time| at(&wanted, "v(y0)", time) - wanted_start;
    let peak = wanted.scale().iter().map(|&time| signal(time).abs()).fold(0.0, f64::max);
    assert!(peak > 2e-6, "{peak}");
    assert_follows(&found, "v(y0)", 0.01 * peak, |time| start + signal(time));
}
