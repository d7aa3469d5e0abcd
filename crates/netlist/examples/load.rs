//! Loads each deck named on the command line, and prints its size, load time and messages.

use std::process::ExitCode;
use std::time::Instant;

fn main() -> ExitCode {
    let mut status = ExitCode::SUCCESS;
    for path in std::env::args().skip(1) {
        let start = Instant::now();
        match wavelax_netlist::load(&path) {
            Ok(deck) => {
                let seconds = start.elapsed().as_secs_f64();
                let (elements, nodes) = (deck.elements.len(), deck.node_count());
                let models = deck.models.len();
                println!(
                    "{path}: {elements} elements, {nodes} nodes, {models} models, {seconds:.3} s"
                );
                deck.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
            }
            Err(error) => {
                eprintln!("error: {error}");
                status = ExitCode::from(2);
            }
        }
    }
    status
}
