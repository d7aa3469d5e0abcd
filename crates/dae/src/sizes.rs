//! The sizes at which a run changes its methods.

/// With fewer unknowns, all of a system costs about as much as a few subsystems' overhead. So it is
/// solved directly, all its signals are followed closely, and a balanced latch is left so, as in any SPICE.
pub const LARGE_SYSTEM: usize = 128;

/// With fewer nonlinear devices, a circuit is more likely an amplifier than logic, and would not earn back
/// its tables. A gate has about two for each unknown.
pub const DEVICES_OF_LOGIC: usize = 2 * LARGE_SYSTEM;

/// With more unknowns or FETs, factoring all of a circuit is dear. So its operating point is found along
/// the signal flow, and its FETs do without body nodes, which would quadruple the unknowns.
pub const CHIP: usize = 2_000;

/// With more signals, factoring might cost more than any count of evaluations shows, so the direct method
/// gets no trial.
pub const MOST_FOR_A_DIRECT_TRIAL: usize = 10 * CHIP;

/// More subsystems do not fit the cache. Their levels are cut into batches, so that a waveform is read soon
/// after it is written, and each gives its memory back after every window.
pub const MOST_IN_CACHE: usize = 10_000;
