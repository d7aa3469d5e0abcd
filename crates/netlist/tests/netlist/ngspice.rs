//! Values that ngspice 39 and 46 agree on, compared with the installed one.

use crate::{behaviour, deck, value};
use wavelax_peers::{Peer, need};

/// The operating-point voltages of the nodes `n0`, `n1`, ….
fn voltages(cards: &str, count: usize) -> Vec<f64> {
    let folder = tempfile::tempdir().unwrap();
    let prints: String = (0..count).map(|n| format!("print n{n}\n")).collect();
    let text = format!("title\n{cards}\n.control\nset numdgt=12\nop\n{prints}.endc\n.end\n");
    std::fs::write(folder.path().join("deck.cir"), text).unwrap();
    let output =
        Peer::Ngspice.command().args(["-b", "deck.cir"]).current_dir(&folder).output().unwrap();
    let log = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    let voltage =
        |n| log.lines().find_map(|line| line.strip_prefix(&format!("n{n} = "))?.parse().ok());
    (0..count).map(|n| voltage(n).unwrap_or_else(|| panic!("{log}"))).collect()
}

/// Each case has `#` for its number, and sets the voltage of `n#`.
fn compare(
    common: &str,
    cases: &[String],
    ours: impl Fn(&wavelax_netlist::Description, usize) -> f64,
) {
    let cards: String =
        cases.iter().enumerate().map(|(n, x)| x.replace('#', &n.to_string()) + "\n").collect();
    let cards = format!("{common}\n{cards}");
    let deck = deck(&cards);
    let differing: Vec<_> = (voltages(&cards, cases.len()).into_iter().enumerate())
        .map(|(n, theirs)| (&cases[n], ours(&deck, n), theirs))
        .filter(|(_, ours, theirs)| (ours - theirs).abs() > 1e-7 * theirs.abs())
        .collect();
    assert!(differing.is_empty(), "{differing:#?}");
}

#[test]
fn parameter_expressions_agree() {
    need!(Ngspice);
    let cases = [
        "2^3^2",
        "-2**2",
        "(-2)^3",
        "pow(-2,3)",
        "pwr(-2,3)",
        "log(10)",
        "log10(5)",
        "int(-2.7)",
        "nint(2.5)",
        "nint(3.5)",
        "sgn(-3)",
        "floor(-1.5)",
        "7%4",
        "sqr(3)",
        "1+2>2",
        "1==2?4:5",
        "ternary_fcn(0,1,2)",
        "1meg/2k",
        "1||0&&0",
    ];
    let cases = cases.map(|text| format!("v# n# 0 {{{text}}}"));
    compare("", &cases, |deck, n| value(deck, &format!("v{n}")));
}

#[test]
fn behavioural_sources_agree() {
    need!(Ngspice);
    let cases = [
        "v=pwr(v(b),3)",
        "v=-v(b)^2",
        "v=2*-3^2",
        "v=u(v(a))+u2(v(a))+uramp(v(b))",
        "v=log(v(a))",
        "v=pwl(v(b),0,0,1,2,2,5)",
        "v=temper+pi+e",
        "v=v(a,b) tc1=0.01 tc2=1m",
        "v=nint(v(a)+2)",
    ];
    let mut cases = cases.map(|text| format!("b# n# 0 {text}")).to_vec();
    cases.push("e# n# 0 poly(2) a 0 b 0 1 2 3 4 5 6 7 8 9 10".into());
    cases.push("e# n# 0 table {v(a)} = (0,0) (1,4) (2,5)".into());
    cases.push("e# n# 0 table {v(b)} = (0,1) (1,4) (2,5)".into());
    compare(".temp 60\nva a 0 0.5\nvb b 0 -2", &cases, |deck, n| {
        behaviour(deck, &format!("{}{n}", &cases[n][..1]), &[("a", 0.5), ("b", -2.0)])
    });
}

#[test]
fn resistances_agree() {
    need!(Ngspice);
    let cases = [
        "sheet l=10u w=3u",
        "sheet l=10u",
        "100 sheet",
        "100 sheet tc1=0",
        "fixed",
        "7 fixed",
        "100 tc1=1m tc2=1u",
        "100 tc1=1m dtemp=10",
        "100 tc1=1m temp=0",
        "100 scale=2",
        "4k7",
    ];
    let cases = cases.map(|text| format!("i# 0 n# 1\nr# n# 0 {text}"));
    let models = ".temp 60\n.model sheet r rsh=50 narrow=0.2u short=0.5u tc1=2m tnom=20\n.model fixed r r=33";
    compare(models, &cases, |deck, n| value(deck, &format!("r{n}")));
}
