//! The bytes in a checkpoint's records, as docs/checkpoints.md gives them. Stored files depend on
//! every field and its place.

use super::Saved;
use crate::simulate::Column;
use crate::{Decision, RelaxationError, Statistics, WindowStatistics};
use wavelax_dae::{Knot, Segment, Signal, System, Waveform};
use wavelax_relax::State;

const KNOTS: [Knot; 3] = [Knot::Smooth, Knot::Breakpoint, Knot::Jump];

#[derive(Default)]
struct Writer(Vec<u8>);

impl Writer {
    fn count(&mut self, count: u64) {
        self.0.extend(count.to_le_bytes());
    }

    fn reals(&mut self, reals: &[f64]) {
        self.0.extend(reals.iter().flat_map(|real| real.to_le_bytes()));
    }

    fn list<T>(&mut self, items: impl ExactSizeIterator<Item = T>, write: impl Fn(&mut Self, T)) {
        self.count(items.len() as u64);
        items.for_each(|item| write(self, item));
    }

    fn text(&mut self, text: &str) {
        self.count(text.len() as u64);
        self.0.extend(text.bytes());
    }
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn count(&mut self) -> Option<u64> {
        let bytes;
        (bytes, self.0) = self.0.split_first_chunk()?;
        Some(u64::from_le_bytes(*bytes))
    }

    fn real(&mut self) -> Option<f64> {
        self.count().map(f64::from_bits)
    }

    fn finite<const N: usize>(&mut self) -> Option<[f64; N]> {
        let mut reals = [0.0; N];
        for real in &mut reals {
            *real = self.real().filter(|real| real.is_finite())?;
        }
        Some(reals)
    }

    fn text(&mut self) -> Option<String> {
        let length = usize::try_from(self.count()?).ok()?;
        String::from_utf8(self.0.split_off(..length)?.to_vec()).ok()
    }

    fn list<T>(&mut self, read: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.count()?).map(|_| read(self)).collect()
    }
}

pub fn names(system: &dyn System, columns: &[Column]) -> Vec<u8> {
    let mut out = Writer::default();
    let name = |out: &mut Writer, signal: usize| out.text(&system.name(signal as Signal));
    out.list(0..system.unknowns(), name);
    out.list(system.unknowns()..system.unknowns() + system.drives(), name);
    out.list(system.delays().iter(), |out, delay| out.count(delay.drive.into()));
    out.list(columns.iter(), |out, column| out.text(&column.name));
    out.0
}

pub fn rows(rows: &[f64]) -> Vec<u8> {
    let mut out = Writer(Vec::with_capacity(size_of_val(rows)));
    out.reals(rows);
    out.0
}

pub fn read_rows(bytes: &[u8], width: usize) -> Option<Vec<f64>> {
    let reals = bytes.as_chunks().0.iter().map(|&real| f64::from_le_bytes(real));
    bytes.len().is_multiple_of(width * size_of::<f64>()).then(|| reals.collect())
}

pub fn window(window: &WindowStatistics) -> Vec<u8> {
    let mut out = Writer::default();
    out.reals(&[window.start, window.end, window.a, window.b, window.alpha]);
    out.reals(&[window.predicted_rate, window.observed_rate.unwrap_or(f64::NAN)]);
    out.count(window.sweeps as u64);
    out.list(window.norms.iter(), |out, &norm| out.reals(&[norm]));
    out.reals(&[window.relaxation_error.unwrap_or(f64::NAN)]);
    out.count(window.proved.into());
    out.0
}

pub fn read_window(bytes: &[u8]) -> Option<WindowStatistics> {
    let mut from = Reader(bytes);
    Some(WindowStatistics {
        start: from.real()?,
        end: from.real()?,
        a: from.real()?,
        b: from.real()?,
        alpha: from.real()?,
        predicted_rate: from.real()?,
        observed_rate: Some(from.real()?).filter(|rate| !rate.is_nan()),
        sweeps: from.count()? as usize,
        norms: from.list(Reader::real)?,
        relaxation_error: from.real().filter(|volts| !volts.is_nan()),
        proved: from.count() == Some(1),
    })
}

pub fn state(Saved { state, owners, statistics }: &Saved) -> Vec<u8> {
    let mut out = Writer::default();
    out.reals(&[state.time, state.window.unwrap_or(0.0)]);
    out.list(state.values.iter(), |out, &value| out.reals(&[value]));
    out.list(state.ranges.iter().zip(owners), |out, (range, &owner)| {
        out.reals(range);
        out.count(owner.into());
    });
    out.list(state.in_flight.iter(), |out, waveform| {
        out.list(waveform.segments().iter(), |out, segment| {
            out.reals(&[segment.end]);
            out.reals(&segment.coefficients);
            out.count(KNOTS.iter().take_while(|&&knot| knot != segment.knot).count() as u64);
        });
    });
    out.count(statistics.subsystems as u64);
    out.count(statistics.largest_subsystem as u64);
    counts(&mut statistics.clone()).into_iter().for_each(|count| out.count(*count));
    out.reals(&[statistics.check_seconds, statistics.seconds]);
    out.reals(&[statistics.relaxation_error.volts, statistics.relaxation_error.proved_share]);
    out.list(statistics.decisions.iter(), |out, decision| {
        out.reals(&[decision.time, decision.rate.unwrap_or(f64::NAN)]);
        out.count(decision.subsystems as u64);
        [&decision.action, &decision.reason].into_iter().for_each(|text| out.text(text));
        out.list(decision.unknowns.iter(), |out, name| out.text(name));
    });
    out.0
}

/// None unless it is a state of `system`.
pub fn read_state(bytes: &[u8], system: &dyn System) -> Option<Saved> {
    let mut from = Reader(bytes);
    let [time, window] = from.finite()?;
    let values = from.list(|from| from.finite().map(|[value]| value))?;
    let unknowns = from.list(|from| Some((from.finite()?, u32::try_from(from.count()?).ok()?)))?;
    let in_flight = from.list(read_waveform)?;
    let mut statistics = Statistics::undivided(unknowns.len());
    statistics.subsystems = from.count()? as usize;
    statistics.largest_subsystem = from.count()? as usize;
    for count in counts(&mut statistics) {
        *count = from.count()?;
    }
    [statistics.check_seconds, statistics.seconds] = from.finite()?;
    // The first release ends here, and proved nothing.
    let [volts, proved_share] = if from.0.is_empty() { [0.0; 2] } else { from.finite()? };
    statistics.relaxation_error = RelaxationError { volts, proved_share };
    if !from.0.is_empty() {
        statistics.decisions = from.list(read_decision)?;
    }

    let fits = time > 0.0
        && unknowns.len() == system.unknowns()
        && values.len() == system.unknowns() + system.drives()
        && in_flight.len() == system.delays().len();
    let (ranges, owners) = unknowns.into_iter().unzip();
    let state = State { time, values, ranges, window: (window > 0.0).then_some(window), in_flight };
    fits.then_some(Saved { state, owners, statistics })
}

fn read_decision(from: &mut Reader<'_>) -> Option<Decision> {
    Some(Decision {
        time: from.real()?,
        rate: Some(from.real()?).filter(|rate| !rate.is_nan()),
        subsystems: from.count()? as usize,
        action: from.text()?,
        reason: from.text()?,
        unknowns: from.list(Reader::text)?,
    })
}

fn read_waveform(from: &mut Reader<'_>) -> Option<Waveform> {
    let segments = from.list(|from| {
        let ([end], coefficients) = (from.finite()?, from.finite()?);
        Some(Segment { end, coefficients, knot: *KNOTS.get(from.count()? as usize)? })
    })?;
    let (first, rest) =
        segments.split_first().filter(|_| segments.is_sorted_by(|a, b| a.end < b.end))?;
    let mut waveform = Waveform::new(first.end, first.last());
    waveform.mark_end(first.knot);
    rest.iter().for_each(|&segment| waveform.push(segment));
    Some(waveform)
}

fn counts(work: &mut Statistics) -> [&mut u64; 13] {
    [
        &mut work.windows,
        &mut work.sweeps,
        &mut work.steps,
        &mut work.rejected_steps,
        &mut work.newton_iterations,
        &mut work.device_evaluations,
        &mut work.solves,
        &mut work.shared_solves,
        &mut work.shrinks,
        &mut work.merges,
        &mut work.checks,
        &mut work.messages,
        &mut work.message_bytes,
    ]
}
