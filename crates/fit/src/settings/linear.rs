//! What can be chosen about `hybrid-kf`, `fit-kf` and `wiener`.

use serde::{Deserialize, Serialize};

/// What shares a lag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum LagBy {
    /// All units, and all features of a band.
    Type,
    /// Nothing: each unit and feature has its own.
    Channel,
}

/// The gain of a Kalman filter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Gain {
    /// At the fixed point of the Riccati recursion, from the first step on.
    Steady,
    /// From the training covariance of the state, by the Riccati recursion.
    Varying,
}

/// Durations are seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LinearSettings {
    /// The longest lead of the activity over the behavior that is tried.
    pub max_lag: f64,
    /// Which inputs share a lag.
    pub lag_by: LagBy,
    /// The gain that the filter starts with.
    pub gain: Gain,
    /// The distance from its target within which the subject is taken to hold.
    pub target_radius: f64,
    /// The span of inputs that a Wiener estimate uses, the present step included.
    pub history: f64,
    /// `None`: chosen on inner folds.
    pub ridge: Option<f64>,
}

impl Default for LinearSettings {
    fn default() -> Self {
        Self {
            max_lag: 0.25,
            lag_by: LagBy::Type,
            gain: Gain::Steady,
            target_radius: 0.0,
            history: 0.5,
            ridge: None,
        }
    }
}
