//! What each element adds to the equations.

use super::library::{Library, inner_name, refusal};
use super::{GROUND, Kind, Lowering, Path, Wire, is_unknown};
use crate::behavioural::{Behaviour, Law, Quantity};
use crate::elements::{Device, Term};
use std::sync::Arc;
use wavelax_dae::Link;
use wavelax_devices::osdi::Timing;
use wavelax_devices::{Expansion, Instance, Part, Terminal, lumped};
use wavelax_netlist::{
    Diagnostic, Element, ElementId, ElementKind, Expression, ModelId, ParameterSetId, Passive,
    Probe, Switch,
};

pub(super) use wavelax_netlist::resistance;

/// A resistor of fewer ohms has its current as an unknown, since its conductance would leave
/// nothing of its neighbours' in their sum.
const STRAP_OHMS: f64 = 1e-5;

impl Lowering<'_> {
    pub(super) fn place_elements(&mut self, mut library: Library) -> Result<(), Diagnostic> {
        let description = self.description;
        description.delayed.iter().try_for_each(|call| self.remembered(call))?;
        let mut pins = Vec::new();
        for (id, element) in (0..).map(ElementId).zip(&description.elements) {
            if self.folded.replaces(description.nodes(element)) {
                continue;
            }
            pins.clear();
            pins.extend(description.nodes(element).iter().map(|&node| self.wire(node)));
            match self.sections.resistances.get(&id) {
                Some(ohms) => self.conductance([pins[0], pins[1]], ohms.recip()),
                None => self.place(id, element, &pins, &mut library)?,
            }
        }
        self.warnings.extend(library.warnings(description));
        for branch in std::mem::take(&mut self.folded.branches) {
            let ends = branch.ends.map(|node| self.wire(node));
            self.conductance(ends, branch.siemens);
            self.capacitance(ends, branch.farads);
        }
        let options = &description.options;
        for node in 0..self.unknowns.len() as Wire {
            if self.unknowns[node as usize].kind == Kind::Voltage {
                self.conductance([node, GROUND], options.rshunt.map_or(0.0, f64::recip));
                self.capacitance([node, GROUND], options.cshunt.unwrap_or(0.0));
            }
        }
        self.ground_islands();
        self.warn_of_active_couplings();
        Ok(())
    }

    fn place(
        &mut self,
        id: ElementId,
        element: &Element,
        pins: &[Wire],
        library: &mut Library,
    ) -> Result<(), Diagnostic> {
        let value = |passive: &Passive| self.description.value_of(passive);
        let m = element.multiplier;
        let pair = |first: usize| [pins[first], pins[first + 1]];
        let branch = self.branches.get(&id).copied();
        let own = branch.map(|branch| [branch, GROUND]);
        if let Some(branch) = branch {
            // Its current leaves the first node, and its equation starts as the voltage across it.
            self.transfer(pair(0), [branch, GROUND], m, 0.0);
            self.transfer([branch, GROUND], pair(0), 1.0, 0.0);
            self.links.extend(pair(0).map(|node| (node, branch, Link::Rigid)));
        }
        match (&element.kind, own) {
            (ElementKind::Resistor(resistor), _) => match resistance(value(resistor)) / m {
                ohms if ohms.abs() < STRAP_OHMS => self.strap(element, pair(0), ohms),
                _ => self.conductance(pair(0), m / resistance(value(resistor))),
            },
            (ElementKind::Capacitor(capacitor), _) => {
                self.capacitance(pair(0), m * value(capacitor));
                self.hold_start(element, capacitor, pair(0), 1.0);
            }
            (ElementKind::Inductor(inductor), Some(own)) => {
                self.transfer(own, own, 0.0, -value(inductor));
                self.starts.extend(inductor.initial_condition().map(|current| (own[0], current)));
                self.hold_start(element, inductor, own, -1.0);
            }
            (ElementKind::Induction { inductor, expression, is_flux }, _) => {
                let own = [self.current_of(*inductor, element)?, GROUND];
                let quantity = if *is_flux { Quantity::Charge } else { Quantity::Capacitance };
                self.formula(element, own, quantity, expression, -1.0)?
            }
            (ElementKind::Coupling { inductors, coefficient }, _) => {
                let henries =
                    inductors.map(|id| match &self.description.elements[id.index()].kind {
                        ElementKind::Inductor(inductor) => value(inductor),
                        _ => 0.0,
                    });
                let mutual = coefficient * (henries[0] * henries[1]).abs().sqrt();
                let (a, b) = (
                    self.current_of(inductors[0], element)?,
                    self.current_of(inductors[1], element)?,
                );
                // Each unknown is the current of one of `m` coils, which couple as one of L/m.
                let [of_a, of_b] =
                    inductors.map(|id| self.description.elements[id.index()].multiplier);
                let ratio = (of_b / of_a).sqrt();
                self.transfer([a, GROUND], [b, GROUND], 0.0, -mutual * ratio);
                self.transfer([b, GROUND], [a, GROUND], 0.0, -mutual / ratio);
                self.links.push((a, b, Link::Rigid));
            }
            (ElementKind::VoltageSource(source), Some(own)) => {
                let drive = self.add_source_value(id, source, true)?;
                self.controlled(own, [drive, GROUND], -1.0);
            }
            (ElementKind::CurrentSource(source), _) => {
                let drive = self.add_source_value(id, source, false)?;
                self.controlled(pair(0), [drive, GROUND], m);
            }
            (ElementKind::Vcvs(gain), Some(own)) => self.controlled(own, pair(2), -gain),
            (ElementKind::Vccs(gain), _) if pair(0) == pair(2) => {
                self.conductance(pair(0), m * gain)
            }
            (ElementKind::Vccs(gain), _) => {
                self.controlled(pair(0), pair(2), m * gain);
                self.paths.push((pins[0], pins[1], Path::Opaque));
            }
            (ElementKind::Cccs { control, gain }, _) => {
                self.controlled(pair(0), [self.current_of(*control, element)?, GROUND], m * gain)
            }
            (ElementKind::Ccvs { control, gain }, Some(own)) => {
                self.controlled(own, [self.current_of(*control, element)?, GROUND], -gain)
            }
            (ElementKind::BehaviouralVoltage(expression), Some(own)) => {
                self.formula(element, own, Quantity::Current, expression, -1.0)?
            }
            (ElementKind::BehaviouralCurrent(expression), _) => {
                self.formula(element, pair(0), Quantity::Current, expression, m)?
            }
            (ElementKind::BehaviouralCharge(expression), _) => {
                self.formula(element, pair(0), Quantity::Charge, expression, m)?
            }
            (ElementKind::BehaviouralCapacitance(expression), _) => {
                self.formula(element, pair(0), Quantity::Capacitance, expression, m)?
            }
            (ElementKind::Switch(switch), _) => self.switch(element, pins, switch)?,
            (ElementKind::Line(line), _) => self.line(element, [pair(0), pair(2)], line)?,
            (ElementKind::LossyLine(line), _) => self.lossy_line(element, pins, line)?,
            (ElementKind::Device { model, parameters }, _) => {
                self.device(element, pins, *model, *parameters, library)?
            }
            // A source that made its node known.
            (
                ElementKind::VoltageSource(_)
                | ElementKind::Inductor(_)
                | ElementKind::Vcvs(_)
                | ElementKind::Ccvs { .. }
                | ElementKind::BehaviouralVoltage(_),
                None,
            ) => {}
        }
        Ok(())
    }

    fn current_of(&self, sensed: ElementId, reader: &Element) -> Result<Wire, Diagnostic> {
        self.branches.get(&sensed).copied().ok_or_else(|| {
            let name = self.description.element_name(&self.description.elements[sensed.index()]);
            self.description.diagnostic(
                reader.span,
                format!("the current of {name} cannot be sensed"),
                "put a 0 V source in series and sense that",
            )
        })
    }

    /// A current from `rows[0]` to `rows[1]` that follows `columns[0] − columns[1]`.
    pub(super) fn transfer(
        &mut self,
        rows: [Wire; 2],
        columns: [Wire; 2],
        resistive: f64,
        reactive: f64,
    ) {
        for (row, row_sign) in rows.into_iter().zip([1.0, -1.0]).filter(|&(row, _)| row != GROUND) {
            for (column, sign) in columns
                .into_iter()
                .zip([row_sign, -row_sign])
                .filter(|&(column, _)| column != GROUND)
            {
                self.terms.push((
                    rows,
                    Term { row, column, resistive: sign * resistive, reactive: sign * reactive },
                ));
            }
        }
    }

    fn controlled(&mut self, rows: [Wire; 2], columns: [Wire; 2], gain: f64) {
        self.transfer(rows, columns, gain, 0.0);
        for (row, column) in rows.into_iter().flat_map(|row| columns.map(|column| (row, column))) {
            self.control_link(column, row);
        }
    }

    /// Currents stay with their readers, so that only voltages pass between subsystems.
    fn control_link(&mut self, from: Wire, to: Wire) {
        let is_current = is_unknown(from) && self.unknowns[from as usize].kind != Kind::Voltage;
        self.links.push((from, to, if is_current { Link::Rigid } else { Link::Control }));
    }

    pub(super) fn conductance(&mut self, ends: [Wire; 2], siemens: f64) {
        if ends[0] != ends[1] && siemens != 0.0 {
            self.transfer(ends, ends, siemens, 0.0);
            self.links.push((ends[0], ends[1], Link::Resistive));
            self.paths.push((ends[0], ends[1], Path::Conductor(siemens.abs())));
        }
    }

    fn strap(&mut self, element: &Element, ends: [Wire; 2], ohms: f64) {
        if ends[0] == ends[1] {
            return;
        }
        let name = format!("i({})", self.description.element_name(element));
        let own = [self.add_unknown(name, Kind::SourceCurrent, element.scope), GROUND];
        self.transfer(ends, own, 1.0, 0.0);
        self.transfer(own, ends, 1.0, 0.0);
        self.transfer(own, own, -ohms, 0.0);
        self.links.extend(ends.map(|node| (node, own[0], Link::Rigid)));
        self.paths.push((ends[0], ends[1], Path::Conductor(1.0)));
    }

    /// Parallel capacitors are summed before they become terms.
    fn capacitance(&mut self, ends: [Wire; 2], farads: f64) {
        if ends[0] != ends[1] && farads != 0.0 {
            self.paths.push((ends[0].min(ends[1]), ends[0].max(ends[1]), Path::Capacitor(farads)));
        }
    }

    fn nonlinear(&mut self, instance: Instance, terminals: Vec<Wire>, loading: usize) {
        self.devices.push(Device {
            number: self.devices.len() as u32,
            instance: self.instances.len() as u32,
            terminals: terminals.into(),
            home: GROUND,
            loading: loading as u16,
        });
        self.instances.push(instance);
    }

    pub(super) fn behaviour(&mut self, law: Law, multiplier: f64, ends: &[Wire], watched: &[Wire]) {
        for &wire in watched {
            ends.iter().for_each(|&end| self.control_link(wire, end));
            if is_unknown(wire) {
                self.unknowns[wire as usize].is_nonlinear = true;
            }
        }
        self.links.push((ends[0], ends[1], Link::Channel));
        // Between known nodes it has no equation of its own, and is best solved with what it reads.
        let is_adrift = !ends.iter().any(|&end| is_unknown(end));
        let loading = ends.len() + if is_adrift { watched.len() } else { 0 };
        self.nonlinear(Behaviour::instance(law, multiplier), [ends, watched].concat(), loading);
    }

    pub(super) fn formula(
        &mut self,
        element: &Element,
        ends: [Wire; 2],
        quantity: Quantity,
        expression: &Expression,
        multiplier: f64,
    ) -> Result<(), Diagnostic> {
        let wire = |probe: &Probe| match *probe {
            Probe::Voltage(node) => Ok(self.wire(node)),
            Probe::Current(sensed) => self.current_of(sensed, element),
            Probe::Delayed(call) => Ok(self.delayed[call as usize]),
            _ => Err(self.description.diagnostic(
                element.span,
                "an element's expression reads something other than a voltage or current",
                "use v(), i(), time and temper",
            )),
        };
        let watched: Vec<Wire> = expression.inputs().iter().map(wire).collect::<Result<_, _>>()?;
        for end in ends.into_iter().filter(|&end| is_unknown(end) && expression.depends_on_time()) {
            self.unknowns[end as usize].reads_time = true;
        }
        self.paths.push((ends[0], ends[1], Path::Opaque));
        let law = Law::Formula {
            quantity,
            expression: Arc::new(expression.clone()),
            temperature: self.description.temperature,
        };
        self.behaviour(law, multiplier, &ends, &watched);
        Ok(())
    }

    fn switch(
        &mut self,
        element: &Element,
        pins: &[Wire],
        switch: &Switch,
    ) -> Result<(), Diagnostic> {
        let state = self.add_unknown(
            format!("state({})", self.description.element_name(element)),
            Kind::State,
            element.scope,
        );
        let watched = match switch.control {
            Some(sensed) => [self.current_of(sensed, element)?, GROUND],
            None => [pins[2], pins[3]],
        };
        let starts_high = switch.initially_on != (switch.hysteresis < 0.0);
        self.starts.push((state, starts_high.into()));
        self.guesses.push((state, starts_high.into()));
        self.links.extend([pins[0], pins[1]].map(|end| (end, state, Link::Rigid)));
        self.paths.push((pins[0], pins[1], Path::Conductor(0.0)));
        self.behaviour(
            Law::Switch(*switch),
            element.multiplier,
            &[pins[0], pins[1], state],
            &watched,
        );
        Ok(())
    }

    fn device(
        &mut self,
        element: &Element,
        pins: &[Wire],
        model: ModelId,
        parameters: ParameterSetId,
        library: &mut Library,
    ) -> Result<(), Diagnostic> {
        use std::collections::hash_map::Entry;
        let description = self.description;
        let name = || description.element_name(element);
        let (expansion, timing) = match library.expansions.entry((
            model,
            parameters,
            element.multiplier.to_bits(),
            pins.len(),
        )) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(slot) => {
                let size = (model, parameters);
                let model = &mut library.models[model.index()];
                let (least, most) = model.pins();
                if !(least..=most).contains(&pins.len()) {
                    let cause = format!(
                        "{} has {} pins, and its model takes {least} to {most}",
                        name(),
                        pins.len()
                    );
                    return Err(description.diagnostic(
                        element.span,
                        cause,
                        "give one node for each pin",
                    ));
                }
                let mut parameters =
                    description.named(&description.parameter_sets[parameters.index()]);
                parameters.push(("m", element.multiplier));
                let timed = model.expand(pins.len(), &parameters).map(|expansion| {
                    let timing = Timing::of(&expansion);
                    (self.lumping.apply(size, expansion), timing)
                });
                slot.insert(
                    timed.map_err(|error| refusal(description, element.span, &name(), error))?,
                )
            }
        };
        let mut nodes = pins.to_vec();
        for inner in &expansion.internal_nodes {
            nodes.push(self.add_unknown(inner_name(&name(), inner), Kind::Voltage, element.scope));
        }
        for &inner in &nodes[pins.len()..] {
            self.unknowns[inner as usize].is_inner = true;
        }
        for &node in nodes.iter().filter(|&&node| is_unknown(node)) {
            let unknown = &mut self.unknowns[node as usize];
            unknown.reads_time |= timing.reads_time;
            unknown.step_bound = unknown.step_bound.min(timing.step_bound);
        }
        for part in &expansion.parts {
            match part {
                Part::Conductance(ends, siemens) => {
                    self.conductance(ends.map(|end| nodes[end]), *siemens)
                }
                Part::Capacitance(ends, farads) => {
                    self.capacitance(ends.map(|end| nodes[end]), *farads)
                }
                Part::Nonlinear(terminals, instance) => self.semiconductor(
                    instance,
                    terminals.iter().map(|&terminal| nodes[terminal]).collect(),
                ),
            }
        }
        self.tie_inner_nodes(expansion, &nodes, pins.len());
        Ok(())
    }

    /// Keeps an inner node behind a known pin with its device's channel. Alone it would be a subsystem
    /// that follows the pin within femtoseconds, and whose error is all of the pin's current.
    fn tie_inner_nodes(&mut self, expansion: &Expansion, nodes: &[Wire], pins: usize) {
        if nodes.len() == pins {
            return;
        }
        let channel = || {
            let terminals = expansion.parts.iter().flat_map(|part| match part {
                Part::Nonlinear(places, own) => places.iter().zip(own.core.terminals()),
                _ => [].iter().zip(&[][..]),
            });
            terminals
                .filter(|&(_, &role)| role == Terminal::Channel)
                .map(|(&place, _)| nodes[place])
        };
        let resistors = expansion.parts.iter().flat_map(|part| match part {
            Part::Conductance(ends, _) => vec![*ends],
            Part::Nonlinear(places, own) => {
                own.core.joined().iter().map(|ends| ends.map(|end| places[end])).collect()
            }
            Part::Capacitance(..) => Vec::new(),
        });
        for [a, b] in resistors {
            let (pin, inner) = (nodes[a.min(b)], nodes[a.max(b)]);
            if a.max(b) >= pins && !is_unknown(pin) && channel().all(|end| end != inner) {
                let home = channel().find(|&end| is_unknown(end));
                self.links.extend(home.map(|home| (inner, home, Link::Rigid)));
            }
        }
    }

    fn semiconductor(&mut self, instance: &Instance, terminals: Vec<Wire>) {
        if terminals.iter().all(|&wire| wire == terminals[0]) {
            return;
        }
        let roles = instance.core.terminals();
        // A junction has no channel, but conducts once it is forward biased.
        let conducting =
            if roles.contains(&Terminal::Channel) { Terminal::Channel } else { Terminal::Body };
        let with_role = |wanted: bool| {
            terminals
                .iter()
                .zip(roles)
                .filter(move |&(_, &role)| (role == conducting) == wanted)
                .map(|(&wire, _)| wire)
        };
        for (k, end) in with_role(true).enumerate() {
            self.links.extend(with_role(false).map(|control| (control, end, Link::Control)));
            for other in with_role(true).take(k) {
                self.links.push((other, end, Link::Channel));
                self.paths.push((other, end, Path::Conductor(0.0)));
            }
        }
        self.take_natures(&*instance.core, &terminals);
        for [a, b] in lumped::junctions(&*instance.core) {
            self.paths.push((terminals[a], terminals[b], Path::Conductor(0.0)));
        }
        for &[a, b] in instance.core.joined() {
            self.links.push((terminals[a], terminals[b], Link::Resistive));
            self.paths.push((terminals[a], terminals[b], Path::Conductor(0.0)));
        }
        let loading = terminals.len();
        self.nonlinear(instance.clone(), terminals, loading);
    }
}
