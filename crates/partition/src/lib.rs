//! From a coupling graph to subsystems and their order.
//!
//! Internal to Wavelax: only the `wavelax` crate is kept compatible.

mod batches;
mod cells;
mod coupled;
mod homes;
mod kway;
mod order;
mod pairing;
mod partition;
mod strategies;

pub use batches::in_batches;
pub use cells::{channel_groups, latch_groups};
pub use coupled::coupling_driven;
pub use homes::{homes, homes_after_merging};
pub use kway::k_way;
pub use order::levels;
pub use pairing::paired;
pub use partition::{Part, Partition};
pub use strategies::{by_scope, channel_connected, independent, joined_by, one_each};

/// A number for each unknown; equal numbers share a subsystem.
pub type Labels = Vec<u32>;

/// Sets of unknowns that are joined step by step.
pub type Groups = petgraph::unionfind::UnionFind<u32>;
