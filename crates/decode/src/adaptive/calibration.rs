//! Learning rates for a wanted steady-state error or convergence time. docs/adaptive.md has the
//! derivation.
//!
//! Along a direction in which one observation carries the mean information h, a parameter filter
//! with the learning rate q settles at a gain g with q = g²/(h·(1 − g)). An error then shrinks by 1
//! − g an observation, and the estimate of a fixed parameter has the variance g/(h·(2 − g)). The
//! direction of least h is the slowest and the noisiest.

use ndarray::{Array1, Array2, s};
use numerics::linalg::Semidefinite;
use recording::{Result, fail};
use serde::{Deserialize, Serialize};

use crate::Filter;
use crate::json::{Singular, check_covariance, check_shape, matrix, vector};

/// The share of an error that is left after the convergence time.
const REMAINING: f64 = 0.05;

/// The derivation averages over observations, which means nothing if the latest one outweighs all
/// the others.
const MAX_GAIN: f64 = 0.5;

/// What learning rates are calibrated to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    /// The standard deviation of a settled parameter of the standardised state: in log rate for a
    /// unit, and in standard deviations of its noise for a feature.
    Error(f64),
    /// The seconds in which an error falls to 5%.
    Time(f64),
}

/// How one filter's parameters learn.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Adaptation {
    /// The behavior is standardised by this mean and covariance. Tuning to a state without variance
    /// is not learned.
    #[serde(with = "vector")]
    pub mean: Array1<f64>,
    /// The covariance that goes with `mean`.
    #[serde(with = "matrix")]
    pub covariance: Array2<f64>,
    /// How the units' β and α learn.
    pub spikes: Rates,
    /// How the features' bias and C learn.
    pub fields: Rates,
    /// L, the field samples that Z is matched to; 0 keeps Z as it is.
    pub window: usize,
}

/// One number a unit, or a feature.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Rates {
    /// q or s: what each observation adds to the variance of each parameter.
    #[serde(with = "vector")]
    pub rate: Array1<f64>,
    /// The variance of each parameter at the start. Calibration gives the settled one; raise it for
    /// a poor start.
    #[serde(with = "vector")]
    pub variance: Array1<f64>,
}

/// The steady state of one channel's parameter filter, in its least informed direction.
#[derive(Clone, Copy, Debug)]
pub struct SteadyState {
    information: f64,
    gain: f64,
}

impl SteadyState {
    /// For observations that come every `interval` seconds.
    fn new(goal: Goal, information: f64, interval: f64) -> Self {
        let gain = match goal {
            Goal::Error(error) => 2.0 / (1.0 + 1.0 / (error * error * information)),
            Goal::Time(seconds) => -(REMAINING.ln() * interval / seconds).exp_m1(),
        };
        Self { information, gain: gain.min(MAX_GAIN) }
    }

    /// Of each unit of a filter, for Gaussian behavior of this mean and covariance.
    ///
    /// With a the tuning to the standardised state and μ the mean count, the information is μ·[1,
    /// a'; a, I + aa']. Its least eigenvalue is μ·2/(t + √(t² − 4)), with t = 2 + |a|².
    pub fn of_units(
        filter: &Filter,
        mean: &Array1<f64>,
        covariance: &Array2<f64>,
        goal: Goal,
        step: f64,
    ) -> Vec<Self> {
        let Some(units) = filter.units() else { return Vec::new() };
        let settle = |(beta, alpha): (&f64, ndarray::ArrayView1<f64>)| {
            let depth = alpha.dot(&covariance.dot(&alpha)).max(0.0);
            let count = numerics::vector::exp(beta + alpha.dot(mean) + depth / 2.0) * step;
            Self::new(goal, count * 2.0 / (2.0 + depth + (depth * (depth + 4.0)).sqrt()), step)
        };
        units
            .beta
            .iter()
            .zip(units.alpha.rows())
            .map(settle)
            .collect()
    }

    /// Of each feature of a filter, whose information is I/Z.
    pub fn of_features(filter: &Filter, goal: Goal, interval: f64) -> Vec<Self> {
        let gain = Self::new(goal, 1.0, interval).gain;
        let noises = filter
            .features()
            .into_iter()
            .flat_map(|features| features.noise.diag());
        noises
            .map(|noise| Self { information: 1.0 / noise, gain })
            .collect()
    }

    /// The predicted standard deviation of the estimate of a fixed parameter.
    pub fn error(&self) -> f64 {
        (self.gain / (self.information * (2.0 - self.gain))).sqrt()
    }
}

impl Rates {
    /// The rates at which channels keep these steady states.
    pub fn new(channels: &[SteadyState]) -> Self {
        Self {
            rate: channels
                .iter()
                .map(|c| c.gain * c.gain / (c.information * (1.0 - c.gain)))
                .collect(),
            variance: channels.iter().map(|c| c.gain / c.information).collect(),
        }
    }

    fn check(&self, key: &str, channels: usize) -> Result<()> {
        for (name, values) in [("rate", &self.rate), ("variance", &self.variance)] {
            check_shape(&format!("{key}.{name}"), values, &[channels])?;
            if values.iter().any(|&value| value < 0.0) {
                fail!(
                    Malformed,
                    "{key}.{name} is negative";
                    "it is a variance, so it is 0 or more"
                );
            }
        }
        Ok(())
    }
}

impl Adaptation {
    /// Rates that meet a goal for channels tuned as in `filter`, and behavior of this mean and
    /// covariance. `step` and `interval` are the seconds between counts and between field samples.
    /// Z is matched over `window` samples.
    pub fn calibrated(
        filter: &Filter,
        (mean, covariance): (Array1<f64>, Array2<f64>),
        goal: Goal,
        (step, interval): (f64, f64),
        window: usize,
    ) -> Self {
        let spikes = Rates::new(&SteadyState::of_units(filter, &mean, &covariance, goal, step));
        let fields = Rates::new(&SteadyState::of_features(filter, goal, interval));
        Self { mean, covariance, spikes, fields, window }
    }

    /// B, for which the regressors x̃ = [1, standardised x] are B·[1, x − origin].
    pub(super) fn basis(&self, origin: &Array1<f64>) -> Array2<f64> {
        let n = origin.len();
        let root = Semidefinite::new(self.covariance.view());
        let whitening = root.whiten_rows(Array2::eye(n).view());
        let varying: Vec<usize> = (0..n).filter(|&state| !root.is_dependent(state)).collect();
        let mut basis = Array2::zeros((1 + varying.len(), 1 + n));
        basis[[0, 0]] = 1.0;
        for (row, &state) in varying.iter().enumerate() {
            basis[[1 + row, 0]] = whitening.column(state).dot(&(origin - &self.mean));
            basis
                .slice_mut(s![1 + row, 1..])
                .assign(&whitening.column(state));
        }
        basis
    }

    pub(super) fn check(&self, key: &str, filter: &Filter) -> Result<()> {
        let n = filter.states.len();
        check_shape(&format!("{key}.mean"), &self.mean, &[n])?;
        check_covariance(&format!("{key}.covariance"), &self.covariance, n, Singular::Allowed)?;
        self.spikes
            .check(&format!("{key}.spikes"), filter.units().map_or(0, |units| units.names.len()))?;
        self.fields.check(
            &format!("{key}.fields"),
            filter.features().map_or(0, |features| features.names.len()),
        )?;
        if self.window == 1 {
            fail!(
                Malformed,
                "{key}.window is 1";
                "a variance needs at least 2 samples; 0 keeps Z as it is"
            );
        }
        Ok(())
    }
}
