//! How well a prediction follows one channel, and how well it follows copies of that channel
//! shifted in time.
//!
//! Both measures are dot products of a transformed prediction and a transformed channel, so a shift
//! costs one more.

use numerics::stats::mean;
use numerics::vector::dot;

/// The channel is rotated by each multiple of this fraction of its length. That keeps its own
/// correlations in time. Its linear trend stays in place, since two trends agree by chance alone.
pub(super) const ROTATIONS: usize = 40;

/// The score of each rotation; the first is none.
pub(super) type Rotated = [f64; ROTATIONS];

#[derive(Clone, Copy)]
pub(super) enum Measure {
    /// Pearson's correlation.
    Correlation,
    /// 2·AUC − 1 for telling steps with spikes from steps without: 2·Σ (rank − mean rank) /
    /// (n₁·n₀), summed over the n₁ steps with spikes (Mann and Whitney 1947).
    PredictionPower,
}

pub(super) struct Scorer {
    measure: Measure,
    /// Without their trend.
    weights: Vec<f64>,
    trend: f64,
}

impl Scorer {
    /// `None` if the channel does not vary, and so has no score.
    pub fn new(measure: Measure, observed: &[f64]) -> Option<Self> {
        let mut weights: Vec<f64> = match measure {
            Measure::Correlation => standardised(observed),
            Measure::PredictionPower => {
                let with = observed.iter().filter(|&&count| count > 0.0).count() as f64;
                let pairs = with * (observed.len() as f64 - with);
                observed
                    .iter()
                    .map(|&count| 2.0 * f64::from(count > 0.0) / pairs)
                    .collect()
            }
        };
        if weights.is_empty() || !weights.iter().all(|weight| weight.is_finite()) {
            return None;
        }
        let trend = remove_trend(&mut weights);
        Some(Self { measure, weights, trend })
    }

    /// A constant prediction scores 0.
    pub fn score(&self, predicted: &[f64]) -> Rotated {
        if predicted.iter().all(|&value| value == predicted[0]) {
            return [0.0; ROTATIONS];
        }
        let mut values = match self.measure {
            Measure::Correlation => standardised(predicted),
            Measure::PredictionPower => centred_ranks(predicted),
        };
        let trends = self.trend * remove_trend(&mut values);
        std::array::from_fn(|rotation| {
            let (head, tail) = self.weights.split_at(rotation * values.len() / ROTATIONS);
            trends + dot(&values[..tail.len()], tail) + dot(&values[tail.len()..], head)
        })
    }
}

/// Takes away the part of the values that lies along a centred ramp of unit length, and gives its
/// size.
fn remove_trend(values: &mut [f64]) -> f64 {
    let positions: Vec<f64> = (0..values.len()).map(|position| position as f64).collect();
    let ramp = standardised(&positions);
    let trend = dot(values, &ramp);
    for (value, rise) in values.iter_mut().zip(ramp) {
        *value -= trend * rise;
    }
    trend
}

/// With zero mean and unit length; NaN if the values are constant.
fn standardised(values: &[f64]) -> Vec<f64> {
    let mut centred: Vec<f64> = values.iter().map(|value| value - values[0]).collect();
    let mean = mean(&centred);
    centred.iter_mut().for_each(|value| *value -= mean);
    let length = dot(&centred, &centred).sqrt();
    centred.into_iter().map(|value| value / length).collect()
}

/// Ranks less their mean. Ties share their mean rank.
fn centred_ranks(values: &[f64]) -> Vec<f64> {
    let mut sorted: Vec<(f64, usize)> = values.iter().copied().zip(0..).collect();
    sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut ranks = vec![0.0; values.len()];
    let mut below = 0;
    for tied in sorted.chunk_by(|a, b| a.0 == b.0) {
        let rank = ((2 * below + tied.len()) as f64 - values.len() as f64) / 2.0;
        tied.iter()
            .for_each(|&(_, position)| ranks[position] = rank);
        below += tied.len();
    }
    ranks
}

#[cfg(test)]
mod tests {
    use numerics::{random, stats};

    use super::*;

    #[test]
    fn unrelated_trends_seldom_beat_their_rotations() {
        let rng = &mut random::stream(0, &[]);
        let mut above = 0;
        for _ in 0..400 {
            let [observed, predicted] = [(); 2].map(|()| {
                let rising = (0..200).map(|step| 0.02 * f64::from(step) + random::normal(rng));
                rising.collect::<Vec<f64>>()
            });
            let scores = Scorer::new(Measure::Correlation, &observed)
                .unwrap()
                .score(&predicted);
            assert!((scores[0] - stats::correlation(observed, predicted)).abs() < 1e-12);
            above += usize::from(scores[1..].iter().all(|&rotated| rotated < scores[0]));
        }
        assert!((8..=32).contains(&above), "{above} of 400");
    }
}
