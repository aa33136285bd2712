//! From the controller's continuous output to pulses that a stimulator can deliver (Li et al. 2014,
//! section 5.4).

use std::collections::BTreeMap;

use ndarray::{ArrayView1, ArrayView2};

/// What every pulse table obeys. Times are seconds, and amplitudes µA.
#[derive(Clone, Copy, Debug)]
pub struct Constraints {
    /// The least time between two pulses, at any sites.
    pub interval: f64,
    /// A weaker pulse is raised to this.
    pub min_amplitude: f64,
    /// A stronger pulse is lowered to this.
    pub max_amplitude: f64,
    /// A peak below this gives no pulse.
    pub threshold: f64,
}

/// A pulse, by the row and the column of the output that asked for it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Peak {
    pub step: usize,
    pub site: usize,
    pub amplitude: f64,
}

impl Constraints {
    /// The pulses of an output, [step, site], in order of time. Of two peaks that are too close the
    /// higher stays.
    pub(super) fn pulses(&self, output: ArrayView2<f64>, step: f64) -> Vec<Peak> {
        // The slack forgives only the rounding of the division.
        let apart = ((self.interval / step * (1.0 - 1e-12)).ceil() as usize).max(1);
        let mut peaks = Vec::new();
        for (site, trace) in output.columns().into_iter().enumerate() {
            peaks.extend(maxima(trace).map(|step| Peak { step, site, amplitude: trace[step] }));
        }
        peaks.retain(|peak| peak.amplitude >= self.threshold);
        peaks.sort_by(|a, b| b.amplitude.total_cmp(&a.amplitude));
        let mut kept = BTreeMap::new();
        for peak in peaks {
            if kept
                .range(peak.step.saturating_sub(apart - 1)..peak.step.saturating_add(apart))
                .next()
                .is_none()
            {
                let amplitude = peak
                    .amplitude
                    .max(self.min_amplitude)
                    .min(self.max_amplitude);
                kept.insert(peak.step, Peak { amplitude, ..peak });
            }
        }
        kept.into_values().collect()
    }
}

/// The finite samples that no neighbour exceeds.
fn maxima(trace: ArrayView1<'_, f64>) -> impl Iterator<Item = usize> {
    (0..trace.len()).filter(move |&at| {
        let exceeds = |other: usize| trace.get(other).is_some_and(|&value| value > trace[at]);
        trace[at].is_finite() && !exceeds(at.saturating_sub(1)) && !exceeds(at + 1)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_higher_of_two_close_peaks_stays_and_is_brought_into_range() {
        let first = [0.0, 20.0, 9.0, 0.0, 0.0, 5.0, 0.0, 3.0, 0.0, f64::NAN];
        let second = [0.0, 12.0, 0.0, 50.0, 0.0, 0.0, 4.5, 0.0, 0.0, f64::INFINITY];
        let constraints = Constraints {
            interval: 0.01,
            min_amplitude: 8.0,
            max_amplitude: 30.0,
            threshold: 4.0,
        };
        let pulses = constraints.pulses(ndarray::arr2(&[first, second]).t(), 0.005);
        let expected = [(1, 0, 20.0), (3, 1, 30.0), (5, 0, 8.0)];
        assert_eq!(pulses, expected.map(|(step, site, amplitude)| Peak { step, site, amplitude }));
    }
}
