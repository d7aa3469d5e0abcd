//! Meyer's gate capacitances, and the kernels that join them to a level's channel.

use super::{Channel, Level, Parameters};
use crate::fet::{AT, BULK, DRAIN, Frame, GATE, SOURCE};
use crate::simd::{Io, Kernel, Real, Simd, Wide};
use std::marker::PhantomData;

/// Keeps the split between drain and source continuous at threshold.
const LEAST_SATURATION: f64 = 0.025;

/// From the gate to the drain, source and bulk pins.
#[inline(always)]
fn capacitances<S: Simd, const N: usize>(
    p: &Parameters<Real<S>>,
    frame: &Frame<S>,
    channel: &Channel<S, N>,
    multiplier: Real<S>,
) -> [Real<S>; 3] {
    let v = frame.voltages::<0>();
    let oxide = multiplier * p.oxide;
    let depth = (channel.turn_on - v.vgs.value) * p.inverse_phi;
    let inversion = 2.0 / 3.0 * oxide * (1.0 - 2.0 * depth).max(0.0).min(1.0);
    let saturation = channel.saturation.max(LEAST_SATURATION);
    let share = saturation / (2.0 * saturation - v.vds.value.min(saturation));
    let [drain, source] =
        frame.orient([inversion * (1.0 - share * share), inversion * share * (2.0 - share)]);
    [drain, source, oxide * depth.max(0.0).min(1.0)]
}

/// Writes the gate's row, and returns the currents from the gate to drain, source and bulk.
#[inline(always)]
fn write_gate<S: Simd>(io: &mut Io<'_, S>, [drain, source, bulk]: [Real<S>; 3]) -> [Real<S>; 3] {
    let rate = io.rate(GATE);
    let flows = [
        drain * (rate - io.rate(DRAIN)),
        source * (rate - io.rate(SOURCE)),
        bulk * (rate - io.rate(BULK)),
    ];
    io.set(AT.current(GATE), flows[0] + flows[1] + flows[2]);
    io.set(AT.capacitance(GATE, DRAIN), -drain);
    io.set(AT.capacitance(GATE, GATE), drain + source + bulk);
    io.set(AT.capacitance(GATE, SOURCE), -source);
    io.set(AT.capacitance(GATE, BULK), -bulk);
    write_zeros(io, AT.conductance(GATE, 0));
    flows
}

#[inline(always)]
fn write_zeros<S: Simd>(io: &mut Io<'_, S>, row: usize) {
    for column in 0..4 {
        io.set(row + column, 0.0.into());
    }
}

#[inline(always)]
fn write_plate<S: Simd>(io: &mut Io<'_, S>, pin: usize, capacitance: Real<S>) {
    write_zeros(io, AT.capacitance(pin, 0));
    io.set(AT.capacitance(pin, pin), capacitance);
    io.set(AT.capacitance(pin, GATE), -capacitance);
}

pub(super) struct Transistor<L>(pub PhantomData<L>);

impl<L: Level> Kernel for Transistor<L> {
    type Parameters = Parameters;
    const TERMINALS: usize = 4;
    const MEMORY: usize = 1;
    const HAS_CHARGE: bool = false;

    #[inline(always)]
    fn evaluate<S: Simd>(&self, p: &Wide<Self, S>, io: &mut Io<'_, S>) -> bool {
        let mut frame = Frame::new(io, p.polarity);
        let drops = frame.assume_drops(io);
        let channel = L::channel(p, frame.voltages::<3>());
        let (change, settled) = drops.solve(&frame, io, channel.current);
        let drain = drops.condense(change, channel.current) * frame.reversed.pick(-1.0, 1.0);
        frame.write_current(io, DRAIN, drain);
        frame.write_current(io, SOURCE, -drain);

        let multiplier = io.weights[0];
        let plates = capacitances(p, &frame, &channel, multiplier);
        let flows = write_gate(io, plates);
        let conducted = p.polarity * multiplier * drain.value;
        io.set(AT.current(DRAIN), conducted - flows[0]);
        io.set(AT.current(SOURCE), -conducted - flows[1]);
        io.set(AT.current(BULK), -flows[2]);
        write_zeros(io, AT.conductance(BULK, 0));
        write_plate(io, DRAIN, plates[0]);
        write_plate(io, SOURCE, plates[1]);
        write_plate(io, BULK, plates[2]);
        settled
    }
}

/// The gate's row alone. Without the channel current it cannot see the series drops.
pub(super) struct GateLoad<L>(pub PhantomData<L>);

impl<L: Level> Kernel for GateLoad<L> {
    type Parameters = Parameters;
    const TERMINALS: usize = 4;
    const MEMORY: usize = 0;
    const HAS_CHARGE: bool = false;

    #[inline(always)]
    fn evaluate<S: Simd>(&self, p: &Wide<Self, S>, io: &mut Io<'_, S>) -> bool {
        let frame = Frame::new(io, p.polarity);
        let channel = L::channel(p, frame.voltages::<0>());
        write_gate(io, capacitances(p, &frame, &channel, io.weights[0]));
        true
    }
}
