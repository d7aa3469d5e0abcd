//! `.dc`, `.step`, and the `.data` tables that they may take their points from.

use super::Elaborator;
use crate::diagnostic::Result;
use crate::read::cursor::{Cursor, Token};
use crate::read::number::number;
use crate::sweep::owner_and_parameter;
use crate::{Analysis, Span, Step, Sweep, SweepTarget, limits};

/// The share of a step by which the last point may lie beyond the end.
const ROUNDING: f64 = 1e-9;

impl<'a> Elaborator<'a> {
    pub(super) fn dc(&mut self, cursor: &mut Cursor<'a>) -> Result<Analysis> {
        let (span, mut sweeps) = (cursor.span, Vec::new());
        while sweeps.is_empty() || !cursor.at_end() {
            let Sweep { targets, values, span } = self.sweep(cursor, false)?;
            let targets = targets.into_iter().map(|name| self.dc_target(name)).collect();
            sweeps.push(Sweep { targets, values, span });
        }
        if sweeps.iter().map(|sweep| sweep.count() as f64).product::<f64>() > 1e15 {
            return span.past_limit(limits::SWEEP_POINTS, "points in a sweep");
        }
        Ok(Analysis::Dc { sweeps, span })
    }

    fn dc_target(&mut self, name: String) -> SweepTarget {
        let owner = match owner_and_parameter(&name) {
            Some((owner, "dc" | "dcv0")) => owner,
            _ => &name,
        };
        let is_parameter = self.frame().definition.parameters.contains_key(name.as_str());
        match self.existing_element(owner).map(|id| (id, &self.out.elements[id.index()].kind)) {
            Some((id, kind)) if kind.source().is_some() => SweepTarget::Source(id),
            // On `.dc` an element outranks a parameter of its name.
            Some((_, kind)) if is_parameter && !kind.value_names().is_empty() => {
                SweepTarget::Setting(format!("{name}:{}", kind.value_names()[0]))
            }
            _ => SweepTarget::Setting(name),
        }
    }

    pub(super) fn step(&mut self, mut cursor: Cursor<'a>) -> Result<()> {
        let step = self.sweep(&mut cursor, true)?;
        cursor.expect_end()?;
        let mut earlier = self.out.steps.iter().flat_map(|step| &step.targets);
        if let Some(name) = earlier.find(|name| step.targets.contains(name)) {
            let cause = format!("`{name}` is stepped twice");
            return cursor.span.error(cause, "put its values on one card, after `list`");
        }
        self.out.steps.push(step);
        Ok(())
    }

    /// One loop. Unless it `is_last` on its card, a name ends a list.
    fn sweep(&mut self, cursor: &mut Cursor<'a>, is_last: bool) -> Result<Step> {
        let span = cursor.span;
        if let Some((names, values)) = self.data_table(cursor)? {
            let targets = names.into_iter().map(|name| self.settable(name.text.into(), name.span));
            return Ok(Sweep {
                targets: targets.collect::<Result<_>>()?,
                values: values.into(),
                span,
            });
        }
        let spacing = ["lin", "dec", "oct"].into_iter().find(|word| cursor.take(word));
        let target = self.sweep_target(cursor)?;
        cursor.take_mark(b'=');
        let values = if cursor.take("list") {
            let is_value =
                |x: &Token| is_last || number(x.text).is_some() || x.text.starts_with(['{', '\'']);
            let mut values = vec![self.next_constant(cursor, "the values of the list")?];
            while { *cursor }.value().as_ref().is_some_and(is_value) {
                values.push(self.next_constant(cursor, "a value")?);
            }
            values
        } else {
            let start = self.next_constant(cursor, "the sweep's start")?;
            let stop = self.next_constant(cursor, "the sweep's end")?;
            let step = self.next_constant(cursor, "the sweep's increment")?;
            match spacing {
                Some("dec") => geometric(10.0, [start, stop, step], span)?,
                Some("oct") => geometric(2.0, [start, stop, step], span)?,
                _ => linear([start, stop, step], span)?,
            }
        };
        Ok(Sweep { targets: vec![target], values: values.into(), span })
    }

    fn sweep_target(&mut self, cursor: &mut Cursor<'a>) -> Result<String> {
        cursor.take("param");
        let name = cursor.expect_word("what to sweep")?;
        // PSpice and LTspice write `NPN model(parameter)`.
        let mut ahead = *cursor;
        if let Some(model) = ahead.word()
            && ahead.take_mark(b'(')
            && self
                .outline
                .models
                .iter()
                .any(|card| card.name == model.text && card.kind == name.text)
        {
            let parameter = ahead.expect_word("the model's parameter")?;
            *cursor = ahead;
            return Ok(format!("{}:{}", model.text, parameter.text));
        }
        self.settable(name.text.into(), name.span)
    }

    fn settable(&mut self, name: String, span: Span) -> Result<String> {
        let is_known = name == "temp"
            || self.frame().definition.parameters.contains_key(name.as_str())
            || self.existing_element(&name).is_some()
            || owner_and_parameter(&name).is_some_and(|(owner, _)| {
                self.existing_element(owner).is_some() || self.outline.has_model(owner)
            });
        if !is_known {
            let remedy = "name a top-level `.param`, `temp`, an element, or a parameter of an \
                          element or a model as in `m1:w`";
            return span.error(format!("`{name}` cannot be swept"), remedy);
        }
        Ok(name)
    }

    /// The columns and the rows of the table that `data=name` calls, if that comes next.
    pub(super) fn data_table(
        &mut self,
        cursor: &mut Cursor<'a>,
    ) -> Result<Option<(Vec<Token<'a>>, Vec<f64>)>> {
        if !cursor.at_assignment() || !cursor.take("data") {
            return Ok(None);
        }
        cursor.take_mark(b'=');
        let name = cursor.expect_word("the table's name")?;
        let Some(lines) = self.outline.tables.get(name.text) else {
            let cause = format!("there is no table `{}`", name.text);
            return name.span.error(cause, "write it between `.data name` and `.enddata`");
        };
        let (mut names, mut values) = (Vec::new(), Vec::new());
        for mut line in lines.iter().copied() {
            while let Some(word) = line.value() {
                match values.is_empty()
                    && word.text.starts_with(|c: char| c.is_alphabetic() || c == '_')
                {
                    true => names.push(word),
                    false => values.push(self.constant(word)?),
                }
            }
        }
        if names.is_empty() || values.is_empty() || values.len() % names.len() != 0 {
            let cause = format!("the table has {} names and {} values", names.len(), values.len());
            return lines[0].span.error(cause, "name each column, then give whole rows");
        }
        Ok(Some((names, values)))
    }
}

fn linear([start, stop, step]: [f64; 3], span: Span) -> Result<Vec<f64>> {
    let step = if start == stop { 1.0 } else { step };
    match (stop - start) / step {
        intervals if step == 0.0 || intervals < 0.0 => span
            .error("the sweep never reaches its end", "correct the sign or size of the increment"),
        intervals if intervals < limits::SWEEP_POINTS as f64 => {
            Ok((0..=(intervals + ROUNDING) as usize).map(|k| start + k as f64 * step).collect())
        }
        _ => span.past_limit(limits::SWEEP_POINTS, "points in a sweep"),
    }
}

fn geometric(base: f64, [start, stop, points]: [f64; 3], span: Span) -> Result<Vec<f64>> {
    if !(stop / start >= 1.0 && points >= 1.0) {
        let remedy = "give a start that is not 0, a larger end, and the points for each interval";
        return span.error("these values describe no logarithmic sweep", remedy);
    }
    let counts = linear([0.0, (stop / start).log(base) * points, 1.0], span)?;
    Ok(counts.into_iter().map(|count| start * base.powf(count / points)).collect())
}
