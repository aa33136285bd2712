//! How close estimates come to the behavior, within one fold and over all folds.

use std::ops::Range;

use decode::{DecodeOptions, Decoded, Model};
use ndarray::{ArrayView1, s};
use numerics::stats::Paired;
use recording::{Feedback, Grid, Result, fail};

/// A score that is not defined is NaN.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Score {
    pub cc: f64,
    pub r2: f64,
    pub rmse: f64,
}

impl Score {
    /// From the sums of the behavior (a) and its estimate (b).
    pub fn from_sums(sums: Paired) -> Self {
        let error = (sums.aa + sums.bb - 2.0 * sums.ab).max(0.0)
            + sums.count * (sums.mean_a - sums.mean_b).powi(2);
        Self {
            cc: sums.correlation(),
            r2: if sums.aa > 0.0 { 1.0 - error / sums.aa } else { f64::NAN },
            rmse: (error / sums.count).sqrt(),
        }
    }

    /// Of the estimates of one target over some steps. Steps without behavior do not count.
    pub fn new(
        grid: &Grid,
        target: usize,
        steps: &Range<usize>,
        estimates: ArrayView1<f64>,
    ) -> Self {
        let truth = grid.behavior.slice(s![steps.clone(), target]);
        Self::from_sums(Paired::new(truth.iter().copied(), estimates.iter().copied()))
    }

    /// Of each of a grid's targets, for a model whose states begin with them.
    pub fn of_model(
        model: &Model,
        grid: &Grid,
        steps: &Range<usize>,
        feedback: &Feedback,
    ) -> Result<Vec<Self>> {
        Ok(Self::of_decoded(
            &model.decode(grid, steps.clone(), DecodeOptions::default(), feedback)?,
            grid,
            steps,
        ))
    }

    pub(crate) fn of_decoded(decoded: &Decoded, grid: &Grid, steps: &Range<usize>) -> Vec<Self> {
        let columns = decoded.mean.columns().into_iter().take(grid.targets.len());
        columns
            .enumerate()
            .map(|(target, estimates)| Self::new(grid, target, steps, estimates))
            .collect()
    }
}

/// The mean of each score over the folds that have it.
#[derive(Clone, Copy, Default)]
pub(crate) struct MeanScore {
    sums: [f64; 3],
    counts: [u32; 3],
}

impl MeanScore {
    pub fn of(scores: impl IntoIterator<Item = Score>) -> Score {
        let mut mean = Self::default();
        scores.into_iter().for_each(|score| mean.add(score));
        mean.score()
    }

    pub fn add(&mut self, score: Score) {
        for (i, value) in [score.cc, score.r2, score.rmse].into_iter().enumerate() {
            if !value.is_nan() {
                self.sums[i] += value;
                self.counts[i] += 1;
            }
        }
    }

    pub fn score(&self) -> Score {
        let [cc, r2, rmse] = [0, 1, 2].map(|i| self.sums[i] / f64::from(self.counts[i]));
        Score { cc, r2, rmse }
    }
}

/// Names the targets that lack a cc, given one score a target.
pub(crate) fn note_missing_cc(grid: &Grid, scores: &[Score], feedback: &Feedback) {
    feedback.note_names(
        "folds in which these targets are missing or constant, or their estimate is constant, \
         have no cc; means are over the other folds",
        grid.targets
            .iter()
            .zip(scores)
            .filter(|(_, score)| score.cc.is_nan())
            .map(|(name, _)| name),
    );
}

pub(crate) fn require_behavior(grid: &Grid) -> Result<()> {
    if grid.targets.is_empty() {
        fail!(
            Missing,
            "the recording has no behavior to score";
            "add a behavior stream; `fit --decoder em` works without one"
        );
    }
    Ok(())
}
