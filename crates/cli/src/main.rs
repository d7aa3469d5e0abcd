//! The `wavelax` command.

mod arguments;
mod console;
mod failure;
mod inspect;
mod interrupt;
mod job;
mod run;
mod targets;

use arguments::{Arguments, Command};
use clap::Parser;
use std::io::Write;
use std::process::ExitCode;
use tracing::Level;
use tracing_subscriber::fmt::format::FmtSpan;
use wavelax::{Error, ErrorKind};

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    match failure::contain_panic(|| dispatch(arguments)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            // With standard error closed, the exit code is all that is left.
            let _ = writeln!(std::io::stderr(), "error: {error}");
            ExitCode::from(if error.kind() == ErrorKind::Input { 2 } else { 1 })
        }
    }
}

fn dispatch(arguments: Arguments) -> Result<(), Error> {
    let Some(command) = arguments.command else { return run::like_ngspice(&arguments.ngspice) };
    trace(command.solver().verbose);
    match command {
        Command::Run(arguments) => run::run(&arguments),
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
