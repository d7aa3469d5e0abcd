//! `print` and `meas`.

use super::bench::{Bench, Outcome};
use crate::Error;
use std::fmt::Write;
use wavelax_netlist::{Operands, SignalId, limits::PRINTED_LINES, parse_measure};
use wavelax_output::{Grid, Measurement, PrintTable, Scientific};
use wavelax_script::{Command, Fault, Shell, Vector, words};

const DIGITS: usize = 6;

/// The digits after the point that `numdgt` asks for.
pub(super) fn digits(shell: &Shell) -> Option<usize> {
    shell.variables.number("numdgt").map(|digits| digits.clamp(0.0, 17.0) as usize)
}

/// `columns` of one length, as rows end to end.
pub(super) fn rows(columns: &[&[f64]]) -> Vec<f64> {
    let count = columns.iter().map(|column| column.len()).max().unwrap_or(0);
    (0..count)
        .flat_map(|row| columns.iter().map(move |x| x.get(row).copied().unwrap_or(0.0)))
        .collect()
}

fn cell(vector: &Vector, row: usize, digits: usize, comma: &str) -> String {
    let value = vector.at(row);
    match vector.is_complex() {
        _ if row >= vector.len() => String::new(),
        true => format!("{}{comma}{}", Scientific(value.re, digits), Scientific(value.im, digits)),
        false => Scientific(value.re, digits).to_string(),
    }
}

/// The vectors that a `meas` command names, after their scale.
struct Measured<'a, 'b> {
    shell: &'a mut Shell,
    bench: &'a mut Bench<'b>,
    vectors: Vec<Vector>,
}

impl Operands for Measured<'_, '_> {
    fn number(&mut self, text: &str) -> Result<f64, String> {
        self.shell.number(text, self.bench).map_err(|fault| fault.cause)
    }

    fn signal(&mut self, text: &str) -> Result<SignalId, String> {
        let plot = self.shell.plots.current();
        // A node's name may be a number, or that of a measurement too.
        let named = plot
            .find(&format!("v({text})"))
            .filter(|_| plot.find(text).is_none_or(|x| x.len() == 1));
        let vector = named
            .map_or_else(|| self.shell.evaluate(text, self.bench), Ok)
            .map_err(|fault| fault.cause)?;
        if self.vectors.is_empty() {
            let own = self.shell.plots.current().scale_vector().map(|scale| scale.real.clone());
            let real = vector.scale.clone().or(own).unwrap_or_else(|| vec![0.0].into());
            self.vectors.push(Vector { real, ..Vector::default() });
        }
        if vector.len() != self.vectors[0].len() {
            return Err(format!(
                "`{text}` has {} points, and its scale {}",
                vector.len(),
                self.vectors[0].len()
            ));
        }
        self.vectors.push(vector);
        Ok(SignalId(self.vectors.len() as u32 - 1))
    }
}

impl Bench<'_> {
    /// `meas analysis name …`, on the current plot. A failure stops nothing else.
    pub fn measure(&mut self, shell: &mut Shell, command: Command<'_>) -> Result<(), Fault> {
        let text = command.arguments.to_lowercase();
        let (first, rest) = words::first(&text);
        let names_analysis =
            ["tran", "tr", "transient", "dc", "op", "ac", "sp", "noise"].contains(&first.as_str());
        let (name, rest) = if names_analysis { words::first(rest) } else { (first, rest) };
        if rest.is_empty() {
            return Err(Fault::usage("meas tran name what …"));
        }
        let mut operands = Measured { shell, bench: self, vectors: Vec::new() };
        let kind = parse_measure(rest, &mut operands);
        let columns: Vec<_> = operands.vectors.iter().map(|vector| &vector.real[..]).collect();
        let result = Measurement::of_rows(&name, kind, &rows(&columns), columns.len().max(1));
        match result.value {
            Ok(value) => shell.plots.current_mut().insert_measured(&name, value),
            Err(_) => shell.plots.current_mut().remove(&name),
        }
        shell.printed = format!("{result}\n");
        self.keep(result);
        Ok(())
    }

    /// `print [col | line] expressions`.
    pub fn print_vectors(&mut self, shell: &mut Shell, command: Command<'_>) -> Outcome {
        let (layout, rest) = words::first(command.arguments);
        let list = if matches!(layout.as_str(), "col" | "line") { rest } else { command.arguments };
        let mut vectors = shell.vectors(list, command, self)?;
        let (digits, plot) = (digits(shell), shell.plots.current());
        let mut out = String::new();
        let is_line = |(_, vector): &mut (String, Vector)| {
            layout == "line" || (layout != "col" && vector.len() == 1)
        };
        for (name, vector) in vectors.extract_if(.., is_line) {
            let cells: Vec<_> = (0..vector.len())
                .map(|row| cell(&vector, row, digits.unwrap_or(DIGITS), ","))
                .collect();
            let _ = match &cells[..] {
                [only] => writeln!(out, "{name} = {only}"),
                _ => writeln!(out, "{name} = (  {}\t)", cells.join("\t")),
            };
        }
        let is_redirected = command.statement.text.contains('>');
        if vectors.is_empty() || (self.destinations.outputs.omits_tables && !is_redirected) {
            shell.printed = out;
            return Ok(());
        }
        let scale =
            plot.named_scale().filter(|x| plot.scale.is_some() && x.1.len() == vectors[0].1.len());
        let scale = scale.filter(|_| !shell.variables.is_set("noprintscale"));
        if let Some((name, scale)) = scale {
            vectors.retain(|(other, _)| plot.key(other).as_deref() != Some(name));
            vectors.insert(0, (name.into(), scale.clone()));
        }
        let is_plain = vectors
            .iter()
            .all(|(_, vector)| !vector.is_complex() && vector.len() == vectors[0].1.len());
        if scale.is_some() && is_plain {
            let grid = plot.grid.filter(|_| plot.scale.as_deref() == Some("time"));
            let grid = grid.map(|[start, step, stop]| Grid { start, step, stop });
            if grid.is_some_and(|grid| (grid.stop - grid.start) / grid.step > PRINTED_LINES as f64)
            {
                Err(Fault::past_limit(PRINTED_LINES, "lines in a table"))?;
            }
            let head = super::exports::head(plot, &vectors, true, false);
            let columns: Vec<_> = vectors.iter().map(|(_, vector)| &vector.real[..]).collect();
            let (mut table, mut text) = (
                PrintTable::new(&head, (1..columns.len()).collect(), grid, digits)
                    .map_err(Error::output)?,
                Vec::new(),
            );
            table
                .write_rows(&rows(&columns), columns.len())
                .and_then(|()| table.finish(&mut text))
                .map_err(Error::output)?;
            out += &String::from_utf8_lossy(&text);
        } else {
            let names: String = vectors
                .iter()
                .map(|(name, x)| format!("{name:<0$} ", if x.is_complex() { 31 } else { 15 }))
                .collect();
            let rule = "-".repeat(80);
            let _ = writeln!(
                out,
                "{}\n{}\n{rule}\nIndex   {}\n{rule}",
                plot.title,
                plot.heading,
                names.trim_end()
            );
            for row in 0..vectors.iter().map(|(_, vector)| vector.len()).max().unwrap_or(0) {
                let cells: Vec<_> = vectors
                    .iter()
                    .map(|(_, x)| cell(x, row, digits.unwrap_or(DIGITS), ",\t"))
                    .collect();
                let _ = writeln!(out, "{row}\t{}", cells.join("\t"));
            }
        }
        shell.printed = out;
        Ok(())
    }
}
