//! Which devices are read from tables, and how their readings enter a block's equations.

use super::{NO_ROW, Stamp};
use crate::elements::Device;
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::sync::{Arc, OnceLock};
use wavelax_dae::{Entry, Equations, Pattern, Point};
use wavelax_devices::Instance;
use wavelax_devices::table::{Anchor, Pins, Reading, Table, Tabulated};

/// A table takes about a megabyte. With more sizes than this, only the commonest get one,
pub(crate) const MOST_TABLES: usize = 256;
/// and only if so many devices share it.
pub(crate) const FEWEST_USES: usize = 4;
/// So many devices are read before they are stamped, which keeps their readings in the cache.
const BATCH: usize = 64;
/// The pairs of a current and a charge in one reading.
const PAIRS: usize = 20;

thread_local! {
    /// Those of the block that this thread is solving.
    static READINGS: RefCell<(Vec<Anchor>, Vec<Reading>)> = const { RefCell::new((Vec::new(), Vec::new())) };
}

/// What tells instances apart, weights aside.
pub(crate) fn identity(instance: &Instance) -> (usize, [u64; 2]) {
    (Arc::as_ptr(&instance.core).cast::<()>() as usize, instance.series.map(f64::to_bits))
}

/// With the body apart, on the source and on the drain.
type Variants = [OnceLock<Option<Arc<Table>>>; 3];

/// The tables of a circuit; by default there are none.
#[derive(Default)]
pub(crate) struct Tables {
    /// By instance.
    shared: Vec<Option<Arc<Variants>>>,
    span: f64,
}

impl Tables {
    /// For a supply of `span` volts. An instance with no count of `uses` must be evaluated.
    pub fn choose(instances: &[Instance], uses: &[Option<usize>], span: f64) -> Self {
        let mut sizes: FxHashMap<_, (usize, Vec<usize>)> = FxHashMap::default();
        for (index, (instance, uses)) in instances.iter().zip(uses).enumerate() {
            if let (Some(uses), 4) = (uses, instance.core.terminals().len()) {
                let (total, members) = sizes.entry(identity(instance)).or_default();
                *total += uses;
                members.push(index);
            }
        }
        let mut sizes: Vec<_> = sizes.into_values().collect();
        if sizes.len() > MOST_TABLES {
            sizes.retain(|&(uses, _)| uses >= FEWEST_USES);
            sizes.sort_unstable_by(|a, b| b.cmp(a));
            sizes.truncate(MOST_TABLES);
        }
        let mut shared = vec![None; instances.len()];
        for (_, members) in sizes {
            let variants = Arc::<Variants>::default();
            members.into_iter().for_each(|index| shared[index] = Some(variants.clone()));
        }
        Self { shared, span }
    }

    pub(super) fn of(&self, device: &Device, instance: &Instance) -> Option<(&Arc<Table>, Pins)> {
        let variants = self.shared.get(device.instance as usize)?.as_ref()?;
        let pins = Pins::of(instance.core.terminals(), &device.terminals)?;
        let variant = usize::from(pins.is_tied) + usize::from(pins.order[0] > pins.order[2]);
        let table =
            variants[variant].get_or_init(|| Table::new(instance, pins, self.span).map(Arc::new));
        Some((table.as_ref()?, pins))
    }
}

/// The devices of a block that are read from tables.
#[derive(Default)]
pub(super) struct Transistors {
    pub devices: Vec<Tabulated>,
    /// Of each one's drain, gate, source and body.
    pub rows: Vec<[u32; 4]>,
    /// For each batch, into rows and into slots. A source is a pair's place among the batch's readings.
    stamps: Vec<[Box<[Stamp]>; 2]>,
}

impl Transistors {
    /// Each derivative in one of the block's rows: its device, its pair in the reading, its row and column.
    pub fn derivatives(&self) -> impl Iterator<Item = (usize, usize, u32, u32)> {
        self.devices.iter().zip(&self.rows).enumerate().flat_map(|(index, (device, rows))| {
            // A tied body has no derivative of its own.
            let columns = if device.columns[2] == device.columns[3] { 3 } else { 4 };
            let places = (0..4)
                .filter(|&r| rows[r] != NO_ROW)
                .flat_map(move |r| (0..columns).map(move |c| (r, c)));
            places.map(move |(r, c)| (index, 4 * (1 + c) + r, rows[r], device.columns[c]))
        })
    }

    pub fn bind(&mut self, pattern: &Pattern) {
        let mut stamps = vec![[Vec::new(), Vec::new()]; self.devices.len().div_ceil(BATCH)];
        let mut add = |kind: usize, index: usize, pair: usize, target: u32| {
            stamps[index / BATCH][kind]
                .push(Stamp { source: (index % BATCH * PAIRS + pair) as u32, target });
        };
        for (index, rows) in self.rows.iter().enumerate() {
            (0..4).filter(|&r| rows[r] != NO_ROW).for_each(|r| add(0, index, r, rows[r]));
        }
        for (index, pair, row, column) in self.derivatives() {
            if let Some(slot) = pattern.slot(row as usize, column as usize) {
                add(1, index, pair, slot as u32);
            }
        }
        self.stamps = stamps.into_iter().map(|batch| batch.map(Vec::into_boxed_slice)).collect();
    }

    /// Takes over this thread's readings, so that no result depends on what it solved before.
    pub fn resume(&self) {
        READINGS.with_borrow_mut(|(anchors, readings)| {
            anchors.clear();
            anchors.resize(self.devices.len(), Anchor::NOWHERE);
            readings.resize(readings.len().max(self.devices.len()), Reading::default());
        });
    }

    #[inline]
    pub fn evaluate(&self, at: &Point<'_>, out: &mut Equations<'_>) {
        READINGS.with_borrow_mut(|(anchors, readings)| {
            for (batch, (devices, [rows, slots])) in
                self.devices.chunks(BATCH).zip(&self.stamps).enumerate()
            {
                let own = batch * BATCH..batch * BATCH + devices.len();
                let readings = &mut readings[own.clone()];
                Tabulated::read_all(devices, [at.values, at.rates], &mut anchors[own], readings);
                let (residual, jacobian) = (&mut *out.residual, &mut *out.jacobian);
                let charges = &mut out.charge[..residual.len()];
                for stamp in rows {
                    let [current, charge] = pair(readings, stamp.source as usize);
                    residual[stamp.target as usize] += current;
                    charges[stamp.target as usize] += charge;
                }
                let charge_jacobian = &mut out.charge_jacobian[..jacobian.len()];
                for stamp in slots {
                    let [conductance, capacitance] = pair(readings, stamp.source as usize);
                    jacobian[stamp.target as usize] += conductance + at.alpha * capacitance;
                    charge_jacobian[stamp.target as usize] += capacitance;
                }
            }
        });
    }

    pub fn linearise(&self, at: &Point<'_>, entries: &mut Vec<Entry>) {
        let mut readings = vec![Reading::default(); self.devices.len()];
        let mut anchors = vec![Anchor::NOWHERE; self.devices.len()];
        Tabulated::read_all(&self.devices, [at.values, at.rates], &mut anchors, &mut readings);
        entries.extend(self.derivatives().map(|(index, place, row, column)| {
            let [resistive, reactive] = pair(&readings, index * PAIRS + place);
            Entry { row, column, resistive, reactive }
        }));
    }
}

#[inline(always)]
fn pair(readings: &[Reading], place: usize) -> [f64; 2] {
    readings.as_flattened()[place / 4].0.as_chunks::<2>().0[place % 4].map(f64::from)
}
