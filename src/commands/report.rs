//! `report`: the figures and summaries of several tables in one HTML file.

use std::path::PathBuf;

use anyhow::Result;
use commands::Context;

use crate::flags::FigureFlags;
use crate::given::Given;

/// Put the figures and summaries of tables in one self-contained HTML file
#[derive(clap::Args)]
pub struct Args {
    /// Tables, or - for standard input; those of one kind and different recordings are pooled
    #[arg(value_name = "TABLE", required = true)]
    tables: Vec<PathBuf>,
    /// The page to write; - is standard output
    #[arg(long, short, value_name = "REPORT.html")]
    output: PathBuf,
    /// The heading of the page
    #[arg(long, value_name = "TEXT", default_value = "Decoding report")]
    title: String,
    #[command(flatten)]
    flags: FigureFlags,
}

impl Args {
    pub fn run(&self, given: &Given, context: &Context) -> Result<()> {
        commands::report::run(&self.tables, &self.output, &given.settings()?, context)
    }
}
