//! The `wavelax` command.

mod arguments;
mod batch;
mod checkpoint;
mod compare;
mod console;
mod failure;
mod fingerprint;
mod help;
mod inspect;
mod interrupt;
mod lock;
mod ngspice;
mod ranks;
mod run;
mod server;
mod summary;

use arguments::Command;
use clap::Parser;
use console::Severity;
use ranks::Ranks;
use std::io::Write;
use std::process::ExitCode;
use tracing::Level;
use tracing_subscriber::fmt::format::FmtSpan;
use wavelax::Error;

/// Threads free each other's small buffers all the time, which is slow with the system's allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    #[cfg(unix)]
    interrupt::reserve_sigterm();
    ExitCode::from(match Ranks::join() {
        Ok(ranks) => {
            let outcome = failure::contain_panic(|| dispatch(&ranks));
            let asked = *outcome.as_ref().unwrap_or(&0);
            ranks.conclude(outcome.map(drop), show).max(asked)
        }
        Err(error) => {
            show(&error);
            failure::exit_code(&error)
        }
    })
}

fn show(error: &Error) {
    // With standard error closed, the exit code is all that is left.
    let _ = writeln!(std::io::stderr(), "{} {error}", Severity::Error.label());
}

/// Returns the exit code of a script's `quit`.
fn dispatch(ranks: &Ranks) -> Result<u8, Error> {
    ranks.agree(
        fingerprint::of_command_line,
        "has other arguments than rank 0, or another release of Wavelax\n  help: give all ranks the same; if each has its own task, set WAVELAX_MPI=0",
    )?;
    if ngspice::is_meant() {
        if let Some(answered) = ngspice::answer_version() {
            return answered.map(|()| 0);
        }
        let Some(arguments) = parse::<ngspice::Ngspice>(ranks) else { return Ok(0) };
        trace(if ranks.is_first() { arguments.simulation.solver.verbose } else { 0 });
        return arguments.run(ranks);
    }
    let Some(command) = parse(ranks) else { return Ok(0) };
    if ranks.is_first() {
        trace(Command::solver(&command).map_or(0, |solver| solver.verbose));
    }
    match command {
        Command::Run(arguments) => return run::run(&arguments, ranks),
        Command::Batch(arguments) => batch::run(&arguments, ranks),
        _ if !ranks.is_first() => Ok(()),
        Command::Report(arguments) => return run::report(&arguments),
        Command::Completions { shell } => help::completions(shell),
        Command::Check(arguments) => inspect::check(&arguments),
        Command::Partition(arguments) => inspect::partition(&arguments),
    }
    .map(|()| 0)
}

/// After help or a mistake, rank 0 ends the process, and the others have nothing to do.
fn parse<T: Parser>(ranks: &Ranks) -> Option<T> {
    let refusal = match T::try_parse() {
        Ok(arguments) => return Some(arguments),
        Err(refusal) => ranks.is_first().then_some(refusal)?,
    };
    let _ = refusal.print();
    ranks.link.dismiss(refusal.exit_code() as u8);
    std::process::exit(refusal.exit_code())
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
