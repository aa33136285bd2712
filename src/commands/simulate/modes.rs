//! `simulate modes`: spikes, field features and behavior driven by known latent modes.

use std::path::PathBuf;

use anyhow::Result;
use commands::Context;
use simulate::ModeSettings;

use super::Outputs;
use crate::flags::parse;

/// Simulate spike counts, field features and behavior from a latent state with known modes
#[derive(clap::Args)]
pub struct Args {
    /// The recording to write
    #[arg(long, short, value_name = "OUT.h5")]
    output: PathBuf,
    /// Also write the true model, for `modes` and `decode`
    #[arg(long, value_name = "MODEL.json")]
    truth: Option<PathBuf>,
    /// Latent states: each two are an oscillating mode, and an odd one is a real mode
    #[arg(long, value_name = "N", default_value_t = ModeSettings::default().dimension)]
    #[arg(value_parser = parse::count(1..=1000))]
    dimension: usize,
    /// Units, or 0 for no spikes
    #[arg(long, value_name = "N", default_value_t = ModeSettings::default().units)]
    #[arg(value_parser = parse::count(0..=100_000))]
    units: usize,
    /// Field features, or 0 for no fields
    #[arg(long, value_name = "N", default_value_t = ModeSettings::default().features)]
    #[arg(value_parser = parse::count(0..=100_000))]
    features: usize,
    /// Length of the recording
    #[arg(long, value_name = "DURATION", default_value_t = ModeSettings::default().seconds)]
    #[arg(allow_hyphen_values = true, value_parser = parse::positive_duration)]
    seconds: f64,
}

impl Args {
    pub fn run(&self, _: &crate::given::Given, context: &Context) -> Result<()> {
        let outputs = Outputs::open(context, &self.output, self.truth.as_deref())?;
        let mut settings = ModeSettings::default();
        settings.dimension = self.dimension;
        settings.units = self.units;
        settings.features = self.features;
        settings.seconds = self.seconds;
        settings.seed = context.seed;
        let (recording, truth) = simulate::modes(&settings)?;
        outputs.write(&recording, &truth)
    }
}
