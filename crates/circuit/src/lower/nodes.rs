//! Which nodes are unknowns, which are known, and which are one node under two names.

use super::{DRIVE, GROUND, Kind, Known, Lowering, Origin, Path, Wire, stimulus};
use crate::circuit::Settings;
use crate::equations::Drive;
use crate::stimulus::Stimulus;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;
use wavelax_netlist::{
    Analysis, Description, Diagnostic, Element, ElementId, ElementKind, Expression, NodeId, Probe,
    Source, SweepTarget,
};
use wavelax_partition::Groups;

/// A source may repeat this often in a run.
const MOST_PERIODS: f64 = 1e9;

/// The elements whose current or value someone asks for.
pub(super) struct Needs {
    /// By another element, so that the current must be an unknown.
    sensed: FxHashSet<ElementId>,
    reported: FxHashSet<ElementId>,
    swept: Vec<ElementId>,
    reports_all: bool,
}

impl Needs {
    pub fn of(description: &Description, settings: &Settings) -> Self {
        fn currents(expression: &Expression) -> impl Iterator<Item = ElementId> {
            expression.inputs().iter().filter_map(|probe| {
                if let Probe::Current(element) = probe { Some(*element) } else { None }
            })
        }
        let delayed = description.delayed.iter().flat_map(|delayed| currents(&delayed.expression));
        let mut sensed: FxHashSet<_> = delayed.collect();
        for element in &description.elements {
            match &element.kind {
                ElementKind::Cccs { control, .. } | ElementKind::Ccvs { control, .. } => {
                    sensed.extend([*control])
                }
                ElementKind::Switch(switch) => sensed.extend(switch.control),
                other => sensed.extend(other.expression().into_iter().flat_map(currents)),
            }
        }
        let sweeps = match &settings.analysis {
            Analysis::Dc { sweeps, .. } => &sweeps[..],
            _ => &[],
        };
        let swept = sweeps.iter().flat_map(|sweep| &sweep.targets).filter_map(|target| {
            if let SweepTarget::Source(element) = target { Some(*element) } else { None }
        });
        // A source of no volts may still drive a small signal.
        let is_linearised = matches!(settings.analysis, Analysis::Linearised(_));
        let driving = (0..).map(ElementId).zip(&description.elements).filter(|&(id, element)| {
            is_linearised
                && element.kind.source().is_some_and(|source| {
                    source.ac[0] != 0.0 || settings.analysis.input() == Some(id)
                })
        });
        let swept = swept.chain(driving.map(|(id, _)| id));
        Self {
            sensed,
            reported: description
                .signals
                .iter()
                .flat_map(|signal| currents(&signal.expression))
                .collect(),
            swept: swept.collect(),
            reports_all: description.save_all,
        }
    }

    pub fn is_reported(&self, element: ElementId) -> bool {
        self.reports_all || self.reported.contains(&element)
    }
}

impl Lowering<'_> {
    fn source_stimulus(&self, element: &Element, source: &Source) -> Result<Stimulus, Diagnostic> {
        let transient = self.settings.transient();
        let stimulus = stimulus(source, transient);
        let stop = transient.map_or(0.0, |transient| transient.stop);
        let (cause, remedy) = if stop > MOST_PERIODS * stimulus.period() {
            (
                "repeats more often in this run than the limit of 1e9 times",
                "check the units of its period or frequency",
            )
        } else if !(stimulus.initial() + stimulus.swing(stop)).is_finite() {
            ("takes values that are not finite", "check its amplitude and damping")
        } else {
            return Ok(stimulus);
        };
        Err(self.description.diagnostic(
            element.span,
            format!("{} {cause}", self.description.element_name(element)),
            remedy,
        ))
    }

    /// A drive with the value of an independent source.
    pub(super) fn add_source_value(
        &mut self,
        id: ElementId,
        source: &Source,
        is_voltage: bool,
    ) -> Result<Wire, Diagnostic> {
        let element = &self.description.elements[id.index()];
        Ok(self.add_known(Known {
            name: self.description.element_name(element).into(),
            drive: Drive::Source {
                offset: 0.0,
                sign: 1.0,
                stimulus: self.source_stimulus(element, source)?,
            },
            origin: Some(Origin { parent: 0, sign: 1.0, source: id }),
            is_voltage,
            is_node: false,
        }))
    }

    pub(super) fn place_nodes(&mut self, needs: &Needs) -> Result<(), Diagnostic> {
        let description = self.description;
        self.refuse_voltage_loops()?;
        let mut aliases = Groups::new(description.node_count());
        for [node, middle] in &self.sections.middles {
            aliases.union(node.0, middle.0);
        }
        let mut sources = Vec::new();
        let mut absorbed = FxHashSet::default();
        for (id, element) in (0..).map(ElementId).zip(&description.elements) {
            let (ElementKind::VoltageSource(source), &[plus, minus]) =
                (&element.kind, description.nodes(element))
            else {
                continue;
            };
            if needs.sensed.contains(&id) {
                continue;
            }
            let stimulus = self.source_stimulus(element, source)?;
            if stimulus == Stimulus::Constant(0.0)
                && !needs.is_reported(id)
                && !needs.swept.contains(&id)
            {
                aliases.union(plus.0, minus.0);
                absorbed.insert(id);
            } else {
                sources.push((id, plus, minus, stimulus));
            }
        }
        let aliases = aliases.into_labeling();
        let mut at_node: FxHashMap<u32, Vec<usize>> = FxHashMap::default();
        for (index, (_, plus, minus, _)) in sources.iter().enumerate() {
            for node in [plus, minus] {
                at_node.entry(aliases[node.index()]).or_default().push(index);
            }
        }

        let mut wires = vec![None; description.node_count()];
        let ground = Drive::Source { offset: 0.0, sign: 1.0, stimulus: Stimulus::Constant(0.0) };
        wires[aliases[0] as usize] = Some(self.add_known(Known {
            name: "v(0)".into(),
            drive: ground,
            origin: None,
            is_voltage: true,
            is_node: true,
        }));
        let mut queue = VecDeque::from([(aliases[0], GROUND)]);
        while let Some((near, wire)) = queue.pop_front() {
            for &index in at_node.get(&near).into_iter().flatten() {
                let (source, plus, minus, ref added) = sources[index];
                let (far, sign) =
                    if aliases[minus.index()] == near { (plus, 1.0) } else { (minus, -1.0) };
                let parent = (wire & !DRIVE) as usize;
                let slot = &mut wires[aliases[far.index()] as usize];
                let Some(drive) =
                    stacked(&self.knowns[parent].drive, sign, added).filter(|_| slot.is_none())
                else {
                    continue;
                };
                let name = format!("v({})", description.node_name(far)).into();
                let wire = self.add_known(Known {
                    name,
                    drive,
                    origin: Some(Origin { parent, sign, source }),
                    is_voltage: true,
                    is_node: true,
                });
                *slot = Some(wire);
                absorbed.insert(source);
                queue.push_back((aliases[far.index()], wire));
            }
        }
        for (node, &alias) in (0..).map(NodeId).zip(&aliases) {
            if self.folded.is_gone(node) {
                self.wires.push(GROUND);
                continue;
            }
            let name = || format!("v({})", description.node_name(node));
            let wire = *wires[alias as usize].get_or_insert_with(|| {
                self.add_unknown(name(), Kind::Voltage, description.node_scopes[node.index()])
            });
            self.wires.push(wire);
        }

        for (id, element) in (0..).map(ElementId).zip(&description.elements) {
            let kind = match element.kind {
                ElementKind::Inductor(_) => Kind::InductorCurrent,
                _ if element.kind.fixes_voltage() && !absorbed.contains(&id) => Kind::SourceCurrent,
                _ => continue,
            };
            let branch = self.add_unknown(
                format!("i({})", description.element_name(element)),
                kind,
                element.scope,
            );
            self.branches.insert(id, branch);
            let nodes = description.nodes(element);
            let path = if kind == Kind::InductorCurrent {
                Path::Inductor(branch)
            } else {
                Path::Source(id)
            };
            self.paths.push((self.wire(nodes[0]), self.wire(nodes[1]), path));
        }
        Ok(())
    }

    fn refuse_voltage_loops(&self) -> Result<(), Diagnostic> {
        let description = self.description;
        let ends = |element: &Element| [0, 1].map(|pin| description.nodes(element)[pin].0);
        let sources: Vec<&Element> =
            description.elements.iter().filter(|element| element.kind.fixes_voltage()).collect();
        let mut joined = Groups::new(description.node_count());
        let Some(last) =
            sources.iter().position(|element| !joined.union(ends(element)[0], ends(element)[1]))
        else {
            return Ok(());
        };
        let edges: Vec<[u32; 2]> = sources[..last].iter().map(|element| ends(element)).collect();
        let name = |index: usize| description.element_name(sources[index]);
        let others: Vec<String> =
            super::floating::route(&edges, ends(sources[last])).into_iter().map(name).collect();
        let cause = match &others[..] {
            [] => format!("the voltage source {} has both ends on one node", name(last)),
            _ => format!(
                "voltage sources in conflict: {} closes a loop with {}",
                name(last),
                others.join(", ")
            ),
        };
        Err(description.diagnostic(
            sources[last].span,
            cause,
            "remove one of the sources, or put a resistor in the loop",
        ))
    }
}

/// `base + sign · added` as one drive, unless both vary.
fn stacked(base: &Drive, sign: f64, added: &Stimulus) -> Option<Drive> {
    let Drive::Source { offset, sign: base_sign, stimulus } = base else { return None };
    match (stimulus, added) {
        (Stimulus::Constant(value), _) => Some(Drive::Source {
            offset: offset + base_sign * value,
            sign,
            stimulus: added.clone(),
        }),
        (_, Stimulus::Constant(value)) => Some(Drive::Source {
            offset: offset + sign * value,
            sign: *base_sign,
            stimulus: stimulus.clone(),
        }),
        _ => None,
    }
}
