//! The `wavelax` command.

mod arguments;
mod batch;
mod console;
mod failure;
mod help;
mod inspect;
mod interrupt;
mod job;
mod run;
mod summary;
mod targets;

use arguments::{Command, Ngspice};
use clap::Parser;
use console::Severity;
use std::io::Write;
use std::process::ExitCode;
use tracing::Level;
use tracing_subscriber::fmt::format::FmtSpan;
use wavelax::{Error, ErrorKind};

/// Threads free each other's small buffers all the time, which is slow with the system's allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    match failure::contain_panic(dispatch) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            // With standard error closed, the exit code is all that is left.
            let _ = writeln!(std::io::stderr(), "{} {error}", Severity::Error.label());
            ExitCode::from(if error.kind() == ErrorKind::Input { 2 } else { 1 })
        }
    }
}

fn dispatch() -> Result<(), Error> {
    if Ngspice::is_meant() {
        return run::like_ngspice(&Ngspice::parse());
    }
    let command = Command::parse();
    trace(command.solver().map_or(0, |solver| solver.verbose));
    match command {
        Command::Run(arguments) => run::run(&arguments),
        Command::Report(arguments) => run::report(&arguments),
        Command::Completions { shell } => help::completions(shell),
        Command::Batch(arguments) => batch::run(&arguments),
        Command::Check(arguments) => inspect::check(&arguments),
        Command::Partition(arguments) => inspect::partition(&arguments),
    }
}

fn trace(verbosity: u8) {
    let level = match verbosity {
        0 => return,
        1 => Level::INFO,
        2 => Level::DEBUG,
        _ => Level::TRACE,
    };
    tracing_subscriber::fmt()
        .with_max_level(level)
        .with_span_events(FmtSpan::CLOSE)
        .with_timer(tracing_subscriber::fmt::time::uptime())
        .with_target(false)
        .log_internal_errors(false)
        .with_writer(std::io::stderr)
        .init();
}
