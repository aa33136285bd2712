//! The body of an `em` model: one filter of latent states, and the projection from them to the
//! targets.

use std::ops::Range;

use ndarray::{Array1, Array2};
use recording::{Feedback, Grid, Result, fail};
use serde::{Deserialize, Serialize};

use crate::json::{check_distinct, check_shape, matrix, vector};
use crate::{DecodeOptions, Decoded, Estimator, Filter, Observations, Update, smoother};

/// A filter of latent states, and how targets are read from them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Latent {
    /// Which rate the filter compares spikes with.
    #[serde(default)]
    pub update: Update,
    /// A list of one, as in the files of the other filters.
    pub filters: [Filter; 1],
    /// Absent if the model was learned without behavior.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub projection: Option<Projection>,
    /// Absent if the model did not come from EM.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub learning: Option<Learning>,
}

/// Targets are offset + weights·x + noise. `weights` is [target, state].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Projection {
    /// The names of the targets.
    pub targets: Vec<String>,
    /// Each target's value at x = 0.
    #[serde(with = "vector")]
    pub offset: Array1<f64>,
    /// As `[target, state]`.
    #[serde(with = "matrix")]
    pub weights: Array2<f64>,
    /// The variance of each target that the true state would leave unexplained.
    #[serde(with = "vector")]
    pub noise: Array1<f64>,
}

/// How EM arrived at a model.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Learning {
    /// One value an iteration: the one-step-ahead predictive log-likelihood of the training data,
    /// in nats a step, under the model that the iteration began with.
    pub log_likelihood: Vec<f64>,
    /// Whether the log-likelihood had stopped rising.
    pub converged: bool,
}

impl Latent {
    /// A model without a projection, which decodes the latent states themselves.
    pub fn new(filter: Filter, update: Update) -> Self {
        Self { update, filters: [filter], projection: None, learning: None }
    }

    /// The one filter.
    pub fn filter(&self) -> &Filter {
        &self.filters[0]
    }
}

impl Estimator for Latent {
    fn check(&self) -> Result<()> {
        self.filter().check("filters[0]")?;
        check_distinct("states", &self.filter().states)?;
        let Some(Projection { targets, offset, weights, noise }) = &self.projection else {
            return Ok(());
        };
        if targets.is_empty() {
            fail!(
                Malformed,
                "projection.targets is empty";
                "leave the projection out to decode the latent states"
            );
        }
        check_distinct("projection.targets", targets)?;
        check_shape("projection.offset", offset, &[targets.len()])?;
        check_shape("projection.weights", weights, &[targets.len(), self.filter().states.len()])?;
        check_shape("projection.noise", noise, &[targets.len()])?;
        if noise.iter().any(|&variance| variance < 0.0) {
            fail!(
                Malformed,
                "projection.noise has a negative value";
                "it holds one variance a target"
            );
        }
        Ok(())
    }

    /// The targets, or the latent states if there is no projection.
    fn decode(
        &self,
        grid: &Grid,
        steps: Range<usize>,
        options: DecodeOptions,
        feedback: &Feedback,
    ) -> Result<Decoded> {
        let filter = self.filter();
        let n = self.filter().states.len();
        let observations = Observations::new(filter, grid, steps.clone(), feedback)?;
        let Some(projection) = &self.projection else {
            return Ok(observations.decode(filter, self.update, options, feedback));
        };
        let mut means = Vec::new();
        let mut covariances = Vec::new();
        let mut variances = Vec::new();
        observations.run(filter, self.update, feedback, |posterior| {
            means.extend_from_slice(posterior.mean());
            if options.smooth {
                covariances.extend_from_slice(posterior.covariance());
            } else if options.sd {
                variances.extend(projection.variances(posterior.covariance()));
            }
        });
        if options.smooth {
            smoother::smooth(filter, &mut means, &mut covariances);
            let wanted = covariances.chunks_exact(n * n).filter(|_| options.sd);
            variances.extend(wanted.flat_map(|covariance| projection.variances(covariance)));
        }
        let states = Array2::from_shape_fn((steps.len(), n), |(step, i)| {
            means[step * n + i] + filter.initial.mean[i]
        });
        let width = projection.targets.len();
        let sd = |(step, target): (usize, usize)| variances[step * width + target].max(0.0).sqrt();
        Ok(Decoded {
            states: projection.targets.clone(),
            // Row by row, so that a step's rounding does not depend on how many steps follow it.
            mean: Array2::from_shape_fn((steps.len(), width), |(step, target)| {
                projection.offset[target] + projection.weights.row(target).dot(&states.row(step))
            }),
            sd: options
                .sd
                .then(|| Array2::from_shape_fn((steps.len(), width), sd)),
        })
    }

    fn single_filter(&self) -> Option<(&Filter, Update)> {
        Some((self.filter(), self.update))
    }
}

impl Projection {
    /// w'·P·w + noise, for each target.
    fn variances(&self, covariance: &[f64]) -> impl Iterator<Item = f64> {
        self.weights
            .rows()
            .into_iter()
            .zip(&self.noise)
            .map(move |(weights, noise)| {
                let rows = covariance.chunks_exact(weights.len()).zip(weights);
                noise
                    + rows
                        .map(|(row, weight)| weight * weights.dot(&ndarray::aview1(row)))
                        .sum::<f64>()
            })
    }
}
