//! Bounds on a script, far above real use, that keep a faulty one from exhausting the machine.

/// Passes of one loop, and jumps by `goto` in one script.
pub const PASSES: u64 = 10_000_000;
/// Elements of one vector.
pub const VECTOR_LENGTH: usize = 50_000_000;
/// Numbers in all plots together.
pub const NUMBERS: usize = 1_000_000_000;
/// Bytes of one line, with its variables put in.
pub const LINE_BYTES: usize = 16 << 20;
/// Brackets, operators and calls within one another.
pub const DEPTH: usize = 100;
/// Operations in one expression, with its functions expanded.
pub const OPERATIONS: usize = 1_000_000;
