//! The settings of one decoder, ready to use.

use decode::{Decoder, Update};
use serde::{Deserialize, Serialize};

use super::{AdaptiveSettings, EmSettings, KernelSettings, LinearSettings};

/// Settings by their long flags. Durations are seconds, and choices are the flags' words.
pub type Options = serde_json::Map<String, serde_json::Value>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum State {
    /// One scalar filter a target.
    PerTarget,
    /// One filter for all targets.
    Joint,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DynamicsKind {
    /// A = I, with no offset.
    RandomWalk,
    /// A and an offset by regression.
    Fitted,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    pub decoder: Decoder,
    pub state: State,
    pub dynamics: DynamicsKind,
    pub update: Update,
    /// How far Z is shrunk toward its diagonal, from 0 to 1. `None`: only when it is nearly
    /// singular.
    pub shrinkage: Option<f64>,
    pub linear: LinearSettings,
    pub adaptive: AdaptiveSettings,
    pub em: EmSettings,
    pub kernel: KernelSettings,
    /// The settings that a decoder declares with [`Setting::own`](crate::Setting::own).
    pub own: Options,
}
