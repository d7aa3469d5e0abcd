//! The benchmark scripts, against closed forms and against Wavelax.

use assert_cmd::assert::{Assert, OutputAssertExt};
use std::path::Path;
use tempfile::{TempDir, tempdir};
use wavelax_output::{Plot, RawFormat, create_writer, read_raw};
use wavelax_peers::{Peer, need};

fn python(folder: &TempDir, arguments: &[&str]) -> Assert {
    let mut command = Peer::Scipy.command();
    command.env("PYTHONPATH", env!("CARGO_MANIFEST_DIR")).current_dir(folder).args(arguments);
    command.assert()
}

fn script(folder: &TempDir, words: &str) -> Assert {
    python(folder, &["-m"].into_iter().chain(words.split(' ')).collect::<Vec<_>>())
}

/// Simulates the deck, and writes its voltages times `gain`.
fn simulate(deck: &Path, gain: f64, raw: &Path) {
    let results = wavelax::Deck::load(deck).unwrap().run(&wavelax::Options::new()).unwrap();
    let plot = results.transient().unwrap();
    let names: Vec<_> = plot.names().collect();
    let mut writer = create_writer(raw, RawFormat::Binary).unwrap();
    writer.begin_plot(&Plot::transient("", names.iter().copied())).unwrap();
    for (row, &time) in plot.scale().iter().enumerate() {
        let values = names.iter().map(|name| gain * plot.signal(name).unwrap()[row]);
        writer.write_rows(&[time].into_iter().chain(values).collect::<Vec<_>>()).unwrap();
    }
    writer.finish().unwrap();
}

#[test]
fn generated_circuits_give_their_expected_outputs() {
    need!(Scipy);
    let folder = tempdir().unwrap();
    let (deck, raw) = (folder.path().join("deck.cir"), folder.path().join("out.raw"));
    for kind in ["multiplier --bits 4", "logic --depth 8", "memory --bits 2"] {
        script(&folder, &format!("generate {kind} deck.cir --transistors 800")).success();
        simulate(&deck, 1.0, &raw);
        script(&folder, "verify deck.cir out.raw").success();
    }
    simulate(&deck, 0.8, &raw);
    script(&folder, "verify deck.cir out.raw").code(1);
}

#[test]
fn the_baseline_follows_a_series_resonance() {
    need!(Scipy);
    let folder = tempdir().unwrap();
    let deck = "rlc\nV1 in 0 PULSE(1 2 0 1n)\nR1 in a 20\nL1 a out 1uH\nC1 out 0\n+ 1n\n\
                I1 0 side PWL(0 0 1u 1m)\nR2 side 0 1k\n.tran 0.1n 200n\n";
    std::fs::write(folder.path().join("rlc.cir"), deck).unwrap();
    script(&folder, "scipy_baseline rlc.cir out.raw").success();
    let plot = &read_raw(folder.path().join("out.raw")).unwrap()[0];
    let [times, out, side] = ["time", "out", "side"].map(|name| plot.column(name).unwrap());
    let (decay, omega) = (1e7, 3e7);
    for (row, time) in times.into_iter().enumerate() {
        let age = (time - 0.5e-9).max(0.0);
        let ringing = (omega * age).cos() + decay / omega * (omega * age).sin();
        assert!((out[row] - (2.0 - (-decay * age).exp() * ringing)).abs() < 1e-4, "at {time}");
        assert!((side[row] - time / 1e-6).abs() < 1e-9, "at {time}");
    }

    std::fs::write(folder.path().join("diode.cir"), format!("{deck}D1 out 0 d\n")).unwrap();
    script(&folder, "scipy_baseline diode.cir out.raw").code(2);
}

/// The edge takes 0.6 s from 20% to 80%, so it may come 0.15 s late and be 0.02 V off.
#[test]
fn the_accuracy_check_allows_a_small_shift_and_no_glitch() {
    need!(Scipy);
    let program = "import numpy as np, accuracy, rawfile
def wave(*points):
    times, values = np.array(points, dtype=float).T
    return rawfile.Transient(times, {'v(a)': values})
edge = wave((0, 0), (4, 0), (5, 1), (10, 1))
glitch = wave((0, 0), (1, 0), (1.001, 0.1), (1.002, 0), (4, 0), (5, 1), (10, 1))
tolerance = accuracy.tolerance_of(edge, None)
for reference, result in [
    (edge, wave((0, 0), (4.14, 0), (5.14, 1), (10, 1))),
    (edge, wave((0, 0), (4.35, 0), (5.35, 1), (10, 1))),
    (edge, glitch),
    (glitch, edge),
]:
    print(round(accuracy.worst_gap(reference, result, tolerance).error), end=' ')";
    python(&tempdir().unwrap(), &["-c", program]).success().stdout("0 10 5 5 ");
}
