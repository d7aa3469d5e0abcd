//! The commands that touch files and other programs.

use super::Remark;
use super::bench::{Bench, Outcome};
use super::printing::{digits, rows};
use crate::Error;
use crate::files::Content;
use std::fmt::Write;
use std::path::PathBuf;
use std::process::Stdio;
use wavelax_netlist::{Diagnostic, locate};
use wavelax_output::{
    Chart, OutputFile, PlotWriter, RawFormat, RawWriter, Scientific, Variable, read_raw,
};
use wavelax_script::{Command, Fault, Plot, Program, Redirection, Shell, Vector, words};

/// Where ngspice puts a `write` without a name.
const DEFAULT_RAW_FILE: &str = "rawspice.raw";
const COLUMN_DIGITS: usize = 8;

pub(super) fn is_ascii(shell: &Shell) -> bool {
    shell.variables.word("filetype").is_some_and(|kind| kind.eq_ignore_ascii_case("ascii"))
}

/// The columns of `vectors`, the first of which may be their scale.
pub(super) fn head(
    plot: &Plot,
    vectors: &[(String, Vector)],
    has_scale: bool,
    is_complex: bool,
) -> wavelax_output::Plot {
    let longest = vectors.iter().map(|(_, vector)| vector.len()).max();
    let variable = |(name, vector): &(String, Vector)| Variable {
        name: name.clone(),
        quantity: vector.unit,
        length: Some(vector.len()).filter(|&length| Some(length) != longest),
    };
    let mut variables = vectors.iter().map(variable);
    let scale = has_scale.then(|| variables.next()).flatten();
    wavelax_output::Plot {
        title: plot.title.clone(),
        name: plot.heading.clone(),
        is_complex,
        scale,
        signals: variables.collect(),
    }
}

impl Bench<'_> {
    fn target(&mut self, name: &str, content: Content) -> Result<Option<PathBuf>, Fault> {
        let path = match name.strip_prefix("~/").zip(std::env::home_dir()) {
            Some((rest, home)) => home.join(rest),
            None => self.folder.join(name),
        };
        self.files.for_deck(&path, content)
    }

    /// Refuses the files that are plain from a script's text, before anything long has run.
    pub fn foresee_files(&self, program: &Program) -> Result<(), Diagnostic> {
        // After these, and after a branch, it is not plain what will be written where.
        let is_plain = |x: &Command<'_>| {
            !["cd", "shell", "if", "goto", "quit", "exit", "source"].contains(&x.name)
        };
        for command in program.commands().take_while(is_plain) {
            let (name, content) = match command.name {
                "write" | "wrdata" => (words::first(command.arguments).0, Content::Result),
                "echo" | "print" => (
                    words::redirected(command.arguments).1.map_or(String::new(), |to| to.path),
                    Content::Anything,
                ),
                _ => continue,
            };
            if !name.is_empty()
                && !name.contains(['$', '~'])
                && let Err(Fault { cause, remedy, is_fatal: true }) =
                    self.files.permit(&self.folder.join(name), content)
            {
                return Err(command.statement.diagnostic(cause, remedy));
            }
        }
        Ok(())
    }

    fn write_text(&mut self, name: &str, content: Content, appends: bool, text: &str) -> Outcome {
        let Some(path) = self.target(name, content)? else { return Ok(()) };
        let file = if appends { OutputFile::append(&path) } else { OutputFile::create(&path) };
        let mut file =
            file.map_err(|error| Fault::fatal(error.to_string(), "name another file"))?;
        Ok(file.write(text.as_bytes()).and_then(|()| file.commit()).map_err(Error::output)?)
    }

    pub fn redirect(&mut self, text: &str, to: &Redirection) -> Outcome {
        self.write_text(&to.path, Content::Anything, to.appends, text)
    }

    /// `write [file] [expressions]`.
    pub fn write(&mut self, shell: &mut Shell, command: Command<'_>) -> Outcome {
        let (mut name, list) = words::first(command.arguments);
        if name.is_empty() && self.destinations.outputs.waveforms.is_some() {
            return Ok(());
        } else if name.is_empty() {
            name = shell.variables.word("rawfile").unwrap_or(DEFAULT_RAW_FILE).into();
        }
        if shell.plots.current_name() == "const" && list.is_empty() {
            Err(Fault::new("there is no result here", "put it after an analysis"))?;
        }
        let mut vectors = shell.vectors(list, command, self)?;
        let plot = shell.plots.place(&vectors[0].0).0;
        for (name, _) in &mut vectors {
            *name = plot.key(shell.plots.place(name).1).unwrap_or(name.clone());
        }
        let scale = plot.named_scale().filter(|_| plot.scale.is_some());
        if let Some((name, scale)) = scale {
            vectors.retain(|(other, _)| other != name);
            vectors.insert(0, (name.into(), scale.clone()));
        }
        let is_complex = vectors.iter().any(|(_, vector)| vector.is_complex());
        let none = Vector::default();
        // A row starts with a scale even where the plot has none.
        let all = scale
            .is_none()
            .then_some(&none)
            .into_iter()
            .chain(vectors.iter().map(|(_, vector)| vector));
        let parts = all.flat_map(|x| {
            [Some(&x.real[..]), is_complex.then(|| x.imaginary.as_ref().map_or(&[][..], |x| x))]
        });
        let rows = rows(&parts.flatten().collect::<Vec<_>>());
        let Some(path) = self.target(&name, Content::Result)? else { return Ok(()) };
        let format = if is_ascii(shell) { RawFormat::Ascii } else { RawFormat::Binary };
        let open = if shell.variables.is_set("appendwrite") {
            RawWriter::append
        } else {
            RawWriter::create
        };
        let mut writer = Box::new(
            open(&path, format).map_err(|x| Fault::fatal(x.to_string(), "name another file"))?,
        );
        let head = head(plot, &vectors, scale.is_some(), is_complex);
        Ok(writer
            .begin_plot(&head)
            .and_then(|()| writer.write_rows(&rows))
            .and_then(|()| writer.finish())
            .map_err(Error::output)?)
    }

    /// `wrdata file expressions`: columns, by default each after its scale.
    pub fn write_columns(&mut self, shell: &mut Shell, command: Command<'_>) -> Outcome {
        let (name, list) = words::first(command.arguments);
        if list.is_empty() {
            Err(Fault::usage("wrdata file vector …"))?;
        }
        let mut vectors = shell.vectors(list, command, self)?;
        let (plot, is_set) = (shell.plots.current(), |name| shell.variables.is_set(name));
        let (scale_name, own) =
            plot.named_scale().map_or(("scale", Vector::default()), |x| (x.0, x.1.clone()));
        if list.eq_ignore_ascii_case("all") {
            vectors.retain(|(name, _)| plot.scale.as_ref() != Some(name));
        }
        // Each with its name, its numbers, and how many of them it shows.
        let mut columns = Vec::new();
        let longest = vectors.iter().map(|(_, vector)| vector.len()).max().unwrap_or(0);
        for (name, vector) in &vectors {
            if columns.is_empty() || !is_set("wr_singlescale") {
                let length = if is_set("wr_singlescale") { longest } else { vector.len() };
                columns.push((scale_name, vector.scale.as_ref().unwrap_or(&own.real), length));
            }
            columns.extend(
                [&vector.real]
                    .into_iter()
                    .chain(&vector.imaginary)
                    .map(|x| (name.as_str(), x, x.len())),
            );
        }
        let (digits, mut text) = (digits(shell).unwrap_or(COLUMN_DIGITS), String::new());
        let width = digits + 7;
        if is_set("wr_vecnames") {
            text.extend(
                columns.iter().map(|column| format!(" {:<width$}", column.0.replace(' ', ""))),
            );
            text.push('\n');
        }
        for row in 0..longest {
            for (_, values, length) in &columns {
                let _ = match values.get(row).or(values.last()).filter(|_| row < *length) {
                    Some(&value) => write!(text, "{:>width$} ", Scientific(value, digits)),
                    None => write!(text, "{:width$} ", ""),
                };
            }
            text.push('\n');
        }
        self.write_text(&name, Content::Result, is_set("appendwrite"), &text)
    }

    /// `load files`, each of which is a raw file.
    pub fn load(&mut self, shell: &mut Shell, command: Command<'_>) -> Result<(), Fault> {
        let mut names: Vec<_> =
            words::split(command.arguments).into_iter().map(words::unquoted).collect();
        if names.is_empty() {
            names.push(shell.variables.word("rawfile").unwrap_or(DEFAULT_RAW_FILE).into());
        }
        for name in names {
            let own = self.files.place(&self.folder.join(&name));
            let path = own
                .is_file()
                .then_some(own)
                .or_else(|| locate(&name, std::slice::from_ref(&self.folder)));
            let read = path.ok_or(std::io::ErrorKind::NotFound.into()).and_then(read_raw);
            for raw in read.map_err(|error| {
                Fault::new(format!("cannot read `{name}`: {error}"), "name a raw file")
            })? {
                let heading = raw.name.to_lowercase();
                let kinds = [
                    ("transient", "tran"),
                    ("operating", "op"),
                    ("dc", "dc"),
                    ("ac", "ac"),
                    ("spectrum", "sp"),
                    ("noise", "noise"),
                ];
                let kind = kinds
                    .iter()
                    .find(|kind| heading.starts_with(kind.0))
                    .map_or("unknown", |kind| kind.1);
                let mut plot = Plot::new(&raw.title, &raw.name);
                plot.scale = raw
                    .variables
                    .first()
                    .filter(|_| kind != "op")
                    .map(|scale| scale.name.to_lowercase());
                for (index, variable) in raw.variables.iter().enumerate() {
                    let column = |values: &[f64]| {
                        let column =
                            values.iter().skip(index).step_by(raw.variables.len()).copied();
                        column
                            .take(variable.length.unwrap_or(usize::MAX))
                            .collect::<Vec<_>>()
                            .into()
                    };
                    let imaginary = raw
                        .imaginary
                        .as_deref()
                        .filter(|_| index > 0 || plot.scale.is_none())
                        .map(column);
                    let unit = variable.quantity;
                    plot.insert(
                        &variable.name.to_lowercase(),
                        Vector { real: column(&raw.values), imaginary, unit, ..Vector::default() },
                    );
                }
                shell.plots.push(kind, plot)?;
            }
        }
        Ok(())
    }

    /// `hardcopy file expressions [vs expression] [xlog] [title text] …`, as SVG.
    pub fn hardcopy(&mut self, shell: &mut Shell, command: Command<'_>) -> Outcome {
        let (mut name, rest) = words::first(command.arguments);
        let mut chart = Chart { title: shell.plots.current().title.clone(), ..Chart::default() };
        let (mut words, mut list, mut against) = (words::split(rest).into_iter(), Vec::new(), None);
        while let Some(word) = words.next() {
            let axis = usize::from(word.starts_with('y'));
            let mut next =
                || words.next().ok_or_else(|| Fault::usage(&format!("{word} and its value")));
            match word {
                "vs" => against = Some(next()?),
                "title" => chart.title = words::unquoted(next()?),
                "xlabel" | "ylabel" => chart.axes[axis].label = words::unquoted(next()?),
                "xlimit" | "ylimit" | "xl" | "yl" => {
                    chart.axes[axis].limits =
                        Some([shell.number(next()?, self)?, shell.number(next()?, self)?]);
                }
                "xdelta" | "ydelta" | "xcompress" => drop(next()?),
                "xlog" | "ylog" => chart.axes[axis].is_logarithmic = true,
                "loglog" => chart.axes.iter_mut().for_each(|axis| axis.is_logarithmic = true),
                "linear" | "linplot" | "pointplot" | "combplot" | "nointerp" | "samep"
                | "retraceplot" => {}
                _ => list.push(word),
            }
        }
        let vectors = shell.vectors(&list.join(" "), command, self)?;
        let across =
            against.map(|text| shell.evaluate(text, self)).transpose()?.map(|vector| vector.real);
        if chart.axes[0].label.is_empty() {
            chart.axes[0].label =
                against.or(shell.plots.current().scale.as_deref()).unwrap_or_default().into();
        }
        for (name, vector) in
            vectors.into_iter().filter(|x| Some(&x.0) != shell.plots.current().scale.as_ref())
        {
            let x = |row: usize| {
                across.as_ref().or(vector.scale.as_ref()).and_then(|x| x.get(row).copied())
            };
            chart.curves.push((
                name,
                (0..vector.len())
                    .map(|row| [x(row).unwrap_or(row as f64), vector.real[row]])
                    .collect(),
            ));
        }
        if !name.to_lowercase().ends_with(".svg") {
            name += ".svg";
            self.voice
                .console
                .say(Remark::Note, &format!("`hardcopy` writes SVG, so the file is {name}"));
        }
        self.write_text(&name, Content::Anything, false, &chart.to_svg())
    }

    /// `cd folder`, which holds for this session only, and gives no right to write there.
    pub fn change_folder(&mut self, command: Command<'_>) -> Result<(), Fault> {
        let folder = match words::first(command.arguments).0.as_str() {
            "" | "~" => std::env::home_dir().unwrap_or_default(),
            name => self.folder.join(name),
        };
        let missing =
            Fault::new(format!("there is no folder {}", folder.display()), "check its path");
        self.folder = folder.canonicalize().ok().filter(|folder| folder.is_dir()).ok_or(missing)?;
        Ok(())
    }

    pub fn run_shell(&mut self, shell: &mut Shell, command: Command<'_>) -> Result<(), Fault> {
        if !self.files.allows_shell() {
            let remedy =
                "if you trust the deck, give `--allow-shell`, or set WAVELAX_ALLOW_SHELL=1";
            return Err(Fault::new("`shell` commands never run unless they are allowed", remedy));
        }
        let (program, flag) = if cfg!(windows) { ("cmd", "/C") } else { ("sh", "-c") };
        let mut process = std::process::Command::new(program);
        process.args([flag, command.arguments]).current_dir(PathBuf::from(".").join(&self.folder));
        let output = process.stdin(Stdio::null()).output();
        let output = output.map_err(|error| {
            Fault::fatal(format!("cannot start `{program}`: {error}"), "install it")
        })?;
        shell
            .variables
            .put("shellstatus", Some(vec![output.status.code().unwrap_or(-1).to_string()]));
        shell.printed = String::from_utf8_lossy(&output.stdout).into();
        if !output.stderr.is_empty() {
            self.voice
                .console
                .say(Remark::Notice, String::from_utf8_lossy(&output.stderr).trim_end());
        }
        Ok(())
    }
}
