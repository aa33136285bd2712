//! The multiscale encoding model (Hsieh et al. 2019, eqs. 1 to 6), as a model file holds it.

use ndarray::{Array1, Array2};
use recording::{Result, fail};
use serde::{Deserialize, Serialize};

use crate::json::{Singular, check_covariance, check_distinct, check_shape, matrix, vector};

/// One state-space model, and the channels that observe it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Filter {
    /// The names of the state's components.
    pub states: Vec<String>,
    /// How the state moves from step to step.
    pub dynamics: Dynamics,
    /// Where it starts.
    pub initial: Initial,
    /// `None` for a Kalman filter.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spikes: Option<SpikeTuning>,
    /// `None` for a point process filter.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fields: Option<FieldTuning>,
}

/// x(k) = A·x(k−1) + offset + noise of covariance W.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Dynamics {
    /// A, as `[state, previous state]`.
    #[serde(rename = "A", with = "matrix")]
    pub transition: Array2<f64>,
    /// What is added in each step.
    #[serde(with = "vector")]
    pub offset: Array1<f64>,
    /// W, which may be singular.
    #[serde(rename = "W", with = "matrix")]
    pub noise: Array2<f64>,
}

/// The state at step 0, before the first prediction.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Initial {
    /// One value per state.
    #[serde(with = "vector")]
    pub mean: Array1<f64>,
    /// It may be singular.
    #[serde(with = "matrix")]
    pub covariance: Array2<f64>,
}

/// A unit's expected count is exp(beta + alpha·x)·step. `alpha` is [unit, state].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SpikeTuning {
    /// The units.
    pub names: Vec<String>,
    /// Each unit's log rate at x = 0, in log spikes per second.
    #[serde(with = "vector")]
    pub beta: Array1<f64>,
    /// The change of each log rate per unit of each state.
    #[serde(with = "matrix")]
    pub alpha: Array2<f64>,
}

/// Fields are bias + C·x + noise of covariance Z. C is [feature, state].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FieldTuning {
    /// The features.
    pub names: Vec<String>,
    /// Each feature's value at x = 0.
    #[serde(with = "vector")]
    pub bias: Array1<f64>,
    /// C, the change of each feature per unit of each state.
    #[serde(rename = "C", with = "matrix")]
    pub loading: Array2<f64>,
    /// Z, which is positive definite.
    #[serde(rename = "Z", with = "matrix")]
    pub noise: Array2<f64>,
}

/// Which rate of a unit the filter compares its spikes with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Update {
    /// The rate at the predicted mean.
    #[default]
    Published,
    /// The rate's expectation under the prediction, exp(β + α·x + ½α'Pα).
    Expected,
}

impl Dynamics {
    pub(crate) fn check(&self, key: &str, states: usize) -> Result<()> {
        check_shape(&format!("{key}.A"), &self.transition, &[states, states])?;
        check_shape(&format!("{key}.offset"), &self.offset, &[states])?;
        check_covariance(&format!("{key}.W"), &self.noise, states, Singular::Allowed)
    }
}

impl Filter {
    /// The units that the filter uses, if any.
    pub fn units(&self) -> Option<&SpikeTuning> {
        self.spikes
            .as_ref()
            .filter(|spikes| !spikes.names.is_empty())
    }

    /// The features that the filter uses, if any.
    pub fn features(&self) -> Option<&FieldTuning> {
        self.fields
            .as_ref()
            .filter(|fields| !fields.names.is_empty())
    }

    pub(crate) fn check(&self, key: &str) -> Result<()> {
        let n = self.states.len();
        if n == 0 {
            fail!(Malformed, "{key}.states is empty"; "a filter needs at least one state");
        }
        self.dynamics.check(&format!("{key}.dynamics"), n)?;
        check_shape(&format!("{key}.initial.mean"), &self.initial.mean, &[n])?;
        check_covariance(
            &format!("{key}.initial.covariance"),
            &self.initial.covariance,
            n,
            Singular::Allowed,
        )?;
        if let Some(SpikeTuning { names, beta, alpha }) = &self.spikes {
            check_distinct(&format!("{key}.spikes.names"), names)?;
            check_shape(&format!("{key}.spikes.beta"), beta, &[names.len()])?;
            check_shape(&format!("{key}.spikes.alpha"), alpha, &[names.len(), n])?;
        }
        if let Some(FieldTuning { names, bias, loading, noise }) = &self.fields {
            check_distinct(&format!("{key}.fields.names"), names)?;
            check_shape(&format!("{key}.fields.bias"), bias, &[names.len()])?;
            check_shape(&format!("{key}.fields.C"), loading, &[names.len(), n])?;
            check_covariance(&format!("{key}.fields.Z"), noise, names.len(), Singular::Refused)?;
        }
        Ok(())
    }
}
