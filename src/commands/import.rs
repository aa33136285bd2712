//! `import`: other programs' files to a recording.

use std::path::PathBuf;

use anyhow::Result;
use commands::Context;

use crate::flags::parse;
use crate::given::Given;

/// Make a recording from NWB, MATLAB, Kilosort, tables, or the files of a recording rig
#[derive(clap::Args)]
#[command(
    after_help = "`msdecode inspect FILE` lists the names inside a file, and suggests a command."
)]
pub struct Args {
    /// A file or folder, which gives the streams that it marks as such and that no flag names
    file: Option<PathBuf>,
    /// The recording to write
    #[arg(long, short, value_name = "OUT.h5")]
    output: PathBuf,
    /// Start of the span to analyse, which is stored with the recording [default: what all streams
    /// share]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, value_parser = parse::time)]
    from: Option<f64>,
    /// End of that span
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, value_parser = parse::time)]
    to: Option<f64>,
}

impl Args {
    pub fn run(&self, given: &Given, context: &Context) -> Result<()> {
        commands::import::run(self.file.as_deref(), &self.output, &given.settings()?, context)
    }
}
