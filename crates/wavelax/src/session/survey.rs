//! The solver's side of a run, cut down to what a page can show.

use crate::WindowStatistics;
use crate::simulate::Survey;
use serde_json::{Value, json};

/// Beyond these, subsystems share a row of the activity map and windows share a mark.
const MOST_ROWS: usize = 360;
const MOST_WINDOWS: usize = 4000;

pub fn run(survey: &Survey) -> Value {
    let Survey { stop, statistics, check, .. } = survey;
    let history = &statistics.window_history;
    let per_mark = history.len().div_ceil(MOST_WINDOWS).max(1);
    let slowest =
        history.chunks(per_mark).filter_map(|run| run.iter().max_by_key(|window| window.sweeps));
    json!({
        "stop": stop,
        "unknowns": statistics.unknowns,
        "subsystems": statistics.subsystems,
        "windows": statistics.windows,
        "sweeps": statistics.sweeps,
        "steps": statistics.steps,
        "merges": statistics.merges,
        "seconds": statistics.seconds,
        "relaxation_error": statistics.relaxation_error,
        "decisions": statistics.decisions,
        "check": check,
        "activity": activity(survey),
        "history": slowest.map(window).collect::<Value>(),
        "windows_per_mark": per_mark,
    })
}

fn window(window: &WindowStatistics) -> Value {
    json!({
        "start": window.start,
        "end": window.end,
        "sweeps": window.sweeps,
        "norms": window.norms.iter().copied().map(rounded).collect::<Value>(),
        "predicted": rounded(window.predicted_rate),
        "observed": window.observed_rate.map(rounded),
    })
}

/// Rows of subsystems in the order of a sweep, each with its members' mean steps by stretch of time.
fn activity(survey: &Survey) -> Value {
    let mut order: Vec<usize> = (0..survey.activity.len()).collect();
    order.sort_by_key(|&subsystem| survey.partition.subsystems[subsystem].level);
    let row = |members: &[usize]| {
        let mean = |stretch: usize| {
            let steps = members.iter().map(|&member| f64::from(survey.activity[member][stretch]));
            rounded(steps.sum::<f64>() / members.len() as f64)
        };
        let steps: Value = (0..survey.activity[members[0]].len()).map(mean).collect();
        json!({"members": members, "steps": steps})
    };
    order.chunks(order.len().div_ceil(MOST_ROWS).max(1)).map(row).collect()
}

/// Three digits, which are short in JSON.
fn rounded(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}
