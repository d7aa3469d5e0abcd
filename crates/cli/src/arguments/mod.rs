//! The flags. Scripts depend on every one of them.

mod solver;
mod values;

pub use solver::{Dialect, Solver};

use crate::help;
use clap::{Args, Parser, ValueEnum};
use std::path::PathBuf;
use std::time::Duration;
use values::{duration, not_negative, positive, seconds, setting, sweep, thresholds};
use wavelax::files::Files;
use wavelax::{Netlist, Outputs};

/// Transient simulation of SPICE circuits by parallel waveform relaxation.
#[derive(Parser)]
#[command(
    name = "wavelax",
    version,
    override_usage = "wavelax <COMMAND>\n       wavelax -b [-r OUT.raw] [-o LOG] DECK",
    after_help = help::TOP
)]
pub enum Command {
    /// Simulate a deck
    #[command(after_help = help::RUN)]
    Run(Run),
    /// Simulate a deck, and show its waveforms and how it was solved on one HTML page
    #[command(after_help = help::REPORT)]
    Report(Report),
    /// Say whether relaxation is guaranteed to converge, and how fast
    #[command(after_help = help::CHECK)]
    Check(Check),
    /// Show how a circuit is cut into subsystems, or compare the strategies
    #[command(after_help = help::PARTITION)]
    Partition(Partition),
    /// Simulate many decks, steps, corners and Monte Carlo samples, with one summary
    #[command(after_help = help::BATCH)]
    Batch(Batch),
    /// Print a script that completes commands and flags in a shell
    #[command(after_help = help::COMPLETIONS)]
    Completions {
        /// The shell that will read it
        shell: clap_complete::Shell,
    },
}

impl Command {
    pub fn solver(&self) -> Option<&Solver> {
        match self {
            Self::Run(Run { simulation: Simulation { solver, .. }, .. })
            | Self::Report(Report { solver, .. })
            | Self::Batch(Batch { solver, .. })
            | Self::Check(Check { solver, .. })
            | Self::Partition(Partition { solver, .. }) => Some(solver),
            Self::Completions { .. } => None,
        }
    }
}

#[derive(Args)]
pub struct Run {
    /// A SPICE netlist
    pub deck: PathBuf,
    /// Write the waveforms to this file: CSV or VCD if it ends in .csv or .vcd, else ngspice's raw format
    #[arg(short = 'o', long = "output", value_name = "FILE")]
    pub waveforms: Option<PathBuf>,
    #[command(flatten)]
    pub simulation: Simulation,
}

/// What `run` and `-b` have in common.
#[derive(Args)]
pub struct Simulation {
    #[command(flatten)]
    pub overrides: Overrides,
    /// Write the raw file as text
    #[arg(long, requires = "waveforms")]
    pub ascii: bool,
    /// Write voltages to a VCD file as bits: 0 below LOW, 1 from HIGH on, x between
    #[arg(long, value_name = "LOW[,HIGH]", requires = "waveforms", allow_hyphen_values = true, value_parser = thresholds)]
    pub thresholds: Option<[f64; 2]>,
    /// Write the measurements as JSON
    #[arg(long, value_name = "FILE.json")]
    pub measurements: Option<PathBuf>,
    /// Write the solver's work as JSON
    #[arg(long, value_name = "FILE.json")]
    pub stats: Option<PathBuf>,
    /// Run again at ten times the accuracy with exact models, and print how far the results moved
    #[arg(long)]
    pub verify: bool,
    #[command(flatten)]
    pub saving: Saving,
    #[command(flatten)]
    pub rights: Rights,
    /// Show no progress, warnings or summary, and with a file for the waveforms no tables
    #[arg(short, long)]
    pub quiet: bool,
    #[command(flatten)]
    pub solver: Solver,
}

impl Simulation {
    pub fn outputs(&self, waveforms: Option<PathBuf>) -> Outputs {
        Outputs::new()
            .omit_tables(self.quiet && waveforms.is_some())
            .waveforms(waveforms)
            .ascii(self.ascii)
            .thresholds(self.thresholds)
            .measurements(self.measurements.clone())
            .statistics(self.stats.clone())
            .verify(self.verify)
    }
}

/// What a deck's script may do beyond its folder.
#[derive(Args)]
pub struct Rights {
    /// Let the deck write any file in this folder too [env: WAVELAX_ALLOW_WRITE]
    #[arg(long, value_name = "DIR")]
    allow_write: Vec<PathBuf>,
    /// Let the deck's `shell` commands run [env: WAVELAX_ALLOW_SHELL=1]
    #[arg(long)]
    allow_shell: bool,
}

impl Rights {
    pub fn files(&self) -> Files {
        let files = self.allow_write.iter().fold(Files::new(), Files::allow_write);
        if self.allow_shell { files.allow_shell() } else { files }
    }
}

#[derive(Args, Default)]
pub struct Saving {
    /// Save the run in this file as it goes, and on Ctrl-C or SIGTERM
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// Go on from the checkpoint, if it exists
    #[arg(long, requires = "checkpoint")]
    pub resume: bool,
    /// The time between saves [default: a twentieth of the run so far, and at least 2]
    #[arg(long, value_name = "SECONDS", requires = "checkpoint", value_parser = seconds)]
    pub checkpoint_interval: Option<Duration>,
}

#[derive(Args)]
pub struct Report {
    #[command(flatten)]
    pub source: Source,
    /// The page to write
    #[arg(short, long, value_name = "OUT.html")]
    pub output: PathBuf,
    #[command(flatten)]
    pub rights: Rights,
    /// Show no progress, warnings or summary
    #[arg(short, long)]
    pub quiet: bool,
    #[command(flatten)]
    pub solver: Solver,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub source: Source,
    /// The window length for the practical rate [default: the deck's printing interval]
    #[arg(long, value_name = "SECONDS", value_parser = positive)]
    pub window: Option<f64>,
    /// Write the gains between the subsystems, as a Matrix Market file
    #[arg(long, value_name = "FILE")]
    pub gains: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Show no warnings
    #[arg(short, long)]
    pub quiet: bool,
    #[command(flatten)]
    pub solver: Solver,
}

#[derive(Args)]
pub struct Partition {
    /// A SPICE netlist, or any number with --compare
    #[arg(required = true, value_name = "DECK")]
    pub decks: Vec<PathBuf>,
    #[command(flatten)]
    pub overrides: Overrides,
    /// Print JSON, which --partition reads back
    #[arg(long)]
    pub json: bool,
    /// Print a graph for Graphviz
    #[arg(long, conflicts_with_all = ["json", "compare"])]
    pub dot: bool,
    /// Write to this file in place of standard output: a page if it ends in .html, a comparison's CSV if in .csv
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Run every strategy under Jacobi and Gauss-Seidel
    #[arg(long, conflicts_with = "method")]
    pub compare: bool,
    /// Give up a strategy after this long [default: five times the direct method's time, and at least 2]
    #[arg(long, value_name = "SECONDS", requires = "compare", value_parser = duration)]
    pub time_limit: Option<Duration>,
    /// Compare this strategy or file too; {deck} in a path stands for each deck's name without its ending
    #[arg(long, value_name = "STRATEGY", requires = "compare", value_parser = solver::strategy)]
    pub with: Vec<solver::Strategy>,
    /// Time each run so many times, and give the median
    #[arg(long, value_name = "N", requires = "compare", value_parser = clap::value_parser!(u16).range(1..))]
    pub repeat: Option<u16>,
    /// Count no error that a shift in time of this much explains [default: a quarter of an edge]
    #[arg(long, value_name = "SECONDS", requires = "compare", value_parser = not_negative)]
    pub shift: Option<f64>,
    /// Show no warnings
    #[arg(short, long)]
    pub quiet: bool,
    #[command(flatten)]
    pub solver: Solver,
}

#[derive(Args)]
pub struct Batch {
    /// SPICE netlists
    #[arg(required = true, value_name = "DECK")]
    pub decks: Vec<PathBuf>,
    /// The folder for the summary, and for a folder for each job
    #[arg(long, value_name = "DIR")]
    pub out_dir: PathBuf,
    /// Run with each of these values of a top-level parameter, or of temp
    #[arg(long, value_name = "NAME=VALUE,...", value_parser = sweep)]
    pub set: Vec<(String, Vec<f64>)>,
    /// Run with each of these sections of the decks' libraries
    #[arg(long, value_name = "SECTION,...", value_delimiter = ',')]
    pub corner: Vec<String>,
    /// Run so many samples, with successive seeds
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub monte_carlo: Option<u32>,
    /// The first seed [default: 1 with --monte-carlo]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// How each job's waveforms are kept
    #[arg(long, value_enum, default_value = "raw")]
    pub format: Format,
    /// Redo only the jobs that are unfinished, or whose files or settings have changed
    #[arg(long)]
    pub resume: bool,
    /// Let the decks' `shell` commands run [env: WAVELAX_ALLOW_SHELL=1]
    #[arg(long)]
    pub allow_shell: bool,
    /// Show no progress or warnings
    #[arg(short, long)]
    pub quiet: bool,
    #[command(flatten)]
    pub solver: Solver,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Format {
    Raw,
    Csv,
    None,
}

/// One deck, and what to change in it.
#[derive(Args)]
pub struct Source {
    /// A SPICE netlist
    pub deck: PathBuf,
    #[command(flatten)]
    pub overrides: Overrides,
}

/// A batch's fingerprints hold its `Debug` form, so its names must stay.
#[derive(Args, Clone, Debug, Default)]
pub struct Overrides {
    /// Give a top-level parameter, or temp, this value
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = setting)]
    pub parameters: Vec<(String, f64)>,
    /// Read this section of the deck's libraries
    #[arg(long, value_name = "SECTION")]
    pub corner: Option<String>,
    /// Draw the random functions with this seed
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
}

impl Overrides {
    pub fn apply(&self, netlist: Netlist) -> Netlist {
        let netlist =
            self.parameters.iter().fold(netlist, |x, (name, value)| x.parameter(name, *value));
        let netlist = self.corner.iter().fold(netlist, |netlist, corner| netlist.corner(corner));
        self.seed.into_iter().fold(netlist, Netlist::seed)
    }
}
