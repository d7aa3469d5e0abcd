//! The dot cards that ask for a run: analyses, starting values and `.step`.

use super::Elaborator;
use crate::diagnostic::Result;
use crate::read::cursor::Cursor;
use crate::read::keyword::Keyword;
use crate::{
    Analysis, ElementKind, NodeId, NodeValue, Span, Step, Sweep, SweepTarget, Transient, limits,
};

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
            Keyword::Dc => {
                let inner = self.sweep(&mut cursor)?;
                let outer = (!cursor.at_end()).then(|| self.sweep(&mut cursor)).transpose()?;
                Analysis::Dc { inner, outer, span }
            }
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

    fn sweep(&mut self, cursor: &mut Cursor<'a>) -> Result<Sweep> {
        cursor.take("lin");
        let name = cursor.expect_word("a source to sweep")?;
        let element = self.existing_element(name.text).filter(|element| {
            use ElementKind::*;
            let kind = &self.out.elements[element.index()].kind;
            matches!(kind, VoltageSource(_) | CurrentSource(_) | Resistor(_))
        });
        let target = match (element, name.text, self.fixed_temperature) {
            (Some(element), ..) => SweepTarget::Element(element),
            (None, "temp", None) => SweepTarget::Temperature,
            (None, "temp", Some(span)) => {
                let cause = "this value depends on the temperature, and cannot follow `dc temp`";
                return span
                    .error(cause, "use `.step temp`, or `tc1` and `tc2` on a constant value");
            }
            _ => {
                let remedy = "name a V, I or R element, or `temp`; `.step` sweeps parameters";
                return name.span.error(format!("`{}` cannot be swept", name.text), remedy);
            }
        };
        let start = self.next_constant(cursor, "the sweep's start")?;
        let stop = self.next_constant(cursor, "the sweep's end")?;
        let step = self.next_constant(cursor, "the sweep's increment")?;
        linear_sweep(target, start, stop, step, name.span)
    }

    fn step(&mut self, mut cursor: Cursor<'a>) -> Result<()> {
        let span = cursor.span;
        let spacing = ["lin", "dec", "oct"].into_iter().find(|word| cursor.take(word));
        cursor.take("param");
        let name = cursor.expect_word("a parameter to step")?;
        if name.text != "temp" && !self.frame().definition.parameters.contains_key(name.text) {
            let cause = format!("`{}` is not a top-level parameter", name.text);
            return name.span.error(cause, "step a `.param`, or `temp`");
        }
        if self.out.steps.iter().any(|step| step.parameter == name.text) {
            let cause = format!("`{}` is stepped twice", name.text);
            return name.span.error(cause, "put its values on one card, after `list`");
        }
        cursor.take_mark(b'=');
        let is_list = cursor.take("list");
        let numbers = self.constants(&mut cursor, &[])?;
        cursor.expect_end()?;
        let range =
            |start, stop, step| linear_sweep(SweepTarget::Temperature, start, stop, step, span);
        let values = match (spacing, &numbers[..]) {
            (_, [_, ..]) if is_list => numbers,
            (None | Some("lin"), &[start, stop, step]) => {
                range(start, stop, step)?.values().collect()
            }
            (Some(spacing), &[start, stop, points]) if stop / start >= 1.0 && points >= 1.0 => {
                let base: f64 = if spacing == "dec" { 10.0 } else { 2.0 };
                let counts = range(0.0, (stop / start).log(base) * points, 1.0)?.values();
                counts.map(|count| start * base.powf(count / points)).collect()
            }
            _ => return cursor.missing("`start stop increment`, or `list` and its values"),
        };
        self.out.steps.push(Step { parameter: name.text.into(), values, span });
        Ok(())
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

fn linear_sweep(
    target: SweepTarget,
    start: f64,
    stop: f64,
    step: f64,
    span: Span,
) -> Result<Sweep> {
    let step = if start == stop { 1.0 } else { step };
    match (stop - start) / step {
        intervals if step == 0.0 || intervals < 0.0 => span
            .error("the sweep never reaches its end", "correct the sign or size of the increment"),
        intervals if intervals < limits::SWEEP_POINTS as f64 => {
            Ok(Sweep { target, start, stop, step })
        }
        _ => span.past_limit(limits::SWEEP_POINTS, "points in a sweep"),
    }
}
