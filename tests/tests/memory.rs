//! Arrays of storage cells: their start in no known state, and their cut from the bit lines.

use std::fmt::Write;
use wavelax::{Deck, Method, Options};
use wavelax_tests::example;

const ROWS: usize = 16;
const COLUMNS: usize = 4;

/// Ones are written to row 3 and zeros to row 5, and then row 3 is read from floating bit lines.
fn array(more: &str) -> Deck {
    let cells = example("../benches/circuits/cells.inc");
    let mut text = format!(
        "array\n.include \"{}\"\nVdd vdd 0 1.1\n.tran 5p 4n\n{more}
.subckt cell t c w vdd
Mt t w q 0 nch w=90n l=45n\nMc c w r 0 nch w=90n l=45n
Mnq q r 0 0 nch w=180n l=45n\nMnr r q 0 0 nch w=180n l=45n
Mpq q r vdd vdd pch w=60n l=45n\nMpr r q vdd vdd pch w=60n l=45n
.ends
Vw3 w3 0 PWL(0 0 0.5n 0 0.55n 1.1 0.9n 1.1 0.95n 0 3n 0 3.05n 1.1)
Vw5 w5 0 PWL(0 0 1.5n 0 1.55n 1.1 1.9n 1.1 1.95n 0)
Vlc lc 0 PWL(0 1.1 1n 1.1 1.05n 0)
Vlt lt 0 PWL(0 0 1.2n 0 1.25n 1.1 2n 1.1 2.05n 0)
Vpt pt 0 PWL(0 0 1.1n 0 1.15n 1.1 2.1n 1.1 2.15n 0 2.8n 0 2.85n 1.1)
Vpc pc 0 PWL(0 1.1 1.1n 1.1 1.15n 0 2.8n 0 2.85n 1.1)\n",
        cells.display()
    );
    for column in 0..COLUMNS {
        for side in ["t", "c"] {
            let line = format!("{side}{column}");
            writeln!(
                text,
                "Ml{line} {line} l{side} 0 0 nch w=1u l=45n\nC{line} {line} 0 {}f",
                40 + column
            )
            .unwrap();
            writeln!(text, "Mp{line} {line} p{side} vdd vdd pch w=1u l=45n").unwrap();
        }
        for row in 0..ROWS {
            let word = if [3, 5].contains(&row) { format!("w{row}") } else { "0".into() };
            writeln!(text, "X{row}_{column} t{column} c{column} {word} vdd cell").unwrap();
        }
    }
    Deck::parse(&text).unwrap()
}

#[test]
fn cells_apart_from_their_lines_do_what_the_exact_whole_does() {
    let deck = array("");
    let relaxed = deck.run(&Options::new()).unwrap();
    let whole = deck.run(&Options::new().method(Method::Direct).exact_models(true)).unwrap();
    assert_eq!(relaxed.statistics.largest_subsystem, 2);
    let last =
        |results: &wavelax::Results, name: &str| *results.signal(name).unwrap().last().unwrap();
    assert!(last(&relaxed, "v(x3_0.q)") > 1.0 && last(&relaxed, "v(x5_0.q)") < 0.1);
    assert!(last(&relaxed, "v(t0)") > last(&relaxed, "v(c0)") + 0.2);
    for name in ["v(t0)", "v(c0)", "v(c3)", "v(x3_2.r)"] {
        assert!((last(&relaxed, name) - last(&whole, name)).abs() < 0.01, "{name}");
    }
}

#[test]
fn open_latches_are_counted_and_none_starts_balanced() {
    for (cards, open) in
        [("", ROWS * COLUMNS), (".ic v(x0_0.q)=1.1 v(x1_0.r)=0", ROWS * COLUMNS - 2)]
    {
        let results = array(cards).run(&Options::new()).unwrap();
        let wanted = format!("the state of {open} latches open");
        let is_it = |warning: &String| warning.contains(&wanted) && warning.contains("`.ic`");
        assert!(results.warnings.iter().any(is_it), "{:?}", results.warnings);
        let [q, r] = ["q", "r"].map(|node| results.signal(&format!("v(x7_1.{node})")).unwrap()[0]);
        assert!((q - r).abs() > 1.0, "{q} and {r}");
    }
}
