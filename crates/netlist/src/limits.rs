//! Bounds on a deck, far above real use, that keep a faulty one from exhausting the machine.

/// Bytes in one file, after decompression.
pub const FILE_BYTES: usize = 1 << 30;
/// Files included within one another.
pub const INCLUDE_DEPTH: usize = 100;
/// `.include` and `.lib` cards followed, in all.
pub const INCLUSIONS: usize = 20_000;
/// Subcircuit instances, subcircuit definitions or `.if` blocks within one another.
pub const NESTING: usize = 200;
/// Cards, once files are included and subcircuits expanded.
pub const EXPANDED_CARDS: usize = 50_000_000;
/// Bytes of all full node names together.
pub const NODE_NAME_BYTES: usize = 1 << 31;
/// Brackets and operators within one another in one expression.
pub const EXPRESSION_DEPTH: usize = 500;
/// Operations waiting on one another, through parameters and functions.
pub const EVALUATION_DEPTH: usize = 10_000;
/// Operations in one expression, with its functions expanded.
pub const EVALUATION_STEPS: usize = 2_000_000;
/// Points of one `.step` or `.dc` sweep.
pub const SWEEP_POINTS: usize = 10_000_000;
/// The length of a transient, in its largest steps.
pub const FORCED_STEPS: usize = 1_000_000_000;
/// Random values of one source in one transient.
pub const NOISE_SAMPLES: usize = 20_000_000;
/// Lines of one printed table.
pub const PRINTED_LINES: usize = 100_000_000;
/// Inductors on one K card, and inputs of one POLY source.
pub const COUPLED_INPUTS: usize = 1_000;
/// Warnings kept.
pub const WARNINGS: usize = 100;
