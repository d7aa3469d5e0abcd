//! Expands subcircuit instances and hands each card to its reader.

use super::Elaborator;
use super::parameters::{Extra, Frame, Slot};
use crate::diagnostic::Result;
use crate::read::cursor::{Cursor, Token};
use crate::read::keyword::Keyword;
use crate::read::number::number;
use crate::{Element, ElementKind, NodeId, Passive, Scope, ScopeId, Span, limits};
use rustc_hash::FxBuildHasher;
use std::collections::HashSet;
use std::hash::BuildHasher;

impl<'a> Elaborator<'a> {
    /// Adds the elements and requests of the current instance.
    pub(super) fn expand(&mut self) -> Result<()> {
        let (level, index, definition) =
            (self.level(), self.frame().index, self.frame().definition);
        let check_names = !definition.branches.is_empty() || self.names_checked.insert(index);
        self.annotate()?;
        let mut names = Vec::new();
        for (position, &(guard, card)) in definition.elements.iter().enumerate() {
            self.expanded_cards += 1;
            if self.expanded_cards > limits::EXPANDED_CARDS {
                return card
                    .span
                    .past_limit(limits::EXPANDED_CARDS, "expanded elements and instances");
            }
            if self.out.node_names.bytes() > limits::NODE_NAME_BYTES {
                return card.span.past_limit(limits::NODE_NAME_BYTES, "bytes of node names");
            }
            if !self.is_active(level, guard)? {
                continue;
            }
            let mut cursor = self.stream.cursor(self.added.as_amended(card, &self.frame().prefix));
            let name = cursor.expect_word("an element's name")?;
            if check_names {
                names.push(FxBuildHasher.hash_one(name.text) << 32 | position as u64);
            }
            self.element(name, cursor)?;
        }
        self.refuse_duplicates(names)?;
        self.connect()?;
        self.read_directives()
    }

    /// Joins the nodes of each `.connect` card by a resistor of 0 Ω.
    fn connect(&mut self) -> Result<()> {
        let cards =
            self.frame().definition.directives.iter().filter(|card| card.1 == Keyword::Connect);
        for &(guard, _, mut cursor) in cards {
            if !self.is_active(self.level(), guard)? {
                continue;
            }
            let first = self.node(cursor.expect_word("a node")?.text);
            while let Some(other) = cursor.word() {
                let (short, ends) =
                    (Passive { value: 0.0, details: None }, [first, self.node(other.text)]);
                self.push_element(cursor.span, ElementKind::Resistor(short), &ends, true)?;
            }
        }
        Ok(())
    }

    /// Each entry has a name's hash above its card's position. Sorting these is several times
    /// faster than a set of millions of names.
    fn refuse_duplicates(&self, mut names: Vec<u64>) -> Result<()> {
        names.sort_unstable();
        let cards = &self.frame().definition.elements;
        let name = |&entry: &u64| self.stream.cursor(cards[entry as u32 as usize].1).word();
        for group in names.chunk_by(|a, b| a >> 32 == b >> 32).filter(|group| group.len() > 1) {
            let mut seen = HashSet::new();
            if let Some(again) = group.iter().filter_map(name).find(|x| !seen.insert(x.text)) {
                let cause = format!("duplicate name `{}`", again.text);
                return again.span.error(cause, "rename one of the two");
            }
        }
        Ok(())
    }

    fn element(&mut self, name: Token<'a>, mut cursor: Cursor<'a>) -> Result<()> {
        let first_pin = self.out.pins.len();
        let letter = self.stream.letter(cursor.span);
        let (kind, multiplier) = match letter {
            b'x' => return self.instance(name, cursor),
            b'm' | b'd' | b'q' | b'r' | b'c' if self.names_subcircuit(cursor)? => {
                return self.instance(name, cursor);
            }
            b'k' => return self.coupling(cursor),
            b'a' => return self.block(name, cursor),
            b'o' | b'p' | b'u' | b'y' if self.lossy_line(letter, cursor)? => return Ok(()),
            b'r' | b'c' | b'l' => self.passive(letter, name, &mut cursor)?,
            b'v' | b'i' => self.independent_source(letter, &mut cursor)?,
            b'e' | b'f' | b'g' | b'h' => self.controlled_source(letter, &mut cursor)?,
            b'b' => self.behavioural_source(&mut cursor)?,
            b's' | b'w' => self.switch(letter, &mut cursor)?,
            b't' => self.line(&mut cursor)?,
            b'd' | b'm' | b'q' | b'j' | b'z' | b'n' => self.device(letter, name, &mut cursor)?,
            _ => return unsupported(letter, name),
        };
        cursor.expect_end()?;
        let multiplier = multiplier * self.frame().multiplier;
        if !(multiplier > 0.0 && multiplier.is_finite()) {
            return name.span.error("the multiplier `m` is not positive", "use m > 0");
        }
        self.out.elements.push(Element {
            span: cursor.span,
            scope: self.frame().scope,
            first_pin: first_pin as u32,
            pin_count: (self.out.pins.len() - first_pin) as u32,
            multiplier,
            kind,
            is_implied: false,
        });
        Ok(())
    }

    /// Adds one of the elements that a card of the current instance stands for.
    pub(super) fn push_element(
        &mut self,
        span: Span,
        kind: ElementKind,
        nodes: &[NodeId],
        is_implied: bool,
    ) -> Result<()> {
        if self.out.elements.len() >= limits::EXPANDED_CARDS {
            return span.past_limit(limits::EXPANDED_CARDS, "expanded elements and instances");
        }
        let (scope, multiplier) = (self.frame().scope, self.frame().multiplier);
        let (first_pin, pin_count) = (self.out.pins.len() as u32, nodes.len() as u32);
        self.out.pins.extend(nodes);
        self.out.elements.push(Element {
            span,
            scope,
            first_pin,
            pin_count,
            multiplier,
            kind,
            is_implied,
        });
        Ok(())
    }

    /// A new node within the element at `span`, which no result shows.
    pub(super) fn hidden_node(&mut self, span: Span) -> NodeId {
        let node =
            self.node(&format!("{} node {}", self.out.sources.word(span), self.out.node_count()));
        self.out.lead_nodes.push(node);
        node
    }

    /// Reads `count` nodes of the element in hand.
    pub(super) fn read_pins(&mut self, cursor: &mut Cursor<'a>, count: usize) -> Result<()> {
        for found in 0..count {
            let Some(name) = cursor.positional() else {
                let element = self.out.sources.word(cursor.span);
                let cause = format!("`{element}` has too few nodes ({found})");
                return cursor.here().error(cause, "add the missing nodes");
            };
            self.note_ground(name.text, name.span);
            let node = self.node(name.text);
            self.out.pins.push(node);
        }
        Ok(())
    }

    /// The two nodes read last.
    pub(super) fn last_pins(&self) -> (NodeId, NodeId) {
        let pins = &self.out.pins;
        (pins[pins.len() - 2], pins[pins.len() - 1])
    }

    /// In CDL a device names what a kit defines as a subcircuit.
    fn names_subcircuit(&mut self, mut cursor: Cursor<'a>) -> Result<bool> {
        if !self.stream.is_cdl(cursor.span) {
            return Ok(false);
        }
        let Some(last) = std::iter::from_fn(|| cursor.positional()).skip(2).last() else {
            return Ok(false);
        };
        Ok(self.declaration(last, |x| &x.subcircuits)?.is_some() && !self.is_model(last)?)
    }

    /// The net on each pin of an instance, and its subcircuit's name, level and definition.
    pub(super) fn connections(
        &mut self,
        name: Token,
        cursor: &mut Cursor<'a>,
    ) -> Result<Connections<'a>> {
        let mut nets: Vec<_> = std::iter::from_fn(|| cursor.positional()).collect();
        let are_named = nets.pop_if(|word| word.text == "$pins").is_some();
        let Some(mut callee) = nets.pop() else { return cursor.missing("a subcircuit's name") };
        // CDL puts a slash between the nodes and the subcircuit.
        nets.pop_if(|net| net.text == "/");
        callee.text = callee.text.strip_prefix('/').unwrap_or(callee.text);
        let Some((level, index)) = self.declaration(callee, |x| &x.subcircuits)? else {
            let remedy = "define it with `.subckt`, or include the file that does";
            return callee.span.error(format!("unknown subcircuit `{}`", callee.text), remedy);
        };
        let definition = &self.outline.definitions[index];
        let mut nets: Vec<_> = nets.into_iter().map(Some).collect();
        if are_named && nets.is_empty() {
            nets.resize(definition.pin_names.len(), None);
            while let Some(&position) = cursor.peek().and_then(|pin| definition.pins.get(pin)) {
                cursor.word();
                cursor.take_mark(b'=');
                nets[position] = Some(cursor.expect_word("a net")?);
            }
            if let Some(pin) = { *cursor }
                .word()
                .filter(|x| x.text != "m" && !definition.parameters.contains_key(x.text))
            {
                let cause = format!("subcircuit `{}` has no pin `{}`", callee.text, pin.text);
                return pin
                    .span
                    .error(cause, format!("connect: {}", definition.pin_names.join(" ")));
            }
        }
        if nets.len() != definition.pin_names.len() {
            let (given, wanted) = (nets.len(), definition.pin_names.len());
            let cause = format!(
                "`{}` has {given} nodes, but subcircuit `{}` has {wanted} pins",
                name.text, callee.text
            );
            return name.span.error(cause, format!("connect: {}", definition.pin_names.join(" ")));
        }
        Ok((nets, callee, (level, index)))
    }

    fn instance(&mut self, name: Token<'a>, mut cursor: Cursor<'a>) -> Result<()> {
        let (nets, callee, (enclosing, index)) = self.connections(name, &mut cursor)?;
        if self.level() == limits::NESTING {
            let of = format!("nested subcircuits; `{}` may be recursive", callee.text);
            return name.span.past_limit(limits::NESTING, &of);
        }
        let mut frame = Frame::new(self.outline, index);
        let definition = frame.definition;
        let siblings = &self.frames[enclosing].definition.subcircuits[callee.text];
        // An extractor writes empty stand-ins for the cells of a library.
        if let [(None, _), (None, second), ..] = siblings[..]
            && !self.outline.definitions[second].elements.is_empty()
        {
            let cause = format!("subcircuit `{}` is defined again; the first counts", callee.text);
            self.warn(self.outline.definitions[second].span, cause, "remove or rename one");
        }
        let node = |(position, net): (usize, Option<Token>)| match (
            self.rewired.remove(&(cursor.span, position)),
            net,
        ) {
            (Some(node), _) => node,
            (None, Some(net)) => self.node(net.text),
            // A pin that `$PINS` leaves out is open, unless it is global.
            (None, None) => match definition.pin_names[position] {
                pin if self.outline.globals.contains(pin) => self.node(pin),
                pin => self.node(&format!("{}:{pin}", name.text)),
            },
        };
        let nodes: Vec<_> = nets.into_iter().enumerate().map(node).collect();
        for (pin, &node) in definition.pin_names.iter().zip(&nodes) {
            if nodes[definition.pins[pin]] != node {
                let cause = format!("pin `{pin}` is listed twice, and given different nodes");
                return name.span.error(cause, "give each pin of the subcircuit its own name");
            }
            if self.outline.globals.contains(pin) || self.reading.is_ground(pin) {
                let shared = self.node(pin);
                if shared != node {
                    let cause =
                        format!("pin `{pin}` is a global node, so this connection is not made");
                    self.warn(name.span, cause, "rename the pin in the subcircuit");
                }
            }
        }
        let caller = self.frame();
        frame.enclosing = enclosing;
        frame.prefix = [&caller.prefix, name.text, "."].concat();
        frame.multiplier = caller.multiplier;
        frame.scope = ScopeId(self.out.scopes.len() as u32);
        let scope =
            Scope { parent: Some(caller.scope), span: name.span, definition: definition.span };
        self.out.scopes.push(scope);
        self.references.bind(index, &nodes);
        self.read_arguments(&mut frame, cursor)?;
        // As in ngspice, `alterparam` outranks a value on the X card.
        for (_, name, value) in self.added.local_parameters.iter().filter(|x| x.0 == callee.text) {
            if !frame.set(name, Slot::Known(*value)) {
                let cause =
                    format!("subcircuit `{}` has no parameter `{name}` to alter", callee.text);
                return definition.span.error(cause, "correct the name after `alterparam`");
            }
        }
        let (key, caller) = (self.memo_key(cursor.span), self.frame().environment);
        let is_repeat = self.memo.enter(key, caller, &mut frame);
        self.frames.push(frame);
        self.expand()?;
        // A repeat looks up no parameter, so it cannot tell which are unused.
        let Some(frame) = self.frames.pop().filter(|_| !is_repeat) else { return Ok(()) };
        self.memo.leave(key, &frame);
        for Extra { name, .. } in frame.extras.into_iter().filter(|extra| !extra.used) {
            if self.lacking.insert((index, name.text)) {
                let cause =
                    format!("subcircuit `{}` has no parameter `{}`", callee.text, name.text);
                self.warn(name.span, cause, "correct the name, or remove it");
            }
        }
        Ok(())
    }

    /// As in ngspice, `m` multiplies the instance unless the subcircuit has a parameter `m`.
    fn read_arguments(&mut self, frame: &mut Frame<'a>, mut cursor: Cursor<'a>) -> Result<()> {
        let mut is_plain = [false, false, true];
        while let Some((name, formula)) = cursor.assignment()? {
            if let Some(size) = ["l", "w", "nf"].iter().position(|&size| size == name.text) {
                is_plain[size] = number(formula.text).is_some();
            }
            if frame.set(name.text, Slot::Given(formula)) {
                continue;
            }
            let value = self.constant(formula)?;
            if name.text == "m" {
                if value <= 0.0 {
                    return name.span.error("the multiplier `m` is not positive", "use m > 0");
                }
                frame.multiplier *= value;
            }
            frame.extras.push(Extra { name, value, used: name.text == "m" });
        }
        frame.has_plain_size = is_plain == [true; 3];
        Ok(())
    }
}

type Connections<'a> = (Vec<Option<Token<'a>>>, Token<'a>, (usize, usize));

/// An element's kind with its own multiplier.
pub(super) type Parsed = Result<(ElementKind, f64)>;

fn unsupported(letter: u8, name: Token) -> Result<()> {
    let kind = match letter {
        b'y' => "Xyce's Y devices",
        b'u' => "digital primitives",
        _ => return name.unexpected("start a card with an element's letter, a comment with `*`"),
    };
    let cause = format!("`{}`: {kind} are not supported", name.text);
    name.span.error(cause, "replace it with a subcircuit of supported elements")
}
