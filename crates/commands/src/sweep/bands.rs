//! `sweep bands`: channel addition for each band, and for combinations of bands.

use anyhow::Result;
use experiments::{Bands, Scale};
use serde::{Deserialize, Serialize};

use super::addition::Draws;
use super::subject::Subject;
use crate::context::Context;
use crate::driver::Batch;
use crate::settings::plain;

/// The settings of `sweep bands`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Settings {
    /// The bands to use together: `each`, `pairs`, `all`, or names joined by `+`.
    pub combinations: Vec<String>,
    /// The scales to add.
    #[serde(with = "plain")]
    pub adding: Vec<Scale>,
    /// How electrodes are drawn.
    #[serde(flatten)]
    pub draws: Draws,
    /// The decoder, its data and its folds.
    #[serde(flatten)]
    pub subject: Subject,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            combinations: vec!["each".to_owned(), "all".to_owned()],
            adding: vec![Scale::Fields],
            draws: Draws::default(),
            subject: Subject::default(),
        }
    }
}

/// Runs the sweep on each recording.
pub fn run(batch: &Batch, settings: &Settings, context: &Context) -> Result<()> {
    context.begin("sweep bands", settings)?;
    let addition = settings.draws.settings(&settings.adding, context.seed);
    let combinations = &settings.combinations;
    let feedback = &context.feedback;
    settings
        .subject
        .run(batch, context, &|grid, decoder, protocol, runner| {
            runner.run(&Bands::new(grid, decoder, protocol, &addition, combinations, feedback)?)
        })
}
