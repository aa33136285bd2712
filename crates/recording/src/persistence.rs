//! How long behavior and activity each stay correlated with themselves. While both do, the steps
//! beside a test fold tell a decoder about that fold, even if the two are unrelated.

use ndarray::{Array2, ArrayView1};
use numerics::stats;

use crate::Grid;

/// Behavior counts as correlated above this.
const BEHAVIOR_LEVEL: f64 = 0.1;
/// Activity is mostly noise, so its level is this share of its correlation at one step.
const ACTIVITY_SHARE: f64 = 0.05;
/// Values are clipped at so many standard deviations, lest an artifact hide a drift.
const CLIP: f64 = 4.0;

impl Grid {
    /// The seconds for which some target, and the units or the features on average, both stay
    /// correlated with themselves. It is at most half of the grid. Coarse steps suit it best.
    pub fn persistence(&self) -> f64 {
        let mut behavior = 0;
        for target in self.behavior.columns() {
            let series = Vec::from_iter(standardised(target));
            behavior = behavior.max(first_lag_below(&series, BEHAVIOR_LEVEL, target.len() / 2));
        }
        let spikes = activity_lag(&self.spikes.dense(self.all_steps()), behavior);
        let fields = activity_lag(&self.mean_fields(), behavior);
        spikes.max(fields) as f64 * self.timeline.step
    }

    /// The mean of each step's samples, [step, feature]; NaN where it has none.
    fn mean_fields(&self) -> Array2<f64> {
        let shape = (self.timeline.steps, self.fields.channels.len());
        let mut sums = Array2::<f64>::zeros(shape);
        let mut counts = Array2::<f64>::zeros(shape);
        for (&step, sample) in self.fields.steps.iter().zip(self.fields.values.rows()) {
            for (feature, &value) in sample.iter().enumerate() {
                if value.is_finite() {
                    sums[[step, feature]] += value;
                    counts[[step, feature]] += 1.0;
                }
            }
        }
        sums / counts
    }
}

/// The steps, up to `most`, for which the channels of [step, channel] stay correlated.
fn activity_lag(values: &Array2<f64>, most: usize) -> usize {
    let series: Vec<_> = values
        .columns()
        .into_iter()
        .filter_map(standardised)
        .collect();
    let Some((first, pairs)) = correlation(&series, 1) else {
        return first_lag_below(&series, ACTIVITY_SHARE, most);
    };
    let noise = 2.0 / pairs.sqrt();
    first_lag_below(&series, noise.max(ACTIVITY_SHARE * first), most)
}

/// Lags grow by a tenth. One at which no two values are present is passed over.
fn first_lag_below(series: &[Vec<f64>], level: f64, most: usize) -> usize {
    if series.is_empty() {
        return 0;
    }
    let mut lag = 1;
    while lag < most {
        if correlation(series, lag).is_some_and(|(correlation, _)| correlation < level) {
            return lag;
        }
        lag += lag.div_ceil(10);
    }
    most
}

/// The mean product of values that lie `lag` apart, and the number of such pairs.
fn correlation(series: &[Vec<f64>], lag: usize) -> Option<(f64, f64)> {
    let mut sum = 0.0;
    let mut pairs = 0.0;
    for values in series {
        for (early, late) in values.iter().zip(values.iter().skip(lag)) {
            let product = early * late;
            if !product.is_nan() {
                sum += product;
                pairs += 1.0;
            }
        }
    }
    (pairs > 0.0).then_some((sum / pairs, pairs))
}

/// Clipped, with mean 0 and variance 1; `None` if the values do not vary.
fn standardised(values: ArrayView1<f64>) -> Option<Vec<f64>> {
    let mut values = values.to_vec();
    for limit in [CLIP, f64::INFINITY] {
        let mean = stats::mean_present(values.iter().copied());
        let sd = stats::mean_present(values.iter().map(|value| (value - mean).powi(2))).sqrt();
        if !sd.is_finite() || sd <= 1e-12 * mean.abs() {
            return None;
        }
        for value in &mut values {
            *value = ((*value - mean) / sd).clamp(-limit, limit);
        }
    }
    Some(values)
}
