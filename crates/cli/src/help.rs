//! The examples at the end of `--help`, and completions for shells.

use crate::arguments::Command;
use crate::console::Console;
use clap::CommandFactory;
use clap_complete::Shell;
use wavelax::Error;

pub const TOP: &str = "\
Examples:
  wavelax run adder.cir -o adder.raw
  wavelax report adder.cir -o adder.html
  wavelax check adder.cir

The second form of usage is the way that scripts call ngspice; see `wavelax -b --help`.
Exit codes: 0 done, 1 the simulation failed, 2 bad input or usage.";

pub const NGSPICE: &str = "\
Examples:
  wavelax -b -r adder.raw -o adder.log adder.cir
  wavelax -i adder.cir                  # its script, and then a prompt

Under the name `ngspice`, as through a link, this is the only form of usage.";

pub const RUN: &str = "\
Examples:
  wavelax run adder.cir                                       # print its tables and measurements
  wavelax run adder.cir -o adder.csv --set temp=85
  wavelax run adder.cir -o adder.vcd --thresholds 1.5,3.5     # bits for GTKWave
  wavelax run adder.cir -o adder.raw --checkpoint adder.ckpt --resume";

pub const REPORT: &str = "\
Examples:
  wavelax report adder.cir -o adder.html
  wavelax report adder.cir -o jacobi.html --method jacobi --partition channel";

pub const CHECK: &str = "\
Examples:
  wavelax check adder.cir
  wavelax check adder.cir --method jacobi --partition node --json";

pub const PARTITION: &str = "\
Examples:
  wavelax partition adder.cir --json -o cut.json     # to edit, and pass to --partition
  wavelax partition adder.cir --compare -o strategies.html
  wavelax partition adder.cir --compare --with kway:4 --repeat 3 -o strategies.csv";

pub const BATCH: &str = "\
Examples:
  wavelax batch adder.cir --set temp=0,27,85 --out-dir sweep
  wavelax batch adder.cir --monte-carlo 3 --format none --out-dir samples --resume";

pub const COMPLETIONS: &str = "\
Examples:
  wavelax completions bash > ~/.local/share/bash-completion/completions/wavelax
  wavelax completions fish > ~/.config/fish/completions/wavelax.fish";

pub fn completions(shell: Shell) -> Result<(), Error> {
    // The generator panics if it cannot write, so it is not given the stream itself.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "wavelax", &mut script);
    Console::show(script)
}
