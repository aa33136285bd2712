//! Running `auto`: a regression and some filters estimate a wide state, and kernel regressions
//! correct their sum.

mod correction;
mod frames;

use std::ops::Range;

use ndarray::{Array1, Array2, s};
use recording::{Feedback, Grid, Result, fail};
use serde::{Deserialize, Serialize};

pub use self::correction::Correction;
use self::frames::check_rates;
pub use self::frames::{apply, frames, history, recur, standardise};
use crate::json::{check_distinct, check_shape, matrix, vector};
use crate::{DecodeOptions, Decoded, Estimator, Inputs, MEAN_FOR_MISSING};

/// The first components of the wide state are the targets, as (target − offset) / scale.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Auto {
    /// The names of the targets.
    pub states: Vec<String>,
    /// The channels that it reads.
    pub inputs: Inputs,
    /// Steps a frame.
    pub stride: usize,
    /// The training mean of each input's frames.
    #[serde(with = "vector")]
    pub input_mean: Array1<f64>,
    /// Their standard deviation.
    #[serde(with = "vector")]
    pub input_sd: Array1<f64>,
    /// Of the smoothers that make the inputs' history.
    pub rates: Vec<f64>,
    /// [component, level·inputs + input].
    #[serde(with = "matrix")]
    pub regression: Array2<f64>,
    /// The filters whose estimates are added to that of the regression.
    pub members: Vec<SteadyFilter>,
    /// The nonlinear stages, in their order.
    pub corrections: Vec<Correction>,
    /// Each target's training mean.
    #[serde(with = "vector")]
    pub offset: Array1<f64>,
    /// Each target's training standard deviation.
    #[serde(with = "vector")]
    pub scale: Array1<f64>,
    /// Of each target's estimate, from out-of-fold errors.
    #[serde(with = "vector")]
    pub sd: Array1<f64>,
}

/// x(k) = transition·x(k−1) + gain·y(k). Each component enters the blend times its share.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SteadyFilter {
    /// [component, component].
    #[serde(with = "matrix")]
    pub transition: Array2<f64>,
    /// [component, input].
    #[serde(with = "matrix")]
    pub gain: Array2<f64>,
    /// The weight in the blend of each component.
    #[serde(with = "vector")]
    pub share: Array1<f64>,
}

impl SteadyFilter {
    /// The weighted estimates, [frame, component]. Each run of frames starts from zero.
    pub fn run(&self, inputs: &Array2<f64>, runs: &[Range<usize>]) -> Array2<f64> {
        recur(apply(inputs, &self.gain), &self.transition, runs) * &self.share
    }
}

impl Auto {
    fn wide_state(&self, frames: Array2<f64>) -> Array2<f64> {
        let run = 0..frames.nrows();
        let runs = std::slice::from_ref(&run);
        let inputs = standardise(frames, self.inputs.units.len(), &self.input_mean, &self.input_sd);
        let mut state = apply(&history(&inputs, &self.rates, runs), &self.regression);
        self.members
            .iter()
            .for_each(|member| state += &member.run(&inputs, runs));
        self.corrections
            .iter()
            .for_each(|correction| correction.correct(&mut state, runs));
        state
    }
}

impl Estimator for Auto {
    fn check(&self) -> Result<()> {
        let targets = self.states.len();
        let inputs = self.inputs.count();
        let dimension = self.regression.nrows();
        if targets == 0 || self.stride == 0 || dimension < targets {
            fail!(
                Malformed,
                "states is empty, stride is 0, or regression has fewer rows than there are states";
                "fit the model again"
            );
        }
        check_distinct("states", &self.states)?;
        self.inputs.check("inputs")?;
        check_rates("rates", &self.rates)?;
        check_shape("input_mean", &self.input_mean, &[inputs])?;
        check_shape("input_sd", &self.input_sd, &[inputs])?;
        check_shape("regression", &self.regression, &[dimension, self.rates.len() * inputs])?;
        for (key, values) in [("offset", &self.offset), ("scale", &self.scale), ("sd", &self.sd)] {
            check_shape(key, values, &[targets])?;
        }
        if self.input_sd.iter().any(|&sd| sd <= 0.0) || self.sd.iter().any(|&sd| sd < 0.0) {
            fail!(Malformed, "input_sd is not positive, or sd is negative"; "fit the model again");
        }
        for member in &self.members {
            check_shape("members.transition", &member.transition, &[dimension, dimension])?;
            check_shape("members.gain", &member.gain, &[dimension, inputs])?;
            check_shape("members.share", &member.share, &[dimension])?;
        }
        self.corrections
            .iter()
            .try_for_each(|correction| correction.check(dimension))
    }

    fn decode(
        &self,
        grid: &Grid,
        steps: Range<usize>,
        options: DecodeOptions,
        feedback: &Feedback,
    ) -> Result<Decoded> {
        if options.smooth {
            fail!(
                Setting,
                "auto is causal, so it has no --smooth";
                "leave the flag out, or fit with --decoder msf or em"
            );
        }
        let binned = self.inputs.bin(grid, steps)?;
        self.inputs
            .note_missing(MEAN_FOR_MISSING, &binned, feedback);
        let rows = binned.values.nrows();
        let targets = self.states.len();
        let mut mean = Array2::zeros((rows, targets));
        // A frame ends at every step, so there are `stride` interleaved sequences of frames.
        for phase in 0..self.stride.min(rows) {
            let ends: Vec<usize> = (phase..rows).step_by(self.stride).collect();
            let state = self.wide_state(frames(
                &binned.values,
                self.inputs.units.len(),
                self.stride,
                &ends,
            ));
            let estimates = &state.slice(s![.., ..targets]) * &self.scale + &self.offset;
            ends.iter()
                .zip(estimates.rows())
                .for_each(|(&end, estimate)| mean.row_mut(end).assign(&estimate));
        }
        let sd = options
            .sd
            .then(|| Array2::zeros((rows, targets)) + &self.sd);
        Ok(Decoded { states: self.states.clone(), mean, sd })
    }
}
