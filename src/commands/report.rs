//! `report`: the figures and summaries of several tables in one HTML file.

use std::path::{Path, PathBuf};

use anyhow::Result;
use commands::Context;
use commands::results::read_table;
use report::{Page, Summary, SummarySettings};

use crate::results::FigureFlags;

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
    /// A table that fails is reported, and the others go on.
    pub fn run(&self, _: &crate::given::Given, context: &Context) -> Result<()> {
        let mut output = context.output(&self.output, &self.tables)?;
        let figures = self.flags.settings(Vec::new());
        let summaries = SummarySettings {
            measure: figures.measure.clone(),
            ..SummarySettings::default()
        };
        let tables = self.tables.iter().filter_map(|path| {
            read_table(path, context)
                .map_err(|error| context.report(&error))
                .ok()
        });
        let mut page = Page::default();
        for (name, table) in report::pool(tables.collect()) {
            let added = context.about(Path::new(&name), || {
                Ok(page.add(
                    &name,
                    &Summary::new(&name, &table, &summaries)?,
                    &report::figures(&table, &figures)?,
                )?)
            });
            added.unwrap_or_else(|error| context.report(&error));
        }
        if !page.is_empty() {
            output.write(page.html(&self.title).as_bytes())?;
        }
        output.finish()
    }
}
