//! Packs in mixed precision against those in double precision, which the other tests hold to ngspice.

use crate::bench::{Random, Specimen, settle};
use crate::kernels::{families, largest, random_lanes};
use wavelax_devices::{Instance, InstructionSet, LANES, Lanes, Layout, Rows};

fn lane(all: &[Lanes], lane: usize) -> Vec<f64> {
    all.iter().map(|lanes| lanes.0[lane]).collect()
}

/// The transistors that have a mixed pack, by family.
fn mixable() -> Vec<Vec<Instance>> {
    let mut families: Vec<_> = families().into_values().collect();
    for members in &mut families {
        members.retain(|instance| instance.core.mixed_pack(&[instance], Rows::All).is_some());
    }
    families.retain(|members| !members.is_empty());
    let count: usize = families.iter().map(Vec::len).sum();
    assert!(count > 50 || InstructionSet::detect() == InstructionSet::Portable, "{count}");
    families
}

#[test]
fn rounding_stays_within_microvolts_and_conserves_current_and_charge() {
    let mut random = Random(7);
    for members in mixable() {
        let terminals = members[0].core.terminals().len();
        let at = Layout(terminals);
        for round in 0..400 {
            let pick = |_| &members[random.between(0.0, members.len() as f64) as usize];
            let instances: Vec<_> = (0..=round % LANES).map(pick).collect();
            let core = &instances[0].core;
            let values =
                random_lanes(&mut random, terminals, [1e-3, 0.4, 1.0, 2.5, 2.5][round % 5]);
            let found = settle(&*core.mixed_pack(&instances, Rows::All).unwrap(), &values, &values);
            let wanted = settle(&*core.pack(&instances, Rows::All), &values, &values);
            for k in 0..instances.len() {
                let [found, wanted, bias] = [&found, &wanted, &values].map(|all| lane(all, k));
                let (conductances, capacitances) =
                    wanted[at.conductance(0, 0)..].split_at(terminals * terminals);
                let allowed = [
                    2e-5 * largest(conductances) + 1e-13,
                    2e-5 * largest(capacitances),
                    1e-2 * largest(conductances) + 1e-12,
                    1e-2 * largest(capacitances),
                ];
                for (row, (found, wanted)) in
                    found.chunks(terminals).zip(wanted.chunks(terminals)).enumerate()
                {
                    let kind = if row < 2 { row } else { 2 + (row - 2) / terminals };
                    let close =
                        found.iter().zip(wanted).all(|(a, b)| (a - b).abs() <= allowed[kind]);
                    assert!(close, "row {row} at {bias:?}: {found:?}, expected {wanted:?}");
                    let sum: f64 = found.iter().sum();
                    assert!(sum.abs() <= 1e-14 * largest(found), "row {row} at {bias:?}: {sum:e}");
                }
            }
        }
    }
}

#[test]
fn the_gate_load_is_that_of_double_precision() {
    let mut random = Random(8);
    let at = Layout(4);
    for instance in mixable().iter().flatten() {
        let (core, instances) = (&instance.core, &[instance; LANES]);
        let values = random_lanes(&mut random, 4, 1.5);
        let found = settle(&*core.mixed_pack(instances, Rows::Control).unwrap(), &values, &values);
        let wanted = settle(&*core.pack(instances, Rows::Control), &values, &values);
        for (value, slope, volts) in [
            (at.current(1), at.conductance(1, 1), 1e-3),
            (at.charge(1), at.capacitance(1, 1), 2e-5),
        ] {
            let allowed = volts * largest(&wanted[slope].0) + 1e-24;
            let mut pairs = found[value].0.iter().zip(wanted[value].0);
            assert!(pairs.all(|(a, b)| (a - b).abs() <= allowed), "{value} at {values:?}");
        }
    }
}

#[test]
fn beyond_the_tried_voltages_double_precision_takes_over() {
    let mut random = Random(9);
    for instance in mixable().iter().flatten() {
        let instance = Instance { series: [0.0; 2], ..instance.clone() };
        let (core, instances) = (&instance.core, &[&instance; LANES]);
        for (rows, size) in [(Rows::All, 20.0), (Rows::All, 1e3), (Rows::Control, 1e3)] {
            let values = random_lanes(&mut random, 4, size);
            let found = settle(&*core.mixed_pack(instances, rows).unwrap(), &values, &values);
            let wanted = settle(&*core.pack(instances, rows), &values, &values);
            // The first output is no part of a gate's load.
            let first = usize::from(rows == Rows::Control);
            assert_eq!(found[first..], wanted[first..]);
        }
    }
}

#[test]
fn a_card_that_single_precision_cannot_hold_gets_no_mixed_pack() {
    // Without `pigcd`, the tunnelling current's partition has a term in the drive to the power −3.
    let has_mixed_pack = |card: &str| {
        let instance = &Specimen::new("nmos", card, "l=1e-7 w=1e-6", 27.0).instances()[0];
        instance.core.mixed_pack(&[instance], Rows::All).is_some()
    };
    assert!(!has_mixed_pack("level=54 version=4.8 toxe=1.5e-9 igcmod=1"));
    assert_eq!(
        has_mixed_pack("level=54 version=4.8 toxe=1.5e-9 igcmod=1 pigcd=1"),
        InstructionSet::detect() > InstructionSet::Portable
    );
}
