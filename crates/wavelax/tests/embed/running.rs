use crate::{RC, assert_charges, assert_refused, run};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Barrier, Mutex};
use wavelax::{Deck, Error, ErrorKind, Graph, Method, Options, PlotKind, Strategy};

/// A deck with so many periods of a sine.
fn sine(periods: &str) -> Deck {
    let cards = "sine\nV1 in 0 SIN(0 1 1)\nR1 in out 1\nC1 out 0 0.1\n.meas tran top MAX v(in)";
    Deck::parse(&format!("{cards}\n.op\n.tran 0.01 {periods}")).unwrap()
}

#[test]
fn measurements_have_values_or_reasons() {
    let cards = ".meas tran Half WHEN v(out)=0.5\n.meas tran never WHEN v(out)=2";
    let results = run(&Deck::parse(&format!("{RC}{cards}")).unwrap());
    assert!((results.measurement("HALF").unwrap() / 1e-6 - 2f64.ln()).abs() < 5e-3);
    assert_eq!(results.measurement("never").unwrap_err().kind(), ErrorKind::Simulation);
    assert_refused(results.measurement("other"), "no measurement `other`");
    assert_refused(results.signal("out"), "no signal `out`");
}

#[test]
fn a_deck_without_an_analysis_is_refused() {
    assert_refused(Deck::parse("t\nR1 a 0 1").unwrap().run(&Options::new()), "no analysis");
}

#[test]
fn windows_end_to_end_are_the_plot() {
    let deck = sine("300");
    let (mut times, mut values, mut windows) = (Vec::new(), Vec::new(), Vec::new());
    let streamed = deck.stream(&Options::new(), |window| {
        windows.push((window.analysis(), window.kind()));
        if window.kind() == PlotKind::Transient {
            times.extend(window.rows().map(|(time, _)| time));
            values.extend(window.signal("V(OUT)").unwrap());
        }
        ControlFlow::Continue(())
    });
    let (streamed, kept) = (streamed.unwrap(), run(&deck));
    assert_eq!(windows[..2], [(0, PlotKind::OperatingPoint), (1, PlotKind::Transient)]);
    assert!(windows.len() > 3 && streamed.plots.is_empty());
    assert_eq!(times, kept.plot().unwrap().scale());
    assert_eq!(values, kept.signal("v(out)").unwrap());
    assert!((streamed.measurement("top").unwrap() - 1.0).abs() < 3e-3);
}

#[test]
fn a_receiver_stops_a_run_that_would_take_hours() {
    let mut calls = 0;
    let stopped = sine("1e7").stream(&Options::new(), |_| {
        calls += 1;
        if calls == 3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    assert_eq!((stopped.unwrap_err().kind(), calls), (ErrorKind::Cancelled, 3));
}

#[test]
fn a_flag_stops_a_run_that_would_take_hours() {
    let flag = Arc::new(AtomicBool::new(false));
    let options = Options::new().cancel_on(flag.clone()).on_progress(move |at| {
        flag.store(at.analysis == 1 && at.fraction > 0.0, Ordering::Relaxed);
    });
    assert_eq!(sine("1e7").run(&options).unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn progress_rises_through_each_analysis() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let record = seen.clone();
    let options = Options::new().on_progress(move |at| {
        record.lock().unwrap().push((at.analyses, at.analysis, at.fraction));
    });
    sine("300").run(&options).unwrap();
    let seen = seen.lock().unwrap();
    assert_eq!(seen[..3], [(2, 0, 0.0), (2, 0, 1.0), (2, 1, 0.0)]);
    assert_eq!(seen.last(), Some(&(2, 1, 1.0)));
    assert!(seen.len() > 5 && seen.is_sorted_by(|a, b| a < b));
}

/// One subsystem for each unknown, and a note of the thread that asked.
struct Witness(Mutex<Option<String>>);

impl Strategy for Witness {
    fn name(&self) -> String {
        "witness".into()
    }

    fn assign(&self, graph: &Graph<'_>) -> Result<Vec<u32>, Error> {
        *self.0.lock().unwrap() = std::thread::current().name().map(String::from);
        Ok((0..graph.unknowns() as u32).collect())
    }
}

#[test]
fn the_callers_strategy_runs_on_the_callers_pool() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).thread_name(|_| "mine".into());
    let witness = Arc::new(Witness(Mutex::default()));
    let options = Options::new().method(Method::Jacobi).partition(witness.clone());
    let deck = Deck::parse(&format!("{RC}R2 in b 1k\nC2 b 0 2n")).unwrap();
    let results = deck.run(&options.pool(Arc::new(pool.build().unwrap()))).unwrap();
    assert_charges(&results, 1.0, 1e-6);
    assert_eq!(results.statistics.subsystems, 2);
    assert_eq!(witness.0.lock().unwrap().as_deref(), Some("mine"));
}

#[test]
fn an_absurd_number_of_threads_is_refused() {
    assert_refused(sine("1").run(&Options::new().threads(usize::MAX)), "ask for fewer");
}

#[test]
fn two_runs_go_on_at_once() {
    let barrier = Arc::new(Barrier::new(2));
    std::thread::scope(|scope| {
        for r in [500.0, 2e3] {
            let barrier = barrier.clone();
            scope.spawn(move || {
                // Neither run can end before the other has begun.
                let options = Options::new().threads(1).on_progress(move |at| {
                    if at.fraction == 0.0 || at.fraction == 1.0 {
                        barrier.wait();
                    }
                });
                let mut deck = Deck::parse(RC).unwrap();
                deck.set_parameters([("r", r)]).unwrap();
                assert_charges(&deck.run(&options).unwrap(), 1.0, r * 1e-9);
            });
        }
    });
}
