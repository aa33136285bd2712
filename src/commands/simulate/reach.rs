//! `simulate reach`: spikes, field features and joint angles with known tuning.

use std::path::PathBuf;

use anyhow::Result;
use commands::Context;
use simulate::ReachSettings;

use super::Outputs;
use crate::flags::parse;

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
    #[arg(long, value_name = "N", default_value_t = ReachSettings::default().electrodes)]
    #[arg(value_parser = parse::count(1..=100_000))]
    electrodes: usize,
    /// Length of the recording
    #[arg(long, value_name = "DURATION", default_value_t = ReachSettings::default().seconds)]
    #[arg(allow_hyphen_values = true, value_parser = parse::positive_duration)]
    seconds: f64,
    /// Joint angles
    #[arg(long, value_name = "N", default_value_t = ReachSettings::default().joints)]
    #[arg(value_parser = parse::count(1..=1000))]
    joints: usize,
}

impl Args {
    pub fn run(&self, _: &crate::given::Given, context: &Context) -> Result<()> {
        let outputs = Outputs::open(context, &self.output, self.truth.as_deref())?;
        let mut settings = ReachSettings::default();
        settings.electrodes = self.electrodes;
        settings.seconds = self.seconds;
        settings.joints = self.joints;
        settings.seed = context.seed;
        let mut reach = simulate::reach(&settings)?;
        if self.wideband {
            reach.recording = simulate::into_wideband(reach.recording, context.seed)?;
        }
        outputs.write(&reach.recording, &reach.truth)
    }
}
