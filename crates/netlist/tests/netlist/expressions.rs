use crate::{assert_close, behaviour, deck, expression, seeded, value};
use proptest::prelude::*;
use wavelax_netlist::parse_number;

#[test]
fn suffixes_scale_and_units_do_not() {
    for (text, expected) in [
        ("7M", 7e-3),
        ("7MegOhm", 7e6),
        ("2.2µF", 2.2e-6),
        ("2.2μ", 2.2e-6),
        ("3Farad", 3e-15),
        ("1e3k", 1e6),
        ("-.5V", -0.5),
        ("5.", 5.0),
        ("2A", 2.0),
        ("2aF", 2e-18),
        ("1D-3", 1e-3),
        ("2mil", 50.8e-6),
    ] {
        assert_eq!(parse_number(text), Some(expected), "{text}");
    }
    for text in ["", ".", "k", "1.2.3", "1e999", "--1", "1+1", "nan", "inf"] {
        assert_eq!(parse_number(text), None, "{text}");
    }
}

#[test]
fn operators_bind_as_documented() {
    for (text, expected) in [
        ("1+2*3", 7.0),
        ("8/4/2", 1.0),
        ("2^3^2", 64.0),
        ("-3**2", -9.0),
        ("2**-1*4", 2.0),
        ("1<2 && 2<1 || !0", 1.0),
        ("0 ? 1 : 0 ? 2 : 3", 3.0),
        ("7%4 + 7\\2", 6.0),
        ("1 ? 2 : 1/0", 2.0),
        ("max(1, 5, 3) + limit(9, 0, 2)", 7.0),
        ("table(5, 0,0, 1,2)", 2.0),
        ("pwl(5, 0,0, 1,2)", 10.0),
    ] {
        assert_eq!(value(&deck(&format!("v1 a 0 {{{text}}}")), "v1"), expected, "{text}");
    }
}

#[test]
fn parameters_may_hold_blanks_and_come_in_any_order() {
    let deck =
        deck(".param a = b * 2 + f(1, 2) c='1 + 1', b = c == 2\n.func f(a, b) = {a - b}\nv1 n 0 a");
    assert_eq!(value(&deck, "v1"), 1.0);
}

#[test]
fn a_branch_not_taken_leaves_the_derivative_finite() {
    let deck = deck("v1 a 0 1\nb1 o 0 v = v(a) > 0 ? sqrt(v(a)) : 3*v(a)");
    let (expression, mut partial) = (expression(&deck, "b1"), [0.0]);
    let mut scratch = vec![0.0; expression.scratch_len()];
    assert_eq!(expression.evaluate(&[-2.0], 0.0, 27.0, &mut partial, &mut scratch), -6.0);
    assert_eq!(partial, [3.0]);
}

#[test]
fn a_function_may_return_an_earlier_argument() {
    let deck = deck(".func first(x, y) {x}\nr1 a b 1\nb1 o 0 v=first(v(a), 2*v(b))");
    assert_eq!(behaviour(&deck, "b1", &[("a", 3.0), ("b", 5.0)]), 3.0);
}

#[test]
fn sources_read_time_and_temperature() {
    let deck = deck("b1 o 0 v=time*temper");
    let expression = expression(&deck, "b1");
    assert!(expression.depends_on_time());
    assert_close(expression.value(&[], 2.0, 50.0, &mut vec![0.0; expression.scratch_len()]), 100.0);
}

#[rustfmt::skip]
const SMOOTH: &[&str] = &[
    "sqrt(X)", "exp(X)", "ln(X)", "log10(X)", "sin(X)", "cos(X)", "tan(X)", "asin(X)", "acos(X)",
    "atan(X)", "sinh(X)", "cosh(X)", "tanh(X)", "asinh(X)", "acosh(1+X)", "atanh(X)", "sqr(X)",
    "abs(-X)", "uramp(X)", "u2(X)", "X/Y", "X^Y", "(-X)^3", "pwr(-X,Y)", "atan2(X,Y)", "min(X,Y)",
    "max(X,Y)", "pwl(X,0,1,1,5)", "v(a,b)*X", "(4+X)%(2+Y)",
];

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn numbers_round_as_rust_does(digits in "[0-9]{1,20}\\.[0-9]{0,20}", exponent in -40..40) {
        let expected: f64 = format!("{digits}e{}", exponent - 9).parse().unwrap();
        prop_assert_eq!(parse_number(&format!("{digits}e{exponent}ns")), Some(expected));
    }

    #[test]
    fn derivatives_match_differences(form in 0..SMOOTH.len(), a in 0.1..0.4, b in 0.5..0.9) {
        let text = SMOOTH[form].replace('X', "v(a)").replace('Y', "v(b)");
        let deck = deck(&format!("r1 a b 1\nb1 o 0 i=v(a)*v(b)+{text}"));
        let expression = expression(&deck, "b1");
        let (mut scratch, mut partials) = (vec![0.0; expression.scratch_len()], [0.0; 2]);
        expression.evaluate(&[a, b], 0.0, 27.0, &mut partials, &mut scratch);
        let mut at = |a, b| expression.value(&[a, b], 0.0, 27.0, &mut scratch);
        let h = 1e-6;
        let differences = [at(a + h, b) - at(a - h, b), at(a, b + h) - at(a, b - h)];
        for (exact, difference) in partials.into_iter().zip(differences) {
            prop_assert!((exact - difference / (2.0 * h)).abs() < 1e-6, "{}", text);
        }
    }
}
