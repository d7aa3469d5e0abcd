//! The flags that choose how a deck is solved, and the options that they stand for.

use clap::{ArgAction, Args, ValueEnum};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use wavelax::{Builtin, Netlist, Options, Session};

const MOST_THREADS: i64 = 1024;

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
    /// Put the extracted wires of this SPEF file between the cells of its design
    #[arg(long, value_name = "FILE")]
    pub spef: Vec<PathBuf>,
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
pub struct Strategy(pub Option<Builtin>);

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

    /// `netlist` as these flags have it read.
    pub fn reading(&self, netlist: Netlist) -> Netlist {
        self.spef.iter().fold(netlist, Netlist::spef).dialect(match self.dialect {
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

pub fn strategy(text: &str) -> Result<Strategy, String> {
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
