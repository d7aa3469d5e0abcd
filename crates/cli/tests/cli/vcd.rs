use crate::*;
use std::collections::HashMap;

/// For each variable's path, its changes as seconds and values.
fn changes(text: &str) -> HashMap<String, Vec<(f64, String)>> {
    let (header, body) = text.split_once("$enddefinitions $end\n").unwrap();
    assert!(header.contains("$timescale 1 fs $end"));
    let (mut scopes, mut names) = (Vec::new(), HashMap::new());
    for line in header.lines() {
        match line.split(' ').collect::<Vec<_>>()[..] {
            ["$scope", _, name, "$end"] => scopes.push(name),
            ["$upscope", "$end"] => _ = scopes.pop().unwrap(),
            ["$var", _, _, code, name, "$end"] => {
                assert!(names.insert(code, format!("{}.{name}", scopes.join("."))).is_none());
            }
            _ => {}
        }
    }
    assert!(scopes.is_empty());
    let (mut time, mut changes) = (0.0, HashMap::<_, Vec<_>>::new());
    for line in body.lines().filter(|line| !line.starts_with('$')) {
        let (value, code) = match line.split_at(1) {
            ("#", ticks) => {
                let next = ticks.parse::<f64>().unwrap() * 1e-15;
                assert!(std::mem::replace(&mut time, next) <= next);
                continue;
            }
            ("r", rest) => rest.split_once(' ').unwrap(),
            bit => bit,
        };
        changes.entry(names[code].clone()).or_default().push((time, value.into()));
    }
    changes
}

#[track_caller]
fn assert_bits(found: &[(f64, String)], expected: &[(f64, &str)]) {
    assert_eq!(found.len(), expected.len(), "{found:?}");
    for ((time, bit), (wanted_time, wanted_bit)) in found.iter().zip(expected) {
        assert!(bit == wanted_bit && (time - wanted_time).abs() < 2e-15, "{found:?}");
    }
}

#[test]
fn without_thresholds_every_signal_is_real() {
    let folder = Folder::with("rc.cir", RC);
    folder.wavelax("run rc.cir -o out.vcd").success();
    let changes = changes(&folder.read("out.vcd"));
    assert_eq!(changes["top.v(in)"].len(), 1);
    assert!(changes["top.v(out)"].len() > 10);
    for (time, value) in &changes["top.v(out)"] {
        assert!((value.parse::<f64>().unwrap() - (1.0 - (-time / 1e-6).exp())).abs() < 5e-3);
    }
}

#[test]
fn bits_change_where_a_ramp_crosses_the_thresholds() {
    let deck = "ramps $end\n.subckt half a\nr1 a d[0] 1k\nr2 d[0] 0 1k\n.ends\n\
                v1 a 0 pwl(0 0 10n 10 20n 0)\nx1 a half\n.tran 10n 30n\n";
    let folder = Folder::with("deck.cir", deck);
    folder.wavelax("run deck.cir -o out.vcd --thresholds 1,3").success();
    let found = changes(&folder.read("out.vcd"));
    let whole = [(0.0, "0"), (1e-9, "x"), (3e-9, "1"), (17e-9, "x"), (19e-9, "0")];
    assert_bits(&found["top.v(a)"], &whole);
    let half = [(0.0, "0"), (2e-9, "x"), (6e-9, "1"), (14e-9, "x"), (18e-9, "0")];
    assert_bits(&found["top.x1.v(d<0>)"], &half);
    assert!(found["top.i(v1)"].iter().any(|(_, value)| value.starts_with('-')));
    assert!(folder.read("out.vcd").ends_with("#30000000\n"));

    folder.wavelax("run deck.cir -o out.vcd --thresholds 2500m").success();
    let found = changes(&folder.read("out.vcd"));
    assert_bits(&found["top.v(a)"], &[(0.0, "0"), (2.5e-9, "1"), (17.5e-9, "0")]);
}

#[test]
fn a_large_circuit_has_an_identifier_for_each_signal() {
    let folder = Folder::with_example("adder.cir", ".save all\n");
    folder.wavelax("run deck.cir -q -o out.vcd --thresholds 1.5,3.5").success();
    let changes = changes(&folder.read("out.vcd"));
    assert!(changes.len() > 100);
    let last = |name: String| changes[&name].last().unwrap().1.parse::<u32>().unwrap();
    let sum: u32 = (0..8).map(|bit| last(format!("top.v(s{bit})")) << bit).sum();
    assert_eq!(sum + (last("top.v(c8)".into()) << 8), 255 + 170 + 1);
}

#[test]
fn what_a_dump_cannot_hold_is_refused() {
    let folder = Folder::with("rc.cir", RC);
    folder.wavelax("run rc.cir -o out.raw --thresholds 1").code(2).says(".vcd");
    folder.wavelax("run rc.cir -o out.vcd --thresholds 2,1").code(2).says("lower one first");
    folder.write("op.cir", "op\nv1 a 0 1\nr1 a 0 1\n.op\n");
    folder.wavelax("run op.cir -o out.vcd").code(2).says("add a `.tran` card");
    assert_eq!(folder.list(""), ["op.cir", "rc.cir"]);
    folder.write("rc.cir", &format!("{RC}.tran 1u 2u\n"));
    folder.wavelax("run rc.cir -o out.vcd").success().says("only the first transient");
}
