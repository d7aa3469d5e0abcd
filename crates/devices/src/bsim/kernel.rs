//! Puts currents and charges together at the pins.

use super::current::{Flow, Saturation};
use super::lanes::{MAGNIFICATION, Parameters};
use super::threshold::{Full, Surface};
use super::{Modes, charge, leakage};
use crate::fet::{BULK, DRAIN, Frame, GATE, SOURCE};
use crate::precision::TRIED_VOLTS;
use crate::simd::{Io, Kernel, Narrowed, Real, Simd, Wide};

/// Without `ALL_ROWS` only the gate's row is computed, and the series drops are not seen.
pub(super) struct Equations<const ALL_ROWS: bool>(pub Modes);

impl<const ALL_ROWS: bool> Kernel for Equations<ALL_ROWS> {
    type Parameters = Narrowed<Parameters>;
    const TERMINALS: usize = 4;
    const MEMORY: usize = ALL_ROWS as usize;
    const HAS_CHARGE: bool = true;

    #[inline(always)]
    fn evaluate<S: Simd>(&self, p: &Wide<Self, S>, io: &mut Io<'_, S>) -> bool {
        if ALL_ROWS { all_rows(self.0, p, io) } else { gate_row(self.0, p, io) }
    }
}

#[inline(always)]
fn tunnels<S: Simd>(p: &Parameters<Real<S>>) -> bool {
    (p.leakage.channel.scale + p.leakage.inversion.scale).above(0.0).any()
}

/// On gate, bulk and the frame's source.
#[inline(always)]
fn charges<S: Simd>(
    modes: Modes,
    all: &Parameters<Real<S>>,
    frame: &Frame<S>,
    surface: &Surface<S>,
) -> [Full<S>; 3] {
    let (p, v) = (&all.charge, frame.voltages());
    let [mut gate, bulk, mut source] = charge::intrinsic(modes, all, surface, v);
    if (p.drain_overlap.abs() + p.source_overlap.abs()).above(0.0).any() {
        let capacitances = frame.orient([p.drain_overlap, p.source_overlap]);
        let kappas = frame.orient([p.drain_kappa, p.source_kappa]);
        let over_source = charge::overlap(modes, capacitances[1], kappas[1], v.vgs);
        gate =
            gate + over_source + charge::overlap(modes, capacitances[0], kappas[0], v.vgs - v.vds);
        source = source - over_source;
    }
    [gate, bulk, source]
}

/// Whether single precision was used, and cannot be relied on for outputs with this `checksum`.
#[inline(always)]
fn is_beyond_single<S: Simd>(frame: &Frame<S>, checksum: Real<S>) -> bool {
    let is_sound = frame.extent().below(TRIED_VOLTS) & checksum.abs().below(f64::from(f32::MAX));
    S::IS_SINGLE && (!is_sound).any()
}

/// A current or a charge in double precision and its true size.
#[inline(always)]
fn widen<S: Simd>(flow: Full<S::Narrow>) -> Full<S> {
    if S::Narrow::IS_SINGLE { Full::widen(flow) / MAGNIFICATION } else { Full::widen(flow) }
}

#[inline(always)]
fn gate_row<S: Simd>(modes: Modes, p: &Parameters<Real<S::Narrow>>, io: &mut Io<'_, S>) -> bool {
    let frame = Frame::new(io, Real::widen(p.polarity));
    let narrow = frame.narrow();
    let surface = Surface::new(modes, &p.threshold, narrow.voltages());
    let charge = charges(modes, p, &narrow, &surface)[0];
    let mut current = Full::from(0.0);
    if tunnels(p) {
        let across = Saturation::new(modes, p, &surface, narrow.voltages()).across;
        let [to_drain, to_source, to_bulk] = leakage::gate(modes, p, &narrow, &surface, across);
        current = to_drain + to_source + to_bulk;
    }
    if is_beyond_single(&narrow, (current + charge).checksum()) {
        return io.decline();
    }
    frame.write_charge(io, GATE, widen(charge));
    frame.write_current(io, GATE, widen(current));
    true
}

/// The channel's current, and the currents into gate, bulk and the frame's source.
#[inline(always)]
fn currents<S: Simd>(
    modes: Modes,
    p: &Parameters<Real<S>>,
    frame: &Frame<S>,
    surface: &Surface<S>,
) -> (Full<S>, [Full<S>; 3]) {
    let saturation = Saturation::new(modes, p, surface, frame.voltages());
    let Flow { channel, ionised, .. } = saturation.flow(modes, p, surface, frame.voltages());
    let [drain_leak, source_leak] = leakage::gate_induced(modes, p, frame, surface);
    let (bulk, source) = (-(ionised + drain_leak + source_leak), source_leak - channel);
    if !tunnels(p) {
        return (channel, [0.0.into(), bulk, source]);
    }
    let [to_drain, to_source, to_bulk] = leakage::gate(modes, p, frame, surface, saturation.across);
    (channel, [to_drain + to_source + to_bulk, bulk - to_bulk, source - to_source])
}

/// Differences of voltages, and the sums that conserve current and charge, are in double precision.
#[inline(always)]
fn all_rows<S: Simd>(modes: Modes, p: &Parameters<Real<S::Narrow>>, io: &mut Io<'_, S>) -> bool {
    let mut frame = Frame::new(io, Real::widen(p.polarity));
    let folded = (io.series[0] + io.series[1]).above(0.0).any();
    let drops = frame.assume_drops(io);
    let narrow = frame.narrow();
    let surface = Surface::new(modes, &p.threshold, narrow.voltages());
    let (channel, i) = currents(modes, p, &narrow, &surface);
    let q = charges(modes, p, &narrow, &surface);
    if is_beyond_single(&narrow, (i[0] + i[1] + i[2] + (q[0] + q[1] + q[2])).checksum()) {
        return io.decline();
    }
    let mut currents = [widen(i[0]), widen(i[1]), widen(i[2])];
    let mut charges = [widen(q[0]), widen(q[1]), widen(q[2])];

    let mut settled = true;
    if folded {
        let change;
        (change, settled) = drops.solve(&frame, io, widen(channel));
        for k in 0..3 {
            currents[k] = drops.condense(change, currents[k]);
            charges[k] = drops.condense(change, charges[k]);
        }
    }
    let [drain, source] = at_pins(&frame, currents);
    frame.write_current(io, DRAIN, drain);
    frame.write_current(io, GATE, currents[0]);
    frame.write_current(io, SOURCE, source);
    frame.write_current(io, BULK, currents[1]);
    let [drain, source] = at_pins(&frame, charges);
    frame.write_charge(io, DRAIN, drain);
    frame.write_charge(io, GATE, charges[0]);
    frame.write_charge(io, SOURCE, source);
    frame.write_charge(io, BULK, charges[1]);
    settled
}

/// The shares of the drain and source pins in a conserved quantity.
#[inline(always)]
fn at_pins<S: Simd>(frame: &Frame<S>, [gate, bulk, source]: [Full<S>; 3]) -> [Full<S>; 2] {
    let drain = -(gate + bulk + source);
    [frame.reversed.select(source, drain), frame.reversed.select(drain, source)]
}
