//! `simulate modes`: spikes, field features and behavior driven by known latent modes.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::{Deserialize, Serialize};
use simulate::ModeSettings;

use super::outputs::Outputs;
use crate::context::Context;
use crate::settings::limits::{ANY, BRIEF};
use crate::settings::{Limits, plain};

/// The least and the most that each number may be.
pub const LIMITS: Limits = Limits::new(&[
    ("dimension", 1.0, 1e3),
    ("units", 0.0, 1e5),
    ("features", 0.0, 1e5),
    ("seconds", BRIEF, ANY),
]);

/// The settings of `simulate modes`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Settings {
    /// Where to write the true model too.
    #[serde(with = "plain")]
    pub truth: Option<PathBuf>,
    /// Latent states: each two are an oscillating mode, and an odd one is a real mode.
    pub dimension: usize,
    /// Units, or 0 for no spikes.
    pub units: usize,
    /// Field features, or 0 for no fields.
    pub features: usize,
    /// The length of the recording.
    pub seconds: f64,
}

impl Default for Settings {
    fn default() -> Self {
        let modes = ModeSettings::default();
        Self {
            truth: None,
            dimension: modes.dimension,
            units: modes.units,
            features: modes.features,
            seconds: modes.seconds,
        }
    }
}

/// Writes a recording whose activity and behavior come from a latent state with known modes.
pub fn run(output: &Path, settings: &Settings, context: &Context) -> Result<()> {
    context.begin_within("simulate modes", settings, &LIMITS)?;
    let outputs = Outputs::open(context, output, settings.truth.as_deref())?;
    let mut wanted = ModeSettings::default();
    wanted.dimension = settings.dimension;
    wanted.units = settings.units;
    wanted.features = settings.features;
    wanted.seconds = settings.seconds;
    wanted.seed = context.seed;
    let (recording, truth) = simulate::modes(&wanted)?;
    outputs.write(&recording, &truth, context)
}
