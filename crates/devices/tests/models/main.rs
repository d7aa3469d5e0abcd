//! Tests of the device models through the crate's public interface.

mod audit;
mod bench;
mod cards;
mod kernels;
mod ngspice;
mod osdi;
mod precision;
mod specimens;
