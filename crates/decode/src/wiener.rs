//! The Wiener filter: a linear map from the recent history of the inputs to the targets.

use std::ops::Range;

use ndarray::{Array1, Array2, s};
use recording::{Feedback, Grid, Result, fail};
use serde::{Deserialize, Serialize};

use crate::json::{check_distinct, check_shape, matrix, vector};
use crate::{DecodeOptions, Decoded, Estimator, Inputs, MEAN_FOR_MISSING};

/// x(k) = offset + Σ weights(j)·(y(k − j) − mean), over j = 0 … history − 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Wiener {
    /// The names of the targets.
    pub states: Vec<String>,
    /// The units and features that are weighted.
    pub inputs: Inputs,
    /// Steps, the present one included.
    pub history: usize,
    /// Each input's training mean.
    #[serde(with = "vector")]
    pub mean: Array1<f64>,
    /// The estimate when all inputs are at their mean.
    #[serde(with = "vector")]
    pub offset: Array1<f64>,
    /// [state, j·inputs + input].
    #[serde(with = "matrix")]
    pub weights: Array2<f64>,
    /// The penalty that each state was fitted with. Decoding does not need it.
    #[serde(default)]
    pub ridge: Vec<f64>,
}

impl Estimator for Wiener {
    fn check(&self) -> Result<()> {
        if self.states.is_empty() || self.history == 0 {
            fail!(
                Malformed,
                "states is empty, or history is 0";
                "a model needs at least one state, and one step of history"
            );
        }
        check_distinct("states", &self.states)?;
        self.inputs.check("inputs")?;
        check_shape("mean", &self.mean, &[self.inputs.count()])?;
        check_shape("offset", &self.offset, &[self.states.len()])?;
        check_shape(
            "weights",
            &self.weights,
            &[self.states.len(), self.history.saturating_mul(self.inputs.count())],
        )
    }

    fn decode(
        &self,
        grid: &Grid,
        steps: Range<usize>,
        options: DecodeOptions,
        feedback: &Feedback,
    ) -> Result<Decoded> {
        if options.sd || options.smooth {
            fail!(
                Setting,
                "wiener is a regression without a posterior, so it has no --sd or --smooth";
                "leave the flag out, or fit with --decoder hybrid-kf"
            );
        }
        let binned = self.inputs.bin(grid, steps)?;
        self.inputs
            .note_missing(MEAN_FOR_MISSING, &binned, feedback);
        let centred = (binned.values - &self.mean)
            .mapv_into(|value| if value.is_nan() { 0.0 } else { value });
        let (rows, width) = centred.dim();
        let mut mean = Array2::zeros((rows, self.states.len())) + &self.offset;
        // Row by row, so that not even the rounding of an estimate depends on how many steps follow
        // it.
        for (row, mut estimate) in mean
            .rows_mut()
            .into_iter()
            .enumerate()
            .filter(|_| width > 0)
        {
            for (estimate, weights) in estimate.iter_mut().zip(self.weights.rows()) {
                let term = |lag: usize| {
                    weights
                        .slice(s![lag * width..(lag + 1) * width])
                        .dot(&centred.row(row - lag))
                };
                *estimate += (0..self.history.min(row + 1)).map(term).sum::<f64>();
            }
        }
        Ok(Decoded { states: self.states.clone(), mean, sd: None })
    }
}
