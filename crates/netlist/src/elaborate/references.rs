//! Names of nodes and elements, and the references to them that wait for the whole circuit.

use super::Elaborator;
use crate::diagnostic::Result;
use crate::read::cursor::Token;
use crate::{ElementId, ElementKind, NodeId, Probe, ScopeId, Span};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(super) struct References {
    /// For each instance, its definition and where its nodes start in `bound`.
    bindings: Vec<(usize, usize)>,
    bound: Vec<NodeId>,
    /// Instances by path. Like `elements`, it is filled only when a name is looked up.
    scopes: FxHashMap<String, ScopeId>,
    scopes_indexed: usize,
    elements: FxHashMap<String, ElementId>,
    /// How many elements have been searched for each first letter.
    elements_indexed: FxHashMap<u8, usize>,
    /// Full names of sensed elements. Until resolved, an `ElementId` in a kind indexes this.
    sensed: Vec<Sensed>,
    /// Nodes that an expression named before anything connected to them.
    sensed_nodes: Vec<(NodeId, Span)>,
}

/// An element that another one names.
struct Sensed {
    /// The element itself, if it has no name to be found by.
    known: Option<ElementId>,
    path: String,
    span: Span,
    /// The terminal's letter, if not the first pin is meant.
    terminal: Option<u8>,
    /// That of the reader's instance; none if the element is meant, and not its current.
    multiplier: Option<f64>,
}

impl References {
    pub fn bind(&mut self, definition: usize, nodes: &[NodeId]) {
        self.bindings.push((definition, self.bound.len()));
        self.bound.extend(nodes);
    }

    /// A stand-in for the current of the implied source that will be element `index`.
    pub fn stand_in_for(&mut self, index: usize, span: Span) -> ElementId {
        let known = Some(ElementId(index as u32));
        self.sensed.push(Sensed {
            known,
            path: String::new(),
            span,
            terminal: None,
            multiplier: None,
        });
        ElementId(self.sensed.len() as u32 - 1)
    }

    pub fn require_connection(&mut self, node: NodeId, span: Span) {
        self.sensed_nodes.push((node, span));
    }

    fn pin(&self, scope: ScopeId, position: usize) -> NodeId {
        self.bound[self.bindings[scope.index() - 1].1 + position]
    }
}

/// Whether the solver has an unknown for the element's current.
pub(super) fn has_branch(kind: &ElementKind) -> bool {
    use ElementKind::*;
    matches!(kind, VoltageSource(_) | Inductor(_) | Vcvs(_) | Ccvs { .. } | BehaviouralVoltage(_))
}

impl<'a> Elaborator<'a> {
    /// The node that `name` means in the current instance, added if it is new.
    pub(super) fn node(&mut self, name: &str) -> NodeId {
        if self.reading.is_ground(name) {
            return NodeId::GROUND;
        }
        let frame = &self.frames[self.frames.len() - 1];
        let (node, scope) = if frame.scope.0 == 0 || self.is_global(name) {
            (self.out.node_names.intern(name), ScopeId(0))
        } else if let Some(&position) = frame.definition.pins.get(name) {
            return self.references.pin(frame.scope, position);
        } else {
            self.name_buffer.clear();
            self.name_buffer.extend([&frame.prefix, name]);
            (self.out.node_names.intern(&self.name_buffer), frame.scope)
        };
        if node as usize == self.out.node_scopes.len() {
            self.out.node_scopes.push(scope);
        }
        NodeId(node)
    }

    fn is_global(&self, node: &str) -> bool {
        self.outline.globals.contains(node) || node.starts_with("$g_")
    }

    /// A node that an element's expression reads.
    pub(super) fn sensed_node(&mut self, name: Token) -> NodeId {
        let known = self.out.node_count();
        let node = self.node(name.unquoted().text);
        if node.index() >= known {
            self.references.sensed_nodes.push((node, name.span));
        }
        node
    }

    /// A node that a request names; a subcircuit's pin stands for the node on it.
    pub(super) fn existing_node(&mut self, name: Token) -> Result<NodeId> {
        let name = name.unquoted();
        if self.reading.is_ground(name.text) {
            return Ok(NodeId::GROUND);
        }
        let prefix = if self.is_global(name.text) { "" } else { &self.frame().prefix };
        let path = [prefix, name.text].concat();
        // Xyce separates the levels with colons.
        [path.clone(), path.replace(':', ".")]
            .iter()
            .find_map(|path| {
                self.out.node_names.find(path).map(NodeId).or_else(|| self.pin_node(path))
            })
            .ok_or_else(|| {
                let remedy = "check the name; a node within an instance is `x1.name`";
                name.span.fault(format!("there is no node `{path}`"), remedy)
            })
    }

    fn pin_node(&mut self, path: &str) -> Option<NodeId> {
        let (instance, pin) = path.rsplit_once('.')?;
        let references = &mut self.references;
        for scope in (references.scopes_indexed..self.out.scopes.len()).map(|x| ScopeId(x as u32)) {
            references.scopes.insert(self.out.scope_path(scope), scope);
        }
        references.scopes_indexed = self.out.scopes.len();
        let scope = *references.scopes.get(instance)?;
        let definition = references.bindings[scope.index().checked_sub(1)?].0;
        Some(references.pin(scope, *self.outline.definitions[definition].pins.get(pin)?))
    }

    /// The element that `name` means in the current instance, among those expanded so far.
    pub(super) fn existing_element(&mut self, name: &str) -> Option<ElementId> {
        self.find_element(&[&self.frame().prefix, name.trim_matches('"')].concat())
    }

    /// Takes `x1.vdd`, ngspice's `v.x1.vdd` and Xyce's `x1:vdd`.
    fn find_element(&mut self, path: &str) -> Option<ElementId> {
        let dotted = path.replace(':', ".");
        let bare = path.split_once('.').filter(|parts| parts.0.len() == 1).map(|parts| parts.1);
        [path, &dotted].into_iter().chain(bare).find_map(|path| {
            // An instance's own name may hold a dot, so any part may be the element's.
            for letter in path.split('.').filter_map(|part| part.bytes().next()) {
                self.index_elements(letter);
            }
            self.references.elements.get(path).copied()
        })
    }

    fn index_elements(&mut self, letter: u8) {
        let indexed = self.references.elements_indexed.entry(letter).or_default();
        for (index, element) in self.out.elements.iter().enumerate().skip(*indexed) {
            if self.stream.letter(element.span) == letter && !element.is_implied {
                let name = self.out.element_name(element);
                let path = if element.scope.0 == 0 { name } else { name[2..].into() };
                self.references.elements.insert(path, ElementId(index as u32));
            }
        }
        *indexed = self.out.elements.len();
    }

    /// A stand-in for an element that may come later in the deck, and whose current is read.
    pub(super) fn sensed_element(&mut self, name: Token) -> ElementId {
        self.stand_in(name, None, true)
    }

    pub(super) fn stand_in(
        &mut self,
        name: Token,
        terminal: Option<u8>,
        is_read: bool,
    ) -> ElementId {
        let path = [&self.frame().prefix, name.unquoted().text].concat();
        let multiplier = is_read.then_some(self.frame().multiplier);
        self.references.sensed.push(Sensed {
            known: None,
            path,
            span: name.span,
            terminal,
            multiplier,
        });
        ElementId(self.references.sensed.len() as u32 - 1)
    }

    /// Replaces every stand-in with its element.
    pub(super) fn resolve_references(&mut self) -> Result<()> {
        self.check_sensed_nodes()?;
        let sensed = std::mem::take(&mut self.references.sensed);
        if sensed.is_empty() {
            return Ok(());
        }
        let mut targets = Vec::with_capacity(sensed.len());
        for &Sensed { known, ref path, span, terminal, multiplier } in &sensed {
            let Some(target) = known.or_else(|| self.find_element(path)) else {
                let remedy = "name an element of the same subcircuit";
                return span.error(format!("there is no element `{path}`"), remedy);
            };
            let element = &self.out.elements[target.index()];
            let is_plain = has_branch(&element.kind) && terminal.is_none();
            targets.push(match multiplier {
                None if self.varies(target) => {
                    let cause = format!("`{path}` is not constant, so it cannot be coupled");
                    return span.error(cause, "write the coupling into its `flux=`");
                }
                Some(multiplier) if !is_plain || multiplier != element.multiplier => {
                    self.ammeter(target, terminal, multiplier, span)?
                }
                _ => target,
            });
        }
        let resolve = |stand_in: &mut ElementId| *stand_in = targets[stand_in.index()];
        let resolved = |mut probe| {
            if let Probe::Current(element) = &mut probe {
                resolve(element);
            }
            probe
        };
        for element in &mut self.out.elements {
            use ElementKind::*;
            match &mut element.kind {
                Coupling { inductors, .. } => inductors.iter_mut().for_each(resolve),
                Cccs { control, .. } | Ccvs { control, .. } => resolve(control),
                Switch(switch) => switch.control.iter_mut().for_each(resolve),
                BehaviouralVoltage(expression)
                | BehaviouralCurrent(expression)
                | BehaviouralCharge(expression)
                | BehaviouralCapacitance(expression)
                | Induction { expression, .. } => expression.map_inputs(resolved),
                _ => {}
            }
        }
        self.out.delayed.iter_mut().for_each(|delayed| delayed.expression.map_inputs(resolved));
        Ok(())
    }

    fn check_sensed_nodes(&self) -> Result<()> {
        if self.references.sensed_nodes.is_empty() {
            return Ok(());
        }
        let mut connected = vec![false; self.out.node_count()];
        for node in &self.out.pins {
            connected[node.index()] = true;
        }
        match self.references.sensed_nodes.iter().find(|sensed| !connected[sensed.0.index()]) {
            Some(&(node, span)) => {
                let cause = format!("nothing connects to node `{}`", self.out.node_name(node));
                span.error(cause, "check the node's name")
            }
            None => Ok(()),
        }
    }
}
