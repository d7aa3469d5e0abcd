use crate::{behaviour, deck, value};
use wavelax_netlist::{Deck, Description, Dialect, FileCache, Overrides, Setup};

fn as_xyce(cards: &str) -> Description {
    let setup = Setup { dialect: Dialect::Xyce, ..Setup::default() };
    let deck = Deck::from_text(&format!("title\n{cards}"), "deck").unwrap().with_setup(setup);
    deck.elaborate(&Overrides::default(), &FileCache::default()).unwrap()
}

#[test]
fn each_difference_is_read_both_ways_and_warned_of_in_a_deck_of_xyces() {
    for (cards, in_ngspice, in_xyce) in [
        ("r1 a 0 {log(100)}", 100f64.ln(), 2.0),
        ("r1 a 0 {nint(2.5)}", 2.0, 3.0),
        ("r1 a 0 {pwr(-2,3)}", 8.0, -8.0),
        ("r1 a 0 2x", 2.0, 2e6),
        ("r1 a 0 5 rm\n.model rm r r=3", 5.0, 15.0),
    ] {
        let (plain, marked) = (deck(cards), deck(&format!("{cards}\n.options timeint maxord=2")));
        assert_eq!([&plain, &marked].map(|deck| value(deck, "r1")), [in_ngspice; 2], "{cards}");
        assert_eq!([plain.warnings.len(), marked.warnings.len()], [0, 1], "{cards}");
        assert!(marked.warnings[0].remedy.contains("--dialect xyce"));
        assert_eq!(value(&as_xyce(cards), "r1"), in_xyce, "{cards}");
    }
}

#[test]
fn gnd_is_an_ordinary_node_in_xyce_unless_it_is_replaced() {
    let cards = "r1 a gnd 1\nr2 a 0 1\n";
    assert_eq!(as_xyce(cards).node_count(), 3);
    assert_eq!(as_xyce(&format!("{cards}.preprocess replaceground true")).node_count(), 2);
}

proptest::proptest! {
    #![proptest_config(crate::seeded(64))]

    #[test]
    fn limit_is_the_median_of_its_arguments(x in -9.0..9.0, a in -9.0..9.0, b in -9.0..9.0) {
        let deck = deck(&format!("r1 x 0 1\nr2 a 0 1\nb1 y 0 v=limit(v(x), v(a), {b})"));
        let mut sorted: [f64; 3] = [x, a, b];
        sorted.sort_by(f64::total_cmp);
        proptest::prop_assert_eq!(behaviour(&deck, "b1", &[("x", x), ("a", a)]), sorted[1]);
    }
}
