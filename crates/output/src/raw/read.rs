//! Reads raw files, ours or ngspice's.

use super::PARTIAL_MARK;
use crate::{Quantity, Variable};
use std::io::{self, ErrorKind};
use std::path::Path;

/// One plot of a raw file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RawPlot {
    /// The deck's title.
    pub title: String,
    /// The analysis, such as `Transient Analysis`.
    pub name: String,
    /// The columns; the first is the scale, except in an operating point.
    pub variables: Vec<Variable>,
    /// The rows, end to end.
    pub values: Vec<f64>,
    /// Their imaginary parts, in a complex plot.
    pub imaginary: Option<Vec<f64>>,
}

impl RawPlot {
    /// Whether the run was cut short.
    pub fn is_partial(&self) -> bool {
        self.title.ends_with(PARTIAL_MARK.trim_start())
    }

    /// The values of one column; `out` and `V(OUT)` both find `v(out)`.
    pub fn column(&self, name: &str) -> Option<Vec<f64>> {
        let same = |a: &str, b: &str| {
            a.eq_ignore_ascii_case(b) || a.eq_ignore_ascii_case(&format!("v({b})"))
        };
        let index =
            self.variables.iter().position(|x| same(&x.name, name) || same(name, &x.name))?;
        Some(self.values.iter().skip(index).step_by(self.variables.len()).copied().collect())
    }
}

/// Every plot in the file at `path`.
pub fn read_raw(path: impl AsRef<Path>) -> io::Result<Vec<RawPlot>> {
    let bytes = std::fs::read(path)?;
    let (mut rest, mut plots) = (&bytes[..], Vec::new());
    // A killed writer may leave rows that a partial plot does not count yet.
    while !rest.trim_ascii_start().is_empty() && !plots.last().is_some_and(RawPlot::is_partial) {
        plots.push(read_plot(&mut rest)?);
    }
    Ok(plots)
}

fn invalid(cause: &str) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, format!("not a valid raw file: {cause}"))
}

fn line(rest: &mut &[u8]) -> io::Result<String> {
    let end = rest
        .iter()
        .position(|&byte| byte == b'\n')
        .ok_or_else(|| invalid("it ends in a header"))?;
    let text = String::from_utf8_lossy(&rest[..end]).into_owned();
    *rest = &rest[end + 1..];
    Ok(text)
}

fn read_plot(rest: &mut &[u8]) -> io::Result<RawPlot> {
    let (mut plot, mut width, mut points) = (RawPlot::default(), 0usize, 0usize);
    let mut parts = 1;
    let is_binary = loop {
        let text = line(rest)?;
        let Some((key, value)) = text.split_once(':') else { continue };
        let count = || value.trim().parse().map_err(|_| invalid("a count is not a number"));
        match key.trim().to_ascii_lowercase().as_str() {
            "title" => plot.title = value.trim().into(),
            "plotname" => plot.name = value.trim().into(),
            "flags" if value.contains("complex") => parts = 2,
            "no. variables" => width = count()?,
            "no. points" => points = count()?,
            "variables" => {
                plot.variables =
                    (0..width).map(|_| variable(&line(rest)?)).collect::<Result<_, _>>()?;
            }
            "binary" => break true,
            "values" => break false,
            _ => {}
        }
    };
    let short = || invalid("it has fewer values than its header says");
    let width = parts * plot.variables.len();
    if is_binary {
        let length = points.checked_mul(width * size_of::<f64>()).ok_or_else(short)?;
        let data;
        (data, *rest) = rest.split_at_checked(length).ok_or_else(short)?;
        plot.values = data.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect();
    } else {
        for _ in 0..points {
            // Each row starts with its index.
            number(rest).ok_or_else(short)?;
            for _ in 0..width {
                plot.values.push(number(rest).ok_or_else(short)?);
            }
        }
    }
    if parts == 2 {
        let (real, imaginary) = plot.values.chunks_exact(2).map(|pair| (pair[0], pair[1])).unzip();
        (plot.values, plot.imaginary) = (real, Some(imaginary));
    }
    Ok(plot)
}

fn variable(line: &str) -> io::Result<Variable> {
    let mut words = line.split_whitespace().skip(1);
    let (name, kind) =
        words.next().zip(words.next()).ok_or_else(|| invalid("a variable has no type"))?;
    let length = words.find_map(|word| word.strip_prefix("dims=")?.parse().ok());
    Ok(Variable { name: name.into(), quantity: Quantity::named(kind), length })
}

fn number(rest: &mut &[u8]) -> Option<f64> {
    let text = rest.strip_prefix(b",").unwrap_or(rest).trim_ascii_start();
    let end = text.iter().position(|byte| byte.is_ascii_whitespace() || *byte == b',');
    let word;
    (word, *rest) = text.split_at(end.unwrap_or(text.len()));
    std::str::from_utf8(word).ok()?.parse().ok()
}
