//! The one table of a batch. It holds no times or dates, so equal batches give equal files.

use super::folder::OutDir;
use super::plan::Job;
use super::record::Record;
use crate::console::json;
use serde::Serialize;
use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::PathBuf;
use wavelax::Error;
use wavelax::files::{OutputFile, csv_field, partial_name};

const FORMAT_VERSION: u32 = 1;
const FIXED_COLUMNS: [&str; 7] = ["version", "job", "deck", "corner", "seed", "status", "error"];

#[derive(Serialize)]
struct Summary<'a> {
    version: u32,
    partial: bool,
    jobs: &'a [Row<'a>],
}

#[derive(Serialize)]
pub struct Row<'a> {
    job: &'a str,
    deck: Cow<'a, str>,
    corner: Option<&'a str>,
    seed: Option<u64>,
    parameters: BTreeMap<&'a str, f64>,
    #[serde(flatten)]
    record: &'a Record,
}

pub fn rows<'a>(jobs: &'a [Job<'a>], records: &'a [Record]) -> Vec<Row<'a>> {
    let row = |(job, record): (&'a Job<'a>, _)| Row {
        job: &job.name,
        deck: job.path.to_string_lossy(),
        corner: job.overrides.corner.as_deref(),
        seed: job.overrides.seed,
        parameters: job.overrides.parameters.iter().map(|x| (x.0.as_str(), x.1)).collect(),
        record,
    };
    jobs.iter().zip(records).map(row).collect()
}

/// Returns the path of the CSV file.
pub fn write(out_dir: &OutDir, rows: &[Row<'_>], complete: bool) -> Result<PathBuf, Error> {
    let document = json(&Summary { version: FORMAT_VERSION, partial: !complete, jobs: rows })?;
    let [table_path, document_path] = out_dir.summaries();
    for (path, text) in [(&table_path, csv(rows)), (&document_path, document)] {
        let file = OutputFile::create(path)
            .map_err(|x| Error::new(wavelax::ErrorKind::Output, x.to_string()))?;
        if complete {
            file.commit(&text)?;
            // There is one only if this batch was interrupted before.
            let _ = std::fs::remove_file(partial_name(path));
        } else {
            file.commit_partial(&text)?;
        }
    }
    Ok(table_path)
}

/// What a column of numbers holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key<'a> {
    Parameter(&'a str),
    /// With how many of that name come before it in its job.
    Measurement(&'a str, usize),
}

fn numbers<'a>(row: &Row<'a>) -> Vec<(Key<'a>, Option<f64>)> {
    let mut seen = HashMap::new();
    let parameters =
        row.parameters.iter().map(|(name, &value)| (Key::Parameter(name), Some(value)));
    let measurements = row.record.measurements.iter().map(|measured| {
        let repeats = seen.entry(&measured.name).and_modify(|count| *count += 1).or_insert(0);
        (Key::Measurement(&measured.name, *repeats), measured.value.clone().ok())
    });
    parameters.chain(measurements).collect()
}

fn csv(rows: &[Row<'_>]) -> String {
    let mut seen = HashSet::new();
    let mut keys: Vec<_> =
        rows.iter().flat_map(numbers).map(|x| x.0).filter(|&key| seen.insert(key)).collect();
    keys.sort_by_key(|key| matches!(key, Key::Measurement(..)));

    let mut header = FIXED_COLUMNS.map(String::from).to_vec();
    let mut taken: HashSet<_> = header.iter().cloned().collect();
    for Key::Parameter(name) | Key::Measurement(name, _) in &keys {
        let (mut title, mut number) = (csv_field(name), 1);
        while !taken.insert(title.clone()) {
            number += 1;
            title = csv_field(&format!("{name}#{number}"));
        }
        header.push(title);
    }

    let mut text = header.join(",") + "\n";
    for row in rows {
        let values: HashMap<_, _> = numbers(row).into_iter().collect();
        let number = |key| values.get(key).copied().flatten().map(|value| format!("{value:?}"));
        let cause = row.record.error.as_deref().and_then(|error| error.lines().next());
        let fixed = [
            FORMAT_VERSION.to_string(),
            csv_field(row.job),
            csv_field(&row.deck),
            csv_field(row.corner.unwrap_or_default()),
            row.seed.map(|seed| seed.to_string()).unwrap_or_default(),
            row.record.status.name().into(),
            csv_field(cause.unwrap_or_default()),
        ];
        let fields =
            fixed.into_iter().chain(keys.iter().map(|key| number(key).unwrap_or_default()));
        text += &(fields.collect::<Vec<_>>().join(",") + "\n");
    }
    text
}
