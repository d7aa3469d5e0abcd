use crate::*;

#[test]
fn bad_decks_exit_2_and_name_the_culprit() {
    for (cards, words) in [
        (".subckt loop p\nx1 p loop\n.ends\nx1 0 loop", "recursive subcircuit: `loop`"),
        (".include deck.cir", "include cycle"),
        (".param a={b} b={a}\nr1 n 0 {a}", "circular parameters"),
        ("d1 a 0 absent", "unknown model `absent`"),
        (".subckt s a b\n.ends\nx1 0 s", "has 2 pins"),
        ("r1 a 0 1\nr1 a 0 2", "duplicate name `r1`"),
        ("v1 a 0 1\nv2 a 0 2", "v2"),
        ("r1 a b 1", "no ground"),
        ("r1 a 0 10\u{43a}", "10\u{43a}"),
        ("r1 a 0 1\n.step temp list 1\n.step temp list 2", "stepped twice"),
        ("s1 a 0 typo 0 m\n.model m vswitch", "`typo`"),
        ("s1 a 0 a 0 m\n.model m vswitch von=1 voff=1", "same level"),
    ] {
        let folder = Folder::with("deck.cir", &format!("title\n{cards}\n.tran 1n 2n\n"));
        let run = folder.wavelax("run deck.cir -o out.raw");
        run.code(2).stdout("").says("error: deck.cir:").says(words).says("help: ");
        assert_eq!(folder.list("."), ["deck.cir"]);
    }
    Folder::with("deck.cir", "title\nr1 a 0 1\n")
        .wavelax("run deck.cir")
        .code(2)
        .says("no analysis");
}

#[test]
fn excess_is_refused_as_past_a_limit() {
    let doubling = |n: u32| format!(".subckt s{n} p\nx1 p s{0}\nx2 p s{0}\n.ends\n", n + 1);
    let bomb: String = (0..60).map(doubling).collect();
    for cards in [
        format!("{bomb}.subckt s60 p\nr1 p 0 1\n.ends\nx1 a s0"),
        format!("r1 a 0 {{{}1}}", "(".repeat(100_000)),
        "r1 a 0 1\n.step temp 0 100 1f".into(),
        "r1 a 0 1\n.tran 1n 1 0 1e-30".into(),
        "r1 a 0 1\n.tran 1f 1\n.print tran v(a)".into(),
    ] {
        let folder = Folder::with("deck.cir", &format!("title\n{cards}\n.op\n"));
        folder.wavelax("run deck.cir").code(2).says("limit");
    }
}

#[test]
fn a_floating_node_is_named_and_handled() {
    let folder = Folder::with("deck.cir", &format!("{RC}c2 out adrift 1p\nc3 adrift 0 1p\n"));
    folder.wavelax("run deck.cir -o out.raw").success().says("adrift");
    assert_charges(&folder.raw("out.raw")[0]);
}
