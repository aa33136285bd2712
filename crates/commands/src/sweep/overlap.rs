//! `sweep overlap`: whether it matters that spikes and fields come from the same electrodes.

use anyhow::Result;
use experiments::{Overlap, OverlapSettings, Scale};
use serde::{Deserialize, Serialize};

use super::subject::Subject;
use crate::context::Context;
use crate::driver::Batch;
use crate::settings::{distinct, plain};

/// The settings of `sweep overlap`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Settings {
    /// The scales to add.
    #[serde(with = "plain")]
    pub adding: Vec<Scale>,
    /// Numbers of electrodes in a subset; by default 10, 20 and 30.
    pub base: Option<Vec<usize>>,
    /// Matched pairs of subsets, for each base.
    pub repeats: usize,
    /// Electrodes in each of the two pools; by default 40.
    pub pool: Option<usize>,
    /// The fields of paired subsets must differ in cc by less than this.
    pub tolerance: f64,
    /// The decoder, its data and its folds.
    #[serde(flatten)]
    pub subject: Subject,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            adding: vec![Scale::Fields, Scale::Spikes],
            base: None,
            repeats: 50,
            pool: None,
            tolerance: 0.02,
            subject: Subject::default(),
        }
    }
}

/// Runs the sweep on each recording.
pub fn run(batch: &Batch, settings: &Settings, context: &Context) -> Result<()> {
    context.begin("sweep overlap", settings)?;
    let overlap = OverlapSettings {
        adding: distinct(&settings.adding),
        base: settings.base.clone(),
        repeats: settings.repeats,
        pool: settings.pool,
        tolerance: settings.tolerance,
        seed: context.seed,
    };
    settings
        .subject
        .run(batch, context, &|grid, decoder, protocol, runner| {
            runner.run(&Overlap::new(grid, decoder, protocol, &overlap, &context.feedback)?)
        })
}
