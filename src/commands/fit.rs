//! `fit`: one model from all selected data.

use std::path::PathBuf;

use anyhow::Result;
use commands::Context;

use crate::flags::{DecoderFlag, ModelFlags, parse};
use crate::given::Given;

/// Fit one model to all selected data
#[derive(clap::Args)]
pub struct Args {
    /// The recording
    #[arg(value_name = "REC")]
    recording: PathBuf,
    /// The model to write; - is standard output
    #[arg(long, short, value_name = "MODEL.json")]
    output: PathBuf,
    /// em: how often to write MODEL.json.checkpoint, from which the same command goes on if it was
    /// killed
    #[arg(long, value_name = "DURATION", default_value = "5s", allow_hyphen_values = true)]
    #[arg(value_parser = parse::duration)]
    checkpoint_every: f64,
    #[command(flatten)]
    decoder: DecoderFlag,
    #[command(flatten)]
    model: ModelFlags,
}

impl Args {
    pub fn run(&self, given: &Given, context: &Context) -> Result<()> {
        commands::fit::run(&self.recording, &self.output, &given.settings()?, context)
    }
}
