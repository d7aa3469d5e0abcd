use crate::{RC, assert_charges, assert_follows, assert_refused, run};
use wavelax::{Deck, Options};

#[test]
fn changes_add_up_and_leave_a_clone_alone() {
    let original = Deck::parse(RC).unwrap();
    let mut deck = original.clone();
    deck.set_value("C1", 2e-9).unwrap();
    assert_charges(&run(&deck), 1.0, 2e-6);
    deck.set_value("v1", 3.0).unwrap();
    deck.set_parameters([("R", 250.0)]).unwrap();
    assert_charges(&run(&deck), 3.0, 0.5e-6);
    assert_charges(&run(&original), 1.0, 1e-6);
}

#[test]
fn a_refused_change_leaves_the_deck_as_it_was() {
    let mut deck = Deck::parse(&format!("{RC}V2 b 0 SIN(0 1 1k)\nR2 b 0 1")).unwrap();
    assert_refused(deck.set_parameters([("r", 1.0), ("q", 1.0)]), "no top-level parameter `q`");
    assert_refused(deck.set_value("r7", 1.0), "no element `r7`");
    assert_refused(deck.set_value("v2", 1.0), "no single value");
    assert_refused(deck.set_value("r1", f64::INFINITY), "finite");
    assert_refused(deck.set_corner("ff"), "ff");
    deck.set_seed(1).unwrap();
    assert_charges(&run(&deck), 1.0, 1e-6);
}

#[test]
fn one_instance_of_a_subcircuit_is_changed() {
    let text = "t\n.subckt r a b\nR1 a b 1k\n.ends\nV1 in 0 4\nX1 in out r\nX2 out 0 r\n.op";
    let mut deck = Deck::parse(text).unwrap();
    deck.set_value("r.x2.r1", 3e3).unwrap();
    assert_follows(&run(&deck), "v(out)", 1e-6, |_| 3.0);
}

#[test]
fn no_file_is_read_again() {
    let folder = tempfile::tempdir().unwrap();
    let library = ".lib tt\n.param c=1n\n.endl\n.lib ss\n.param c=2n\n.endl\n";
    std::fs::write(folder.path().join("c.lib"), library).unwrap();
    let path = folder.path().join("rc.cir");
    std::fs::write(&path, RC.replace("0 1n", "0 {c}\n.lib c.lib tt")).unwrap();
    let mut deck = Deck::load(&path).unwrap();
    std::fs::write(&path, "spoilt").unwrap();
    std::fs::write(folder.path().join("c.lib"), "spoilt").unwrap();
    deck.set_parameters([("r", 500.0)]).unwrap();
    deck.set_corner("ss").unwrap();
    assert_charges(&run(&deck), 1.0, 1e-6);
}

#[test]
fn a_seed_draws_the_same_sample_again() {
    let mut deck = Deck::parse("t\nV1 a 0 {aunif(5, 1)}\nR1 a 0 1\n.op").unwrap();
    let [first, second, again] = [1, 2, 1].map(|seed| {
        deck.set_seed(seed).unwrap();
        run(&deck).signal("v(a)").unwrap()[0]
    });
    assert!((4.0..=6.0).contains(&first) && first != second && first == again);
}

#[test]
fn steps_are_run_one_by_one_and_never_dropped() {
    let deck =
        Deck::parse(&format!("{RC}.step param r list 500 2k\n.step temp list 0 50")).unwrap();
    let error = assert_refused(deck.run(&Options::new()), "several runs");
    assert_eq!(error.location().unwrap().1, 7);
    let points = deck.steps().unwrap();
    assert_eq!(points.len(), 4);
    for (point, r) in points.into_iter().zip([500.0, 500.0, 2e3, 2e3]) {
        let mut deck = deck.clone();
        deck.set_parameters(point).unwrap();
        assert_charges(&run(&deck), 1.0, r * 1e-9);
    }
}
