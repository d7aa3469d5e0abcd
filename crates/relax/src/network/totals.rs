//! The sums of all subsystems' shares of a probe.

use super::Network;
use crate::subsystem::Version;
use crate::tuning::threads::PARALLEL_TERMS;
use rustc_hash::FxHashMap;
use std::sync::Arc;
use wavelax_dae::{Total, Waveform};

impl Network {
    /// The sum of this rank's shares of a probe from `start` on.
    pub fn total(&self, probe: u32, start: f64) -> Version {
        let (mut latent, mut tolerance) = (0.0, 0f64);
        let (mut moving, mut places) = (Vec::<(f64, &Waveform)>::new(), FxHashMap::default());
        for &share in self.shares.get(probe as usize).into_iter().flatten() {
            let version = self.version(share);
            tolerance = tolerance.max(version.tolerance);
            if let [only] = version.waveform.segments() {
                latent += only.last();
                continue;
            }
            let place = *places.entry(Arc::as_ptr(version)).or_insert(moving.len());
            match moving.get_mut(place) {
                Some((multiplicity, _)) => *multiplicity += 1.0,
                None => moving.push((1.0, &version.waveform)),
            }
        }
        let constant = Waveform::new(start, latent);
        moving.push((1.0, &constant));
        Version { waveform: sum(&moving, start), tolerance }
    }

    /// Brings the drive of a total up to date over `span`, and returns the first time that changed.
    pub fn update_total(&mut self, total: Total, span: [f64; 2]) -> Option<f64> {
        let own = self.total(total.probe, span[0]).waveform;
        let mut rate =
            self.boundary.shares_of(total.probe).fold(own, |sum, share| sum.plus(1.0, share));
        rate.hold_until(span[1]);
        let old = &self.version(total.drive).waveform;
        let (start, old) = (old.at(span[0]), old.segments());
        let waveform = rate.integral(start);
        let same = waveform.segments().iter().zip(old).take_while(|(new, old)| new == old).count();
        let changed = (same < old.len().max(waveform.segments().len()))
            .then(|| old[same.saturating_sub(1)].end);
        let moves = waveform.segments().iter().map(|segment| (segment.last() - start).abs());
        let tolerance = (self.relative * moves.fold(0.0, f64::max)).max(f64::MIN_POSITIVE);
        self.iterate.versions[total.drive as usize] = Arc::new(Version { waveform, tolerance });
        self.iterate.labels.set_held(total.drive, None);
        changed
    }
}

/// The sum of these weighted waveforms, pair by pair, so that the cost is near-linear in their segments.
fn sum(terms: &[(f64, &Waveform)], start: f64) -> Waveform {
    match *terms {
        [] => Waveform::new(start, 0.0),
        [(weight, only)] => only.after(start).times(weight),
        _ => {
            let (front, back) = terms.split_at(terms.len() / 2);
            let [front, back] = [front, back].map(|half| move || sum(half, start));
            let (front, back) = if terms.len() < PARALLEL_TERMS {
                (front(), back())
            } else {
                rayon::join(front, back)
            };
            front.plus(1.0, &back)
        }
    }
}
