//! The language by itself, with a host that only gathers text.

use proptest::prelude::*;
use wavelax_netlist::{Diagnostic, Statement};
use wavelax_script::*;

#[derive(Default)]
struct Page {
    text: String,
    commands: u32,
}

impl Sources for Page {
    fn value(&mut self, _: &str, _: &Plot) -> Option<Result<Vector, Fault>> {
        None
    }
}

impl Host for Page {
    type Error = String;

    fn role(_: &str) -> Option<Role> {
        None
    }

    fn command(&mut self, _: &mut Shell, _: Command<'_>) -> Result<(), Stop<String>> {
        unreachable!("it has no commands")
    }

    fn variable_changed(&mut self, _: &mut Shell, _: &str, _: &Statement) {}

    fn derived(&mut self, _: &str, _: f64) {}

    fn print(&mut self, text: &str, _: Option<&Redirection>) -> Result<(), Stop<String>> {
        self.text += text;
        Ok(())
    }

    fn warn(&mut self, warning: Diagnostic) {
        self.text += &warning.to_string();
    }

    fn error(diagnostic: Diagnostic) -> String {
        diagnostic.to_string()
    }

    fn check(&mut self) -> Result<(), String> {
        self.commands += 1;
        if self.commands < 2000 { Ok(()) } else { Err("too long".into()) }
    }
}

/// What a script prints, whose lines are parted by `;`.
fn run(script: &str) -> Result<String, String> {
    let statement = |(number, text): (u32, &str)| Statement {
        file: "script".into(),
        number,
        text: text.trim().into(),
    };
    let lines: Vec<_> = (1..).zip(script.split(';')).map(statement).collect();
    let (program, mut page) = (Program::new::<Page>(&lines, true), Page::default());
    Shell::default().run(&program.map_err(Page::error)?, &mut page)?;
    Ok(page.text.split_whitespace().collect::<Vec<_>>().join(" "))
}

#[test]
fn scripts_print_what_they_should() {
    for (script, printed) in [
        ("set a = ( x y z ); echo $a[2] $#a $?a $?b", "y 3 1 0"),
        ("let s = 0; foreach i 1 2 3; let s = s + $i; end; echo $&s", "6"),
        ("let i = 0; while 1; let i = i + 1; if i eq 4; break; end; end; echo $&i", "4"),
        ("dowhile 0; echo once; end; repeat 2; echo x; continue; echo y; end", "once x x"),
        ("define f(a,b) a*b+1; let y = f(2,3); echo $&y", "7"),
        ("compose x start=1 stop=4 step=1; let y = mean(x[1,2]); echo $&y", "2.5"),
        ("let y = mag(3 + j(4)); echo $&y", "5"),
        ("let x = vector(3); let x[1] = 7; echo $&x", "0 7 2"),
        ("goto last; echo skipped; label last; echo end", "end"),
    ] {
        assert_eq!(run(script).as_deref(), Ok(printed), "{script}");
    }
}

#[test]
fn faults_name_their_line() {
    for (script, words) in [
        ("echo; frobnicate", "script:2"),
        ("echo; while 1", "script:2"),
        ("let x = vector(1e12)", "limit"),
    ] {
        assert!(run(script).unwrap_err().contains(words), "{script}");
    }
}

const STARTS: &str = "let x =|let x[|set|echo|if|while|foreach|repeat|end|else|break|define|compose x|\
                      setplot|destroy|fft|linearize|fourier|shift|settype|setscale|unlet|strcmp";
const WORDS: &str = "x 1 0 -1 2.5 ( ) [ ] , = + * / ^ ? : $ $x $&x { } \" ' é f(x) vector(3) \
                     deriv( mean( lin= start= values new all";

fn any_line() -> impl Strategy<Value = String> {
    let of = |list: &'static str, gap| prop::sample::select(list.split(gap).collect::<Vec<_>>());
    (of(STARTS, '|'), prop::collection::vec(of(WORDS, ' '), 0..6), of(" |", '|'))
        .prop_map(|(start, words, gap)| format!("{start} {}", words.join(gap)))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 5000,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_script_ends_well_or_names_a_line(lines in prop::collection::vec(any_line(), 1..4)) {
        let outcome = run(&format!("let x = vector(4); {}", lines.join(";")));
        prop_assert!(outcome.err().is_none_or(|x| x.contains("script:") || x == "too long"));
    }

    #[test]
    fn arithmetic_has_the_usual_precedence(a in 0..20, b in 0..20, c in 0..20) {
        let printed = run(&format!("let y = {a} - {b} * ({c} - {a}) - {c}; echo $&y")).unwrap();
        prop_assert_eq!(printed.parse(), Ok(f64::from(a - b * (c - a) - c)));
    }
}
