//! The dot cards that ask for a run: analyses, starting values and `.step`.

use super::Elaborator;
use crate::diagnostic::Result;
use crate::read::cursor::Cursor;
use crate::read::keyword::Keyword;
use crate::{Analysis, NodeId, NodeValue, Span, Transient};

impl<'a> Elaborator<'a> {
    /// Reads the dot cards of the current instance, whose elements are all in place.
    pub(super) fn read_directives(&mut self) -> Result<()> {
        let level = self.level();
        let mut measures = Vec::new();
        for &(guard, keyword, mut cursor) in &self.frame().definition.directives {
            if !self.is_active(level, guard)? {
                continue;
            }
            match keyword {
                Keyword::Ic | Keyword::Nodeset => self.node_values(keyword, cursor)?,
                Keyword::Save | Keyword::Plot => self.save(cursor)?,
                Keyword::Print => self.print_card(cursor)?,
                Keyword::Measure => measures.push(cursor),
                Keyword::Osdi => self.osdi_files(cursor)?,
                // It is read with the elements.
                Keyword::Connect => {}
                Keyword::Unknown => {
                    let cause = format!(
                        "the card `{}` is not supported",
                        self.out.sources.word(cursor.span)
                    );
                    return cursor.span.error(cause, "correct its name, or remove it");
                }
                _ if level > 0 => {
                    let cause = "this card applies to the whole circuit, but is in a subcircuit";
                    return cursor.span.error(cause, "move it to the top level");
                }
                Keyword::Op
                | Keyword::Tran
                | Keyword::Dc
                | Keyword::Ac
                | Keyword::Noise
                | Keyword::Tf => self.analysis(keyword, cursor)?,
                Keyword::OtherAnalysis => self.skip_analysis(cursor.span),
                Keyword::Four => self.fourier_card(cursor)?,
                Keyword::Step => self.step(cursor)?,
                Keyword::Title => {
                    self.out.title = cursor.rest().map_or("", |x| self.stream.as_written(x)).into();
                }
                // Options and temperature are read before the elements.
                _ => {}
            }
        }
        self.measure_cards(measures)
    }

    pub(super) fn skip_analysis(&mut self, span: Span) {
        self.skipped_analysis.get_or_insert(span);
        let cause = format!("`{}` is not supported, and is skipped", self.out.sources.word(span));
        self.warn(span, cause, "Wavelax runs `.tran`, `.op`, `.dc`, `.ac`, `.noise` and `.tf`");
    }

    pub(super) fn osdi_files(&mut self, mut cursor: Cursor<'a>) -> Result<()> {
        if cursor.at_end() {
            return cursor.missing("a file name");
        }
        while let Some(path) = cursor.path() {
            self.out.osdi_files.push((self.stream.as_written(path).into(), path.span));
        }
        Ok(())
    }

    pub(super) fn analysis(&mut self, keyword: Keyword, mut cursor: Cursor<'a>) -> Result<()> {
        let span = cursor.span;
        let analysis = match keyword {
            Keyword::Tran => Analysis::Transient(self.transient(&mut cursor)?),
            Keyword::Ac | Keyword::Noise | Keyword::Tf => {
                Analysis::Linearised(self.linearised(keyword, &mut cursor)?)
            }
            Keyword::Dc => self.dc(&mut cursor)?,
            _ => Analysis::OperatingPoint(span),
        };
        cursor.expect_end()?;
        self.out.analyses.push(analysis);
        Ok(())
    }

    fn transient(&mut self, cursor: &mut Cursor<'a>) -> Result<Transient> {
        let span = cursor.span;
        let values = self.constants(cursor, &["uic", "noop", "sweep"])?;
        let (&[step, stop, ..], 2..=4) = (&values[..], values.len()) else {
            let remedy = "write `.tran tstep tstop [tstart [tmax]] [uic]`";
            return span.error(format!("`tran` has {} values", values.len()), remedy);
        };
        let (mut start, mut uic) = (values.get(2).copied().unwrap_or(0.0), false);
        while let Some(word) = cursor.word() {
            match word.text {
                "uic" | "noop" => uic = true,
                "start" => start = self.constant_of(word, cursor)?,
                _ => return word.unexpected("write `.tran tstep tstop [tstart [tmax]] [uic]`"),
            }
        }
        let max_step = values.get(3).copied().filter(|&step| step != 0.0);
        if step < 0.0 || start < 0.0 || stop <= start || max_step.is_some_and(|step| step < 0.0) {
            let remedy = "use positive steps, and 0 ≤ tstart < tstop";
            return span.error("the times of `tran` do not describe a run", remedy);
        }
        let most = crate::limits::FORCED_STEPS;
        if max_step.is_some_and(|step| stop / step > most as f64) {
            let cause = format!("the largest step takes the run past the limit of {most} steps");
            return span.error(cause, "lengthen `tmax`, or leave it out");
        }
        // Xyce and LTspice decks often have a zero here. A fiftieth is SPICE's own longest step.
        let step = if step == 0.0 { (stop - start) / 50.0 } else { step };
        Ok(Transient { step, stop, start, max_step, uic, span })
    }

    fn node_values(&mut self, keyword: Keyword, mut cursor: Cursor<'a>) -> Result<()> {
        while let Some(mut name) = cursor.word() {
            if name.text == "v" && cursor.take_mark(b'(') {
                name = cursor.expect_word("a node")?;
                if !cursor.take_mark(b')') {
                    return cursor.missing("`)` after one node");
                }
            }
            let value = self.constant_of(name, &mut cursor)?;
            let nodes = match self.existing_node(name) {
                Ok(node) => node.0..node.0 + 1,
                Err(_) if name.text == "all" => 1..self.out.node_count() as u32,
                Err(fault) => {
                    self.warn(fault.span, fault.cause + "; its value is ignored", fault.remedy);
                    continue;
                }
            };
            let out = &mut self.out;
            let list = if keyword == Keyword::Ic {
                &mut out.initial_conditions
            } else {
                &mut out.nodesets
            };
            let entries =
                nodes.map(|node| NodeValue { node: NodeId(node), value, span: name.span });
            list.extend(entries.filter(|entry| entry.node != NodeId::GROUND));
        }
        Ok(())
    }
}

/// Keeps the last value given for each node.
pub(super) fn keep_last(values: &mut Vec<NodeValue>) {
    values.reverse();
    values.sort_by_key(|entry| entry.node);
    values.dedup_by_key(|entry| entry.node);
}
