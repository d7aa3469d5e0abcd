//! Currents and capacitances against ngspice, which `NGSPICE` may name.

use crate::bench::{GMIN, Matrix, Response, Specimen};
use crate::specimens::{self, Suite};
use std::collections::HashMap;
use std::fmt::Write;
use wavelax_devices::{Expansion, Part};
use wavelax_peers::{Peer, need};

const TOLERANCE: f64 = 1e-3;
/// Entries of the capacitance matrix below this share of its largest are held to that share.
const SMALL_CAPACITANCE: f64 = 1e-2;
/// Volts per second.
const SLEW: f64 = 1e15;

/// How ngspice is asked for the capacitances.
#[derive(Clone, Copy, PartialEq)]
enum Probe {
    /// An AC analysis, which reports its Jacobian.
    SmallSignal,
    /// A tiny, fast ramp, which differentiates its charges: the Jacobians of several BSIM releases
    /// are approximate. Only for a device without internal nodes.
    Ramp,
    /// Not at all, since it has no AC analysis of MOS level 6. The capacitances are those of level 1.
    None,
}

/// A copy of the device for each bias, with one operating point and then an analysis for each pin.
fn deck(specimen: &Specimen, biases: &Matrix, probe: Probe) -> String {
    let Specimen { kind, card, instance, celsius } = specimen;
    let letter = match *kind {
        "d" => 'd',
        "njf" | "pjf" => 'j',
        "nmf" | "pmf" => 'z',
        "npn" | "pnp" => 'q',
        _ => 'm',
    };
    let card = card.split_whitespace().collect::<Vec<_>>().join("\n+ ");
    let kind = kind.replace("vdmosn", "vdmos nchan").replace("vdmosp", "vdmos pchan");
    let mut deck = format!("grid\n.model dut {kind} {card}\n.temp {celsius}\n");
    writeln!(deck, ".options reltol=1e-7 vntol=1e-9 abstol=1e-15 itl1=1000 gmin={GMIN:e}").unwrap();
    writeln!(deck, "vprobe probe 0 dc 0 ac 1 pwl 0 0 1 {SLEW:e}").unwrap();
    for (point, bias) in biases.iter().enumerate() {
        let mut nodes = String::new();
        for (pin, voltage) in bias.iter().enumerate() {
            writeln!(deck, "v{point}_{pin} n{point}_{pin} drive{pin} {voltage}").unwrap();
            write!(nodes, " n{point}_{pin}").unwrap();
        }
        writeln!(deck, "{letter}{point}{nodes} dut {instance}").unwrap();
    }
    let analysis = match probe {
        Probe::SmallSignal => "ac lin 1 1 1",
        Probe::None => "op",
        Probe::Ramp => {
            "option reltol=1e-3 abstol=1e-6 maxord=1\ntran 1e-21 1e-21 0.99999e-21 1e-21"
        }
    };
    let mut control = String::from(".control\nset num_threads=1\nset numdgt=12\nop\nprint all\n");
    for pin in 0..specimen.pins() {
        writeln!(deck, "e{pin} drive{pin} 0 probe 0 0").unwrap();
        writeln!(control, "alter e{pin} gain=1\n{analysis}\nprint all\nalter e{pin} gain=0")
            .unwrap();
    }
    deck + &control + ".endc\n.end\n"
}

fn reference(specimen: &Specimen, biases: &Matrix, probe: Probe) -> Vec<Response> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("grid.cir"), deck(specimen, biases, probe)).unwrap();
    let run = Peer::Ngspice.command().args(["-b", "grid.cir"]).current_dir(&folder).output();
    let run = run.unwrap();
    let text = String::from_utf8_lossy(&run.stdout);
    // A real number from each analysis, or the imaginary part of a complex one.
    let mut printed: HashMap<&str, Vec<f64>> = HashMap::new();
    for (source, value) in text.lines().filter_map(|line| line.split_once("#branch = ")) {
        let number: f64 = value.rsplit(',').next().unwrap().trim().parse().unwrap();
        printed.entry(source).or_default().push(-number);
    }
    let complaints = String::from_utf8_lossy(&run.stderr);
    let response = |point| {
        let mut response = Response::zeros(specimen.pins());
        for pin in 0..specimen.pins() {
            let values = printed.get(&*format!("v{point}_{pin}")).map_or(&[][..], |values| values);
            assert_eq!(values.len(), 1 + specimen.pins(), "{specimen:?}\n{complaints}");
            let capacitance = |value: &f64| match probe {
                Probe::SmallSignal => value / std::f64::consts::TAU,
                Probe::Ramp | Probe::None => (value - values[0]) / SLEW,
            };
            response.current[pin] = values[0];
            response.capacitance[pin] = values[1..].iter().map(capacitance).collect();
        }
        response
    };
    (0..biases.len()).map(response).collect()
}

/// ngspice cuts a body junction's exponential off at e⁻³ of the saturation current. We do not,
/// because the jump upsets Newton on floating nodes.
fn leakage_floor(expansion: &Expansion) -> f64 {
    let saturation = |part: &Part| match part {
        Part::Nonlinear(_, instance) if instance.core.family().equations == "junction" => {
            instance.weights[0]
        }
        _ => 0.0,
    };
    1e-13 + (-3.0f64).exp() * expansion.parts.iter().map(saturation).sum::<f64>()
}

/// Prints the worst errors and returns whether they are within the tolerance.
pub fn agrees(specimen: &Specimen, biases: &Matrix) -> bool {
    let flip = |bias: &Vec<f64>| bias.iter().map(|v| v * specimen.polarity()).collect();
    let biases: Matrix = biases.iter().map(flip).collect();
    let expansion = specimen.expand(false);
    let is_bsim = specimen.card.contains("version=");
    let probe = if specimen.card.contains("level=6") {
        Probe::None
    } else if is_bsim && expansion.internal_nodes.is_empty() {
        Probe::Ramp
    } else {
        Probe::SmallSignal
    };
    let floor = leakage_floor(&expansion);
    let mut errors = [(); 2].map(|()| vec![(0.0, String::new())]);
    for (bias, theirs) in biases.iter().zip(reference(specimen, &biases, probe)) {
        let ours = Response::at_pins(&expansion, bias);
        let largest = theirs.capacitance.iter().flatten().fold(1e-20, |most, c| c.abs().max(most));
        for row in 0..bias.len() {
            let (a, b) = (ours.current[row], theirs.current[row]);
            let error = (a - b).abs() / (b.abs() + floor / TOLERANCE);
            errors[0].push((error, format!("{bias:?} i[{row}] {a:.6e}, expected {b:.6e}")));
            for column in (0..bias.len()).filter(|_| probe != Probe::None) {
                let (a, b) = (ours.capacitance[row][column], theirs.capacitance[row][column]);
                let error = (a - b).abs() / b.abs().max(SMALL_CAPACITANCE * largest);
                errors[1].push((
                    error,
                    format!("{bias:?} c[{row}][{column}] {a:.6e}, expected {b:.6e}"),
                ));
            }
        }
    }
    errors.iter_mut().for_each(|list| list.sort_by(|a, b| b.0.total_cmp(&a.0)));
    let Specimen { kind, card, instance, celsius } = specimen;
    let ending = &card[card.len().saturating_sub(40)..];
    println!(
        "current {:.1e} capacitance {:.1e}: {kind} …{ending} / {instance} at {celsius}",
        errors[0][0].0, errors[1][0].0
    );
    for list in &errors {
        let wrong = list.iter().take_while(|(error, _)| *error > TOLERANCE).count();
        for (error, place) in list[..wrong].iter().step_by(wrong / 2 + 1) {
            println!("    {error:.1e} (one of {wrong}) at {place}");
        }
    }
    errors.iter().all(|list| list[0].0 <= TOLERANCE)
}

/// ngspice 39 warms a VBIC twice and leaves its overlaps out of an AC analysis. Later releases also
/// changed what `theta` and `tcvth` mean in a VDMOS.
fn is_beyond_the_peer(specimen: &Specimen) -> bool {
    let is_vbic = specimen.card.starts_with("level=9") && specimen.kind.len() == 3;
    let is_plain = specimen.celsius == 27.0
        && !["cbeo", "tnom"].iter().any(|name| specimen.card.contains(name));
    let version = || Peer::Ngspice.command().arg("--version").output().unwrap().stdout;
    ((is_vbic && !is_plain) || specimen.card.contains("tcvth"))
        && String::from_utf8_lossy(&version()).contains("ngspice-3")
}

fn check(mut suite: Suite) {
    suite.specimens.retain(|specimen| !is_beyond_the_peer(specimen));
    let wrong = suite.specimens.iter().filter(|specimen| !agrees(specimen, &suite.biases)).count();
    assert_eq!(wrong, 0, "specimens that differ from ngspice");
}

macro_rules! against_ngspice {
    ($($name:ident),*) => {$(
        #[test]
        fn $name() {
            need!(Ngspice);
            check(specimens::$name());
        }
    )*};
}
against_ngspice!(
    diode,
    mos1,
    mos2,
    mos3,
    mos6,
    bsim3,
    bsim3_corners,
    bsim4,
    bsim4_modes,
    bjt,
    vbic,
    jfet,
    mesfet,
    vdmos
);
