//! `simulate reach`: spikes, field features and joint angles with known tuning.

use std::path::PathBuf;

use anyhow::Result;
use commands::Context;
use commands::simulate::reach::{self, LIMITS, Settings};

use crate::flags::parse;
use crate::given::Given;

/// Simulate spikes, field features and joint angles with known tuning
#[derive(clap::Args)]
pub struct Args {
    /// The recording to write
    #[arg(long, short, value_name = "OUT.h5")]
    output: PathBuf,
    /// Also write the true tuning, as a model that `decode` can run
    #[arg(long, value_name = "MODEL.json")]
    truth: Option<PathBuf>,
    /// Write raw voltage at 20 kHz, from which `preprocess` recovers the spikes and fields, in
    /// their place
    #[arg(long, conflicts_with = "truth")]
    wideband: bool,
    /// Electrodes, each with spikes and field features
    #[arg(long, value_name = "N", default_value_t = Settings::default().electrodes)]
    #[arg(value_parser = parse::count(LIMITS.whole("electrodes")))]
    electrodes: usize,
    /// Length of the recording
    #[arg(long, value_name = "DURATION", default_value_t = Settings::default().seconds)]
    #[arg(allow_hyphen_values = true, value_parser = parse::positive_duration)]
    seconds: f64,
    /// Joint angles
    #[arg(long, value_name = "N", default_value_t = Settings::default().joints)]
    #[arg(value_parser = parse::count(LIMITS.whole("joints")))]
    joints: usize,
}

impl Args {
    pub fn run(&self, given: &Given, context: &Context) -> Result<()> {
        reach::run(&self.output, &given.settings()?, context)
    }
}
