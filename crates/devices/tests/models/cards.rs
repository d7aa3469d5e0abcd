//! Reading cards and instances: scaling laws, sharing, reduction and mistakes.

use crate::bench::{Random, Response, Specimen, pairs};
use crate::specimens;
use std::sync::Arc;
use wavelax_devices::{Bias, Conditions, Expansion, Lanes, Layout, ModelError, Part, Rows};

fn expand(kind: &str, card: &str, pins: usize, instance: &str) -> Result<Expansion, ModelError> {
    wavelax_devices::model(kind, &pairs(card), &Conditions::default())?
        .expand(pins, &pairs(instance))
}

/// Asserts that `device` draws `factor` times the currents and charges of `unit`.
fn assert_scaled(device: &Expansion, unit: &Expansion, factor: f64, bias: &[f64]) {
    let numbers = |device| {
        let response = Response::at_pins(device, bias);
        [response.current, response.capacitance.concat()]
    };
    for (ours, unit) in numbers(device).iter().zip(numbers(unit)) {
        let allowed = 1e-6 * unit.iter().fold(1e-24, |most, value| value.abs().max(most));
        assert!(
            ours.iter().zip(&unit).all(|(a, b)| (a - factor * b).abs() <= allowed),
            "{ours:?} {unit:?}"
        );
    }
}

#[test]
fn the_multiplier_puts_devices_in_parallel() {
    for specimen in specimens::all().iter().flat_map(|suite| &suite.specimens) {
        let tripled =
            Specimen { instance: format!("{} m=3", specimen.instance), ..specimen.clone() };
        let bias = [0.9, 0.75, 0.1, 0.0].map(|v| v * specimen.polarity());
        let bias = if specimen.kind == "d" { &bias[1..3] } else { &bias[..specimen.pins()] };
        assert_scaled(&tripled.expand(true), &specimen.expand(true), 3.0, bias);
    }
}

#[test]
fn the_area_of_a_saturated_bipolar_transistor_acts_as_a_multiplier() {
    let card = "ikf=1e-3 ikr=1e-4 isc=1e-14 rb=90 rbm=9 irb=1e-5 rc=5 cjc=1e-12 xcjc=0.5 tf=1e-9 xtf=2 itf=1e-4 cjs=1e-12";
    let [large, unit] = ["area=4", ""].map(|instance| expand("npn", card, 4, instance).unwrap());
    assert_scaled(&large, &unit, 4.0, &[0.05, 0.75, 0.0, -1.0]);
}

#[test]
fn stress_and_well_proximity_scale_the_mobility_as_the_manual_says() {
    let card = "level=54 ku0=-2e-8 saref=1e-6 sbref=1e-6 wpemod=1 ku0we=-0.01";
    let stressed = expand("nmos", card, 4, "l=2e-7 w=1e-6 sa=1e-7 sb=3e-7 sca=4").unwrap();
    let factor = (1.0 - 2e-8 * (1.0 / 2e-7 + 1.0 / 4e-7)) / (1.0 - 2e-8 * 2.0 / 1.1e-6) * 0.96;
    let slowed =
        expand("nmos", &format!("level=54 u0={}", 0.067 * factor), 4, "l=2e-7 w=1e-6").unwrap();
    assert_scaled(&stressed, &slowed, 1.0, &[0.1, 1.5, 0.0, 0.0]);
}

#[test]
fn the_scale_option_applies_to_instance_dimensions() {
    for card in ["level=2 cj=1e-3 cjsw=1e-10", "level=49", "level=54"] {
        let conditions = Conditions { scale: 1e-6, ..Conditions::default() };
        let mut model = wavelax_devices::model("nmos", &pairs(card), &conditions).unwrap();
        let scaled = model.expand(4, &pairs("l=1 w=3 ad=5 pd=9")).unwrap();
        let plain = expand("nmos", card, 4, "l=1e-6 w=3e-6 ad=5e-12 pd=9e-6").unwrap();
        assert_scaled(&scaled, &plain, 1.0, &[1.0, 2.0, 0.0, 0.0]);
    }
}

#[test]
fn a_drawn_diode_takes_the_area_that_is_physical_and_says_so() {
    let conditions = Conditions { scale: 1e-6, ..Conditions::default() };
    let card = pairs("level=3 cj=1e-15 cjsw=1e-16 rs=1e-9");
    for (instance, reading) in [("area=0.5 pj=3", "ngspice 46"), ("area=5e11 pj=3e6", "ngspice 39")]
    {
        let mut model = wavelax_devices::model("d", &card, &conditions).unwrap();
        let diode = model.expand(2, &pairs(instance)).unwrap();
        let capacitance = Response::at_pins(&diode, &[0.0, 0.0]).capacitance[0][0];
        assert!((capacitance / 8e-16 - 1.0).abs() < 1e-9, "{instance}: {capacitance:e}");
        assert!(diode.internal_nodes.is_empty());
        assert!(matches!(model.notes(), [note] if note.cause.contains(reading)));
    }
    let [drawn, measured] = ["l=3e-6 w=1e-6", "area=8e-12 pj=12e-6"].map(|instance| {
        expand("d", "level=3 cj=1e-3 cjsw=1e-9 is=1e-4 xw=1e-6", 2, instance).unwrap()
    });
    assert_scaled(&drawn, &measured, 1.0, &[0.6, 0.0]);
}

#[test]
fn equal_sizes_share_a_channel_and_all_sizes_share_their_junctions() {
    for card in ["level=2", "level=49", "level=54"] {
        let mut model =
            wavelax_devices::model("nmos", &pairs(card), &Conditions::default()).unwrap();
        let [a, b, wider] = ["w=2e-6 ad=1e-12", "w=2e-6 ad=3e-12 m=2", "w=4e-6"].map(|instance| {
            let parts = model.expand(4, &pairs(instance)).unwrap().parts.into_iter();
            let core = |part| {
                if let Part::Nonlinear(_, instance) = part { Some(instance.core) } else { None }
            };
            parts.filter_map(core).collect::<Vec<_>>()
        });
        assert!(Arc::ptr_eq(&a[0], &b[0]) && !Arc::ptr_eq(&a[0], &wider[0]));
        assert!(Arc::ptr_eq(&a[1], &a[2]) && Arc::ptr_eq(&a[1], &wider[1]));
    }
}

#[test]
fn only_resistances_that_matter_get_internal_nodes() {
    let nodes = |card, instance| expand("nmos", card, 4, instance).unwrap().internal_nodes;
    let networks = "level=54 rgatemod=1 rbodymod=1 rsh=5";
    assert_eq!(nodes(networks, "l=1e-7 w=5e-7 nrd=1 nrs=1"), [""; 0]);
    assert_eq!(nodes(networks, "l=1e-7 w=2e-4 nrd=1"), ["drain", "gate", "dbody", "sbody", "body"]);
    assert_eq!(nodes("level=1 rs=1e4", ""), ["source"]);
}

#[test]
fn mistakes_are_named() {
    let cases = [
        ("nmos", "level=5", 4, "", "`level = 5`"),
        ("nmos", "level=54 rdsmod=2", 4, "", "`rdsmod = 2`"),
        ("nmos", "level=54 trnqsmod=1", 4, "", "`trnqsmod = 1`"),
        ("nmos", "level=49 capmod=4", 4, "", "`capmod = 4`"),
        ("nmos", "level=2 ld=1e-6", 4, "l=1e-6", "effective channel length"),
        ("nmos", "level=2 tox=-1", 4, "", "`tox`"),
        ("nmos", "", 3, "", "3 nodes"),
        ("nmos", "", 4, "colour=1", "`colour`"),
        ("d", "n=NaN", 2, "", "`n`"),
        ("d", "", 2, "m=0", "`m`"),
        ("d", "", 2, "temp=-300", "temperature"),
        ("npn", "level=8", 4, "", "`level = 8`"),
        ("npn", "level=4 nf=0", 4, "", "`nf`"),
        ("valve", "", 3, "", "`valve`"),
    ];
    for (kind, card, pins, instance, named) in cases {
        let error = expand(kind, card, pins, instance).err().expect(named);
        assert!(error.cause.contains(named), "{error}");
    }
    let card = pairs("level=49 version=3.1 noia=1e20 xl=1e-8 colour=2");
    let model = wavelax_devices::model("pmos", &card, &Conditions::default()).unwrap();
    assert_eq!(model.unknown_parameters(), ["colour", "xl"]);
}

#[test]
fn a_spoiled_parameter_gives_an_error_or_a_finite_device() {
    const SPOILED: [f64; 6] = [0.0, -1.0, 1.0, 1e-30, 1e30, -1e30];
    let mut random = Random(5);
    for specimen in specimens::all().iter().flat_map(|suite| &suite.specimens) {
        for _ in 0..100 {
            let mut pick = |count: usize| random.between(0.0, count as f64) as usize;
            let (mut card, mut instance) = (pairs(&specimen.card), pairs(&specimen.instance));
            let which = pick(card.len() + instance.len());
            let spoiled = card.iter_mut().chain(&mut instance).nth(which).unwrap();
            spoiled.1 = SPOILED[pick(SPOILED.len())];
            let spoiled = *spoiled;
            let model = wavelax_devices::model(specimen.kind, &card, &Conditions::default());
            let Ok(device) = model.and_then(|mut model| model.expand(specimen.pins(), &instance))
            else {
                continue;
            };
            for part in device.parts {
                let Part::Nonlinear(nodes, instance) = part else { continue };
                let pack = instance.core.pack(&[&instance], Rows::All);
                let values: Vec<_> =
                    nodes.iter().map(|_| Lanes([random.between(-2.0, 2.0); 8])).collect();
                let mut memory = vec![Default::default(); pack.memory_len()];
                let mut out = vec![Lanes::default(); Layout(nodes.len()).size()];
                pack.evaluate(
                    Bias { time: 0.0, values: &values, rates: &values },
                    &mut memory,
                    &mut out,
                );
                assert!(
                    out.iter().all(|lanes| lanes.0[0].is_finite()),
                    "{spoiled:?} in {specimen:?}"
                );
            }
        }
    }
}
