//! The OSDI loader, on `modules.va` as compiled by `openvaf-r`.

use crate::bench::{Response, pairs};
use std::sync::LazyLock;
use wavelax_devices::Terminal::{Body, Channel, Control};
use wavelax_devices::osdi::Library;
use wavelax_devices::table::{Anchor, Pins, Reading, Table, Tabulated};
use wavelax_devices::{
    Bias, Conditions, Expansion, Instance, Lanes, Layout, ModelError, Part, Rows,
};
use wavelax_peers::{Peer, need};

static LIBRARY: LazyLock<Library> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("modules.va"), include_str!("modules.va")).unwrap();
    let run = Peer::OpenVaf.command().arg("modules.va").current_dir(&folder).output();
    let run = run.unwrap();
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
    Library::open(folder.path().join("modules.osdi")).unwrap()
});

const THERMAL: f64 = 8.617e-5 * 300.15;

fn expand(module: &str, card: &str, instance: &str) -> Result<Expansion, ModelError> {
    let mut model = LIBRARY.model(module, &pairs(card), &Conditions::default())?;
    model.expand(model.pins().1, &pairs(instance))
}

fn core(expansion: &Expansion) -> &Instance {
    let [Part::Nonlinear(_, instance)] = &expansion.parts[..] else { panic!("expected one part") };
    instance
}

fn assert_close(ours: f64, expected: f64) {
    assert!((ours - expected).abs() <= 1e-8 * expected.abs(), "{ours:e}, expected {expected:e}");
}

#[test]
fn a_file_that_is_not_a_library_is_an_error() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "module").unwrap();
    for path in [file.path(), &file.path().with_extension("missing")] {
        assert!(Library::open(path).err().unwrap().cause.contains("cannot load"));
    }
}

#[test]
fn parameters_temperature_and_multiplier_reach_the_model() {
    need!(OpenVaf);
    assert_eq!(
        LIBRARY.modules().collect::<Vec<_>>(),
        ["rectifier", "square_law", "oscillator", "echo", "soft_law"]
    );
    let device = expand("rectifier", "js=3e-14 tt=1e-9 stack=2", "area=5 m=2 temp=80").unwrap();
    assert!(device.internal_nodes.is_empty());
    assert_eq!(core(&device).core.terminals(), [Channel; 2]);
    let thermal = 2.0 * 8.617e-5 * 353.15;
    let response = Response::at_pins(&device, &[1.2, 0.1]);
    let growth = 3e-13 * (1.1f64 / thermal).exp();
    assert_close(response.current[0], growth - 3e-13 + 2.2e-12);
    assert_close(response.conductance[1][0], -growth / thermal - 2e-12);
    assert_close(response.capacitance[0][0], 1e-9 * growth / thermal);
}

#[test]
fn a_resistance_keeps_its_internal_node() {
    need!(OpenVaf);
    let device = expand("rectifier", "rs=100", "").unwrap();
    assert_eq!(device.internal_nodes, ["inner"]);
    let voltage = 100.0 * 1e-3 + THERMAL * 1e11f64.ln_1p();
    assert_close(Response::at_pins(&device, &[voltage, 0.0]).current[0], 1e-3);
}

#[test]
fn a_limited_junction_is_continued_along_its_tangent() {
    need!(OpenVaf);
    let device = expand("rectifier", "", "").unwrap();
    let pack = core(&device).core.pack(&[core(&device)], Rows::All);
    let values = [Lanes([5.0; 8]), Lanes::default()];
    let mut memory = vec![Lanes::default(); pack.memory_len()];
    let mut out = vec![Lanes::default(); Layout(2).size()];
    assert!(!pack.evaluate(
        Bias { time: 0.0, values: &values, rates: &values },
        &mut memory,
        &mut out
    ));
    let allowed = THERMAL * (5.0 / THERMAL).ln_1p();
    let growth = 1e-14 * (allowed / THERMAL).exp();
    assert_close(out[0].0[0], growth * (1.0 + (5.0 - allowed) / THERMAL) - 1e-14 + 5e-12);
}

#[test]
fn probing_finds_the_gate_and_the_body() {
    need!(OpenVaf);
    let plain = expand("square_law", "", "").unwrap();
    assert_eq!(core(&plain).core.terminals(), [Channel, Control, Channel, Body]);
    assert_close(core(&plain).core.typical_capacitance(core(&plain), 1, 2), 2e-15);
    let resistive = expand("square_law", "rg=50", "").unwrap();
    assert_eq!(core(&resistive).core.terminals(), [Channel, Control, Channel, Body, Control]);
    assert_eq!(core(&resistive).core.joined(), [[1, 4]]);
}

#[test]
fn threads_share_a_pack_that_sees_time_and_bounds_the_step() {
    need!(OpenVaf);
    let devices =
        ["period=1e-6", "period=4e-6"].map(|card| expand("oscillator", card, "").unwrap());
    let pack = core(&devices[0]).core.pack(&[core(&devices[0]), core(&devices[1])], Rows::All);
    let run = |thread: u32| {
        let values = [Lanes::default(); 2];
        let mut memory = vec![Lanes::default(); pack.memory_len()];
        let mut out = vec![Lanes::default(); Layout(2).size()];
        for step in 1..20_000 {
            let time = f64::from(thread * 20_000 + step) * 1e-12;
            assert!(pack.evaluate(
                Bias { time, values: &values, rates: &values },
                &mut memory,
                &mut out
            ));
            assert_close(out[0].0[1], 1e-3 * (std::f64::consts::TAU * time / 4e-6).sin());
        }
        assert_close(pack.step_bound(&memory), 5e-8);
    };
    std::thread::scope(|scope| (0..4).for_each(|thread| drop(scope.spawn(move || run(thread)))));
}

#[test]
fn mistakes_are_named() {
    need!(OpenVaf);
    let cause = |module, card, instance| expand(module, card, instance).err().unwrap().cause;
    assert!(cause("rectifier", "rs=-1", "").contains("`rs`"));
    assert!(cause("rectifier", "", "area=0").contains("`area`"));
    assert!(cause("rectifier", "", "rs=1").contains("`rs`"));
    assert!(cause("echo", "", "").contains("absdelay"));
    assert!(cause("triode", "", "").contains("`triode`"));
    let model = LIBRARY.model("rectifier", &[("colour", 1.0)], &Conditions::default()).unwrap();
    assert_eq!(model.unknown_parameters(), ["colour"]);
}

fn table_of_soft_law(leak: f64) -> Option<Table> {
    let device = expand("soft_law", &format!("leak={leak}"), "").unwrap();
    Table::new(core(&device), Pins { order: [0, 1, 2, 3], is_tied: false }, 1.2)
}

#[test]
fn a_table_stays_within_its_bounds_even_at_a_kink() {
    need!(OpenVaf);
    let table = table_of_soft_law(0.0).unwrap().into();
    let device = [Tabulated { table, columns: [0, 1, 2, 3], weight: 1.0 }];
    for k in 0..2000 {
        // Evenly scattered, and partly beyond the table.
        let voltages = [2f64, 3.0, 5.0, 7.0].map(|x| 2.4 * (f64::from(k) * x.sqrt()).fract());
        let mut readings = [Reading::default()];
        Tabulated::read_all(&device, [&voltages, &[0.0; 4]], &mut [Anchor::NOWHERE], &mut readings);
        let [flows, by_drain, by_gate, _, by_body] =
            readings[0].map(|flows| flows.0.map(f64::from));
        let [d, g, s, b] = voltages;
        let [forward, reverse] =
            [s, d].map(|end| 0.07 * ((g - end + 0.2 * (b - end) - 0.4) / 0.07).exp().ln_1p());
        let current = 1e-3 * (forward * forward - reverse * reverse);
        let charge = 1e-15 * (forward + reverse) + 2e-16 * (g - d - 0.31).abs();
        // What a shift of 0.5 mV along each of the three axes would change.
        let shift = |k: usize| 1.5e-3 * (by_drain[k].abs() + by_gate[k].abs() + by_body[k].abs());
        let allowed = shift(0) + 2e-3 * current.abs() + 1e-13;
        assert!((flows[0] - current).abs() < allowed, "{:e}, not {current:e}", flows[0]);
        // A kink in the middle of a cell goes unseen: an eighth of its jump in slope times the cell.
        let kink = if (g - d - 0.31).abs() < 0.25 { 4e-16 * 0.125 / 8.0 } else { 0.0 };
        assert!(
            (flows[3] - charge).abs() < shift(3) + kink + 1e-18,
            "{:e}, not {charge:e}",
            flows[3]
        );
    }
}

#[test]
fn a_model_that_refers_to_ground_gets_no_table() {
    need!(OpenVaf);
    assert!(table_of_soft_law(1e-3).is_none());
}
