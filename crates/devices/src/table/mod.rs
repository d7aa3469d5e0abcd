//! Tables that stand in for the equations of a FET, filled where they are read.
//!
//! The axes are the voltages of drain, gate and body against the source. They are cut into *bricks*,
//! each with a grid as fine as its own error asks for.

mod brick;
mod exact;
mod octet;

use crate::{Instance, Terminal};
use brick::{BRICK_VOLTS, Brick};
use exact::Exact;
use octet::Octet;
use std::sync::{Arc, OnceLock};

/// A table reaches so many volts beyond the supply. Further out the model itself is evaluated.
const OVERSHOOT: f64 = 0.5;
/// The largest supply, in volts, for which bricks are few enough.
const LARGEST_SPAN: f64 = 6.0;

/// A device is bypassed, and follows its tangent, while its voltages have moved by less than this in
/// all. That errs like a shift of a tenth of a millivolt in weak inversion, and far less elsewhere.
const BYPASS_VOLTS: f32 = 3e-3;

/// The current and charge of drain, gate, source and body, in pairs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(32))]
pub struct Flows(pub [f32; 8]);

/// [`Flows`], then their derivatives by the voltages of drain, gate, source and body.
pub type Reading = [Flows; 5];

/// Where a device's table was last read.
#[derive(Clone, Copy, Debug)]
pub struct Anchor {
    flows: Flows,
    voltages: [f32; 3],
}

impl Anchor {
    /// That of a device that has not been read.
    pub const NOWHERE: Self = Self { flows: Flows([0.0; 8]), voltages: [f32::INFINITY; 3] };
}

/// Which of a FET's terminals are its drain, gate, source and body, in that order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pins {
    /// Indices into its terminals.
    pub order: [usize; 4],
    /// Whether source and body are one node, which leaves two axes.
    pub is_tied: bool,
}

impl Pins {
    /// Those of a device with these `roles` on these `nodes`, if it is a FET.
    pub fn of(roles: &[Terminal], nodes: &[u32]) -> Option<Self> {
        let with = |role| (0..roles.len()).filter(move |&k| roles[k] == role);
        let (gate, body) = (with(Terminal::Control).next()?, with(Terminal::Body).next()?);
        let [drain, source] = with(Terminal::Channel).collect::<Vec<_>>().try_into().ok()?;
        let [drain, source] =
            if nodes[drain] == nodes[body] { [source, drain] } else { [drain, source] };
        let is_tied = nodes[source] == nodes[body];
        (roles.len() == 4).then_some(Self { order: [drain, gate, source, body], is_tied })
    }
}

/// The bricks of one octant at one body voltage.
type Sheet = Box<[OnceLock<Brick>]>;

/// One device of unit weight.
pub struct Table {
    exact: Exact,
    is_tied: bool,
    /// The ohms before drain, gate and source, if any were folded in.
    resistances: Option<[f32; 3]>,
    /// The bricks along each half of an axis.
    side: usize,
    sheets: Box<[OnceLock<Sheet>]>,
}

impl Table {
    /// An empty table for a supply of `span` volts, if the device has charges and depends on nothing
    /// but the differences of its voltages.
    pub fn new(instance: &Instance, pins: Pins, span: f64) -> Option<Self> {
        let exact = Exact::new(instance, pins).filter(|_| span <= LARGEST_SPAN)?;
        let ohms = crate::lag::resistances(&*instance.core);
        let side = ((span + OVERSHOOT) / f64::from(BRICK_VOLTS)).ceil() as usize;
        Some(Self {
            exact,
            is_tied: pins.is_tied,
            resistances: (ohms != [0.0; 4])
                .then(|| [0, 1, 2].map(|pin| ohms[pins.order[pin]] as f32)),
            side,
            sheets: (0..8 * side).map(|_| OnceLock::new()).collect(),
        })
    }

    /// The flows and their derivatives by the first `AXES` of these voltages.
    #[inline(always)]
    fn read<O: Octet, const AXES: usize>(&self, voltages: [f32; 3]) -> [O; 4] {
        let (mut index, mut within, mut octant, mut is_inside) = ([0; 3], [0.0; 3], 0, true);
        for axis in 0..AXES {
            let place = voltages[axis].abs() / BRICK_VOLTS;
            is_inside &= place < self.side as f32;
            let whole = whole_part(place);
            (index[axis], within[axis]) = (whole as usize, place - whole as f32);
            octant |= usize::from(voltages[axis].is_sign_negative()) << axis;
        }
        if is_inside {
            let [x, y, z] = index;
            let sheet = self.sheets[8 * z + octant].get_or_init(|| self.empty_sheet());
            let brick = sheet[y * self.side + x]
                .get_or_init(|| Brick::new(&self.exact, [x, y, z], octant, AXES));
            if brick.is_sound() {
                return brick.read::<O, AXES>(within, voltages);
            }
        }
        let [flows, drain, gate, body] = &self.exact.at(voltages);
        [O::load(flows), O::load(drain), O::load(gate), O::load(body)]
    }

    #[cold]
    fn empty_sheet(&self) -> Sheet {
        (0..self.side * self.side).map(|_| OnceLock::new()).collect()
    }
}

/// A device that is read from a table.
#[derive(Clone)]
pub struct Tabulated {
    /// Its table.
    pub table: Arc<Table>,
    /// Where the voltages of its drain, gate, source and body are.
    pub columns: [u32; 4],
    /// Its multiplier.
    pub weight: f32,
}

impl Tabulated {
    /// Brings the `readings` of all `devices` to these node voltages and their rates. Each reading must
    /// be as the last call left it, unless its anchor is [`Anchor::NOWHERE`].
    #[inline]
    pub fn read_all(
        devices: &[Self],
        at: [&[f64]; 2],
        anchors: &mut [Anchor],
        readings: &mut [Reading],
    ) {
        #[cfg(target_arch = "x86_64")]
        if octet::read_with_avx2(devices, at, anchors, readings) {
            return;
        }
        Self::read_each::<Flows>(devices, at, anchors, readings);
    }

    /// It has no closures, which might not be inlined and would then lack the caller's instructions.
    #[inline(always)]
    fn read_each<O: Octet>(
        devices: &[Self],
        [values, rates]: [&[f64]; 2],
        anchors: &mut [Anchor],
        readings: &mut [Reading],
    ) {
        for ((Self { table, columns, weight }, anchor), reading) in
            devices.iter().zip(anchors).zip(readings)
        {
            let voltages @ [d, g, b] = against_source(columns, values);
            let [d, g, b] =
                [d - anchor.voltages[0], g - anchor.voltages[1], b - anchor.voltages[2]];
            let (mut flows, drain, gate, body);
            if d.abs() + g.abs() + b.abs() < BYPASS_VOLTS {
                (drain, gate, body) =
                    (O::load(&reading[1]), O::load(&reading[2]), O::load(&reading[4]));
                flows = O::load(&anchor.flows).plus(d, drain).plus(g, gate).plus(b, body);
            } else {
                let unit: [O; 4] = if table.is_tied {
                    table.read::<O, 2>(voltages)
                } else {
                    table.read::<O, 3>(voltages)
                };
                let w = *weight;
                (flows, drain, gate, body) =
                    (unit[0].times(w), unit[1].times(w), unit[2].times(w), unit[3].times(w));
                let source = drain.times(-1.0).plus(-1.0, gate).plus(-1.0, body);
                *anchor = Anchor { flows: flows.store(), voltages };
                *reading =
                    [flows.store(), drain.store(), gate.store(), source.store(), body.store()];
            }
            if let Some([rd, rg, rs]) = table.resistances {
                let [d, g, b] = against_source(columns, rates);
                let [_, qd, _, qg, _, qs, ..] =
                    drain.times(d).plus(g, gate).plus(b, body).store().0;
                let lag =
                    drain.times(rd * qd).plus(rg * qg, gate).plus(rs * qs, O::load(&reading[3]));
                flows = flows.plus(-weight.recip(), lag.currents());
            }
            reading[0] = flows.store();
        }
    }
}

/// The differences are taken in double precision.
#[inline(always)]
fn against_source(&[drain, gate, source, body]: &[u32; 4], values: &[f64]) -> [f32; 3] {
    let origin = values[source as usize];
    [
        (values[drain as usize] - origin) as f32,
        (values[gate as usize] - origin) as f32,
        (values[body as usize] - origin) as f32,
    ]
}

/// The whole part of a number from 0 to 65,535, without the range checks of a cast.
#[inline(always)]
fn whole_part(number: f32) -> u16 {
    /// Adding this pushes a whole number's bits to the end of the mantissa.
    const SHIFT: f32 = (1 << 23) as f32;
    (number.floor() + SHIFT).to_bits() as u16
}
