//! `modes`: the decay and frequency of each mode of a latent model, and what it predicts.

use std::path::PathBuf;

use anyhow::Result;
use commands::Context;

use crate::flags::{SpanFlags, TableFlags};
use crate::given::Given;

/// List the modes of a latent model, and what each predicts in a recording
#[derive(clap::Args)]
#[command(after_help = tables::MODES.help())]
pub struct Args {
    /// The model, as `fit --decoder em` writes it
    #[arg(value_name = "MODEL.json")]
    model: PathBuf,
    /// A recording to predict; scores are held out only if the model was fitted on other data
    #[arg(value_name = "REC")]
    recording: Option<PathBuf>,
    #[command(flatten)]
    span: SpanFlags,
    #[command(flatten)]
    table: TableFlags,
}

impl Args {
    pub fn run(&self, given: &Given, context: &Context) -> Result<()> {
        let recording = self.recording.as_deref();
        commands::modes::run(&self.model, recording, self.table.path(), &given.settings()?, context)
    }
}
