//! The batch subset of `.control` blocks.

use super::Elaborator;
use crate::diagnostic::Result;
use crate::read::cursor::{Cursor, Token};
use crate::read::keyword::Keyword;
use crate::{AnalysisKind, Export, ExportFormat, MeasureKind, NodeId, PrintCard, Span};

/// Commands that only show things.
#[rustfmt::skip]
const DISPLAY: &[&str] = &[
    "plot", "asciiplot", "gnuplot", "hardcopy", "iplot", "echo", "display", "listing", "show",
    "showmod", "rusage", "status", "version", "help", "inventory", "sysinfo", "settype", "where",
    "devhelp", "history",
];

const OTHER_ANALYSES: &[&str] = &["ac", "noise", "tf", "pz", "sens", "disto", "sp", "pss"];

/// The result that commands apply to.
#[derive(Clone, Copy, Default)]
enum Current {
    #[default]
    Nothing,
    Analysis(usize),
    Skipped,
}

/// The variables that `set` changes, and the latest analysis.
#[derive(Default)]
struct Shell {
    current: Current,
    ascii: bool,
    single_scale: bool,
    header: bool,
    precision: Option<usize>,
}

impl<'a> Elaborator<'a> {
    /// The commands before any `quit`, each after its name.
    fn commands(&mut self) -> Result<Vec<(Token<'a>, Cursor<'a>)>> {
        let mut commands = Vec::new();
        for &(guard, mut cursor) in &self.outline.commands {
            if self.is_active(0, guard)? {
                match cursor.expect_word("a command")? {
                    name if matches!(name.text, "quit" | "exit") => break,
                    name => commands.push((name, cursor)),
                }
            }
        }
        Ok(commands)
    }

    /// Options are the same for every analysis, so they cannot change between two.
    pub(super) fn read_command_options(&mut self) -> Result<()> {
        let (mut first_run, ascii_on_cards) = (None, self.out.ascii_raw);
        for (name, mut cursor) in self.commands()? {
            match name.text {
                "option" | "options" => self.options(cursor)?,
                "set" | "pre_set" => {
                    while let Some((name, value)) = variable(&mut cursor)? {
                        self.option(name, value)?;
                    }
                }
                "run" | "tran" | "op" | "dc" => {
                    let settings = (self.out.options, self.out.temperature);
                    if *first_run.get_or_insert(settings) != settings {
                        let remedy = "set them once, and use `.step` or a batch for several runs";
                        return name.span.error("options change between analyses", remedy);
                    }
                }
                _ => {}
            }
        }
        // `run_commands` follows the file type from one `write` to the next.
        self.out.ascii_raw = ascii_on_cards;
        if let Some(settings) = first_run {
            (self.out.options, self.out.temperature) = settings;
        }
        Ok(())
    }

    pub(super) fn run_commands(&mut self) -> Result<()> {
        let on_cards = &self.out.analyses;
        let after_run = on_cards.iter().rposition(|x| x.kind() == AnalysisKind::Transient);
        let after_run = after_run.or(on_cards.len().checked_sub(1));
        let mut shell = Shell { ascii: self.out.ascii_raw, ..Shell::default() };
        for &card in self.defaults {
            self.set(true, self.stream.cursor(card), &mut shell)?;
        }
        for (name, cursor) in self.commands()? {
            match name.text {
                "run" => shell.current = after_run.map_or(Current::Skipped, Current::Analysis),
                "tran" | "op" | "dc" => {
                    self.analysis(Keyword::of(&format!(".{}", name.text)), cursor)?;
                    shell.current = Current::Analysis(self.out.analyses.len() - 1);
                }
                "save" => self.save(cursor)?,
                "pre_osdi" | "osdi" => self.osdi_files(cursor)?,
                "option" | "options" => {}
                "set" | "pre_set" | "unset" => {
                    self.set(name.text != "unset", cursor, &mut shell)?
                }
                "meas" | "measure" | "print" | "write" | "wrdata" | "let" => match shell.current {
                    Current::Analysis(index) => self.result_command(name, cursor, index, &shell)?,
                    Current::Nothing if name.text == "let" => self.alias(cursor).map(|_| ())?,
                    _ => self.warn(
                        name.span,
                        "skipped: there is no result here",
                        "put it after `tran`, `op` or `dc`",
                    ),
                },
                "shell" => {
                    self.warn(name.span, "`shell` commands never run", "run it from a script")
                }
                text if DISPLAY.contains(&text) => {
                    self.warn(
                        name.span,
                        format!("the display command `{text}` is skipped"),
                        "view the output file",
                    );
                }
                text if OTHER_ANALYSES.contains(&text) => {
                    self.skip_analysis(name.span);
                    shell.current = Current::Skipped;
                }
                "fourier" => self.skip_analysis(name.span),
                text => {
                    let remedy = "remove it; `.step` and batches replace loops and `alter`";
                    return name
                        .span
                        .error(format!("the command `{text}` is not supported"), remedy);
                }
            }
        }
        self.out.ascii_raw = shell.ascii;
        Ok(())
    }

    fn set(&mut self, on: bool, mut cursor: Cursor<'a>, shell: &mut Shell) -> Result<()> {
        while let Some((name, value)) = variable(&mut cursor)? {
            match name.text {
                "filetype" => shell.ascii = on && value.is_some_and(|x| x.text.contains("ascii")),
                "wr_singlescale" => shell.single_scale = on,
                "wr_vecnames" => shell.header = on,
                "numdgt" => {
                    let digits = value.map(|digits| self.constant(digits)).transpose()?;
                    shell.precision = digits.map(|digits| digits.clamp(0.0, 17.0) as usize);
                }
                "appendwrite" if on => {
                    let cause = format!("`{}` is ignored", name.text);
                    self.warn(name.span, cause, "see the dialect choices in the netlist manual");
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn result_command(
        &mut self,
        name: Token,
        mut cursor: Cursor<'a>,
        index: usize,
        shell: &Shell,
    ) -> Result<()> {
        let (span, analysis) = (name.span, self.out.analyses[index].kind());
        match name.text {
            "meas" | "measure" => {
                if let Some(measure) = self.declare_measure(&mut cursor, Some(index))? {
                    self.define_measure(measure, cursor);
                }
            }
            "let" => {
                let (alias, formula) = self.alias(cursor)?;
                if let Ok(MeasureKind::Param(result)) = self.derived_measure(formula)
                    && !result.inputs().is_empty()
                {
                    let measure = self.add_measure(alias, analysis, Some(index));
                    self.out.measures[measure].kind = MeasureKind::Param(result);
                }
            }
            "print" => self.print_command(cursor, index, shell.precision, span)?,
            _ => {
                let path = cursor.path().map(|path| self.stream.as_written(path));
                if path.is_some_and(|path| path.contains('$')) {
                    return span
                        .error("variables are not expanded in file names", "write the name out");
                }
                let format = match name.text {
                    "wrdata" if cursor.at_end() => {
                        return cursor.missing("a file name and signals");
                    }
                    "wrdata" => ExportFormat::Columns {
                        single_scale: shell.single_scale,
                        header: shell.header,
                    },
                    _ if shell.ascii => ExportFormat::AsciiRaw,
                    _ => ExportFormat::BinaryRaw,
                };
                let (path, wants_all) = (path.map(Into::into), cursor.peek() == Some("all"));
                let saved_all = self.out.save_all;
                let mut signals = self.signal_list(&mut cursor, false, &mut None)?;
                self.out.save_all = saved_all;
                if wants_all {
                    signals.clear();
                }
                self.out.exports.push(Export { path, format, analysis: index, signals, span });
            }
        }
        Ok(())
    }

    fn print_command(
        &mut self,
        mut cursor: Cursor<'a>,
        index: usize,
        mut precision: Option<usize>,
        span: Span,
    ) -> Result<()> {
        if matches!(cursor.peek(), Some("col" | "line")) {
            cursor.word();
        }
        let mut ahead = cursor;
        let words: Vec<_> = std::iter::from_fn(|| ahead.signal()).collect();
        if let Some(redirect) = words.iter().find(|word| word.text.starts_with('>')) {
            return redirect.span.error("`print` cannot be sent to a file", "use `wrdata`");
        }
        // Measurements are printed in any case.
        if words.iter().all(|word| self.signals.measures.contains_key(word.text)) {
            return Ok(());
        }
        let mut signals = self.signal_list(&mut cursor, false, &mut precision)?;
        if words.iter().any(|word| word.text == "all") {
            for node in 1..self.out.node_count() as u32 {
                signals.push(self.node_signal(NodeId(node), span));
            }
        }
        if !signals.is_empty() {
            let (analysis, only_analysis) = (self.out.analyses[index].kind(), Some(index));
            self.out.prints.push(PrintCard { analysis, only_analysis, signals, precision, span });
        }
        Ok(())
    }

    /// `let name = expression`, which names the expression for later commands.
    fn alias(&mut self, mut cursor: Cursor<'a>) -> Result<(Token<'a>, Token<'a>)> {
        let Some((name, formula)) = cursor.assignment()? else {
            return cursor.missing("`name = value`");
        };
        cursor.expect_end()?;
        if self.is_result(name.text) {
            return name.span.error(format!("`{}` cannot be changed", name.text), "use a new name");
        }
        self.signals.aliases.insert(name.text, formula);
        Ok((name, formula))
    }
}

fn variable<'a>(cursor: &mut Cursor<'a>) -> Result<Option<(Token<'a>, Option<Token<'a>>)>> {
    let Some(name) = cursor.word() else { return Ok(None) };
    let value = cursor.take_mark(b'=').then(|| cursor.expect_value("a value")).transpose()?;
    Ok(Some((name, value)))
}
