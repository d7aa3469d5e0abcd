//! Tests of the writers and measurements through their public interface.

mod files;
mod formats;
mod measurements;
mod ngspice;

use std::path::Path;
use wavelax_netlist::{AnalysisKind, Description};
use wavelax_output::{Measurement, Measurements, Plot, PlotWriter, RawFormat, create_writer};

/// A writer that has been given two rows of `v(a)`.
fn started(path: &Path) -> Box<dyn PlotWriter> {
    let mut writer = create_writer(path, RawFormat::Binary).unwrap();
    writer.begin_plot(&Plot::transient("Title", ["v(a)"])).unwrap();
    writer.write_rows(&[0.0, 1.5, 1e-9, -0.1]).unwrap();
    writer
}

/// Measures rows whose columns after the scale are `names`, fed `block` rows at a time.
fn measure(
    deck: &Description,
    names: &[&str],
    rows: &[f64],
    block: usize,
    complete: bool,
) -> Vec<Measurement> {
    let (mut measurements, width) = (Measurements::new(deck), names.len() + 1);
    let kind = deck.analyses.first().map_or(AnalysisKind::Transient, |analysis| analysis.kind());
    measurements.begin(kind, |signal| {
        1 + names.iter().position(|&name| name == deck.signals[signal.index()].name).unwrap()
    });
    rows.chunks(block * width).for_each(|block| measurements.write_rows(block, width));
    [measurements.end(complete), measurements.unmeasured()].concat()
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}
