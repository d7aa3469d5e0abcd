//! The Lipschitz constants of a sweep, and the rows that set them.

use super::form::Form;
use super::splitting::Splitting;
use super::{Constants, Culprit, Sample};
use crate::tuning::check::{FITTED_GAIN, FITTING_ROUNDS, HIGHEST_GAIN};
use wavelax_ranks::Lost;

/// The most unknowns that a verdict names.
const NAMED: usize = 5;

/// By column, how far a sweep moves it when the others have moved by their scales.
struct Gains {
    scales: Vec<f64>,
    from_algebraic: Vec<f64>,
    from_rates: Vec<f64>,
    constants: Constants,
    /// Each row's own left side of (4.19), with the worst of the other kind of row.
    rows: Vec<f64>,
}

/// The part of `scales` that belongs to one kind of column.
fn of_kind(form: &Form<'_>, scales: &[f64], algebraic: bool) -> Vec<f64> {
    let pick = |(column, &scale)| if form.is_algebraic(column) == algebraic { scale } else { 0.0 };
    (0..).zip(scales).map(pick).collect()
}

impl Gains {
    fn new(form: &Form<'_>, splitting: &Splitting<'_>, scales: Vec<f64>) -> Result<Self, Lost> {
        let from_rates = splitting.bound(&of_kind(form, &scales, false), None, true);
        let from_algebraic = splitting.bound(&of_kind(form, &scales, true), None, true);
        let from_states =
            splitting.bound(&vec![0.0; scales.len()], Some(&form.state_terms(&scales)), true);
        // An algebraic unknown that no other subsystem reads plays no part in the iteration.
        let gains = |c: usize| {
            let counts = !form.is_algebraic(c as u32) || form.is_read[c];
            [&from_algebraic, &from_rates, &from_states]
                .map(|bound| if counts { bound[c] / scales[c] } else { 0.0 })
        };
        let zero = Constants::default();
        let Constants { k1, k2, l1, l2, p1, p2 } = form.own().fold(zero, |constants, c| {
            let [k, l, p] = gains(c);
            constants.max(if form.is_algebraic(c as u32) {
                Constants { k2: k, l2: l, p2: p, ..zero }
            } else {
                Constants { k1: k, l1: l, p1: p, ..zero }
            })
        });
        let [k1, k2, l1, l2, p1, p2] = form.halo.largest([k1, k2, l1, l2, p1, p2])?;
        let constants = Constants { k1, k2, l1, l2, p1, p2 };
        let by_way_of_algebraic =
            if constants.k2 < 1.0 { constants.l2 / (1.0 - constants.k2) } else { 0.0 };
        let row = |c: usize| {
            let [k, l, _] = gains(c);
            if form.is_algebraic(c as u32) { k } else { l + k * by_way_of_algebraic }
        };
        let rows = form.own().map(row).collect();
        Ok(Self { scales, from_algebraic, from_rates, constants, rows })
    }

    /// The same in a norm that weighs each unknown by how far the others move it. A node that only
    /// follows its neighbours has a gain of 1 in equal units, though nothing comes back from it.
    fn fitted(&self, form: &Form<'_>, splitting: &Splitting<'_>) -> Result<Self, Lost> {
        let mut scales = self.scales.clone();
        for _ in 0..FITTING_ROUNDS {
            let images = [false, true]
                .map(|kind| splitting.bound(&of_kind(form, &scales, kind), None, true));
            let mut has_grown = false;
            for (column, scale) in scales.iter_mut().enumerate().take(form.own().end) {
                let image = images[usize::from(form.is_algebraic(column as u32))][column];
                has_grown |= image > 0.5 * (FITTED_GAIN + HIGHEST_GAIN) * *scale;
                *scale = self.scales[column].max(image / FITTED_GAIN);
            }
            scales = form.halo.filled(scales)?;
            if !form.halo.any(has_grown)? {
                break;
            }
        }
        Self::new(form, splitting, scales)
    }
}

/// Fills in the constants, the culprits and the remedies. With `may_fit` it tries another norm where
/// the plain one leaves no margin.
pub(super) fn assess(form: &Form<'_>, may_fit: bool, sample: &mut Sample) -> Result<(), Lost> {
    let splitting =
        Splitting::new(&form.layout, form.signals.len(), |subsystem| form.leading(subsystem));
    let contraction = &mut sample.contraction;
    for (subsystem, row) in splitting.singular() {
        contraction.higher_index.push(form.signals[form.layout.columns[subsystem].start + row]);
    }
    for (part, column) in form.differentiated() {
        contraction.higher_index.push(form.signals[column as usize]);
        sample.remedies.push((part, form.part_of(column)));
    }

    let mut gains = Gains::new(form, &splitting, form.scales.clone())?;
    let is_high = |gains: &Gains, column: u32| gains.rows[column as usize] > HIGHEST_GAIN;
    let columns = || 0..form.own().end as u32;
    let mut offenders: Vec<u32> = columns().filter(|&column| is_high(&gains, column)).collect();
    if may_fit && form.halo.any(!offenders.is_empty())? {
        let fitted = gains.fitted(form, &splitting)?;
        let is_mended = !form.halo.any(columns().any(|column| is_high(&fitted, column)))?;
        if is_mended || form.halo.any(offenders.iter().any(|&column| is_high(&fitted, column)))? {
            offenders.retain(|&column| is_high(&fitted, column));
        }
        if is_mended {
            (gains, contraction.is_fitted) = (fitted, true);
        }
    }
    contraction.constants = gains.constants;
    contraction.weights = gains.constants.weights(contraction.window.recip());

    let size = |column: u32, is_new: bool| {
        let c = column as usize;
        if is_new { gains.from_rates[c] + gains.from_algebraic[c] } else { gains.scales[c] }
    };
    for (&column, source) in offenders.iter().zip(splitting.strongest_sources(&offenders, size)) {
        sample.remedies.extend(source.map(|source| (form.part_of(column), form.part_of(source))));
    }
    let mut worst: Vec<u32> =
        columns().filter(|&column| gains.rows[column as usize] > 0.0).collect();
    worst.sort_by(|&a, &b| gains.rows[b as usize].total_cmp(&gains.rows[a as usize]));
    worst.truncate(NAMED);
    let culprit = |(&column, source): (&u32, Option<u32>)| Culprit {
        unknown: form.signals[column as usize],
        source: source.map(|source| form.signals[source as usize]),
        gain: gains.rows[column as usize],
    };
    let culprits: Vec<Culprit> =
        worst.iter().zip(splitting.strongest_sources(&worst, size)).map(culprit).collect();
    let exchange = form.halo.exchange;
    contraction.culprits = exchange.share(culprits)?.concat();
    contraction.culprits.sort_by(|a, b| b.gain.total_cmp(&a.gain));
    contraction.culprits.truncate(NAMED);
    contraction.higher_index =
        exchange.share(std::mem::take(&mut contraction.higher_index))?.concat();
    sample.remedies = exchange.share(std::mem::take(&mut sample.remedies))?.concat();
    for (&signal, &scale) in form.signals.iter().zip(&gains.scales) {
        sample.scales[signal as usize] = scale;
    }
    Ok(())
}
