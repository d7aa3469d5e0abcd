//! Functions given by points, on a card or in a file, and the waveforms of sources as functions.

use super::Elaborator;
use super::evaluate::{Context, Mode, not_constant};
use super::functions::constants;
use crate::diagnostic::Result;
use crate::expression::Instruction;
use crate::expression::spline::Spline;
use crate::expression::syntax::{Node, Tree};
use crate::expression::tape::{Tape, Term, ordered};
use crate::read::cursor::Token;
use crate::read::file::SourceFile;
use crate::read::number::number;
use crate::{Memory, SourceFunction};
use std::path::PathBuf;
use std::sync::Arc;

/// How a function joins its points.
#[derive(Clone, Copy, PartialEq)]
enum Curve {
    Lines,
    Cubic(Spline),
    /// One polynomial through them all.
    Lagrange,
}

impl Curve {
    fn named(name: &str) -> Option<Self> {
        Some(match name.strip_suffix("file").unwrap_or(name) {
            "table" | "fasttable" | "tbl" => Self::Lines,
            "cubic" => Self::Cubic(Spline::Natural),
            "akima" | "spline" => Self::Cubic(Spline::Akima),
            "wodicka" => Self::Cubic(Spline::Wodicka),
            "bli" => Self::Lagrange,
            _ => return None,
        })
    }
}

impl<'a> Elaborator<'a> {
    /// The file that `name` names, found as an included one is, and from now on among the deck's.
    pub(super) fn open_file(&mut self, name: Token) -> Result<(PathBuf, Arc<SourceFile>)> {
        let (path, _, file) = self.stream.find(name, self.added.search_path, self.added.cache)?;
        if self.out.sources.files.iter().all(|known| known.0 != path) {
            self.out.sources.files.push((path.clone(), file.text.clone(), 1));
        }
        Ok((path, file))
    }

    /// The numbers in a file that has `columns` of them on each line.
    pub(super) fn numbers_in(&mut self, name: Token, columns: usize) -> Result<Vec<f64>> {
        let (path, file) = self.open_file(name)?;
        let mut values = Vec::new();
        for (index, line) in file.text.to_ascii_lowercase().lines().enumerate() {
            let line = line.split(['*', '#', ';']).next().unwrap_or_default();
            let words =
                line.split(|c: char| c <= ' ' || ",()".contains(c)).filter(|x| !x.is_empty());
            match words.map(number).collect::<Option<Vec<_>>>() {
                Some(row) if row.len() % columns == 0 => values.extend(row),
                _ => {
                    let cause = format!(
                        "line {} of `{}` is not a row of {columns} numbers",
                        index + 1,
                        path.display()
                    );
                    return name.span.error(cause, "correct it, or start it with `*`");
                }
            }
        }
        Ok(values)
    }

    /// The value of a call of `table` or its kin; none for any other name.
    pub(super) fn curve(
        &mut self,
        name: Token<'a>,
        tree: &Tree<'a>,
        arguments: &[usize],
        context: &Context<'a>,
        tape: &mut Tape,
    ) -> Result<Option<Term>> {
        let (Some(curve), [first, rest @ ..]) = (Curve::named(name.text), arguments) else {
            return Ok(None);
        };
        let (x, mut pairs) = match tree.nodes[*first] {
            Node::Quoted(_) if context.mode == Mode::Constant => return Err(not_constant(name)),
            Node::Quoted(file) if rest.is_empty() => (None, self.numbers_in(file, 2)?),
            Node::Quoted(_) if rest.len() <= 2 => {
                let cause = "a table from a file cannot be thinned out";
                return name.span.error(cause, "give only the file, so that all its points count");
            }
            _ => {
                let values =
                    arguments.iter().map(|&index| self.subtree(tree, index, context, tape));
                let values = values.collect::<Result<Vec<_>>>()?;
                (Some(values[0]), constants(name, &values[1..])?)
            }
        };
        if self.reading.is_xyce() {
            pairs.as_chunks_mut::<2>().0.sort_by(|a, b| a[0].total_cmp(&b[0]));
        }
        let points = ordered(&pairs, name.span)?;
        if x.is_none() && curve == Curve::Lines && context.mode != Mode::Signal {
            // As a source's waveform, its corners are breakpoints.
            let function = SourceFunction::Pwl { points, repeat: None, delay: 0.0 };
            return Ok(Some(self.remember(Memory::Waveform(function), Term::Constant(0.0), tape)));
        }
        let x = x.unwrap_or_else(|| tape.push(Instruction::Time));
        let x = tape.within(x, &points);
        Ok(Some(match curve {
            Curve::Lines => tape.lines(x, points),
            Curve::Cubic(spline) => tape.spline(x, spline.through(&points)),
            Curve::Lagrange => tape.lagrange(x, points),
        }))
    }
}
