//! How to simulate.

use crate::simulate::Journal;
use crate::{Device, Error, Parameters, Strategy};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use wavelax_circuit::ModelType;
use wavelax_netlist::Description;
use wavelax_ranks::{Alone, Exchange};

/// More threads than this are taken for a mistake.
const MOST_THREADS: usize = 4096;

/// How the equations are solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Gauss–Seidel where relaxing can win, else direct.
    #[default]
    Auto,
    /// Relaxation along the signal flow.
    GaussSeidel,
    /// Relaxation in which every subsystem sees only the last sweep.
    Jacobi,
    /// One subsystem that holds everything.
    Direct,
}

impl Method {
    /// Its name on the command line and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::GaussSeidel => "gauss-seidel",
            Self::Jacobi => "jacobi",
            Self::Direct => "direct",
        }
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let all = [Self::Auto, Self::GaussSeidel, Self::Jacobi, Self::Direct];
        all.into_iter().find(|method| method.name() == name).ok_or_else(|| {
            Error::usage(format!(
                "there is no method `{name}`; use auto, gauss-seidel, jacobi or direct"
            ))
        })
    }
}

/// How small the errors of a transient are. `.options reltol` and `trtol` scale each of these.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Accuracy {
    /// For a first look: five times the error of the default.
    Draft,
    /// Waveforms that agree with SPICE's within 2% of the swing and a quarter of an edge.
    #[default]
    Default,
    /// A tenth of the error of the default.
    Tight,
}

impl Accuracy {
    /// The error of one step, as a share of a signal's swing.
    pub(crate) fn relative(self) -> f64 {
        match self {
            Self::Draft => 5e-3,
            Self::Default => 1e-3,
            Self::Tight => 1e-4,
        }
    }
}

impl FromStr for Accuracy {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "draft" => Ok(Self::Draft),
            "default" => Ok(Self::Default),
            "tight" => Ok(Self::Tight),
            _ => Err(Error::usage(format!(
                "there is no accuracy `{name}`; use draft, default or tight"
            ))),
        }
    }
}

/// How far a run has come; see [`Options::on_progress`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The current analysis, counted from 0 in the deck's order.
    pub analysis: usize,
    /// The number of analyses.
    pub analyses: usize,
    /// The share of the current one that is done, from 0 to 1. For a transient it is that of time.
    pub fraction: f64,
}

#[derive(Clone, Default)]
pub(crate) enum Threads {
    #[default]
    Current,
    Own(usize),
    Given(Arc<ThreadPool>),
}

/// Settings that are not part of a deck. The defaults need no tuning.
#[derive(Clone, Default)]
#[must_use]
pub struct Options {
    pub(crate) method: Method,
    pub(crate) accuracy: Accuracy,
    pub(crate) strategy: Option<Arc<dyn Strategy>>,
    pub(crate) overlap: usize,
    pub(crate) threads: Threads,
    pub(crate) exact_models: bool,
    pub(crate) osdi_files: Option<Vec<PathBuf>>,
    pub(crate) window_history: bool,
    pub(crate) cancel: Option<Arc<AtomicBool>>,
    pub(crate) model_types: Vec<Arc<dyn ModelType>>,
    pub(crate) exchange: Option<Arc<dyn Exchange>>,
    pub(crate) journal: Option<Arc<dyn Journal>>,
    /// The time at which a transient ends for now, before its end.
    pub(crate) pause_at: Option<f64>,
    /// Whether the tolerances are a tenth of what the deck and the accuracy say.
    pub(crate) is_sharpened: bool,
    /// The number of the analysis in hand among those of its session, and their count.
    pub(crate) numbering: Option<[usize; 2]>,
    pub(crate) progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the method.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Chooses the accuracy.
    pub fn accuracy(self, accuracy: Accuracy) -> Self {
        Self { accuracy, ..self }
    }

    /// Forces a partition. Its subsystems are merged only to get past a stall, with a warning, and
    /// sweeps that diverge are an error.
    pub fn partition(self, strategy: Arc<dyn Strategy>) -> Self {
        Self { strategy: Some(strategy), ..self }
    }

    /// Lets each subsystem solve for so many layers of its neighbours' unknowns too.
    pub fn overlap(self, layers: usize) -> Self {
        Self { overlap: layers, ..self }
    }

    /// Uses so many threads of its own, in place of the current rayon pool; 0 is one for each core.
    /// They end with the run. Results do not depend on their number.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Threads::Own(threads), ..self }
    }

    /// Solves on `pool`, in place of the current rayon pool or [`Options::threads`].
    ///
    /// ```
    /// let pool = std::sync::Arc::new(rayon::ThreadPoolBuilder::new().num_threads(2).build()?);
    /// let options = wavelax::Options::new().pool(pool);
    /// # Ok::<(), rayon::ThreadPoolBuildError>(())
    /// ```
    pub fn pool(self, pool: Arc<ThreadPool>) -> Self {
        Self { threads: Threads::Given(pool), ..self }
    }

    /// Defines the model type `name` for `.model` cards, whose instances are `N` elements. `make` is
    /// called for each distinct set of parameters. See [`Device`] for an example.
    ///
    /// It replaces an earlier, built-in or compiled type of that name.
    pub fn device<D: Device>(
        mut self,
        name: &str,
        make: impl Fn(&Parameters<'_>) -> Result<D, Error> + Send + Sync + 'static,
    ) -> Self {
        self.model_types.push(crate::device::model_type(name, make));
        self
    }

    /// Calls `report` as each analysis begins and ends, and after each window of a transient. The
    /// solver waits for it.
    ///
    /// ```
    /// let options = wavelax::Options::new().on_progress(|at| eprintln!("{:.0}%", 100.0 * at.fraction));
    /// ```
    pub fn on_progress(self, report: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Arc::new(report)), ..self }
    }

    /// Turns every approximation off: devices and wires keep all nodes, however quick, and there are
    /// neither tables nor single precision. Equal subsystems do not share their solutions.
    pub fn exact_models(self, exact_models: bool) -> Self {
        Self { exact_models, ..self }
    }

    /// Allows compiled (OSDI) models: `files`, which may be empty, and those that the deck names.
    ///
    /// Loading one runs its native code with all the rights of the process, so it is off by default.
    pub fn osdi(self, files: impl IntoIterator<Item = PathBuf>) -> Self {
        Self { osdi_files: Some(files.into_iter().collect()), ..self }
    }

    /// Keeps each window's convergence in the [`crate::Statistics`]; memory then grows with the run.
    pub fn window_history(self, window_history: bool) -> Self {
        Self { window_history, ..self }
    }

    /// Ends a run with [`crate::ErrorKind::Cancelled`] once `flag` is set: before the next sweep or DC
    /// point. The search for one operating point is not interrupted.
    ///
    /// ```
    /// use std::sync::{Arc, atomic::AtomicBool};
    ///
    /// let deck = wavelax::Deck::parse("r\nV1 a 0 1\nR1 a 0 1\n.op")?;
    /// let stopped = deck.run(&wavelax::Options::new().cancel_on(Arc::new(AtomicBool::new(true))));
    /// assert_eq!(stopped.unwrap_err().kind(), wavelax::ErrorKind::Cancelled);
    /// # Ok::<(), wavelax::Error>(())
    /// ```
    pub fn cancel_on(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancel: Some(flag), ..self }
    }

    /// Spreads transients over the ranks of `exchange`, each of which must run the same deck. Only
    /// rank 0 has the results.
    pub fn ranks(self, exchange: Arc<dyn Exchange>) -> Self {
        Self { exchange: Some(exchange), ..self }
    }

    /// Saves transients in `journal` as they go, and goes on from what it holds. Of several ranks
    /// only the first has one.
    pub fn journal(self, journal: Arc<dyn Journal>) -> Self {
        Self { journal: Some(journal), ..self }
    }

    /// What the method comes to with so many subsystems.
    pub(crate) fn method_for(&self, subsystems: usize) -> Method {
        match self.method {
            _ if subsystems <= 1 => Method::Direct,
            Method::Auto => Method::GaussSeidel,
            method => method,
        }
    }

    pub(crate) fn exchange(&self) -> &dyn Exchange {
        self.exchange.as_deref().unwrap_or(&Alone)
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancel.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    pub(crate) fn report(&self, description: &Description, analysis: usize, fraction: f64) {
        if let Some(report) = &self.progress {
            let [analysis, analyses] =
                self.numbering.unwrap_or([analysis, description.analyses.len()]);
            report(Progress { analysis, analyses, fraction });
        }
    }

    /// The same, with another way to solve.
    pub(crate) fn solving(&self, method: Method, strategy: Option<Arc<dyn Strategy>>) -> Self {
        Self { method, strategy, ..self.clone() }
    }

    /// Does `work` on the chosen threads.
    pub(crate) fn on_threads<T: Send>(
        &self,
        work: impl FnOnce() -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        match self.threads {
            Threads::Current => rayon::scope(|_| work()),
            Threads::Given(ref pool) => pool.install(work),
            Threads::Own(threads) => {
                let refusal = |cause: &dyn std::fmt::Display| {
                    Error::usage(format!("cannot start {threads} threads: {cause}; ask for fewer"))
                };
                if threads > MOST_THREADS {
                    return Err(refusal(&format_args!("the limit is {MOST_THREADS}")));
                }
                ThreadPoolBuilder::new()
                    .num_threads(threads)
                    .build_scoped(rayon::ThreadBuilder::run, |pool| pool.install(work))
                    .map_err(|error| refusal(&error))?
            }
        }
    }
}

impl std::fmt::Debug for Options {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Options")
            .field("method", &self.method)
            .field("partition", &self.strategy.as_ref().map(|strategy| strategy.name()))
            .finish_non_exhaustive()
    }
}
