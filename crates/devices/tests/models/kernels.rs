//! What every kernel promises, whatever its equations.

use crate::bench::{Random, Response, Specimen, evaluate, settle};
use crate::specimens;
use std::collections::BTreeMap;
use wavelax_devices::{
    Bias, Family, Instance, InstructionSet, LANES, Lanes, Layout, Rows, Terminal,
};

pub fn families() -> BTreeMap<Family, Vec<Instance>> {
    let mut families: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for specimen in specimens::all().iter().flat_map(|suite| &suite.specimens) {
        for instance in specimen.instances() {
            families.entry(instance.core.family()).or_default().push(instance);
        }
    }
    families
}

pub fn random_lanes(random: &mut Random, terminals: usize, size: f64) -> Vec<Lanes> {
    (0..terminals).map(|_| Lanes(std::array::from_fn(|_| random.between(-size, size)))).collect()
}

pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

#[test]
fn jacobians_match_finite_differences() {
    const STEP: f64 = 1e-6;
    let mut random = Random(1);
    for instance in families().values().flatten() {
        let pack = instance.core.pack(&[instance], Rows::All);
        let terminals = instance.core.terminals().len();
        let at = Layout(terminals);
        let still = vec![0.0; terminals];
        for _ in 0..20 {
            let size = if terminals == 2 { 0.5 } else { 1.5 };
            let bias: Vec<_> = (0..terminals).map(|_| random.between(-size, size)).collect();
            let out = evaluate(&*pack, &bias, &still);
            for column in 0..terminals {
                let moved = |from: &[f64], by: f64| {
                    let mut to = from.to_vec();
                    to[column] += by;
                    to
                };
                let [up, down] =
                    [STEP, -STEP].map(|by| evaluate(&*pack, &moved(&bias, by), &still));
                let ramped = evaluate(&*pack, &bias, &moved(&still, 1e12));
                for row in 0..terminals {
                    let check = |value: usize, slopes: usize, expected: f64| {
                        let rounding = 1e-7 * largest(&out[value - row..][..terminals]);
                        let rounding = rounding
                            + 1e-27 * largest(&out[..terminals]) * f64::from(!pack.has_charge());
                        let allowed =
                            1e-3 * largest(&out[slopes..][..terminals]) + rounding + 1e-22;
                        let (slope, family) = (out[slopes + column], instance.core.family());
                        assert!(
                            (slope - expected).abs() <= allowed,
                            "{family:?} {bias:?} output {value} by {column}: {slope:e}, expected {expected:e}"
                        );
                    };
                    let difference = |k: usize| (up[k] - down[k]) / (2.0 * STEP);
                    check(at.current(row), at.conductance(row, 0), difference(at.current(row)));
                    let by_rate = (ramped[row] - out[row]) / 1e12;
                    let expected =
                        if pack.has_charge() { difference(at.charge(row)) } else { by_rate };
                    check(at.charge(row), at.capacitance(row, 0), expected);
                }
            }
        }
    }
}

#[test]
fn every_instruction_set_and_lane_matches_a_lone_portable_instance() {
    let mut random = Random(2);
    for (family, members) in families() {
        let terminals = members[0].core.terminals().len();
        for round in 0..40 {
            let pick = |_| &members[random.between(0.0, members.len() as f64) as usize];
            let instances: Vec<_> = (0..=round % LANES).map(pick).collect();
            let values = random_lanes(&mut random, terminals, 1.5);
            let rates = random_lanes(&mut random, terminals, 1e9);
            for set in [InstructionSet::Portable, InstructionSet::Avx2, InstructionSet::Avx512] {
                let pack = set.at_most(|| instances[0].core.pack(&instances, Rows::All));
                let out = settle(&*pack, &values, &rates);
                for (lane, instance) in instances.iter().enumerate() {
                    let of_lane = |all: &[Lanes]| all.iter().map(|x| x.0[lane]).collect::<Vec<_>>();
                    let alone = InstructionSet::Portable
                        .at_most(|| instance.core.pack(&[instance], Rows::All));
                    let expected = evaluate(&*alone, &of_lane(&values), &of_lane(&rates));
                    for (ours, expected) in
                        of_lane(&out).chunks(terminals).zip(expected.chunks(terminals))
                    {
                        let allowed = 1e-7 * largest(expected) + 1e-22;
                        let close =
                            ours.iter().zip(expected).all(|(a, b)| (a - b).abs() <= allowed);
                        assert!(
                            close,
                            "{family:?} {set:?} {:?}: {ours:?}, expected {expected:?}",
                            of_lane(&values)
                        );
                    }
                }
            }
        }
    }
}

#[test]
fn a_lane_is_the_same_to_the_last_bit_whatever_its_neighbours() {
    let mut random = Random(6);
    for (family, members) in families() {
        let terminals = members[0].core.terminals().len();
        let first_lane = |instances: &[&Instance], values: &[Lanes]| {
            let pack = instances[0].core.pack(instances, Rows::All);
            let mut memory = vec![Lanes::default(); pack.memory_len()];
            let mut out = vec![Lanes::default(); Layout(terminals).size()];
            pack.evaluate(Bias { time: 0.0, values, rates: values }, &mut memory, &mut out);
            out.iter().map(|lanes| lanes.0[0]).collect::<Vec<_>>()
        };
        for _ in 0..500 {
            let pick = |_| &members[random.between(0.0, members.len() as f64) as usize];
            let instances: Vec<_> = (0..LANES).map(pick).collect();
            let values = random_lanes(&mut random, terminals, 2.0);
            let alone: Vec<_> = values.iter().map(|lanes| Lanes([lanes.0[0]; LANES])).collect();
            assert_eq!(
                first_lane(&instances, &values),
                first_lane(&instances[..1], &alone),
                "{family:?}"
            );
        }
    }
}

#[test]
fn outputs_are_finite_at_any_bias_and_with_any_history() {
    let mut random = Random(3);
    for (family, members) in families() {
        let terminals = members[0].core.terminals().len();
        for (group, rows) in
            members.chunks(LANES - 1).flat_map(|g| [(g, Rows::All), (g, Rows::Control)])
        {
            let pack = group[0].core.pack(&group.iter().collect::<Vec<_>>(), rows);
            let mut memory = vec![Lanes::default(); pack.memory_len()];
            let mut out = vec![Lanes::default(); Layout(terminals).size()];
            for round in 0..2000 {
                let values =
                    random_lanes(&mut random, terminals, [0.0, 1.0, 5.0, 40.0, 1000.0][round % 5]);
                let bias = Bias { time: 0.0, values: &values, rates: &values };
                pack.evaluate(bias, &mut memory, &mut out);
                let finite =
                    out.iter().chain(&memory).flat_map(|lanes| lanes.0).all(f64::is_finite);
                assert!(finite, "{family:?} at {values:?}: {out:?}");
            }
        }
    }
}

#[test]
fn the_gate_load_is_the_gate_row_of_the_whole_device() {
    let mut random = Random(4);
    for instance in families().values().flatten() {
        let roles = instance.core.terminals();
        let Some(gate) = roles.iter().position(|role| *role == Terminal::Control) else { continue };
        let instance = Instance { series: [0.0; 2], ..instance.clone() };
        let packs = [Rows::All, Rows::Control].map(|rows| instance.core.pack(&[&instance], rows));
        let at = Layout(roles.len());
        for _ in 0..20 {
            let bias: Vec<_> = roles.iter().map(|_| random.between(-2.0, 2.0)).collect();
            let rates: Vec<_> = roles.iter().map(|_| random.between(-1e9, 1e9)).collect();
            let [all, load] = packs.each_ref().map(|pack| evaluate(&**pack, &bias, &rates));
            let slopes =
                (0..roles.len()).flat_map(|k| [at.conductance(gate, k), at.capacitance(gate, k)]);
            for k in slopes.chain([at.current(gate), at.charge(gate)]) {
                assert!(
                    (all[k] - load[k]).abs() <= 1e-9 * all[k].abs() + 1e-24,
                    "{bias:?} output {k}"
                );
            }
        }
    }
}

#[test]
fn folded_series_resistance_gives_the_current_of_internal_nodes() {
    for card in [
        "level=2 tox=2.5e-8 vto=0.7 nsub=2e16 vmax=6e4 nfs=1e11 is=0 rd=60 rs=35",
        "level=54 toxe=8e-9 rsh=8 jss=0",
    ] {
        let specimen = Specimen::new("nmos", card, "l=2e-6 w=6e-6 m=3 nrd=2 nrs=1", 27.0);
        let [folded, full] = [true, false].map(|reduce| specimen.expand(reduce));
        assert_eq!((folded.internal_nodes.len(), full.internal_nodes.len()), (0, 2));
        for bias in specimens::mos2().biases {
            let [ours, expected] = [&folded, &full].map(|device| Response::at_pins(device, &bias));
            assert!(
                (ours.current[0] - expected.current[0]).abs()
                    <= 1e-6 * expected.current[0].abs() + 1e-13
            );
            for (a, b) in ours.conductance[0].iter().zip(&expected.conductance[0]) {
                assert!(
                    (a - b).abs() <= 1e-5 * largest(&expected.conductance[0][..4]) + 1e-13,
                    "{bias:?}"
                );
            }
        }
    }
}
