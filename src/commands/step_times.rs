//! `step-times`, for scripts/bench: how long single steps of the adaptive filter take.

use std::path::PathBuf;

use anyhow::Result;
use commands::Context;

use crate::flags::TableFlags;
use crate::given::Given;

/// Time each step of adaptive-msf on a saved closed-loop run, and give quantiles in microseconds
#[derive(clap::Args)]
pub struct Args {
    /// A recording of closed-loop --save
    #[arg(value_name = "REC")]
    recording: PathBuf,
    #[command(flatten)]
    table: TableFlags,
}

impl Args {
    pub fn run(&self, _: &Given, context: &Context) -> Result<()> {
        commands::step_times::run(&self.recording, self.table.path(), context)
    }
}
