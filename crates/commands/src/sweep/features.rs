//! `sweep features`: each kind of signal alone and with spikes, and against lag.

use anyhow::Result;
use experiments::{FeatureSettings, FeatureSweep};
use serde::{Deserialize, Serialize};

use super::subject::Subject;
use crate::context::Context;
use crate::driver::Batch;

/// The settings of `sweep features`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Settings {
    /// Delays of the neural data in seconds; by default 0 to 0.3, about 0.05 apart.
    pub lags: Option<Vec<f64>>,
    /// Whether to score each unit and each field feature by itself.
    pub single: bool,
    /// The decoder, its data and its folds.
    #[serde(flatten)]
    pub subject: Subject,
}

/// Runs the sweep on each recording.
pub fn run(batch: &Batch, settings: &Settings, context: &Context) -> Result<()> {
    context.begin("sweep features", settings)?;
    let features = FeatureSettings { lags: settings.lags.clone(), single: settings.single };
    settings
        .subject
        .run(batch, context, &|grid, decoder, protocol, runner| {
            runner.run(&FeatureSweep::new(grid, decoder, protocol, &features, &context.feedback)?)
        })
}
