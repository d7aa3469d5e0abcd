use crate::{assert_follows, assert_refused};
use std::sync::Arc;
use wavelax::{Builtin, Deck, Device, Error, Flows, Method, Options, Pin, Results};

/// A device whose equations are a closure.
struct Law<F>(Vec<Pin>, F);

impl<F: Fn(&[f64], &mut Flows<'_>) + Send + Sync + 'static> Device for Law<F> {
    fn pins(&self) -> &[Pin] {
        &self.0
    }

    fn evaluate(&self, voltages: &[f64], flows: &mut Flows<'_>) {
        self.1(voltages, flows);
    }
}

fn law<F: Fn(&[f64], &mut Flows<'_>)>(pins: &[Pin], law: F) -> Result<Law<F>, Error> {
    Ok(Law(pins.to_vec(), law))
}

fn run(cards: &str, options: &Options) -> Result<Results, Error> {
    Deck::parse(&format!("test\n{cards}"))?.run(options)
}

/// q = c·(v + v²)
fn varactor() -> Options {
    Options::new().device("Varactor", |given| {
        let c = given.require("C")?;
        law(&[Pin::Conducting; 2], move |v, flows| {
            let v = v[0] - v[1];
            let slope = c * (1.0 + 2.0 * v);
            flows.charge([0, 1], c * (v + v * v), &[(0, slope), (1, -slope)]);
        })
    })
}

#[test]
fn charge_is_integrated_with_the_elements_own_parameter_and_multiplier() {
    let cards = "I1 0 a 6m\nN1 a 0 var c=2n m=3\n.model var varactor c=1\n.tran 10n 2u uic";
    let exact = |time: f64| (0.25 + 1e6 * time).sqrt() - 0.5;
    assert_follows(&run(cards, &varactor()).unwrap(), "v(a)", 3e-3, exact);
}

#[test]
fn an_exponential_finds_its_operating_point_at_the_decks_temperature() {
    let options = Options::new().device("junction", |given| {
        let thermal = 8.617333e-5 * (given.temperature() + 273.15);
        law(&[Pin::Conducting; 2], move |v, flows| {
            let forward = 1e-14 * ((v[0] - v[1]) / thermal).exp();
            let slope = forward / thermal;
            flows.current([0, 1], forward - 1e-14, &[(0, slope), (1, -slope)]);
        })
    });
    let cards = "V1 in 0 50\nR1 in a 1k\nN1 a 0 j\n.model j junction\n.temp 100\n.op";
    let drop = |v: f64| 8.617333e-5 * 373.15 * ((50.0 - v) / 1e3 / 1e-14).ln();
    let exact = (0..9).fold(0.0, |v, _| drop(v));
    assert_follows(&run(cards, &options).unwrap(), "v(a)", 1e-4, |_| exact);
}

#[test]
fn a_chain_of_controlled_stages_is_cut_at_its_control_pins_and_relaxed() {
    // Each stage is a lag of 1 µs, half of whose capacitance is the next one's input.
    let options = Options::new().device("stage", |_| {
        law(&[Pin::Control, Pin::Conducting, Pin::Conducting], |v, flows| {
            flows.current([1, 2], 1e-3 * (v[1] - v[0]), &[(1, 1e-3), (0, -1e-3)]);
            flows.charge([0, 2], 5e-10 * (v[0] - v[2]), &[(0, 5e-10), (2, -5e-10)]);
        })
    });
    let stage = |k: usize| format!("N{k} n{k} n{0} 0 s\nC{k} n{0} 0 0.5n\n", k + 1);
    let stages: String = (0..10).map(stage).collect();
    let cards = format!("V1 n0 0 1\n{stages}.model s stage\n.tran 10n 10u uic");
    let relaxed = |method| options.clone().method(method).partition(Arc::new(Builtin::Channel));
    let direct = options.clone().method(Method::Direct);
    for (options, subsystems) in
        [(direct, 1), (relaxed(Method::GaussSeidel), 10), (relaxed(Method::Jacobi), 10)]
    {
        let results = run(&cards, &options).unwrap();
        assert_eq!(results.statistics.subsystems, subsystems);
        assert_follows(&results, "v(n3)", 5e-3, |time| {
            let x = 1e6 * time;
            1.0 - (-x).exp() * (1.0 + x + x * x / 2.0)
        });
    }
}

#[test]
fn a_device_may_have_many_pins() {
    let options = Options::new().device("ladder", |_| {
        law(&[Pin::Conducting; 9], |v, flows| {
            for k in 0..8 {
                flows.current([k, k + 1], v[k] - v[k + 1], &[(k, 1.0), (k + 1, -1.0)]);
            }
        })
    });
    let results = run("V1 a 0 8\nN1 a b c d e f g h 0 l\n.model l ladder\n.op", &options).unwrap();
    assert_follows(&results, "v(f)", 1e-6, |_| 3.0);
    assert_follows(&results, "i(v1)", 1e-6, |_| -1.0);
}

#[test]
fn mistakes_point_at_the_element() {
    let options = varactor()
        .device("far", |_| law(&[Pin::Conducting; 2], |_, flows| flows.current([0, 2], 0.0, &[])))
        .device("leaky", |_| law(&[Pin::Control; 2], |_, flows| flows.current([0, 1], 0.0, &[])));
    for (element, card, words) in [
        ("a 0 m", "varactor", "`C` is missing"),
        ("a 0 m", "varactor c=1 cc=1", "no parameter `cc`"),
        ("a 0 m area=2", "varactor c=1", "no parameter `area`"),
        ("a 0 0 m", "varactor c=1", "has 2 pins, not 3"),
        ("a 0 m", "far", "names a pin"),
        ("a 0 m", "leaky", "control pin"),
    ] {
        let cards = format!("V1 a 0 1\nN1 {element}\n.model m {card}\n.op");
        assert_eq!(assert_refused(run(&cards, &options), words).location().unwrap().1, 3);
    }
}

#[test]
fn a_device_that_gives_no_number_fails_the_run() {
    let options = Options::new().device("void", |_| {
        law(&[Pin::Conducting; 2], |_, flows| flows.current([0, 1], f64::NAN, &[]))
    });
    let error = run("V1 a 0 1\nR1 a b 1\nN1 b 0 m\n.model m void\n.op", &options).unwrap_err();
    assert_eq!(error.kind(), wavelax::ErrorKind::Simulation, "{error}");
}
