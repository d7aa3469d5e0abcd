//! The cards `.ac`, `.noise` and `.tf`, and the real forms of a phasor such as `vdb()`.

use super::Elaborator;
use super::evaluate::Context;
use crate::diagnostic::Result;
use crate::expression::operators::{Binary, Unary};
use crate::expression::syntax::Tree;
use crate::expression::tape::{Tape, Term};
use crate::read::cursor::{Cursor, Token};
use crate::read::keyword::Keyword;
use crate::{ElementId, ElementKind, Linearised, NodeId, Port, Probe, Task, limits};

/// The share of a step by which the last frequency may lie beyond the end.
const ROUNDING: f64 = 1e-6;

impl<'a> Elaborator<'a> {
    pub(super) fn linearised(
        &mut self,
        keyword: Keyword,
        cursor: &mut Cursor<'a>,
    ) -> Result<Linearised> {
        let span = cursor.span;
        if keyword == Keyword::Ac {
            let frequencies = self.frequencies(cursor, !self.reading.is_xyce())?;
            return Ok(Linearised { task: Task::Response, frequencies, span });
        }
        let (output, input) = (self.port(cursor)?, self.driving_source(cursor)?);
        if keyword == Keyword::Tf {
            // The resistances that the two see follow from their currents.
            let sources = [Port::Current(input), output].into_iter();
            for source in sources
                .filter_map(|port| if let Port::Current(id) = port { Some(id) } else { None })
            {
                let mut tape = Tape::default();
                let current = tape.input(Probe::Current(source));
                let name =
                    format!("i({})", self.out.element_name(&self.out.elements[source.index()]));
                self.add_signal(name, tape.finish(current), span);
            }
            return Ok(Linearised {
                task: Task::Transfer { output, input },
                frequencies: Vec::new(),
                span,
            });
        }
        let Port::Voltage(output) = output else {
            return span.error(
                "the output of `noise` must be a voltage",
                "turn the current into one with an H source",
            );
        };
        let frequencies = self.frequencies(cursor, false)?;
        if frequencies[0] <= 0.0 {
            return span.error(
                "`noise` starts at 0 Hz, where flicker noise is infinite",
                "start above it",
            );
        }
        if !cursor.at_end() && self.next_constant(cursor, "the points for each summary")? != 0.0 {
            self.warn(
                span,
                "the noise of each device is not listed",
                "ask for `dno(element)` on `.print noise`",
            );
        }
        let own =
            self.out.elements[input.index()].kind.source().map_or(0.0, |source| source.ac[0].abs());
        let is_own = ![0.0, 1.0].contains(&own)
            && self.reads_as_xyce(span, "`inoise` is divided by the source's `ac` value");
        let is_squared = self.reading.is_xyce() || self.reading.squares_noise;
        let task = Task::Noise { output, input, is_squared, drive: if is_own { own } else { 1.0 } };
        Ok(Linearised { task, frequencies, span })
    }

    /// With `ends_exactly`, steps by decades are stretched to meet the end, as in ngspice's `ac`.
    fn frequencies(&mut self, cursor: &mut Cursor<'a>, ends_exactly: bool) -> Result<Vec<f64>> {
        const FORM: &str = "write `dec`, `oct` or `lin`, then the points, the start and the end";
        if let Some((names, values)) = self.data_table(cursor)? {
            let is_sound = values[0] >= 0.0 && values.is_sorted();
            return match names[..] {
                [Token { text: "freq" | "hertz", .. }] if is_sound => Ok(values),
                _ => names[0].span.error(
                    "this table is not one column of rising frequencies",
                    "give `freq` alone, and `.step` the rest",
                ),
            };
        }
        let spacing = cursor.expect_word("`dec`, `oct` or `lin`")?;
        let points = self.next_constant(cursor, "the number of points")?.round();
        let start = self.next_constant(cursor, "the first frequency")?;
        let stop = self.next_constant(cursor, "the last frequency")?;
        let base: f64 = match spacing.text {
            "dec" => 10.0,
            "oct" => 2.0,
            "lin" => 1.0,
            _ => return spacing.unexpected(FORM),
        };
        if points < 1.0 || start < 0.0 || stop < start || (base > 1.0 && start == 0.0) {
            let remedy =
                "give at least one point, and rising frequencies; only `lin` can start at 0";
            return spacing.span.error("these values describe no sweep of the frequency", remedy);
        }
        let steps = match base {
            _ if stop == start => 0.0,
            1.0 => points - 1.0,
            _ => ((stop / start).log(base) * points + ROUNDING).floor(),
        };
        if steps >= limits::SWEEP_POINTS as f64 {
            return spacing.span.past_limit(limits::SWEEP_POINTS, "points in a sweep");
        }
        let is_stretched = ends_exactly && base == 10.0 && stop >= 10.0 * start;
        let at = |step: usize| match step as f64 {
            0.0 => start,
            step if step == steps && (base == 1.0 || is_stretched) => stop,
            step if base == 1.0 => start + (stop - start) * step / steps,
            step if is_stretched => start * (stop / start).powf(step / steps),
            step => (start * base.powf(step / points)).min(stop),
        };
        Ok((0..=steps as usize).map(at).collect())
    }

    /// `v(node)`, `v(node, node)` or `i(source)`.
    fn port(&mut self, cursor: &mut Cursor<'a>) -> Result<Port> {
        let kind = cursor.expect_word("an output such as `v(out)`")?;
        if !matches!(kind.text, "v" | "i") || !cursor.take_mark(b'(') {
            return kind.unexpected("write the output as `v(node)`, `v(node,node)` or `i(source)`");
        }
        let first = cursor.expect_word("a name")?;
        let second = if { *cursor }.take_mark(b')') {
            None
        } else {
            cursor.word().filter(|_| kind.text == "v")
        };
        if !cursor.take_mark(b')') {
            return cursor.missing("`)`");
        }
        if kind.text == "v" {
            let minus = second.map_or(Ok(NodeId::GROUND), |name| self.existing_node(name))?;
            return Ok(Port::Voltage([self.existing_node(first)?, minus]));
        }
        let source = self.named_element(first)?;
        match self.out.elements[source.index()].kind {
            ElementKind::VoltageSource(_) => Ok(Port::Current(source)),
            _ => first.span.error(
                format!("`{}` is no voltage source", first.text),
                "put one of 0 V in series",
            ),
        }
    }

    fn driving_source(&mut self, cursor: &mut Cursor<'a>) -> Result<ElementId> {
        let name = cursor.expect_word("the input source")?;
        let source = self.named_element(name)?;
        match self.out.elements[source.index()].kind.source() {
            Some(_) => Ok(source),
            None => name.span.error(
                format!("`{}` is no independent source", name.text),
                "name a V or I element",
            ),
        }
    }

    /// The real number that the function `name` makes of the voltage or current at `probe`.
    pub(super) fn phasor_form(
        &mut self,
        name: Token,
        tree: &Tree<'a>,
        probe: usize,
        context: &Context<'a>,
        tape: &mut Tape,
    ) -> Result<Term> {
        let real = self.subtree(tree, probe, context, tape)?;
        tape.is_imaginary = true;
        let imaginary = self.subtree(tree, probe, context, tape);
        tape.is_imaginary = false;
        let imaginary = imaginary?;
        let scaled =
            |tape: &mut Tape, x, factor| tape.binary(Binary::Multiply, x, Term::Constant(factor));
        // Every form reads both parts, which marks it as real.
        let blend = |tape: &mut Tape, kept, other| {
            let nothing = scaled(tape, other, 0.0);
            tape.binary(Binary::Add, kept, nothing)
        };
        let squares = [real, imaginary].map(|part| tape.unary(Unary::Square, part));
        let power = tape.binary(Binary::Add, squares[0], squares[1]);
        Ok(match name.text {
            "vr" | "ir" | "re" | "real" => blend(tape, real, imaginary),
            "vi" | "ii" | "img" | "imag" => blend(tape, imaginary, real),
            "vm" | "im" | "mag" => tape.unary(Unary::Sqrt, power),
            "vp" | "ip" | "ph" => {
                let radians = tape.binary(Binary::Atan2, imaginary, real);
                let in_degrees = self.reads_as_xyce(name.span, "a phase is in degrees");
                scaled(tape, radians, if in_degrees { 1f64.to_degrees() } else { 1.0 })
            }
            _ => {
                let bels = tape.unary(Unary::Log10, power);
                scaled(tape, bels, 10.0)
            }
        })
    }
}
