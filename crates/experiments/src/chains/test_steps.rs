//! A test fold, laid out in the blocks of steps that the kernel works on.

use std::ops::Range;

use numerics::simd::Aligned;
use recording::Grid;

/// The most channel sets that run side by side.
pub(super) const MAX_LANES: usize = 32;
/// The steps of a block.
pub(super) const BLOCK: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub samples: u32,
    pub has_counts: bool,
    /// The filter is put back to its start in place of this step.
    pub is_invalid: bool,
}

/// What all targets and sets share of a test fold.
pub(super) struct TestSteps {
    pub steps: Vec<Step>,
    pub samples: usize,
    units: usize,
    /// [block][unit][step]. Multiplying its zeros is faster than scattering the spikes.
    counts: Aligned<f64>,
}

impl TestSteps {
    pub fn new(grid: &Grid, test: &Range<usize>) -> Self {
        let units = grid.spikes.channels.len();
        let sampled = &grid.fields.steps[grid.fields.samples_in(test)];
        let mut counts = Aligned::zeros(test.len().next_multiple_of(BLOCK) * units);
        let mut steps = Vec::new();
        let mut reader = grid.spikes.reader(&Vec::from_iter(0..units));
        for (row, step) in test.clone().enumerate() {
            let recorded = reader.at(step);
            steps.push(Step {
                samples: 0,
                has_counts: recorded.is_some(),
                is_invalid: grid.invalid.contains(step),
            });
            for (unit, &count) in recorded.unwrap_or_default().iter().enumerate() {
                counts[(row / BLOCK * units + unit) * BLOCK + row % BLOCK] =
                    if count.is_nan() { 0.0 } else { count };
            }
        }
        sampled
            .iter()
            .for_each(|step| steps[step - test.start].samples += 1);
        Self { steps, samples: sampled.len(), units, counts }
    }

    /// [unit][step]
    #[inline(always)]
    pub fn counts(&self, block: usize) -> &[[f64; BLOCK]] {
        &self.counts.as_chunks().0[block * self.units..][..self.units]
    }
}
