//! Least squares of the field features on the state (Hsieh et al. 2019, eq. 3).

use std::sync::{Arc, OnceLock};

use decode::FieldTuning;
use ndarray::{Array1, Array2, Axis};
use numerics::linalg::{self, Semidefinite};
use numerics::regression::LeastSquares;
use numerics::simd::Isa;
use numerics::vector::add_scaled;
use recording::{Features, Feedback, Result};

use crate::dead_channels::{CONSTANT_FEATURES, leave_out};
use crate::moments::Moments;
use crate::shrinkage::{self, Residuals};

/// The least share of a feature's variance that counts as noise, so that Z stays positive.
const NOISE_FLOOR: f64 = 1e-12;

/// The regression of every feature, from which the tuning of any subset follows.
///
/// Between features that are never missing, Z = S − K·K': the features' covariance, which does not
/// depend on the target, less the part that the state explains.
pub struct FieldRegression<'a> {
    fields: &'a Features,
    samples: Arc<Vec<usize>>,
    /// The state at each training sample.
    states: Array2<f64>,
    moments: Arc<Moments>,
    bias: Array1<f64>,
    loading: Array2<f64>,
    explained: Array2<f64>,
    /// Training samples of each feature; 0 for one that is left out.
    counts: Vec<usize>,
    /// The row of Z of each feature that is missing in places, from the samples that it shares with
    /// each other one.
    incomplete: Vec<Option<Array1<f64>>>,
    fourth_moments: OnceLock<Array2<f64>>,
    dependent: OnceLock<Vec<usize>>,
}

impl<'a> FieldRegression<'a> {
    /// `states` has one row for each of the training `samples`, and `moments` are those samples'.
    pub(crate) fn new(
        fields: &'a Features,
        samples: Arc<Vec<usize>>,
        states: Array2<f64>,
        moments: Arc<Moments>,
        feedback: &Feedback,
    ) -> Self {
        let features = fields.channels.len();
        let count = samples.len().max(1) as f64;
        let mut centred = states.clone();
        let state_mean = linalg::centre(&mut centred);
        let root = Semidefinite::new((linalg::gram(centred.view()) / count).view());
        let cross = cross_sums(fields, &samples, &moments.mean, &centred) / count;
        let loading = root.solve_rows(cross.t());
        let mut regression = Self {
            bias: &moments.mean - &loading.dot(&state_mean),
            explained: root.whiten_rows(cross.t()),
            counts: moments
                .covariance
                .diag()
                .iter()
                .map(|&variance| if variance > 0.0 { samples.len() } else { 0 })
                .collect(),
            incomplete: vec![None; features],
            fourth_moments: OnceLock::new(),
            dependent: OnceLock::new(),
            fields,
            samples,
            states,
            moments,
            loading,
        };
        regression.fit_incomplete(feedback);
        let least = regression.states.ncols() + 2;
        regression
            .counts
            .iter_mut()
            .filter(|count| **count < least)
            .for_each(|count| *count = 0);
        let usable: Vec<bool> = regression.counts.iter().map(|&count| count > 0).collect();
        leave_out(0..features, &usable, &fields.channels.names, CONSTANT_FEATURES, feedback);
        regression
    }

    /// Fits each feature that is missing in places on the samples that it has.
    fn fit_incomplete(&mut self, feedback: &Feedback) {
        let incomplete: Vec<usize> = (0..self.counts.len())
            .filter(|&feature| self.moments.mean[feature].is_nan())
            .collect();
        if incomplete.is_empty() {
            return;
        }
        for &feature in &incomplete {
            let value = |row: usize| self.fields.values[[self.samples[row], feature]];
            let rows: Vec<usize> = (0..self.samples.len())
                .filter(|&row| !value(row).is_nan())
                .collect();
            let y = Array2::from_shape_fn((rows.len(), 1), |(i, _)| value(rows[i]));
            let varies = rows.iter().any(|&row| value(row) != value(rows[0]));
            let fit = LeastSquares::fit(self.states.select(Axis(0), &rows), y);
            self.counts[feature] = if varies { rows.len() } else { 0 };
            self.bias[feature] = fit.offset[0];
            self.loading.row_mut(feature).assign(&fit.slopes.row(0));
        }
        let residuals = self.residuals();
        let present = self
            .fields
            .values
            .select(Axis(0), &self.samples)
            .mapv(|value| f64::from(!value.is_nan()));
        let rows_of = |matrix: &Array2<f64>| matrix.select(Axis(1), &incomplete).t().dot(matrix);
        let noise = rows_of(&residuals) / rows_of(&present).mapv(|count| count.max(1.0));
        incomplete
            .iter()
            .zip(noise.rows())
            .for_each(|(&feature, row)| self.incomplete[feature] = Some(row.to_owned()));
        let names = incomplete
            .iter()
            .filter(|&&feature| self.is_usable(feature))
            .map(|&f| &self.fields.channels.names[f]);
        feedback.note_names(decode::MISSING_FEATURES, names);
    }

    /// [training sample, feature], with zero where a value is missing.
    fn residuals(&self) -> Array2<f64> {
        let residuals = self.fields.values.select(Axis(0), &self.samples)
            - &self.bias
            - self.states.dot(&self.loading.t());
        residuals.mapv_into(|residual| if residual.is_nan() { 0.0 } else { residual })
    }

    /// Whether a feature varies, and has enough training samples to be fitted.
    pub fn is_usable(&self, feature: usize) -> bool {
        self.counts[feature] > 0
    }

    /// Whether a feature is present in every training sample, so that Z = S − K·K' holds for it.
    pub fn is_complete(&self, feature: usize) -> bool {
        self.incomplete[feature].is_none()
    }

    /// The training samples of the field features.
    pub fn samples(&self) -> &Arc<Vec<usize>> {
        &self.samples
    }

    /// The features' training mean, and their covariance S.
    pub fn feature_moments(&self) -> (&Array1<f64>, &Array2<f64>) {
        (&self.moments.mean, &self.moments.covariance)
    }

    /// C, [feature, state].
    pub fn loading(&self) -> &Array2<f64> {
        &self.loading
    }

    /// The state at each training sample.
    pub fn states(&self) -> &Array2<f64> {
        &self.states
    }

    /// Z before any shrinkage.
    fn noise(&self, features: &[usize], feedback: &Feedback) -> Array2<f64> {
        let explained = self.explained.select(Axis(0), features);
        let mut noise =
            linalg::submatrix(&self.moments.covariance, features) - linalg::gram(explained.t());
        for (i, &feature) in features.iter().enumerate() {
            if let Some(row) = &self.incomplete[feature] {
                let row = row.select(Axis(0), features);
                noise.row_mut(i).assign(&row);
                noise.column_mut(i).assign(&row);
            }
        }
        for (i, &feature) in features.iter().enumerate() {
            let variance = match self.is_complete(feature) {
                true => self.moments.covariance[[feature, feature]],
                false => self.states.dot(&self.loading.row(feature)).var(0.0),
            };
            if noise[[i, i]] < NOISE_FLOOR * variance {
                let name = &self.fields.channels.names[feature];
                feedback.note_names(
                    "these features are exact functions of the behavior; their noise is taken \
                         as 1e-12 of their variance",
                    [name],
                );
                noise.row_mut(i).fill(0.0);
                noise.column_mut(i).fill(0.0);
                noise[[i, i]] = NOISE_FLOOR * variance;
            }
        }
        noise
    }

    /// The tuning of the usable ones among some features; `None` if there are none.
    pub(crate) fn tuning(
        &self,
        features: &[usize],
        amount: Option<f64>,
        feedback: &Feedback,
    ) -> Result<Option<FieldTuning>> {
        let features: Vec<usize> = features
            .iter()
            .copied()
            .filter(|&feature| self.is_usable(feature))
            .collect();
        let Some(samples) = features.iter().map(|&feature| self.counts[feature]).min() else {
            return Ok(None);
        };
        let names = self.fields.channels.names_of(&features);
        let subset = Subset { regression: self, features: &features, samples };
        let noise = shrinkage::regularise(
            self.noise(&features, feedback),
            &subset,
            &names,
            amount,
            feedback,
        )?;
        let bias = self.bias.select(Axis(0), &features);
        let loading = self.loading.select(Axis(0), &features);
        Ok(Some(FieldTuning { names, bias, loading, noise }))
    }
}

/// Σ x·(y − mean)' over the samples, [state, feature].
fn cross_sums(
    fields: &Features,
    samples: &[usize],
    mean: &Array1<f64>,
    states: &Array2<f64>,
) -> Array2<f64> {
    let values = linalg::values(&fields.values);
    let mean = mean.to_vec();
    let features = mean.len();
    let mut sums = Array2::zeros((states.ncols(), features));
    let mut centred = vec![0.0; features];
    let rows = linalg::values_mut(&mut sums);
    Isa::current().vectorise(
        #[inline(always)]
        || {
            for (&sample, state) in samples.iter().zip(states.rows()) {
                for ((centred, value), mean) in centred
                    .iter_mut()
                    .zip(&values[sample * features..])
                    .zip(&mean)
                {
                    *centred = value - mean;
                }
                for (row, &x) in rows.chunks_exact_mut(features).zip(state) {
                    add_scaled(row, x, &centred);
                }
            }
        },
    );
    sums
}

struct Subset<'a> {
    regression: &'a FieldRegression<'a>,
    features: &'a [usize],
    samples: usize,
}

impl Residuals for Subset<'_> {
    fn samples(&self) -> usize {
        self.samples
    }

    fn mean_fourth_power(&self) -> f64 {
        let regression = self.regression;
        let moments = regression.fourth_moments.get_or_init(|| {
            let squares = regression
                .residuals()
                .mapv_into(|residual| residual * residual);
            let scale = squares
                .sum_axis(Axis(0))
                .mapv(|sum| if sum > 0.0 { squares.nrows() as f64 / sum } else { 0.0 });
            linalg::gram((&squares * &scale).view()) / squares.nrows() as f64
        });
        linalg::submatrix(moments, self.features).sum()
    }

    fn dependent(&self) -> Vec<usize> {
        let regression = self.regression;
        let dependent = regression.dependent.get_or_init(|| {
            let usable: Vec<usize> = (0..regression.counts.len())
                .filter(|&feature| regression.is_usable(feature))
                .collect();
            let root = Semidefinite::with_tolerance(
                regression.noise(&usable, &Feedback::default()).view(),
                1e-6,
            );
            (0..usable.len())
                .filter(|&i| root.is_dependent(i))
                .map(|i| usable[i])
                .collect()
        });
        (0..self.features.len())
            .filter(|&i| dependent.contains(&self.features[i]))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use numerics::random;
    use recording::Channels;

    use super::*;
    use crate::moments::MomentCache;

    #[test]
    fn the_regression_from_cached_sums_equals_plain_least_squares() {
        let mut rng = random::stream(0, &[]);
        let states = random::normal_matrix(&mut rng, 300, 2) + 5.0;
        let values = states.dot(&random::normal_matrix(&mut rng, 2, 3))
            + random::normal_matrix(&mut rng, 300, 3);
        let channels = Channels::of_electrodes(vec![0, 1, 2]);
        let fields = Features { channels, values, ..Features::default() };
        let samples = Vec::from_iter(20..300);
        let states = states.select(Axis(0), &samples);
        let plain = LeastSquares::fit(states.clone(), fields.values.select(Axis(0), &samples));
        let moments = Arc::new(MomentCache::new(&fields).moments(&samples));
        let feedback = Feedback::default();
        let fast = FieldRegression::new(&fields, Arc::new(samples), states, moments, &feedback);
        let noise = linalg::gram(plain.residuals.view()) / 280.0;
        assert!((fast.noise(&[0, 1, 2], &feedback) - noise).abs().sum() < 1e-12);
        assert!((fast.loading - plain.slopes).abs().sum() < 1e-12);
        assert!((fast.bias - plain.offset).abs().sum() < 1e-12);
    }
}
