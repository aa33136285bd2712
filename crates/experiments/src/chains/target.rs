//! One target's scalar filter and behavior in one fold, and its score from the sums of a run.

use std::ops::Range;

use fit::FilterFit;
use ndarray::s;
use numerics::stats::{self, Paired};
use recording::Grid;

use super::held::{self, Hold, Sums};
use super::rates::UnitRate;
use crate::score::Score;

/// One target's filter. Its state is measured from the initial mean, in initial standard
/// deviations.
pub(super) struct Target {
    pub index: usize,
    origin: f64,
    sd: f64,
    /// W
    pub noise: f64,
    /// By unit of the grid; `None` for one that is left out.
    pub units: Vec<Option<UnitRate>>,
    /// The behavior of each test step less its mean over them; NaN where missing.
    pub truth: Vec<f64>,
    pub holds: Vec<Hold>,
    truth_mean: f64,
    truth_squares: f64,
    scored: f64,
}

impl Target {
    pub fn new(grid: &Grid, fit: &FilterFit, test: &Range<usize>) -> Self {
        let index = fit.targets[0];
        let origin = fit.initial.mean[0];
        let sd = fit.initial.covariance[[0, 0]].sqrt();
        let units = fit.units.iter().map(|unit| {
            let (beta, alpha) = unit.as_ref().map(|unit| (unit.beta, unit.alpha[0]))?;
            Some(UnitRate::new((beta + alpha * origin).exp() * grid.timeline.step, alpha * sd))
        });
        let behavior = grid.behavior.slice(s![test.clone(), index]);
        let present: Vec<f64> = behavior.iter().copied().filter(|x| !x.is_nan()).collect();
        let mean = stats::mean(&present);
        let truth: Vec<f64> = behavior.iter().map(|x| (x - mean) / sd).collect();
        let mut holds = Vec::new();
        for stretch in grid.valid(&test.clone().into()).ranges() {
            let samples = &grid.fields.steps[grid.fields.samples_in(stretch)];
            let sampled: Vec<usize> = samples.iter().map(|step| step - stretch.start).collect();
            holds.extend(held::holds(
                &sampled,
                &truth[stretch.start - test.start..][..stretch.len()],
            ));
        }
        Self {
            index,
            origin,
            sd,
            noise: fit.dynamics.noise[[0, 0]] / (sd * sd),
            units: units.collect(),
            holds,
            truth,
            truth_mean: (mean - origin) / sd,
            truth_squares: present.iter().map(|x| ((x - mean) / sd).powi(2)).sum(),
            scored: present.len() as f64,
        }
    }

    /// `None` if the estimate is not finite, or varies too little for its sums to give its
    /// variance.
    pub fn score(&self, sums: Sums) -> Option<Score> {
        let mean = sums.x / self.scored;
        let squares = sums.xx - sums.x * mean;
        let count = self.scored;
        let mean_a = self.truth_mean;
        let aa = self.truth_squares;
        let score = Score::from_sums(Paired {
            count,
            mean_a,
            mean_b: mean,
            aa,
            bb: squares,
            ab: sums.x_truth,
        });
        let variance = self.sd * self.sd;
        let in_units = Paired {
            count,
            mean_a: self.origin + self.sd * mean_a,
            mean_b: self.origin + self.sd * mean,
            aa: variance * aa,
            bb: variance * squares,
            ab: variance * sums.x_truth,
        };
        let score = Score { rmse: score.rmse * self.sd, sums: in_units, ..score };
        (squares > 1e-5 * sums.xx).then_some(score)
    }
}
