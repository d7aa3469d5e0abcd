//! `.measure` cards. A faulty one becomes a measurement that fails, not an error.

use super::Elaborator;
use super::signals::take_analysis;
use crate::diagnostic::Result;
use crate::read::cursor::{Cursor, Token};
use crate::read::measure::Reader;
use crate::read::number::number;
use crate::{AnalysisKind, Deferred, Measure, MeasureKind, Probe, Qualifier, SignalId};

impl<'a> Elaborator<'a> {
    /// All are named first, so that a PARAM may use one that comes after it.
    pub(super) fn measure_cards(&mut self, cards: Vec<Cursor<'a>>) -> Result<()> {
        let mut declared = Vec::new();
        for mut cursor in cards {
            declared.extend(self.declare_measure(&mut cursor)?.map(|index| (index, cursor)));
        }
        for (index, cursor) in declared {
            self.define_measure(index, cursor);
        }
        Ok(())
    }

    /// Reads the analysis and the name, unless the analysis is one that we skip.
    pub(super) fn declare_measure(&mut self, cursor: &mut Cursor<'a>) -> Result<Option<usize>> {
        let Some(analysis) = take_analysis(cursor).unwrap_or(Some(AnalysisKind::Transient)) else {
            self.warn(
                cursor.span,
                "this measurement is skipped",
                "measure `tran`, `dc` or `ac` results",
            );
            return Ok(None);
        };
        let name = cursor.expect_word("the measurement's name")?;
        let (index, span) = (self.out.measures.len(), name.span);
        let full_name = [&self.frame().prefix, name.text].concat();
        self.signals.measures.insert(name.text.into(), index as u32);
        let kind = MeasureKind::Invalid(String::new());
        let (name, deferred) = (full_name, Vec::new());
        self.out.measures.push(Measure { name, analysis, is_command: false, kind, deferred, span });
        Ok(Some(index))
    }

    pub(super) fn define_measure(&mut self, index: usize, mut cursor: Cursor<'a>) {
        let kind =
            self.measure_kind(&mut cursor).and_then(|kind| cursor.expect_end().map(|()| kind));
        self.signals.is_in_target = false;
        let deferred = std::mem::take(&mut self.signals.deferred);
        self.out.measures[index].deferred = if kind.is_ok() { deferred } else { Vec::new() };
        self.out.measures[index].kind = kind.unwrap_or_else(|fault| {
            let cause =
                format!("`{}` cannot be measured: {}", self.out.measures[index].name, fault.cause);
            self.warn(fault.span, cause, fault.remedy);
            MeasureKind::Invalid(fault.cause)
        });
    }
}

impl<'a> Reader<'a> for Elaborator<'a> {
    fn signal_of(&mut self, source: Token<'a>) -> Result<SignalId> {
        self.signal(source)
    }

    fn number(&mut self, source: Token<'a>) -> Result<f64> {
        self.constant(source)
    }

    fn begin_target(&mut self) {
        self.signals.is_in_target = true;
    }

    fn derived(&mut self, formula: Token<'a>) -> Result<MeasureKind> {
        let mut tape = Default::default();
        let term = self.term(formula, super::evaluate::Mode::Signal, &mut tape)?;
        let expression = tape.finish(term);
        let is_waveform = |input: &Probe| !matches!(input, Probe::Measure(_));
        if expression.depends_on_time() || expression.inputs().iter().any(is_waveform) {
            return formula
                .span
                .error("PARAM reads a waveform", "use parameters and other measurements");
        }
        Ok(MeasureKind::Param(expression))
    }

    /// A constant, or else a stand-in that constrains nothing until other measurements replace it.
    fn bound(&mut self, source: Token<'a>, qualifier: Qualifier) -> Result<f64> {
        number(source.text).map_or_else(|| self.constant(source), Ok).or_else(|fault| {
            let Ok(MeasureKind::Param(expression)) = self.derived(source) else {
                return Err(fault);
            };
            let of_target = self.signals.is_in_target;
            self.signals.deferred.push(Deferred { qualifier, of_target, expression });
            Ok(if qualifier == Qualifier::To { f64::INFINITY } else { f64::NEG_INFINITY })
        })
    }
}
