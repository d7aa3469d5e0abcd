//! Evaluating instances of a compiled module, one lane at a time.

use super::module::{Block, Module, Settings};
use super::probe::Survey;
use super::{abi, callbacks};
use crate::simd::core_of;
use crate::{Bias, Core, Family, Instance, Lanes, Layout, Nature, Pack, Purpose, Rows, Terminal};
use std::cell::RefCell;
use std::ptr::null_mut;
use std::sync::{Arc, Mutex, PoisonError};

/// A card after its set-up, from when on it is only read.
pub(super) struct SharedCard {
    pub module: Arc<Module>,
    pub block: Block,
    pub settings: Settings,
    pub purpose: Purpose,
    /// Why an instance last refused to be evaluated.
    pub complaint: Mutex<Option<String>>,
}

impl SharedCard {
    /// Nothing is evaluated at time zero but the state that a transient starts from. A steady
    /// state asks for no charges, which is how `idt` knows to hold its initial value.
    fn flags(&self, time: f64) -> u32 {
        let (all, rest) = (abi::RESISTIVE | abi::REACTIVE, abi::RESISTIVE | abi::ANALYSIS_STATIC);
        match (self.purpose, time > 0.0) {
            (Purpose::Transient, true) => all | abi::ANALYSIS_TRAN,
            (Purpose::Transient, false) => all | rest | abi::ANALYSIS_TRAN | abi::ANALYSIS_IC,
            (Purpose::Ac, true) => all | abi::ANALYSIS_AC,
            (Purpose::Noise, true) => all | abi::NOISE | abi::ANALYSIS_NOISE,
            _ => rest | abi::ANALYSIS_DC,
        }
    }

    fn complain(&self, flags: u32) {
        let task = if flags & abi::RETURNED_FATAL != 0 { "$fatal" } else { "$finish` or `$stop" };
        let reason = callbacks::take_complaint().map_or(String::new(), |said| format!(": {said}"));
        *self.complaint.lock().unwrap_or_else(PoisonError::into_inner) =
            Some(format!("the module `{}` called `{task}`{reason}", self.module.name));
    }
}

/// An instance after its set-up. Evaluation writes to an instance's block, so each thread works
/// on a copy.
pub(super) struct Device {
    pub card: Arc<SharedCard>,
    block: Block,
    /// The module's node for each terminal.
    pub nodes: Vec<usize>,
    /// Where in the block each pointer into the Jacobian goes, and the output that it points to.
    stamps: Vec<(u32, usize)>,
    /// The terminals that each noise source lies between, without ground.
    pub noise_ends: Vec<Vec<usize>>,
}

/// One thread's working memory. It stops growing once it has seen the largest device.
#[derive(Default)]
pub(super) struct Workspace {
    block: Block,
    /// With a last entry of zero for ground.
    voltages: Vec<f64>,
    sums: Vec<f64>,
    previous_state: Vec<f64>,
    state: Vec<f64>,
    /// As [`Layout`] describes, with a last entry that swallows ground's rows and columns.
    pub out: Vec<f64>,
}

impl Device {
    /// `keepers` has the node that stands for each of the module's nodes, or none for ground.
    pub fn new(card: Arc<SharedCard>, mut block: Block, keepers: &[Option<usize>]) -> Self {
        let descriptor = card.module.descriptor();
        let nodes: Vec<_> =
            (0..keepers.len()).filter(|node| keepers[*node] == Some(*node)).collect();
        let terminal = |node: usize| nodes.iter().position(|kept| Some(*kept) == keepers[node]);
        for node in 0..keepers.len() {
            *block.element(descriptor.node_mapping_offset, node) =
                (terminal(node).unwrap_or(nodes.len()) as u32).to_ne_bytes();
        }
        for state in 0..descriptor.state_count {
            *block.element(descriptor.state_indices_offset, state as usize) = state.to_ne_bytes();
        }
        let at = Layout(nodes.len());
        let mut stamps = Vec::new();
        for (index, entry) in card.module.jacobian().iter().enumerate() {
            let ends = terminal(entry.nodes[0] as usize).zip(terminal(entry.nodes[1] as usize));
            let offset = descriptor.resistive_pointers_offset + (index * size_of::<usize>()) as u32;
            stamps.push((
                offset,
                ends.map_or(at.size(), |(row, column)| at.conductance(row, column)),
            ));
            if entry.reactive_pointer_offset != abi::NONE {
                let position = ends.map_or(at.size(), |(row, column)| at.capacitance(row, column));
                stamps.push((entry.reactive_pointer_offset, position));
            }
        }
        let ends = |source: &abi::NoiseSource| {
            let nodes = source.nodes.into_iter().filter(|&node| node != abi::NONE);
            nodes.filter_map(|node| terminal(node as usize)).collect()
        };
        let noise_ends = card.module.noise_sources().iter().map(ends).collect();
        Self { card, block, nodes, stamps, noise_ends }
    }

    pub fn states(&self) -> usize {
        self.card.module.descriptor().state_count as usize
    }

    /// Fills `work.out`, limiting from `state` if there is one. Returns the model's flags.
    pub fn evaluate(
        &self,
        work: &mut Workspace,
        time: f64,
        voltage: impl Fn(usize) -> f64,
        state: Option<&dyn Fn(usize) -> f64>,
    ) -> u32 {
        let (descriptor, size) = (self.card.module.descriptor(), self.nodes.len());
        let refill = |numbers: &mut Vec<f64>, count: usize, value: &dyn Fn(usize) -> f64| {
            numbers.clear();
            numbers.extend((0..count).map(value).chain([0.0]));
        };
        refill(&mut work.voltages, size, &voltage);
        refill(&mut work.previous_state, self.states(), state.unwrap_or(&|_| 0.0));
        work.state.clone_from(&work.previous_state);
        for (numbers, count) in
            [(&mut work.out, Layout(size).size() + 1), (&mut work.sums, 4 * (size + 1))]
        {
            numbers.clear();
            numbers.resize(count, 0.0);
        }
        work.block.copy_from(&self.block);
        let out = work.out.as_mut_ptr();
        for &(offset, position) in &self.stamps {
            *work.block.element(offset, 0) =
                out.wrapping_add(position).expose_provenance().to_ne_bytes();
        }
        let request = abi::Request {
            parameters: self.card.settings.as_c(),
            time,
            step: 0.0,
            solution: work.voltages.as_ptr(),
            previous_state: work.previous_state.as_ptr(),
            next_state: work.state.as_mut_ptr(),
            flags: self.card.flags(time) | if state.is_some() { abi::WITH_LIMITING } else { 0 },
        };
        let (instance, model) = (work.block.data(), self.card.block.shared_data());
        let is_limited = state.is_some() && self.states() > 0;
        let sums = work.sums.as_mut_ptr();
        // SAFETY: the instance is this thread's own copy and the model is only read. `new` mapped
        // every node, state and Jacobian entry to a place within the vectors sized above.
        let flags = unsafe {
            let load = |plain: abi::Load, correction: abi::Load, part: usize| {
                plain(instance, model, sums.add(part * (size + 1)));
                if is_limited {
                    correction(instance, model, sums.add((2 + part) * (size + 1)));
                }
            };
            let flags = (descriptor.evaluate)(null_mut(), instance, model, &request);
            (descriptor.load_conductances)(instance, model);
            load(descriptor.load_currents, descriptor.load_current_corrections, 0);
            // While an `idt` is held at its initial value, the module does not count that as stored.
            if request.flags & abi::ANALYSIS_IC != 0 && self.card.module.integrates {
                let request = abi::Request { flags: request.flags & !abi::ANALYSIS_IC, ..request };
                (descriptor.evaluate)(null_mut(), instance, model, &request);
            }
            if request.flags & abi::REACTIVE != 0 {
                (descriptor.load_capacitances)(instance, model, 1.0);
                load(descriptor.load_charges, descriptor.load_charge_corrections, 1);
            }
            flags | callbacks::take_fatal()
        };
        // The corrections continue the limited values along their tangents.
        for terminal in 0..size {
            let sum = |load: usize| work.sums[load * (size + 1) + terminal];
            work.out[Layout(size).current(terminal)] = sum(0) + sum(2);
            work.out[Layout(size).charge(terminal)] = sum(1) + sum(3);
        }
        flags
    }

    /// The density of each noise source at the evaluation in `work`.
    pub fn noise(&self, work: &mut Workspace, frequency: f64) -> Vec<f64> {
        let mut densities = vec![0.0; self.noise_ends.len()];
        let load = self.card.module.descriptor().load_noise;
        // SAFETY: the block is an evaluated instance, and there is a place for each source.
        unsafe {
            load(
                work.block.data(),
                self.card.block.shared_data(),
                frequency,
                densities.as_mut_ptr(),
            )
        };
        densities
    }

    /// The reciprocal of `$bound_step` at the evaluation in `work`, or zero.
    pub fn step_rate(&self, work: &mut Workspace) -> f64 {
        match self.card.module.descriptor().step_bound_offset {
            abi::NONE => 0.0,
            offset => Some(f64::from_ne_bytes(*work.block.element(offset, 0)))
                .filter(|bound| *bound > 0.0)
                .map_or(0.0, f64::recip),
        }
    }
}

/// Terminals: the pins, then the internal nodes that are not collapsed. The first weight is the
/// multiplier.
pub(super) struct Compiled {
    pub device: Arc<Device>,
    pub survey: Survey,
}

impl Core for Compiled {
    fn family(&self) -> Family {
        // Lanes are evaluated apart, so they need only agree on their terminals.
        let code = |role: &Terminal| *role as u64 + 1;
        let roles = self
            .survey
            .roles
            .iter()
            .fold(0u64, |hash, role| hash.wrapping_mul(5).wrapping_add(code(role)));
        Family { equations: "osdi", variant: roles << 16 | self.survey.roles.len() as u64 }
    }

    fn terminals(&self) -> &[Terminal] {
        &self.survey.roles
    }

    fn joined(&self) -> &[[usize; 2]] {
        &self.survey.joined
    }

    fn nature(&self, terminal: usize) -> Nature {
        self.device.card.module.natures[self.device.nodes[terminal]]
    }

    fn complaint(&self) -> Option<String> {
        self.device.card.complaint.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn typical_capacitance(&self, instance: &Instance, a: usize, b: usize) -> f64 {
        instance.weights[0] * self.survey.capacitances[a * self.survey.roles.len() + b]
    }

    fn pack(&self, instances: &[&Instance], _: Rows) -> Box<dyn Pack> {
        let lane =
            |instance: &&Instance| (core_of::<Self>(instance).device.clone(), instance.weights[0]);
        Box::new(CompiledPack {
            layout: Layout(self.device.nodes.len()),
            lanes: instances.iter().map(lane).collect(),
        })
    }
}

/// Memory: the reciprocal of the step bound, then the states of limiting.
struct CompiledPack {
    layout: Layout,
    lanes: Vec<(Arc<Device>, f64)>,
}

impl Pack for CompiledPack {
    fn memory_len(&self) -> usize {
        1 + self.lanes.iter().map(|(device, _)| device.states()).max().unwrap_or(0)
    }

    fn has_charge(&self) -> bool {
        true
    }

    fn evaluate(&self, bias: Bias<'_>, memory: &mut [Lanes], out: &mut [Lanes]) -> bool {
        thread_local! {
            static WORKSPACE: RefCell<Workspace> = RefCell::default();
        }
        let out = &mut out[..self.layout.size()];
        out.fill(Lanes::default());
        let mut settled = true;
        WORKSPACE.with_borrow_mut(|work| {
            for (lane, (device, multiplier)) in self.lanes.iter().enumerate() {
                let voltage = |terminal: usize| bias.values[terminal].0[lane];
                let flags =
                    device.evaluate(work, bias.time, voltage, Some(&|k| memory[1 + k].0[lane]));
                // A model that gives up, or gives no number, keeps Newton from converging here.
                let gives_up = flags & (abi::RETURNED_FATAL | abi::RETURNED_END) != 0;
                if gives_up {
                    device.card.complain(flags);
                }
                let usable = !gives_up && work.out[..out.len()].iter().sum::<f64>().is_finite();
                settled &= usable && flags & abi::RETURNED_LIMITED == 0;
                if !usable {
                    continue;
                }
                for (lanes, value) in out.iter_mut().zip(&work.out) {
                    lanes.0[lane] = multiplier * value;
                }
                for (slot, state) in memory[1..].iter_mut().zip(&work.state) {
                    slot.0[lane] = *state;
                }
                memory[0].0[lane] = device.step_rate(work);
            }
        });
        settled
    }

    fn step_bound(&self, memory: &[Lanes]) -> f64 {
        memory[0].0.into_iter().fold(0.0, f64::max).recip()
    }
}
