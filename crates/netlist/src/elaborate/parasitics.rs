//! Puts the wires of a SPEF file between the cells of a design.
//!
//! A net is known by its pins and not by its name, which each tool of a flow chooses anew.

use super::Elaborator;
use crate::diagnostic::Result;
use crate::read::cursor::Token;
use crate::read::spef::{self, Net, Place, Spef, plain};
use crate::{ElementKind, NodeId, Passive, Span};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// The most nets that a warning names.
const NAMED: usize = 10;

/// A file, with the option that names it and the definition that it is for.
pub(super) struct Annotation {
    spef: Spef,
    span: Span,
    definition: usize,
}

/// The nodes on the wires' far ends, by the card of an instance and the position of its pin.
pub(super) type Rewired = FxHashMap<(Span, usize), NodeId>;

/// The node that the netlist has at each port and pin, and the pin's card and position.
type Terminals = FxHashMap<Place, (NodeId, Option<(Span, usize)>)>;

impl<'a> Elaborator<'a> {
    /// Reads the files that the options name.
    pub(super) fn read_parasitics(&mut self) -> Result<()> {
        for (option, name) in std::mem::take(&mut self.spef_files) {
            let (path, file) = self.open_file(name)?;
            let spef = spef::parse(&file.text).map_err(|(line, cause)| {
                name.span
                    .fault(format!("{}:{line}: {cause}", path.display()), "check the SPEF file")
            })?;
            let mut definitions = self.outline.definitions.iter();
            let named =
                definitions.position(|x| plain(x.name) == spef.design && !x.elements.is_empty());
            let annotation = Annotation { spef, span: option, definition: named.unwrap_or(0) };
            // As with any option, the last one counts.
            self.annotations.retain(|earlier| earlier.definition != annotation.definition);
            self.annotations.push(Rc::new(annotation));
        }
        Ok(())
    }

    /// A design that is never expanded would leave its file unused.
    pub(super) fn check_parasitics(&self) -> Result<()> {
        let is_used = |annotation: &&Rc<Annotation>| {
            let span = self.outline.definitions[annotation.definition].span;
            self.out.scopes.iter().any(|scope| scope.definition == span)
        };
        self.annotations.iter().find(|x| !is_used(x)).map_or(Ok(()), |unused| {
            let cause = format!("the deck has no instance of the design `{}`", unused.spef.design);
            unused.span.error(cause, "add one, or leave out its SPEF file")
        })
    }

    /// Adds the wires of the current instance, if it has a file.
    pub(super) fn annotate(&mut self) -> Result<()> {
        let index = self.frame().index;
        let Some(annotation) = self.annotations.iter().find(|x| x.definition == index).cloned()
        else {
            return Ok(());
        };
        let (Annotation { spef, span, .. }, terminals) =
            (&*annotation, self.terminals(&annotation.spef)?);
        let (mut nodes, mut matched, mut unmatched) =
            (FxHashMap::default(), Vec::new(), Vec::new());
        let mut taken = FxHashSet::default();
        for net in &spef.nets {
            let mut found =
                net.connections.iter().map(|(place, _)| terminals.get(place).map(|x| x.0));
            // The bench may tie several ports to one node, but nothing else can be two nets.
            let has_port = net.connections.iter().any(|(place, _)| place.1.is_none());
            match found.next().flatten().filter(|&first| found.all(|other| other == Some(first))) {
                Some(node) if taken.insert(node) || has_port => {
                    self.place_net(net, node, &terminals, &mut nodes);
                    matched.push(net);
                }
                _ => unmatched.push(net.name.as_str()),
            }
        }
        let remedy = "the file must be of this netlist, whose cells are X cards of one level";
        if matched.is_empty() {
            return span
                .error(format!("no net of the SPEF file of `{}` matches", spef.design), remedy);
        }
        if !unmatched.is_empty() {
            let (count, all, named) = (
                unmatched.len(),
                spef.nets.len(),
                unmatched[..unmatched.len().min(NAMED)].join(", "),
            );
            let more = if count > NAMED { ", …" } else { "" };
            self.warn(*span, format!("{count} of {all} nets of the SPEF file do not match, and get no wires: {named}{more}"), remedy);
        }
        // Both of its nets list a coupling capacitor.
        let mut owners = FxHashMap::default();
        for (number, net) in matched.into_iter().enumerate() {
            let node = |place: &Place| {
                nodes
                    .get(place)
                    .copied()
                    .or(terminals.get(place).map(|x| x.0))
                    .unwrap_or(NodeId::GROUND)
            };
            let plain = |value| Passive { value, details: None };
            if net.branches.iter().all(|branch| branch.letter != b'c') {
                let ends = [node(&net.connections[0].0), NodeId::GROUND];
                self.push_element(*span, ElementKind::Capacitor(plain(net.farads)), &ends, true)?;
            }
            for branch in &net.branches {
                let ends = [node(&branch.from), branch.to.as_ref().map_or(NodeId::GROUND, node)];
                let pair =
                    branch.to.as_ref().map(|to| (to.min(&branch.from), to.max(&branch.from)));
                let kind = match branch.letter {
                    _ if ends[0] == ends[1] => continue,
                    b'c' if branch.value == 0.0 => continue,
                    b'c' if pair
                        .is_some_and(|pair| *owners.entry(pair).or_insert(number) != number) =>
                    {
                        continue;
                    }
                    b'c' => ElementKind::Capacitor,
                    b'r' => ElementKind::Resistor,
                    _ => ElementKind::Inductor,
                };
                self.push_element(*span, kind(plain(branch.value)), &ends, true)?;
            }
        }
        Ok(())
    }

    fn terminals(&mut self, spef: &Spef) -> Result<Terminals> {
        let (level, definition) = (self.level(), self.frame().definition);
        let (mut terminals, mut nets) = (Terminals::default(), FxHashMap::default());
        for &(guard, card) in &definition.elements {
            if self.stream.letter(card.span) != b'x' || !self.is_active(level, guard)? {
                continue;
            }
            let mut cursor = self.stream.cursor(card);
            let name = cursor.expect_word("an instance's name")?;
            let (pins, _, (_, index)) = self.connections(name, &mut cursor)?;
            for (position, (pin, net)) in
                self.outline.definitions[index].pin_names.iter().zip(pins).enumerate()
            {
                let Some(Token { text, .. }) = net else { continue };
                nets.insert(plain(text), text);
                let terminal = (self.node(text), Some((card.span, position)));
                // The X is SPICE's, and may or may not be part of the cell's own name.
                terminals.entry((plain(name.text), Some(plain(pin)))).or_insert(terminal);
                terminals.insert((plain(&name.text[1..]), Some(plain(pin))), terminal);
            }
        }
        nets.extend(definition.pin_names.iter().map(|&pin| (plain(pin), pin)));
        for (port, _) in
            spef.nets.iter().flat_map(|net| &net.connections).filter(|x| x.0.1.is_none())
        {
            if let Some(name) = nets.get(&port.0) {
                terminals.insert(port.clone(), (self.node(name), None));
            }
        }
        Ok(terminals)
    }

    /// Gives a node to each place of `net`. Its `own` node stays at its port, or else at its driver,
    /// and wherever no resistor leads to from there.
    fn place_net<'s>(
        &mut self,
        net: &'s Net,
        own: NodeId,
        terminals: &Terminals,
        nodes: &mut FxHashMap<&'s Place, NodeId>,
    ) {
        let mut neighbours: FxHashMap<&Place, Vec<&Place>> = FxHashMap::default();
        for branch in net.branches.iter().filter(|branch| branch.letter != b'c') {
            if let Some(to) = &branch.to {
                neighbours.entry(&branch.from).or_default().push(to);
                neighbours.entry(to).or_default().push(&branch.from);
            }
        }
        let mut roots: Vec<_> = net.connections.iter().collect();
        roots.sort_by_key(|(place, drives)| (place.1.is_some(), !drives));
        let ends = net.branches.iter().flat_map(|branch| branch.to.iter().chain([&branch.from]));
        for root in
            roots.into_iter().map(|root| &root.0).chain(ends.filter(|place| place.0 == net.name))
        {
            let mut open = Vec::from_iter((!nodes.contains_key(root)).then_some(root));
            while let Some(place) = open.pop() {
                if nodes.contains_key(place) {
                    continue;
                }
                let node = match place {
                    (owner, Some(pin)) if place != root => self.node(&format!("{owner}:{pin}")),
                    _ => own,
                };
                nodes.insert(place, node);
                self.rewired.extend(terminals.get(place).and_then(|x| x.1).map(|pin| (pin, node)));
                open.extend(neighbours.get(place).into_iter().flatten());
            }
        }
    }
}
