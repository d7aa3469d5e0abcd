//! The connections on an A card.

use super::Elaborator;
use crate::diagnostic::Result;
use crate::expression::tape::{Tape, Term};
use crate::read::cursor::Token;
use crate::{ElementKind, NodeId, Probe};

/// What a block reads or drives.
#[derive(Clone, Copy)]
pub(super) enum Port<'a> {
    Voltage([NodeId; 2]),
    /// It flows through the block from the first node to the second.
    Current([NodeId; 2]),
    /// The block reads the voltage and passes a current.
    Conductance([NodeId; 2]),
    /// The current of this source.
    Sensed(Token<'a>),
}

/// `word`, with each bracket as a word of its own.
fn pieces<'a>(word: Token<'a>) -> impl Iterator<Item = Token<'a>> {
    let mut rest = word;
    std::iter::from_fn(move || {
        let length = rest.text.find(['[', ']']).map_or(rest.text.len(), |at| at.max(1));
        let (text, after) = rest.text.split_at(length);
        let piece = Token { text, ..rest };
        rest = Token { text: after, span: rest.span.after(length) };
        (length > 0).then_some(piece)
    })
}

impl<'a> Elaborator<'a> {
    /// One list of ports for each of `defaults`, the types that they have unless `words` say.
    pub(super) fn ports(
        &mut self,
        name: Token,
        words: &[Token<'a>],
        defaults: &[&str],
    ) -> Result<Vec<Vec<Port<'a>>>> {
        let mut words = words.iter().copied().flat_map(pieces);
        let misfit = || {
            let remedy =
                format!("give it {} connections, with several nodes in `[ ]`", defaults.len());
            name.span
                .fault(format!("the connections of `{}` do not fit its model", name.text), remedy)
        };
        let mut connections = Vec::new();
        for &default in defaults {
            let (mut ports, mut of_list, mut own) = (Vec::new(), None, None);
            while ports.is_empty() || of_list.is_some() {
                let word = words.next().ok_or_else(misfit)?;
                match word.text {
                    "[" => of_list = Some(own.take().unwrap_or(default)),
                    "]" => of_list = None,
                    kind if kind.starts_with('%') => own = Some(kind),
                    _ => {
                        let kind = own.take().or(of_list).unwrap_or(default);
                        let second = kind.ends_with('d').then(|| words.next().ok_or_else(misfit));
                        ports.push(self.typed_port(kind, word, second.transpose()?)?);
                    }
                }
            }
            connections.push(ports);
        }
        words.next().map_or(Ok(connections), |_| Err(misfit()))
    }

    fn typed_port(
        &mut self,
        kind: &str,
        first: Token<'a>,
        second: Option<Token>,
    ) -> Result<Port<'a>> {
        let port = match kind {
            "%v" | "%vd" => Port::Voltage,
            "%i" | "%id" => Port::Current,
            "%g" | "%gd" => Port::Conductance,
            "%vnam" => return Ok(Port::Sensed(first)),
            _ => {
                let cause = format!("a port of the type `{kind}` is not supported");
                return first.span.error(cause, "use %v, %vd, %i, %id, %g, %gd or %vnam");
            }
        };
        Ok(port([self.node(first.text), second.map_or(NodeId::GROUND, |x| self.node(x.text))]))
    }

    /// What the block `name` reads at `port`.
    pub(super) fn input_at(&mut self, port: Port, name: Token, tape: &mut Tape) -> Result<Term> {
        Ok(match port {
            Port::Voltage(nodes) | Port::Conductance(nodes) => {
                for node in nodes.into_iter().filter(|&node| node != NodeId::GROUND) {
                    self.references.require_connection(node, name.span);
                }
                tape.voltage(nodes[0], nodes[1])
            }
            Port::Sensed(source) => tape.input(Probe::Current(self.sensed_element(source))),
            Port::Current(nodes) => {
                let ammeter = self.references.stand_in_for(self.out.elements.len(), name.span);
                self.push_element(
                    name.span,
                    ElementKind::VoltageSource(Box::default()),
                    &nodes,
                    true,
                )?;
                tape.input(Probe::Current(ammeter))
            }
        })
    }
}
