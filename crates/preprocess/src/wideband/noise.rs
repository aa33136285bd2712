//! Measures each channel's noise in the spike band over the calibration span.

use numerics::simd::Isa;

use super::filter::{GROUP, Row};
use crate::Noise;

/// Magnitudes are binned by the leading bits of their representation: 64 bins an octave, from 2⁻⁴⁰
/// to 2²⁴.
const BINS: usize = 64 * 64;
const BIN_SHIFT: u32 = 23 - 6;
const FIRST_BIN: u32 = (127 - 40) << 6;

/// The median magnitude of a standard normal variable.
const NORMAL_MEDIAN: f64 = 0.6745;

#[derive(Clone, Default)]
pub struct Level {
    count: f64,
    sum: f64,
    squares: f64,
    /// Empty unless the median is wanted.
    histogram: Vec<u64>,
}

impl Level {
    pub fn new(noise: Noise) -> Self {
        Self {
            histogram: vec![0; if noise == Noise::Median { BINS } else { 0 }],
            ..Self::default()
        }
    }

    /// Adds rows to the levels of a group's channels. Missing samples are left out. The result is
    /// each channel's sum of squares, which they make NaN.
    pub fn observe(levels: &mut [Level], rows: &[Row]) -> Row {
        let (sums, squares) = Isa::current().vectorise(
            #[inline(always)]
            || {
                let mut sums = [0.0_f32; GROUP];
                let mut squares = [0.0_f32; GROUP];
                for row in rows {
                    for lane in 0..GROUP {
                        sums[lane] += row[lane];
                        squares[lane] += row[lane] * row[lane];
                    }
                }
                (sums, squares)
            },
        );
        for (lane, level) in levels.iter_mut().enumerate() {
            let present = || {
                rows.iter()
                    .map(|row| row[lane])
                    .filter(|value| value.is_finite())
            };
            if squares[lane].is_finite() {
                level.add(rows.len() as f64, sums[lane].into(), squares[lane].into());
            } else {
                present()
                    .map(f64::from)
                    .for_each(|value| level.add(1.0, value, value * value));
            }
            if !level.histogram.is_empty() {
                let bins = present()
                    .map(|value| (value.abs().to_bits() >> BIN_SHIFT).saturating_sub(FIRST_BIN));
                bins.for_each(|bin| level.histogram[(bin as usize).min(BINS - 1)] += 1);
            }
        }
        squares
    }

    fn add(&mut self, count: f64, sum: f64, squares: f64) {
        self.count += count;
        self.sum += sum;
        self.squares += squares;
    }

    pub fn merge(&mut self, other: &Level) {
        self.add(other.count, other.sum, other.squares);
        self.histogram
            .iter_mut()
            .zip(&other.histogram)
            .for_each(|(total, count)| *total += count);
    }

    /// What the threshold is counted from, and the noise. A flat or missing channel has neither.
    pub fn centre_and_noise(&self, noise: Noise) -> Option<(f64, f64)> {
        let mean = self.sum / self.count;
        let power = self.squares / self.count;
        let found = match noise {
            Noise::Sd => (mean, (power - mean * mean).sqrt()),
            Noise::Rms => (0.0, power.sqrt()),
            Noise::Median => (0.0, self.median()? / NORMAL_MEDIAN),
        };
        (found.1 > 0.0).then_some(found)
    }

    /// Interpolated within its bin.
    fn median(&self) -> Option<f64> {
        let edge = |bin: usize| f64::from(f32::from_bits((bin as u32 + FIRST_BIN) << BIN_SHIFT));
        let mut left = self.count / 2.0;
        for (bin, &count) in self.histogram.iter().enumerate() {
            if left <= count as f64 {
                return (bin > 0)
                    .then(|| edge(bin) + (edge(bin + 1) - edge(bin)) * left / count as f64);
            }
            left -= count as f64;
        }
        None
    }
}
