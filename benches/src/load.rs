//! Times the loader on flat netlists of 12.5 to 100 MB, or on the decks that are named.

use std::error::Error;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

const MEGABYTES: [f64; 4] = [12.5, 25.0, 50.0, 100.0];
const REPEATS: usize = 3;

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

fn run() -> Result<(), Box<dyn Error>> {
    let decks: Vec<_> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    println!("{:>8} {:>10} {:>10} {:>8} {:>7}", "MB", "elements", "nodes", "seconds", "MB/s");
    if !decks.is_empty() {
        return decks.iter().try_for_each(|deck| time(deck).map(drop));
    }
    let mut rates = Vec::new();
    for megabytes in MEGABYTES {
        let file = tempfile::NamedTempFile::new()?;
        write_extracted(&mut BufWriter::new(&file), (megabytes * 1e6) as usize)?;
        rates.push(time(file.path())?);
    }
    let (least, most) = (MEGABYTES[0], MEGABYTES[MEGABYTES.len() - 1]);
    let growth = rates[0] / rates[rates.len() - 1];
    println!("a byte takes {growth:.2} times as long at {most} MB as at {least} MB");
    Ok(())
}

/// Prints a row for the fastest of a few loads, and returns its megabytes a second.
fn time(path: &Path) -> Result<f64, Box<dyn Error>> {
    let (mut seconds, mut size) = (f64::INFINITY, (0, 0, 0));
    for _ in 0..REPEATS {
        let start = Instant::now();
        let deck = wavelax_netlist::load(path)?;
        seconds = seconds.min(start.elapsed().as_secs_f64());
        size = (deck.sources.texts().map(str::len).sum(), deck.elements.len(), deck.node_count());
    }
    let (megabytes, elements, nodes) = (size.0 as f64 / 1e6, size.1, size.2);
    let rate = megabytes / seconds;
    println!("{megabytes:8.1} {elements:10} {nodes:10} {seconds:8.3} {rate:7.1}");
    Ok(rate)
}

/// Inverters and their wiring as an extractor lists them, each coupled to a random earlier net.
fn write_extracted(out: &mut impl Write, bytes: usize) -> io::Result<()> {
    writeln!(out, "flat\n.model nch nmos level=54\n.model pch pmos level=54\nVdd vdd 0 1")?;
    let (mut written, mut gate, mut random) = (0, 0u64, 1u64);
    while written < bytes {
        random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let (other, value) = ((random >> 33) % (gate + 1), (random >> 44) as f64 / 1e5 + 1.0);
        let (input, width) = (format!("core/net{gate}:1"), 200 + 20 * (random >> 60));
        gate += 1;
        let net = format!("core/net{gate}");
        let cards = format!(
            "MP{gate} {net} {input} vdd vdd pch W={width}n L=60n AD=0.048p AS=0.048p\n\
             MN{gate} {net} {input} 0 0 nch W={width}n L=60n AD=0.024p AS=0.024p\n\
             R{gate} {net} {net}:1 {value:.4}\n\
             CG{gate} {net}:1 0 {value:.4}e-17\n\
             CC{gate} {net} core/net{other}:1 {value:.4}e-18\n"
        );
        out.write_all(cards.as_bytes())?;
        written += cards.len();
    }
    writeln!(out, ".tran 1p 1n\n.end")?;
    out.flush()
}
