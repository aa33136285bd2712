//! Takes line noise out of one channel, and leaves out the samples in which the filter still rings.

use super::filter::Filter;
use crate::design::{self, Section};
use crate::settings::Cleaning;

/// Later multiples of the mains hold next to no power.
const LAST_HARMONIC: u32 = 20;

/// The distinct frequencies to remove. Harmonics end below the Nyquist frequency.
pub(super) fn frequencies(notch: Option<f64>, cleaning: &Cleaning, rate: f64) -> Vec<f64> {
    let last = if cleaning.harmonics { LAST_HARMONIC } else { 1 };
    let mut frequencies = Vec::new();
    for &line in notch.iter().chain(&cleaning.notches) {
        let multiples = (2..=last).map(|multiple| f64::from(multiple) * line);
        frequencies.push(line);
        frequencies.extend(multiples.filter(|&frequency| frequency < rate / 2.0));
    }
    frequencies.sort_by(f64::total_cmp);
    frequencies.dedup_by(|a, b| (*a / *b - 1.0).abs() < 1e-9);
    frequencies
}

/// Whether the clock has a gap just before, and just after, a block.
#[derive(Clone, Copy)]
pub(super) struct Gaps {
    pub before: bool,
    pub after: bool,
}

pub(super) struct Notch {
    filter: Filter,
    /// The samples in which its ringing falls to a thousandth.
    ringing: usize,
    /// How many of the next samples are still too close to a gap.
    unsettled: usize,
}

impl Notch {
    pub fn new(sections: &[Section]) -> Self {
        Self {
            filter: Filter::new(sections),
            ringing: design::settling(sections) / 2,
            unsettled: 0,
        }
    }

    /// Filters in place, as [`Filter::apply`] does. A backward pass rings before a gap, too.
    pub fn apply(&mut self, samples: &mut [f32], fresh: bool, gaps: Gaps, zero_phase: bool) {
        self.filter.apply(samples, fresh, zero_phase);
        if self.ringing == 0 {
            return;
        }
        if fresh {
            self.unsettled = if gaps.before { self.ringing } else { 0 };
        }
        if zero_phase {
            // Each direction must see the gaps alone, not what the other has blanked.
            let mut backward = samples.to_vec();
            let unsettled = if gaps.after { self.ringing } else { 0 };
            self.blank(backward.iter_mut().rev(), unsettled);
            self.blank(samples.iter_mut(), self.unsettled);
            let blanked = samples
                .iter_mut()
                .zip(backward)
                .filter(|(_, other)| other.is_nan());
            blanked.for_each(|(sample, _)| *sample = f32::NAN);
        } else {
            self.unsettled = self.blank(samples.iter_mut(), self.unsettled);
        }
    }

    /// Blanks what follows a missing sample. Returns how many more samples are to be blanked.
    fn blank<'a>(&self, samples: impl Iterator<Item = &'a mut f32>, mut unsettled: usize) -> usize {
        for sample in samples {
            if sample.is_nan() {
                unsettled = self.ringing;
            } else if unsettled > 0 {
                *sample = f32::NAN;
                unsettled -= 1;
            }
        }
        unsettled
    }
}
