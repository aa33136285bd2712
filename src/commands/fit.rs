//! `fit`: one model from all selected data.

use std::path::PathBuf;

use anyhow::Result;
use fit::Fitter;

use crate::context::Context;
use crate::flags::{DecoderFlag, ModelFlags};

/// Fit one model to all selected data
#[derive(clap::Args)]
pub struct Args {
    /// The recording
    #[arg(value_name = "REC")]
    recording: PathBuf,
    /// The model to write; - is standard output
    #[arg(long, short, value_name = "MODEL.json")]
    output: PathBuf,
    #[command(flatten)]
    decoder: DecoderFlag,
    #[command(flatten)]
    model: ModelFlags,
}

impl Args {
    pub fn run(&self, context: &Context) -> Result<()> {
        let settings = self.model.settings(self.decoder.decoder)?;
        let mut output = context.output(&self.output, &[&self.recording])?;
        let text = context.with_recording(&self.recording, |recording| {
            let grid = self.model.grid(&recording, &settings, &context.feedback)?;
            drop(recording);
            Ok(Fitter::new(&grid, &settings)?.fit(&grid.all_steps().into(), &context.feedback)?.to_json()?)
        })?;
        output.write(text.as_bytes())?;
        output.finish()
    }
}
