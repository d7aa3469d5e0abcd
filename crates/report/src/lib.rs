//! One HTML page that shows a run, a partition or a comparison of strategies, and works offline.
//!
//! The page is the files in `page/` around one JSON document. Text from a deck is only ever in
//! that document, and the scripts show it only as text.
//!
//! This is an inner crate of Wavelax: its interface may change in any release.

mod solver;
mod thinning;
mod waveforms;

pub use waveforms::Waveforms;

use serde_json::{Value, json};
use wavelax::internal::Survey;
use wavelax::{Comparison, Partition};
use wavelax_output::Measurement;

const FORMAT_VERSION: u32 = 1;
const HEAD: &str = concat!(
    include_str!("../page/head.html"),
    "<style>\n",
    include_str!("../page/style.css"),
    "</style>\n"
);
const SCRIPT: &str = concat!(
    "\"use strict\";\n",
    include_str!("../page/elements.js"),
    include_str!("../page/chart.js"),
    include_str!("../page/traces.js"),
    include_str!("../page/waveforms.js"),
    include_str!("../page/verdict.js"),
    include_str!("../page/partition.js"),
    include_str!("../page/activity.js"),
    include_str!("../page/convergence.js"),
    include_str!("../page/comparison.js"),
    include_str!("../page/main.js"),
);

/// A page, with a section for each thing that it is given.
#[must_use]
pub struct Page {
    data: Value,
}

impl Page {
    /// A page for the deck with this title and file name.
    pub fn new(title: &str, deck: &str, warnings: &[String]) -> Self {
        let data = json!({
            "version": FORMAT_VERSION,
            "program": env!("CARGO_PKG_VERSION"),
            "title": title,
            "deck": deck,
            "warnings": warnings,
        });
        Self { data }
    }

    /// Says why the run ended early.
    pub fn failure(self, cause: &str) -> Self {
        self.with("failure", cause.into())
    }

    /// Adds the waveforms, as finely as the page's size allows.
    pub fn waveforms(self, waveforms: Waveforms) -> Self {
        self.with("waveforms", waveforms.into_json())
    }

    /// Adds the results of `.measure` cards.
    pub fn measurements<'a>(self, measurements: impl Iterator<Item = &'a Measurement>) -> Self {
        let entry = |Measurement { name, value, details }: &Measurement| {
            let (value, error) = (value.as_ref().ok(), value.as_ref().err());
            json!({"name": name, "value": value, "error": error, "details": details})
        };
        self.with("measurements", measurements.map(entry).collect())
    }

    /// Adds how a transient was solved: its verdict, partition, activity and convergence.
    pub fn survey(self, survey: &Survey) -> Self {
        self.partition(&survey.partition).with("run", solver::run(survey))
    }

    /// Adds the graph of subsystems.
    pub fn partition(self, partition: &Partition) -> Self {
        self.with("partition", json!(partition))
    }

    /// Adds the strategies side by side.
    pub fn comparison(self, comparison: &Comparison) -> Self {
        self.with("comparison", json!(comparison))
    }

    /// The whole page.
    pub fn to_html(&self) -> String {
        // Only a `<` can end a script element, or change where it ends.
        let data = self.data.to_string().replace('<', "\\u003c");
        format!(
            "{HEAD}<body>\n<noscript>This report needs JavaScript.</noscript>\n\
             <script id=\"data\" type=\"application/json\">{data}</script>\n\
             <script>\n{SCRIPT}</script>\n</body>\n</html>\n"
        )
    }

    fn with(mut self, key: &str, value: Value) -> Self {
        self.data[key] = value;
        self
    }
}
