//! What a partitioner needs to know of a system.

use crate::Signal;

/// The way in which one signal acts on an unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Link {
    /// Neither can be solved for without the other, as with a source's current and its nodes.
    Rigid,
    /// Both ways through their values, always: a resistor.
    Resistive,
    /// Both ways through their values, at times: a transistor's channel.
    Channel,
    /// One way through its value: a gate on its channel.
    Control,
    /// Both ways through their rates: a capacitor.
    Reactive,
}

/// An edge of the graph. Two-way links are listed once.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coupling {
    /// The signal that acts; it may be a drive.
    pub from: Signal,
    /// The unknown acted on.
    pub to: Signal,
    /// How.
    pub link: Link,
    /// The typical capacitance of a [`Link::Reactive`] edge; zero for the others.
    pub mass: f64,
}

/// Which unknowns act on which.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct CouplingGraph {
    /// The typical total capacitance of each unknown.
    pub masses: Vec<f64>,
    /// The edges, possibly repeated.
    pub couplings: Vec<Coupling>,
    /// For each unknown, a number shared by those that the model's author put together.
    pub scopes: Vec<u32>,
}
