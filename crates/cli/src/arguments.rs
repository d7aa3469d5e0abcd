//! The flags. Scripts depend on every one of them.

use crate::help;
use clap::{ArgAction, Args, Parser, ValueEnum};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;
use wavelax::files::Files;
use wavelax::{Builtin, Netlist, Options, Outputs, Session, parse_number};

const MOST_THREADS: i64 = 1024;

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
    #[command(flatten)]
    pub source: Source,
    /// Print JSON, which --partition reads back
    #[arg(long)]
    pub json: bool,
    /// Print a graph for Graphviz
    #[arg(long, conflicts_with_all = ["json", "compare"])]
    pub dot: bool,
    /// Write to this file in place of standard output: a page if it ends in .html
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Run every strategy under Jacobi and Gauss-Seidel
    #[arg(long, conflicts_with = "method")]
    pub compare: bool,
    /// Give up a strategy after this long [default: five times the direct method's time, and at least 2]
    #[arg(long, value_name = "SECONDS", requires = "compare", value_parser = duration)]
    pub time_limit: Option<Duration>,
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

#[derive(Args)]
#[command(next_help_heading = "Solver")]
pub struct Solver {
    /// How the equations are solved
    #[arg(long, value_enum, default_value = "auto")]
    pub method: Method,
    /// How small the errors are
    #[arg(long, value_enum, default_value = "default")]
    pub accuracy: Accuracy,
    /// auto, node, channel, coupling, hierarchy, kway, kway:N, file:PATH, or a .json file
    #[arg(long, value_name = "STRATEGY", default_value = "auto", value_parser = strategy)]
    pub partition: Strategy,
    /// Let each subsystem solve so many layers of its neighbours too
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub overlap: u16,
    /// Keep every node and double precision, use no tables, and solve equal subsystems one by one
    #[arg(long)]
    pub exact_models: bool,
    #[command(flatten)]
    pub compiled: CompiledModels,
    /// Whose reading of a deck counts where simulators differ
    #[arg(long, value_enum, default_value = "ngspice")]
    pub dialect: Dialect,
    /// Read no start-up file (.spiceinit or spice.rc)
    #[arg(short, long)]
    pub no_spiceinit: bool,
    /// Results do not depend on it [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MOST_THREADS))]
    pub threads: Option<u16>,
    /// Trace the solver on standard error; repeat for more
    #[arg(short, long, action = ArgAction::Count)]
    pub verbose: u8,
}

#[derive(Args, Debug)]
pub struct CompiledModels {
    /// Load this compiled Verilog-A model too, which runs its native code
    #[arg(long, value_name = "FILE")]
    osdi: Vec<PathBuf>,
    /// Refuse a deck that needs a compiled model
    #[arg(long, conflicts_with = "osdi")]
    no_osdi: bool,
}

impl CompiledModels {
    pub fn options(&self) -> Options {
        if self.no_osdi { Options::new() } else { Options::new().osdi(self.osdi.clone()) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Method {
    Auto,
    GaussSeidel,
    Jacobi,
    Direct,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Accuracy {
    Draft,
    Default,
    Tight,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Dialect {
    Ngspice,
    Xyce,
}

/// None leaves the choice to the simulator.
#[derive(Clone, Debug)]
pub struct Strategy(Option<Builtin>);

impl Strategy {
    /// Without the path of a file.
    pub fn name(&self) -> String {
        match &self.0 {
            None => "auto".into(),
            Some(Builtin::File(_)) => "file".into(),
            Some(builtin) => wavelax::Strategy::name(builtin),
        }
    }
}

impl Solver {
    /// Has `session` obey the start-up file of the deck at `deck`, and returns that file.
    pub fn start_up(&self, session: &mut Session<'_>, deck: Option<&Path>) -> Option<PathBuf> {
        session.files().protect(self.partition_file());
        // Xyce has no start-up file.
        (!self.no_spiceinit && self.dialect == Dialect::Ngspice).then(|| session.start_up(deck))?
    }

    pub fn in_dialect(&self, netlist: Netlist) -> Netlist {
        netlist.dialect(match self.dialect {
            Dialect::Ngspice => wavelax::Dialect::Ngspice,
            Dialect::Xyce => wavelax::Dialect::Xyce,
        })
    }

    /// Sizes the process's one pool of threads, and returns the options for runs on it.
    pub fn start(
        &self,
        share: Option<usize>,
        session: &Session<'_>,
    ) -> Result<Options, wavelax::Error> {
        if self.method == Method::Direct && (self.partition.0.is_some() || self.overlap > 0) {
            return Err(crate::failure::input(
                "--method direct takes no --partition or --overlap; choose another method",
            ));
        }
        // A kit's start-up file does not know this machine, so it can only ask for fewer.
        let cores = || share.unwrap_or(std::thread::available_parallelism().map_or(1, usize::from));
        let asked =
            session.variable("num_threads").and_then(|words| words.first()?.parse::<usize>().ok());
        let asked =
            asked.filter(|&threads| threads > 0 && std::env::var_os("RAYON_NUM_THREADS").is_none());
        let default = asked.map(|threads| threads.min(cores())).or(share);
        start_threads(self.threads.map(usize::from).or(default))?;
        let accuracy = match self.accuracy {
            Accuracy::Draft => wavelax::Accuracy::Draft,
            Accuracy::Default => wavelax::Accuracy::Default,
            Accuracy::Tight => wavelax::Accuracy::Tight,
        };
        let method = match self.method {
            Method::Auto => wavelax::Method::Auto,
            Method::GaussSeidel => wavelax::Method::GaussSeidel,
            Method::Jacobi => wavelax::Method::Jacobi,
            Method::Direct => wavelax::Method::Direct,
        };
        let options = self
            .compiled
            .options()
            .method(method)
            .accuracy(accuracy)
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

/// None leaves the number to rayon.
fn start_threads(threads: Option<usize>) -> Result<(), wavelax::Error> {
    let Some(threads) = threads else { return Ok(()) };
    let built = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
    built.map_err(|error| crate::failure::input(format!("cannot start {threads} threads: {error}")))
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

fn thresholds(text: &str) -> Result<[f64; 2], String> {
    let (low, high) = text.split_once(',').unwrap_or((text, text));
    let (low, high) = (number(low)?, number(high)?);
    (low <= high).then_some([low, high]).ok_or_else(|| "give the lower one first".into())
}

fn duration(text: &str) -> Result<Duration, String> {
    Duration::try_from_secs_f64(positive(text)?).map_err(|_| "it is too long".into())
}

/// Takes no suffix, since `10m` would be milliseconds where minutes are meant.
fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or_else(|| "give a plain number of seconds, such as 600".into())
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

fn sweep(text: &str) -> Result<(String, Vec<f64>), String> {
    let (name, values) = assignment(text)?;
    Ok((name, values.split(',').map(number).collect::<Result<_, _>>()?))
}
