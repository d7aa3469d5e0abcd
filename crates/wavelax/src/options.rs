//! How to simulate.

use crate::{Error, ErrorKind, Strategy};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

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

/// Settings that are not part of a deck. The defaults need no tuning.
#[derive(Clone, Default)]
#[must_use]
pub struct Options {
    pub(crate) method: Method,
    pub(crate) accuracy: Accuracy,
    pub(crate) strategy: Option<Arc<dyn Strategy>>,
    pub(crate) overlap: usize,
    pub(crate) threads: Option<usize>,
    pub(crate) exact_models: bool,
    pub(crate) osdi_files: Option<Vec<PathBuf>>,
    pub(crate) window_history: bool,
    pub(crate) cancel: Option<Arc<AtomicBool>>,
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

    /// Uses so many threads of its own, in place of the current rayon pool. Results do not depend on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Turns every approximation off: devices keep all internal nodes, however fast, and equal
    /// subsystems do not share their solutions.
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

    /// Ends a run with [`ErrorKind::Cancelled`] soon after `flag` is set.
    pub fn cancel_on(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancel: Some(flag), ..self }
    }

    /// What the method comes to with so many subsystems.
    pub(crate) fn method_for(&self, subsystems: usize) -> Method {
        match self.method {
            _ if subsystems <= 1 => Method::Direct,
            Method::Auto => Method::GaussSeidel,
            method => method,
        }
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancel.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    /// Does `work` on the chosen threads.
    pub(crate) fn on_threads<T: Send>(
        &self,
        work: impl FnOnce() -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        let Some(threads) = self.threads else { return rayon::scope(|_| work()) };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.map_err(|error| {
            Error::new(ErrorKind::Input, format!("cannot start {threads} threads: {error}"))
        })?
        .install(work)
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
