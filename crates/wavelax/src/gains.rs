//! The gains between a circuit's subsystems, as a sparse matrix.

use crate::check::{SAMPLING_EVALUATIONS, sampling_limit};
use crate::simulate::Prepared;
use crate::{Error, Options};
use sprs::{CsMat, TriMat};
use std::collections::BTreeMap;
use std::fmt::Write;
use wavelax_dae::{Signal, System};

/// How far each unknown that a subsystem reads moves when another does, in one solve over one window.
/// Sweeps converge if its spectral radius is below 1.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GainMatrix {
    /// The name of each row, and of the column with its number.
    pub unknowns: Vec<String>,
    /// The gain from a column's unknown to a row's. Those of one subsystem have none between them.
    pub matrix: CsMat<f64>,
}

impl GainMatrix {
    /// A nonlinear circuit is run for a while, and each gain is the highest in any window.
    pub(crate) fn new(
        prepared: &Prepared<'_>,
        options: &Options,
        window: f64,
    ) -> Result<Self, Error> {
        let mut engine = prepared.engine(options, &[])?;
        let (should_stop, mut span) = (sampling_limit(options), [0.0, window]);
        let mut gains: BTreeMap<(Signal, Signal), f64> = BTreeMap::new();
        let merges = engine.statistics().merges;
        while engine.statistics().merges == merges {
            for (to, from, gain) in engine.gains(span) {
                gains.entry((to, from)).and_modify(|most| *most = gain.max(*most)).or_insert(gain);
            }
            let work = engine.statistics().counters.device_evaluations;
            if prepared.circuit.is_linear() || work > SAMPLING_EVALUATIONS {
                break;
            }
            let Ok(Some((next, _))) = engine.next_window(&should_stop) else { break };
            span = next.span;
        }
        let system = prepared.circuit.equations();
        let mut triplets = TriMat::new((system.unknowns(), system.unknowns()));
        for ((to, from), gain) in gains {
            triplets.add_triplet(to as usize, from as usize, gain);
        }
        let unknowns =
            (0..system.unknowns() as Signal).map(|unknown| system.name(unknown)).collect();
        Ok(Self { unknowns, matrix: triplets.to_csr() })
    }

    /// In the Matrix Market format, with the names as comments.
    pub fn to_matrix_market(&self) -> String {
        let mut text = "%%MatrixMarket matrix coordinate real general\n".to_owned();
        let size = self.unknowns.len();
        // Writing to a string cannot fail.
        for (number, name) in (1..).zip(&self.unknowns) {
            let _ = writeln!(text, "% {number} {name}");
        }
        let _ = writeln!(text, "{size} {size} {}", self.matrix.nnz());
        for (gain, (row, column)) in &self.matrix {
            let _ = writeln!(text, "{} {} {gain:e}", row + 1, column + 1);
        }
        text
    }
}
