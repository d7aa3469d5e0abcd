//! The library as a program that embeds it sees it.

mod building;
mod changing;
mod devices;
mod running;

use wavelax::{Deck, Error, ErrorKind, Options, Results};

/// A step of 1 V into a time constant of `r` nanoseconds.
const RC: &str = "rc\n.param r=1k\nV1 in 0 1\nR1 in out {r}\nC1 out 0 1n\n.tran 10n 2u uic\n";

fn run(deck: &Deck) -> Results {
    deck.run(&Options::new()).unwrap()
}

#[track_caller]
fn assert_follows(results: &Results, name: &str, tolerance: f64, exact: impl Fn(f64) -> f64) {
    let (times, values) = (results.plot().unwrap().scale(), results.signal(name).unwrap());
    assert!(!times.is_empty());
    for (&time, found) in times.iter().zip(values) {
        let wanted = exact(time);
        assert!((found - wanted).abs() <= tolerance, "{name} at {time:e} is {found}, not {wanted}");
    }
}

#[track_caller]
fn assert_charges(results: &Results, volts: f64, time_constant: f64) {
    let exact = |time: f64| volts * (1.0 - (-time / time_constant).exp());
    assert_follows(results, "v(out)", 3e-3 * volts, exact);
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, Error>, words: &str) -> Error {
    let error = outcome.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input, "{error}");
    assert!(error.to_string().contains(words), "{error}");
    error
}
