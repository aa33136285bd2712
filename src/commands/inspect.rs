//! `inspect`: what a file holds, and what looks wrong with it.

use std::path::PathBuf;

use anyhow::Result;
use commands::Context;

use crate::given::Given;

/// Show what a file holds, and what looks wrong with it
#[derive(clap::Args)]
#[command(after_help = "Warnings are part of the output, and leave the exit status at 0.")]
pub struct Args {
    /// A recording, or a file or folder of any format that `import` reads
    file: PathBuf,
    /// Print one JSON object: file, start, stop, streams, trials and warnings; for other formats
    /// also format, items and command
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(&self, given: &Given, context: &Context) -> Result<()> {
        commands::inspect::run(&self.file, &given.source_details, &given.settings()?, context)
    }
}
