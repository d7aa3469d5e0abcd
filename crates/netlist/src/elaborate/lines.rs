//! Lines with losses: LTRA on O cards, TXL on Y, CPL on P, and URC on U.

use super::Elaborator;
use super::lists::{FLAGS, ListModel};
use super::passives::unknown_parameter;
use crate::diagnostic::Result;
use crate::read::cursor::{Cursor, Token};
use crate::{ElementKind, LossyLine, NodeId, Passive};

/// The most conductors of one line, and the most sections from each end of a URC.
const MOST_CONDUCTORS: usize = 64;
const MOST_LUMPS: f64 = 1000.0;
/// LTRA's choices for its own method of convolution.
const OF_CONVOLUTION: [&str; 4] = ["rel", "abs", "compactrel", "compactabs"];

impl<'a> Elaborator<'a> {
    /// Reads the card, unless it has no model of a line.
    pub(super) fn lossy_line(&mut self, letter: u8, mut cursor: Cursor<'a>) -> Result<bool> {
        let mut words: Vec<_> = std::iter::from_fn(|| cursor.positional()).collect();
        let Some(model) = words.pop() else { return Ok(false) };
        let conductors = match (letter, self.model_kind(model)?, words.len()) {
            (b'o', Some("ltra"), 4) | (b'y', Some("txl"), 4) | (b'u', Some("urc"), 3) => 1,
            (b'p', Some("cpl"), count @ 4..) if count % 2 == 0 && count / 2 <= MOST_CONDUCTORS => {
                count / 2 - 1
            }
            (b'y' | b'u', Some("txl" | "urc"), count) | (b'o' | b'p', Some(_), count) => {
                let cause =
                    format!("a line of {count} nodes cannot have the model `{}`", model.text);
                let remedy = "O takes `ltra` and Y `txl`, with 4 nodes; U takes `urc`, with 3; P takes \
                              `cpl`, with its conductors and their reference at each end";
                return model.span.error(cause, remedy);
            }
            (b'o' | b'p', None, _) => return Err(super::models::unknown(model)),
            _ => return Ok(false),
        };
        let nodes: Vec<_> = words.iter().map(|word| self.node(word.text)).collect();
        let mut card = self.list_model(model)?;
        let (mut length, mut lumps) = (None, None);
        while let Some(name) = cursor.word() {
            let field = match (name.text, letter) {
                ("l", b'u') | ("len" | "length", b'y' | b'p') => &mut length,
                ("n", b'u') => &mut lumps,
                _ => return unknown_parameter(name, "len on Y and P; l and n on U"),
            };
            *field = Some(self.constant_of(name, &mut cursor)?);
        }
        if letter == b'u' {
            self.ladder(model, &nodes, &mut card, length.unwrap_or(1.0), lumps, cursor)?;
        } else {
            let of_model = card.take(if letter == b'o' { "len" } else { "length" }, length)?;
            let line = totals(&mut card, conductors, length.unwrap_or(of_model))?;
            self.push_element(cursor.span, ElementKind::LossyLine(Box::new(line)), &nodes, false)?;
        }
        OF_CONVOLUTION.iter().chain(&FLAGS).for_each(|name| drop(card.list(name)));
        card.refuse_rest().map(|()| true)
    }

    /// SPICE's lumps for an RC line, which grow by the factor `k` towards its middle.
    fn ladder(
        &mut self,
        model: Token,
        nodes: &[NodeId],
        card: &mut ListModel,
        length: f64,
        lumps: Option<f64>,
        cursor: Cursor,
    ) -> Result<()> {
        let (k, highest) = (card.take("k", 1.5)?, card.take("fmax", 1e9)?);
        let (ohms, farads) =
            (length * card.take("rperl", 1e3)?, length * card.take("cperl", 1e-12)?);
        if card.take("isperl", 0.0)? != 0.0 {
            return card
                .span
                .error("the diodes of a URC are not supported", "write its lumps as cards");
        }
        card.list("rsperl");
        let reach = std::f64::consts::TAU * highest * ohms * farads;
        let needed =
            if reach < 35.0 { 3.0 } else { (reach * (1.0 - 1.0 / k).powi(2)).log(k).max(3.0) };
        let lumps = lumps.unwrap_or(needed).floor();
        if !(k > 1.0 && ohms > 0.0 && farads >= 0.0 && (1.0..=MOST_LUMPS).contains(&lumps)) {
            let remedy = format!(
                "give k > 1, a positive length and resistance, and 1 to {MOST_LUMPS} lumps"
            );
            return model.span.error("these values describe no RC line", remedy);
        }
        let mut ohms = ohms * (k - 1.0) / (2.0 * k.powf(lumps) - 2.0);
        let mut farads = farads * (k - 1.0) / (k.powf(lumps - 1.0) * (k + 1.0) - 2.0);
        let (mut ends, plain) = ([nodes[0], nodes[1]], |value| Passive { value, details: None });
        for left in (0..lumps as usize).rev() {
            let first = self.hidden_node(cursor.span);
            let inner = [first, if left == 0 { first } else { self.hidden_node(cursor.span) }];
            for side in 0..2 {
                self.push_element(
                    cursor.span,
                    ElementKind::Resistor(plain(ohms)),
                    &[ends[side], inner[side]],
                    true,
                )?;
                if side == 0 || left > 0 {
                    self.push_element(
                        cursor.span,
                        ElementKind::Capacitor(plain(farads)),
                        &[inner[side], nodes[2]],
                        true,
                    )?;
                }
            }
            (ends, ohms, farads) = (inner, k * ohms, k * farads);
        }
        Ok(())
    }
}

/// The matrices of the whole line, from their upper triangles for each unit of `length`.
fn totals(card: &mut ListModel, conductors: usize, length: f64) -> Result<LossyLine> {
    let mut matrix = |name| -> Result<Vec<f64>> {
        let triangle = card.each(name, conductors * (conductors + 1) / 2, 0.0)?;
        let entry = |index: usize| {
            let (i, j) = (index / conductors, index % conductors);
            let (row, column) = (i.min(j), i.max(j));
            length * triangle[row * (2 * conductors - row - 1) / 2 + column]
        };
        let matrix: Vec<_> = (0..conductors * conductors).map(entry).collect();
        if length < 0.0 || matrix.iter().step_by(conductors + 1).any(|&own| own < 0.0) {
            return card.span.error(format!("`{name}` or the length is negative"), "correct it");
        }
        Ok(matrix)
    };
    Ok(LossyLine {
        conductors,
        resistance: matrix("r")?,
        inductance: matrix("l")?,
        conductance: matrix("g")?,
        capacitance: matrix("c")?,
    })
}
