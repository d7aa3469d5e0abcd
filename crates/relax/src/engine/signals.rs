//! The waveforms that enter a window from outside the sweeps, and those that leave it.

use super::Engine;
use crate::change::Frame;
use crate::report::{Track, Window};
use crate::subsystem::Version;
use crate::sweep::Status;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::sync::Arc;
use wavelax_dae::{Delay, Knot, Segment, Signal, Waveform};
use wavelax_ranks::Lost;

impl Engine<'_> {
    /// Extends the drives over the window, and wakes the readers of those that move.
    pub(super) fn open_drives(&mut self, end: f64) {
        for drive in 0..self.system.drives() {
            let signal = (self.system.unknowns() + drive) as Signal;
            let waveform = self.network.waveform_mut(signal);
            self.system.extend_drive(drive, end, waveform);
            let held = (!moves_before(waveform, end)).then(|| waveform.at(end));
            self.network.iterate.labels.set_held(signal, held);
            if held.is_none() {
                for reader in self.network.readers(signal) {
                    self.scheduler.agenda.require(&self.network.wiring, reader.subsystem);
                }
            }
        }
    }

    /// Has the readers of totals solved again wherever a sweep changed one.
    pub(super) fn update_totals(&mut self, frame: &Frame) {
        for &total in self.system.totals() {
            if self.network.readers(total.drive).is_empty() {
                continue;
            }
            if let Some(time) = self.network.update_total(total, frame.span) {
                let bin = frame.bin(time);
                for reader in self.network.readers(total.drive) {
                    self.scheduler.agenda.outdate(&self.network.wiring, reader.subsystem, bin);
                }
            }
        }
    }

    /// Sends the window of each delay's source on its way, on every rank.
    fn feed_delays(&mut self, start: f64) -> Result<(), Lost> {
        let Self { network, system, exchange, .. } = self;
        if system.delays().is_empty() {
            return Ok(());
        }
        let sources = system.delays().iter().map(|delay| delay.source).enumerate();
        let own = sources.filter(|&(_, source)| network.home_of(source) == exchange.rank());
        let own = own.map(|(index, source)| {
            let Version { waveform, tolerance } = &**network.version(source);
            (index, waveform.clone(), *tolerance)
        });
        for (index, source, tolerance) in exchange.share(Vec::from_iter(own))?.into_iter().flatten()
        {
            let Delay { drive, delay, .. } = system.delays()[index];
            let version = Arc::make_mut(&mut network.iterate.versions[drive as usize]);
            version.waveform.append_delayed(&source, start, delay);
            version.tolerance = tolerance;
        }
        Ok(())
    }

    /// Hands a converged window over to rank 0, and frees it.
    pub(super) fn commit(&mut self, span: [f64; 2]) -> Result<Window, Lost> {
        self.feed_delays(span[0])?;
        let Self { network, is_watched, system, exchange, .. } = self;
        let is_first = self.statistics.windows == 0;
        let is_reported = |probe: &u32| system.totals().iter().all(|total| total.probe != *probe);
        let total = |probe: u32| {
            let Version { waveform, tolerance } = network.total(probe, span[0]);
            (Track::Probe(probe), waveform, tolerance)
        };
        let probes: Vec<u32> = (0..network.shares.len() as u32).filter(is_reported).collect();
        let mut tracks: Vec<_> = probes.into_par_iter().map(total).collect();
        if tracing::enabled!(tracing::Level::TRACE) {
            for &subsystem in &self.scheduler.agenda.touched {
                let Status { steps, devices, .. } = self.scheduler.agenda.statuses[subsystem];
                let unknown =
                    network.part(subsystem).unknowns.first().map(|&first| system.name(first));
                let state = network.solution(subsystem).state;
                tracing::trace!(unknown, steps, devices, ?state, "kept");
            }
        }
        if let Some(activity) = &mut self.activity {
            for &subsystem in &self.scheduler.agenda.touched {
                let Some(&unknown) = network.part(subsystem).unknowns.first() else {
                    continue;
                };
                let times = network.solution(subsystem).integrator.times_after(span[0]);
                activity.extend(times.map(|time| (unknown, time)));
            }
        }
        network.commit(&self.scheduler.agenda.touched, span[1], |signal, version| {
            if is_watched.get(signal as usize) == Some(&true) {
                tracks.push((Track::Signal(signal), version.waveform.clone(), version.tolerance));
            }
        });
        network.commit_boundary(span[1]);
        let mut tracks = joined(exchange.gather(tracks)?);
        for (signal, &is_watched) in is_watched.iter().enumerate().skip(system.unknowns()) {
            let Version { waveform, tolerance } =
                Arc::make_mut(&mut network.iterate.versions[signal]);
            let has_moved = moves_before(waveform, span[1]);
            if is_watched && exchange.rank() == 0 && (is_first || has_moved) {
                tracks.push((Track::Signal(signal as Signal), waveform.until(span[1]), *tolerance));
            }
            waveform.start_at(span[1]);
        }
        self.time = span[1];
        self.statistics.windows += 1;
        Ok(Window { span, tracks })
    }
}

/// The tracks of all ranks, with their shares of each probe added up.
fn joined(ranks: Vec<Vec<(Track, Waveform, f64)>>) -> Vec<(Track, Waveform, f64)> {
    let (mut tracks, mut places) = (Vec::<(Track, Waveform, f64)>::new(), BTreeMap::new());
    for (track, waveform, tolerance) in ranks.into_iter().flatten() {
        let place = match track {
            Track::Probe(probe) => *places.entry(probe).or_insert(tracks.len()),
            Track::Signal(_) => tracks.len(),
        };
        match tracks.get_mut(place) {
            Some((_, sum, most)) => (*sum, *most) = (sum.plus(1.0, &waveform), most.max(tolerance)),
            None => tracks.push((track, waveform, tolerance)),
        }
    }
    tracks
}

/// Whether a waveform is anything but constant from its start to `end`.
fn moves_before(waveform: &Waveform, end: f64) -> bool {
    let segments = waveform.segments();
    let within = &segments[..segments.len().min(waveform.index_at(end) + 1)];
    let is_rough = |segment: &Segment| segment.knot != Knot::Smooth && segment.end < end;
    within.iter().any(|segment| !segment.is_constant() || is_rough(segment))
}
