//! One HTML page that shows a run, a partition or a comparison of strategies, and works offline.
//!
//! The page is the files in `page/` around one JSON document. Text from a deck is only ever in
//! that document, and the scripts show it only as text.
//!
//! This is an inner crate of Wavelax: its interface may change in any release.

mod spectrum;
mod thinning;
mod waveforms;

pub use waveforms::Waveforms;

use serde_json::{Value, json};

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

    /// Adds the waveforms, as finely as the page's size allows.
    pub fn waveforms(self, waveforms: Waveforms) -> Self {
        self.section("waveforms", waveforms.into_json())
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

    /// Adds what the scripts know as `key`: `failure`, `measurements`, `run`, `partition` or `comparisons`.
    pub fn section(mut self, key: &str, value: Value) -> Self {
        self.data[key] = value;
        self
    }
}
