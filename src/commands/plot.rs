//! `plot`: one figure of a table, as SVG or PNG.

use std::path::PathBuf;

use anyhow::Result;
use commands::Context;
use commands::plot::{self, Condition};

use crate::flags::FigureFlags;
use crate::given::Given;

/// Draw a table as an SVG or PNG figure
#[derive(clap::Args)]
pub struct Args {
    /// The table, or - for standard input
    #[arg(value_name = "TABLE")]
    table: PathBuf,
    /// The figure to write: FIG.svg or FIG.png; - is SVG on standard output
    #[arg(long, short, value_name = "FIG")]
    output: PathBuf,
    /// Which of the table's figures to draw [default: the first; a note names the others]
    #[arg(long, value_name = "NAME")]
    figure: Option<String>,
    /// Draw only the rows with this text in this column, as target=elbow; may be repeated
    #[arg(long, value_name = "COLUMN=TEXT")]
    only: Vec<Condition>,
    #[command(flatten)]
    flags: FigureFlags,
}

impl Args {
    pub fn run(&self, given: &Given, context: &Context) -> Result<()> {
        plot::run(&self.table, &self.output, &given.settings()?, context)
    }
}
