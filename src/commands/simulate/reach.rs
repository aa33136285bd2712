//! `simulate reach`: spikes, field features and joint angles with known tuning.

use std::path::{Path, PathBuf};

use anyhow::Result;
use simulate::ReachSettings;

use crate::context::Context;
use crate::failure::usage;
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
    /// Write raw voltage at 20 kHz, from which `preprocess` recovers the spikes and fields, in their place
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
    pub fn run(&self, context: &Context) -> Result<()> {
        let no_inputs: &[&Path] = &[];
        let mut output = context.output(&self.output, no_inputs)?;
        let truth = self.truth.as_ref().map(|path| context.output(path, no_inputs)).transpose()?;
        if truth.as_ref().is_some_and(|truth| truth.collides_with(&output)) {
            return Err(usage(format!("-o and --truth both name {}", self.output.display()), "give each its own file"));
        }
        let mut settings = ReachSettings::default();
        settings.electrodes = self.electrodes;
        settings.seconds = self.seconds;
        settings.joints = self.joints;
        settings.seed = context.seed;
        let mut reach = simulate::reach(&settings)?;
        if self.wideband {
            reach.recording = simulate::into_wideband(reach.recording, context.seed)?;
        }
        output.write_recording(&reach.recording)?;
        if let Some(mut truth) = truth {
            truth.write(reach.truth.to_json()?.as_bytes())?;
            truth.finish()?;
        }
        output.finish()
    }
}
