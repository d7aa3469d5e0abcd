//! Tables against the equations that they stand in for.

use proptest::prelude::*;
use std::sync::{Arc, LazyLock};
use wavelax_devices::table::{Anchor, Pins, Reading, Table, Tabulated};
use wavelax_devices::{Bias, Conditions, Instance, Lanes, Layout, Part, Rows, lumped::lump, model};

const AT: Layout = Layout(4);

/// A BSIM4 transistor with junctions, and resistances that are too large to fold by default.
static DEVICE: LazyLock<(Instance, [Arc<Table>; 2])> = LazyLock::new(|| {
    let card = [("level", 54.0), ("toxe", 4e-9), ("vth0", 0.5), ("rsh", 400.0)];
    let size =
        [("w", 1e-6), ("l", 1.5e-7), ("ad", 2e-13), ("as", 2e-13), ("nrd", 0.3), ("nrs", 0.3)];
    let mut expansion =
        model("nmos", &card, &Conditions::default()).unwrap().expand(4, &size).unwrap();
    lump(&mut expansion);
    let [Part::Nonlinear(_, instance)] = &expansion.parts[..] else { panic!("it is not lumped") };
    let table = |is_tied| Table::new(instance, Pins { order: [0, 1, 2, 3], is_tied }, 1.8).unwrap();
    (instance.clone(), [false, true].map(|is_tied| Arc::new(table(is_tied))))
});

fn read(voltages: [f64; 4], is_tied: bool) -> Reading {
    let table = DEVICE.1[usize::from(is_tied)].clone();
    let device = Tabulated { table, columns: [0, 1, 2, if is_tied { 2 } else { 3 }], weight: 1.0 };
    let mut readings = [Reading::default()];
    Tabulated::read_all(&[device], [&voltages, &[0.0; 4]], &mut [Anchor::NOWHERE], &mut readings);
    readings[0]
}

fn evaluate(voltages: [f64; 4]) -> Vec<f64> {
    let pack = DEVICE.0.core.pack(&[&DEVICE.0], Rows::All);
    let (mut memory, mut out) =
        (vec![Lanes::default(); pack.memory_len()], [Lanes::default(); AT.size()]);
    let values = voltages.map(|volts| Lanes([volts; _]));
    for _ in 0..10 {
        pack.evaluate(
            Bias { time: 0.0, values: &values, rates: &[Lanes::default(); 4] },
            &mut memory,
            &mut out,
        );
    }
    out.iter().map(|lanes| lanes.0[0]).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(200) })]

    #[test]
    fn a_table_errs_like_a_shift_of_a_millivolt_or_two(d in 0.0..1.8, g in -0.2..2.6, s in 0.0..1.8, is_tied: bool) {
        let voltages = [d, g, if is_tied { 0.0 } else { s }, 0.0];
        let (flows, exact) = (read(voltages, is_tied)[0].0.map(f64::from), evaluate(voltages));
        let slopes = |place: fn(Layout, usize, usize) -> usize, row| [0, 1, 3].map(|k| exact[place(AT, row, k)].abs()).iter().sum::<f64>();
        prop_assert!((flows[0] - exact[AT.current(0)]).abs() < 1.5e-3 * slopes(Layout::conductance, 0) + 1e-3 * flows[0].abs() + 1e-13);
        let capacitance = (0..4).map(|row| slopes(Layout::capacitance, row)).fold(0.0, f64::max);
        for row in 0..4 {
            prop_assert!((flows[2 * row + 1] - exact[AT.charge(row)]).abs() < 1.5e-3 * capacitance);
        }
        prop_assert!(flows[1..].iter().step_by(2).sum::<f64>().abs() < 1e-5 * capacitance);
    }

    #[test]
    fn a_channel_with_no_voltage_across_it_has_no_current(g in 0.0..1.8) {
        prop_assert!(read([0.0, g, 0.0, 0.0], true)[0].0[0].abs() < 1e-14);
    }
}
