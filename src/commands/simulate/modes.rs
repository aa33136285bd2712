//! `simulate modes`: spikes, field features and behavior driven by known latent modes.

use std::path::PathBuf;

use anyhow::Result;
use commands::Context;
use commands::simulate::modes::{self, LIMITS, Settings};

use crate::flags::parse;
use crate::given::Given;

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
    #[arg(long, value_name = "N", default_value_t = Settings::default().dimension)]
    #[arg(value_parser = parse::count(LIMITS.whole("dimension")))]
    dimension: usize,
    /// Units, or 0 for no spikes
    #[arg(long, value_name = "N", default_value_t = Settings::default().units)]
    #[arg(value_parser = parse::count(LIMITS.whole("units")))]
    units: usize,
    /// Field features, or 0 for no fields
    #[arg(long, value_name = "N", default_value_t = Settings::default().features)]
    #[arg(value_parser = parse::count(LIMITS.whole("features")))]
    features: usize,
    /// Length of the recording
    #[arg(long, value_name = "DURATION", default_value_t = Settings::default().seconds)]
    #[arg(allow_hyphen_values = true, value_parser = parse::positive_duration)]
    seconds: f64,
}

impl Args {
    pub fn run(&self, given: &Given, context: &Context) -> Result<()> {
        modes::run(&self.output, &given.settings()?, context)
    }
}
