//! The two lines that follow a run.

use std::path::PathBuf;
use std::time::Duration;
use wavelax::Statistics;

pub fn of(
    work: &Statistics,
    files: &[&Option<PathBuf>],
    warnings: usize,
    time: Duration,
) -> String {
    let unknowns = counted(work.unknowns as u64, "unknown");
    let steps = counted(work.steps, "step");
    let first = match (work.windows, work.sweeps) {
        (0, _) => format!("{unknowns}: {}", counted(work.newton_iterations, "Newton iteration")),
        _ if work.subsystems <= 1 => format!("{unknowns} as one system: {steps}"),
        (windows, sweeps) => format!(
            "{unknowns} in {} subsystems: {}, {}, {steps}; relaxation error at most {:.2e} V, proved in {:.0}% of windows",
            work.subsystems,
            counted(windows, "window"),
            counted(sweeps, "sweep"),
            work.relaxation_error.volts,
            (100.0 * work.relaxation_error.proved_share).floor()
        ),
    };
    let mut second = format!("done in {:.2} s", time.as_secs_f64());
    if work.ranks > 1 {
        second += &format!(" on {} ranks", work.ranks);
    }
    if warnings > 0 {
        second += &format!(" with {}", counted(warnings as u64, "warning"));
    }
    let names: Vec<_> =
        files.iter().copied().flatten().map(|path| path.to_string_lossy()).collect();
    if !names.is_empty() {
        second += &format!("; wrote {}", names.join(", "));
    }
    format!("solved {first}\n{second}")
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
