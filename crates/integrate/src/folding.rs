//! Equal inputs as one. A bit line then steps with two or three classes of cells, however long it is.

use crate::integrator::logic_signals;
use crate::{Formula, Integrator};
use wavelax_dae::{Block, Input};

impl Integrator {
    /// Whether [`Integrator::fold`] may be called.
    pub fn can_fold(&self) -> bool {
        self.settings.formula != Formula::Radau && self.block().duplicate().fold(&[])
    }

    /// The class of each input; none unless they are folded.
    pub fn classes(&self) -> &[u32] {
        &self.classes
    }

    pub(crate) fn has_classes(&self, classes: &[u32]) -> bool {
        // Most are empty, and the C library is slow to compare at an address that is not mapped.
        classes.len() == self.classes.len() && (classes.is_empty() || classes == self.classes)
    }

    pub(crate) fn class_of(&self, input: usize) -> usize {
        self.classes.get(input).map_or(input, |&class| class as usize)
    }

    /// The block with all its inputs.
    pub fn unfolded_block(&self) -> Box<dyn Block> {
        let mut block = self.block().duplicate();
        block.fold(&[]);
        block
    }

    /// Reads each of `inputs` from its class, or from itself if there are no `classes`. They are
    /// numbered in the order of their first members, whose past they take.
    pub fn fold(&mut self, inputs: &[Input], classes: &[u32]) {
        if self.has_classes(classes) {
            return;
        }
        let size = self.ranges.len();
        let (mut columns, mut steers) = (Vec::from_iter(0..size), Vec::new());
        for (position, input) in inputs.iter().enumerate() {
            let class = classes.get(position).map_or(position, |&class| class as usize);
            if class == steers.len() {
                columns.push(size + self.class_of(position));
                steers.push(0f64);
            }
            steers[class] = steers[class].max(input.gain);
        }
        let charges = if self.solver.traits.has_charge { size } else { 0 };
        let width = size + self.input_count + charges;
        columns.extend(width - charges..width);
        self.history.select(width, &columns);
        self.solver.block.fold(classes);
        self.solver.traits = self.solver.block.traits();
        self.input_count = steers.len();
        self.logic = logic_signals(&self.solver.variables, steers.into_iter());
        classes.clone_into(&mut self.classes);
    }
}
