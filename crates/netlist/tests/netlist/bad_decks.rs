use wavelax_netlist::load_str;

#[test]
fn errors_name_the_culprit_and_its_line() {
    for (cards, line, words) in [
        (
            ".subckt a p\nx1 p b\n.ends\n.subckt b p\nx1 p a\n.ends\nx1 0 a",
            6,
            "recursive subcircuit: `a`",
        ),
        (".param a={b}\n.param b={a}\nr1 n 0 {a}", 3, "circular parameters: `a`"),
        ("m1 a b 0 0 absent l=1u", 2, "unknown model `absent`"),
        (".model n nmos\nm1 a b 0 n", 3, "3 nodes"),
        (".model n nmos\nd1 a 0 n", 3, "type `nmos`"),
        (".model n.1 nmos lmin=1u lmax=2u\nm1 a a 0 0 n l=5u", 3, "no bin"),
        (".subckt s a b\n.ends\nx1 0 s", 4, "has 2 pins"),
        ("x1 a 0 absent", 2, "unknown subcircuit `absent`"),
        ("r1 a 0 1\nR1 a 0 2", 3, "duplicate name `r1`"),
        ("r1 a b 1", 2, "no ground"),
        ("r1 a 0\n* note\n+ {1 + q}", 4, "unknown parameter `q`"),
        ("r1 a 0", 2, "expected a value"),
        ("r1 a", 2, "too few nodes"),
        ("r1 a b 0 1k", 2, "`1k`"),
        ("r1 a 0 1 bogus=2", 2, "`bogus`"),
        ("r1 a 0 {1/0}", 2, "not a finite number"),
        ("r1 a 0 {(1+2}", 2, "expected `)`"),
        ("r1 a 0 1 m=0", 2, "multiplier"),
        ("v1 a 0 sin(0 {v(a)})", 2, "a constant is needed"),
        ("v1 a 0 pwl(0 0 2 1 1 0)", 2, "comes after"),
        ("v1 a 0 trnoise(1 1 3)", 2, "no noise"),
        ("v1 a 0 trnoise(1 1p)\n.tran 1 2", 2, "limit"),
        ("l1 a 0 flux=x\nl2 a 0 1\nk1 l1 l2 1", 4, "cannot be coupled"),
        ("b1 a 0 v=v(typo)", 2, "node `typo`"),
        ("f1 a 0 absent 1", 2, "no element `absent`"),
        ("e1 a 0 laplace {v(a)} = {1/sqrt(s)}", 2, "transfer function is not supported"),
        ("e1 a 0 laplace {v(a)} = {exp(s)}", 2, "transfer function is not supported"),
        ("e1 a 0 laplace {v(a)} = {s*s}", 2, "more than once"),
        ("e1 a 0 freq {v(a)} = (1,0,0)", 2, "`freq`"),
        ("a1 a b m\n.model m d_inverter", 2, "`d_inverter` is not supported"),
        ("a1 a m\n.model m gain", 2, "do not fit"),
        ("a1 a 0 m\n.model m gain(gian=2)", 3, "`gian`"),
        ("a1 a 0 m\n.model m limit", 3, "`out_lower_limit` has 0 values"),
        ("o1 a 0 b m\n.model m ltra", 2, "3 nodes"),
        ("p1 a b 0 c d 0 m\n.model m cpl r=1 2 length=1", 3, "`r` has 2 values"),
        ("ymemristor m1 a 0 m", 2, "Y devices"),
        ("l1 a 0 1\nk1 l1 1 core\n.model core core", 3, "magnetic core"),
        ("d1 a 0 d\n.model d d(ron=1 vfwd=0.7)", 3, "LTspice"),
        ("r1 a 0 1\n.dc absent 0 1 1", 3, "cannot be swept"),
        ("r1 a 0 1\n.step data=t\n.data t r1 temp 1 2 3\n.enddata", 4, "2 names and 3 values"),
        (".model a ako:a d\nd1 n 0 a", 2, "limit"),
        ("v1 a 0 pwl file=absent.csv", 2, "cannot find"),
        ("k1 l1 l2 1.5", 2, "beyond"),
        (".subckt s a\nr1 a 0 1", 2, "never closed"),
        (".if (1)\nr1 a 0 1", 2, "never closed"),
        (".include absent.inc", 2, "cannot find"),
        ("r1 a 0 1\n.alter", 3, "`.alter`"),
        ("r1 a 0 1\n.tran 1n 0", 3, "do not describe"),
        ("v1 a 0 1\n.dc v1 0 1 -1", 3, "never reaches"),
        ("r1 a 0 1\n.pz a 0 a 0 vol pz", 3, "not supported"),
        ("r1 a 0 1\n.ac dec 1 0 10", 3, "no sweep"),
        ("r1 a 0 1\n.tf v(a) r1", 3, "no independent source"),
        ("r1 a 0 1\n.option rseries=1", 3, "`rseries`"),
    ] {
        let error = load_str(&format!("title\n{cards}")).expect_err(cards);
        assert!(error.line == line && error.cause.contains(words), "{cards}\n{error}");
    }
}

#[test]
fn a_message_shows_the_line_and_a_remedy() {
    let shown = load_str("title\nR1 a 0 {2*Gain}\r\n").unwrap_err().to_string();
    let expected = "deck:2:11: unknown parameter `gain`
  | R1 a 0 {2*Gain}
  |           ^
  help: define it with `.param gain=…`";
    assert_eq!(shown, expected);
}

#[test]
fn excess_is_refused_as_past_a_limit() {
    let lines = |count: usize, line: fn(usize, usize) -> String| -> String {
        (0..count).map(|n| line(n, n + 1) + "\n").collect()
    };
    for cards in [
        format!("r1 a 0 {{{}1}}", "(".repeat(100_000)),
        format!("r1 a 0 {{{}1}}", "-".repeat(100_000)),
        format!("r1 a 0 {{{}1}}", "1+".repeat(100_000)),
        lines(20_000, |n, next| format!(".param p{n}={{p{next}}}")) + "r1 a 0 {p0}",
        lines(60, |n, next| format!(".func f{n}(x) {{f{next}(x)+f{next}(x)}}"))
            + ".func f60(x) {x}\nr1 a 0 {f0(1)}",
        lines(60, |n, next| format!(".subckt s{n} p\nx1 p s{next}\nx2 p s{next}\n.ends"))
            + "x1 0 s0",
        lines(1000, |n, next| format!(".subckt s{n} p\nx1 p s{next}\n.ends")) + "x1 0 s0",
        lines(1000, |n, _| format!(".subckt s{n} p")),
        lines(1000, |_, _| ".if (1)".into()),
        ".func f(x) {f(x)}\nr1 a 0 {f(1)}".into(),
        ".subckt s p\n.if (1)\nx1 p s\n.endif\n.ends\nx1 0 s".into(),
        ".if (a)\n.param a=1\n.endif\nr1 n 0 {a}".into(),
        "v1 a 0 1\n.dc v1 0 1 1f".into(),
    ] {
        let error = load_str(&format!("title\n{cards}")).unwrap_err();
        assert!(error.cause.contains("limit"), "{error}");
    }
}
