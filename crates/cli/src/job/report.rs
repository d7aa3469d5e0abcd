//! The page of `wavelax report`.

use crate::console::Console;
use crate::failure;
use wavelax::internal::Survey;
use wavelax::{Error, ErrorKind};
use wavelax_netlist::Description;
use wavelax_output::{Measurement, OutputFile};
use wavelax_report::{Page, Waveforms};

/// A larger page is slow to open.
const LARGE_PAGE: usize = 10_000_000;

/// What a run has given the page so far.
pub struct Report {
    file: OutputFile,
    pub waveforms: Waveforms,
    pub survey: Option<Survey>,
}

/// A page with the deck's title and the warnings so far.
pub fn blank_page(description: &Description, console: &Console) -> Page {
    let deck = description.sources.files().next().and_then(|path| path.file_name());
    let deck = deck.unwrap_or_default().to_string_lossy();
    Page::new(&description.title, &deck, console.warnings())
}

impl Report {
    pub fn new(file: OutputFile) -> Self {
        Self { file, waveforms: Waveforms::default(), survey: None }
    }

    /// After a failed run the page is partial; after bad input there is none.
    pub fn write<'a>(
        mut self,
        description: &Description,
        measurements: impl Iterator<Item = &'a Measurement>,
        failure: Option<&Error>,
        console: &mut Console,
    ) -> Result<(), Error> {
        let mut page = blank_page(description, console);
        match failure {
            Some(error) if error.kind() == ErrorKind::Input => return Ok(()),
            Some(error) => page = page.failure(&error.to_string()),
            None => {}
        }
        if let Some(survey) = &self.survey {
            page = page.survey(survey);
        }
        let html = page.waveforms(self.waveforms).measurements(measurements).to_html();
        if html.len() > LARGE_PAGE {
            console.warn(format_args!(
                "the page takes {:.0} MB and may be slow to open; name fewer signals with `.save`",
                html.len() as f64 / 1e6
            ));
        }
        self.file.write(html.as_bytes()).map_err(failure::output)?;
        if failure.is_none() {
            return self.file.commit().map_err(failure::output);
        }
        let path = self.file.commit_partial().map_err(failure::output)?;
        console.say(format_args!("note: a partial report is in {}", path.display()));
        Ok(())
    }
}
