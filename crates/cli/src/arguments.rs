//! The flags. Scripts depend on every one of them.

use clap::{ArgAction, Args, Parser, Subcommand, ValueEnum};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use wavelax::{Builtin, Options};
use wavelax_netlist::{Overrides, parse_number};

const MOST_THREADS: i64 = 1024;

/// Transient simulation of SPICE circuits by parallel waveform relaxation.
#[derive(Parser)]
#[command(
    name = "wavelax",
    version,
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    arg_required_else_help = true,
    override_usage = "wavelax <COMMAND>\n       wavelax -b [-r OUT.raw] [-o LOG] DECK",
    after_help = "Exit codes: 0 done, 1 the simulation failed, 2 bad input or usage."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub ngspice: Ngspice,
}

#[derive(Subcommand)]
pub enum Command {
    /// Simulate a deck
    Run(Run),
    /// Say whether relaxation is guaranteed to converge, and how fast
    Check(Check),
    /// Show how a circuit is cut into subsystems, or compare the strategies
    Partition(Partition),
}

impl Command {
    pub fn solver(&self) -> &Solver {
        match self {
            Self::Run(Run { solver, .. })
            | Self::Check(Check { solver, .. })
            | Self::Partition(Partition { solver, .. }) => solver,
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "As scripts call ngspice")]
pub struct Ngspice {
    /// Simulate DECK
    #[arg(short, long, required = true)]
    batch: bool,
    /// Write the waveforms to this file
    #[arg(short, long, value_name = "OUT.raw")]
    pub rawfile: Option<PathBuf>,
    /// Write tables, measurements and messages to this file
    #[arg(short, long, value_name = "LOG")]
    pub output: Option<PathBuf>,
    /// No effect: there is no start-up file
    #[arg(short, long)]
    no_spiceinit: bool,
    /// A SPICE netlist
    #[arg(required = true)]
    pub deck: Option<PathBuf>,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub source: Source,
    /// Write the waveforms to this file: CSV if it ends in .csv, else ngspice's raw format
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write the raw file as text
    #[arg(long, requires = "output")]
    pub ascii: bool,
    /// Write the measurements as JSON
    #[arg(long, value_name = "FILE.json")]
    pub measurements: Option<PathBuf>,
    /// Write the solver's work as JSON
    #[arg(long, value_name = "FILE.json")]
    pub stats: Option<PathBuf>,
    /// Show no progress or warnings, and with -o no tables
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
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub solver: Solver,
}

#[derive(Args)]
pub struct Partition {
    #[command(flatten)]
    pub source: Source,
    /// Print JSON, which --partition reads back
    #[arg(long)]
    pub json: bool,
    /// Print a graph for Graphviz
    #[arg(long, conflicts_with_all = ["json", "compare"])]
    pub dot: bool,
    /// Write to this file in place of standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Run every strategy under Jacobi and Gauss-Seidel
    #[arg(long, conflicts_with = "method")]
    pub compare: bool,
    /// Give up a strategy after this long [default: five times the direct method's time]
    #[arg(long, value_name = "SECONDS", requires = "compare", value_parser = duration)]
    pub time_limit: Option<Duration>,
    #[command(flatten)]
    pub solver: Solver,
}

/// One deck, and what to change in it.
#[derive(Args)]
pub struct Source {
    /// A SPICE netlist
    pub deck: PathBuf,
    /// Give a top-level parameter, or temp, this value
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    set: Vec<(String, f64)>,
    /// Read this section of the deck's libraries
    #[arg(long, value_name = "SECTION")]
    corner: Option<String>,
    /// Draw the random functions with this seed
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}

impl Source {
    pub fn overrides(&self) -> Overrides {
        Overrides { parameters: self.set.clone(), corner: self.corner.clone(), seed: self.seed }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Solver")]
pub struct Solver {
    /// How the equations are solved
    #[arg(long, value_enum, default_value = "auto")]
    pub method: Method,
    /// auto, node, channel, coupling, hierarchy, kway, kway:N, file:PATH, or a .json file
    #[arg(long, value_name = "STRATEGY", default_value = "auto", value_parser = strategy)]
    pub partition: Strategy,
    /// Let each subsystem solve so many layers of its neighbours too
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub overlap: u16,
    /// Keep every internal node of every device, however fast
    #[arg(long)]
    pub exact_models: bool,
    /// Results do not depend on it [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MOST_THREADS))]
    pub threads: Option<u16>,
    /// Trace the solver on standard error; repeat for more
    #[arg(short, long, action = ArgAction::Count)]
    pub verbose: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Method {
    Auto,
    GaussSeidel,
    Jacobi,
    Direct,
}

/// None leaves the choice to the simulator.
#[derive(Clone, Debug)]
pub struct Strategy(Option<Builtin>);

impl Solver {
    /// Sizes the process's one pool of threads, and returns the options for runs on it.
    pub fn start(&self) -> Result<Options, wavelax::Error> {
        if self.method == Method::Direct && (self.partition.0.is_some() || self.overlap > 0) {
            return Err(crate::failure::input(
                "--method direct takes no --partition or --overlap; choose another method",
            ));
        }
        if let Some(threads) = self.threads {
            let built = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global();
            built.map_err(|error| {
                crate::failure::input(format!("cannot start {threads} threads: {error}"))
            })?;
        }
        let method = match self.method {
            Method::Auto => wavelax::Method::Auto,
            Method::GaussSeidel => wavelax::Method::GaussSeidel,
            Method::Jacobi => wavelax::Method::Jacobi,
            Method::Direct => wavelax::Method::Direct,
        };
        let options = Options::new()
            .method(method)
            .overlap(self.overlap.into())
            .exact_models(self.exact_models);
        Ok(match &self.partition.0 {
            Some(strategy) => options.partition(Arc::new(strategy.clone())),
            None => options,
        })
    }

    pub fn partition_file(&self) -> Option<PathBuf> {
        if let Some(Builtin::File(path)) = &self.partition.0 { Some(path.clone()) } else { None }
    }
}

fn strategy(text: &str) -> Result<Strategy, String> {
    let builtin = match (text, text.split_once(':')) {
        ("auto", _) => return Ok(Strategy(None)),
        ("node", _) => Builtin::Node,
        ("channel", _) => Builtin::Channel,
        ("coupling", _) => Builtin::Coupling,
        ("hierarchy", _) => Builtin::Hierarchy,
        ("kway", _) => Builtin::KWay(None),
        (_, Some(("kway", parts))) => match parts.parse() {
            Ok(parts @ 1..) => Builtin::KWay(Some(parts)),
            _ => return Err("give the number of parts, as in kway:8".into()),
        },
        (_, Some(("file", path))) => Builtin::File(path.into()),
        _ if text.to_ascii_lowercase().ends_with(".json") => Builtin::File(text.into()),
        _ => {
            return Err(
                "use auto, node, channel, coupling, hierarchy, kway[:N] or file:PATH".into()
            );
        }
    };
    Ok(Strategy(Some(builtin)))
}

fn number(text: &str) -> Result<f64, String> {
    let text = text.trim();
    // A deck reads `4k7` as `4k`, with a warning; here it can simply be typed again.
    let is_split = text
        .rfind(|c: char| c.is_alphabetic() && c != 'e' && c != 'E')
        .is_some_and(|letter| text[letter..].contains(|c: char| c.is_ascii_digit()));
    let value = parse_number(text).filter(|value| value.is_finite() && !is_split);
    value.ok_or_else(|| format!("`{text}` is not a number such as 1.8, 4.7k or 2e-9"))
}

fn positive(text: &str) -> Result<f64, String> {
    Some(number(text)?).filter(|&value| value > 0.0).ok_or_else(|| "it must be positive".into())
}

fn duration(text: &str) -> Result<Duration, String> {
    Duration::try_from_secs_f64(positive(text)?).map_err(|_| "it is too long".into())
}

fn assignment(text: &str) -> Result<(String, &str), String> {
    let parts = text.split_once('=').filter(|(name, _)| !name.trim().is_empty());
    let (name, value) = parts.ok_or("write NAME=VALUE")?;
    Ok((name.trim().to_ascii_lowercase(), value))
}

fn setting(text: &str) -> Result<(String, f64), String> {
    match assignment(text)? {
        (_, value) if value.contains(',') => Err("only `wavelax batch` takes a list".into()),
        (name, value) => Ok((name, number(value)?)),
    }
}
