//! The HTML pages of a run, a partition and a comparison.

use super::console::Voice;
use super::{Remark, survey};
use crate::files::OutputFile;
use crate::simulate::Survey;
use crate::{Comparison, Deck, Error, ErrorKind, Measurement, Partition};
use serde_json::json;
use wavelax_netlist::Description;
use wavelax_report::{Page, Waveforms};

/// A larger page is slow to open.
const LARGE_PAGE: usize = 10_000_000;

/// A deck's title, and the name of its file.
fn names(description: &Description) -> [String; 2] {
    let file = description.sources.files().next().and_then(|path| path.file_name());
    [description.title.clone(), file.unwrap_or_default().to_string_lossy().into()]
}

impl Partition {
    /// A page that shows it as the partition of `deck`, under these `warnings`.
    pub fn to_html(&self, deck: &Deck, warnings: &[String]) -> String {
        let [title, file] = names(&deck.description);
        Page::new(&title, &file, warnings).section("partition", json!(self)).to_html()
    }
}

impl Comparison {
    /// One page for all, under these `warnings`.
    pub fn html(comparisons: &[Self], warnings: &[String]) -> String {
        let page = match comparisons {
            [only] => Page::new(&only.title, &only.deck, warnings),
            _ => {
                Page::new("Partition strategies", &format!("{} decks", comparisons.len()), warnings)
            }
        };
        page.section("comparisons", json!(comparisons)).to_html()
    }
}

/// What a run has given its page so far.
pub(super) struct Report {
    file: OutputFile,
    names: [String; 2],
    pub waveforms: Waveforms,
    pub survey: Option<Survey>,
}

impl Report {
    pub fn new(file: OutputFile) -> Self {
        Self { file, names: Default::default(), waveforms: Waveforms::default(), survey: None }
    }

    pub fn name_after(&mut self, description: &Description) {
        self.names = names(description);
    }

    /// After a failed run the page is partial; after bad input there is none.
    pub fn write(
        self,
        measurements: &[Measurement],
        failure: Option<&Error>,
        voice: &mut Voice<'_>,
    ) -> Result<(), Error> {
        let mut page = Page::new(&self.names[0], &self.names[1], &voice.warnings);
        match failure {
            Some(error) if error.kind() == ErrorKind::Input => return Ok(()),
            Some(error) => page = page.section("failure", error.to_string().into()),
            None => {}
        }
        if let Some(survey) = &self.survey {
            page = page
                .section("partition", json!(survey.partition))
                .section("run", survey::run(survey));
        }
        let entry = |Measurement { name, value, details }: &Measurement| {
            let (value, error) = (value.as_ref().ok(), value.as_ref().err());
            json!({"name": name, "value": value, "error": error, "details": details})
        };
        let page = page
            .waveforms(self.waveforms)
            .section("measurements", measurements.iter().map(entry).collect());
        let html = page.to_html();
        if html.len() > LARGE_PAGE {
            voice.warn(format_args!(
                "the page takes {:.0} MB and may be slow to open; name fewer signals with `.save`",
                html.len() as f64 / 1e6
            ));
        }
        if failure.is_none() {
            return self.file.commit(&html);
        }
        let path = self.file.commit_partial(&html)?;
        voice.console.say(Remark::Notice, &format!("a partial report is in {}", path.display()));
        Ok(())
    }
}
