//! Tests of the loader through its public interface.

mod bad_decks;
mod dialects;
mod elements;
mod expressions;
mod files;
mod hierarchy;
mod mutation;
mod ngspice;
mod requests;

use wavelax_netlist::{Description, Element, ElementKind, Expression, Probe, load_str};

/// Loads `cards` under a title.
fn deck(cards: &str) -> Description {
    load_str(&format!("title\n{cards}")).unwrap_or_else(|error| panic!("{error}"))
}

fn element<'a>(deck: &'a Description, name: &str) -> &'a Element {
    let found = deck.elements.iter().find(|element| deck.element_name(element) == name);
    found.unwrap_or_else(|| panic!("no element {name}"))
}

/// The value of a passive element or DC source.
fn value(deck: &Description, name: &str) -> f64 {
    match &element(deck, name).kind {
        ElementKind::Resistor(x) | ElementKind::Capacitor(x) | ElementKind::Inductor(x) => {
            x.value_at(deck.temperature, 27.0)
        }
        ElementKind::VoltageSource(x) | ElementKind::CurrentSource(x) => x.dc.unwrap(),
        other => panic!("{other:?} has no plain value"),
    }
}

fn expression<'a>(deck: &'a Description, name: &str) -> &'a Expression {
    match &element(deck, name).kind {
        ElementKind::BehaviouralVoltage(x)
        | ElementKind::BehaviouralCurrent(x)
        | ElementKind::BehaviouralCharge(x)
        | ElementKind::BehaviouralCapacitance(x) => x,
        other => panic!("{other:?} has no expression"),
    }
}

/// A behavioural element's value, given node voltages and source currents by name.
fn behaviour(deck: &Description, name: &str, state: &[(&str, f64)]) -> f64 {
    let expression = expression(deck, name);
    let input = |probe: &Probe| {
        let name = match *probe {
            Probe::Voltage(node) => deck.node_name(node).to_owned(),
            Probe::Current(source) => deck.element_name(&deck.elements[source.index()]),
            _ => unreachable!(),
        };
        state.iter().find(|entry| entry.0 == name).unwrap_or_else(|| panic!("reads {name}")).1
    };
    let inputs: Vec<_> = expression.inputs().iter().map(input).collect();
    expression.value(&inputs, 0.0, deck.temperature, &mut vec![0.0; expression.scratch_len()])
}

fn nodes<'a>(deck: &'a Description, name: &str) -> Vec<&'a str> {
    deck.nodes(element(deck, name)).iter().map(|&node| deck.node_name(node)).collect()
}

#[track_caller]
fn assert_close(actual: f64, expected: f64) {
    assert!((actual - expected).abs() <= 1e-12 * expected.abs(), "{actual} is not {expected}");
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}
