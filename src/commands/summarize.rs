//! `summarize`: means, bounds, gains and tests from the tables of other commands.

use std::path::{Path, PathBuf};

use anyhow::Result;
use report::{Summary, SummarySettings, Value};

use crate::context::Context;
use crate::flags::parse;
use crate::results::read_table;
use crate::table::{Rows, Table};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Csv,
    Markdown,
}

/// Summarize tables: means with 95% bounds, gains, and tests
#[derive(clap::Args)]
#[command(after_help = "Columns, one row a condition and comparison:
  table, kind                the input, and what made it; then the columns that name the condition
  measure                    what is averaged
  observation, n             what counts as one observation, and how many there are
  mean, low, high            the mean and its 95% bounds
  versus, pairs              what the condition is compared with, and in how many observations
  gain, gain_low, gain_high  the mean difference and its 95% bounds
  gain_percent               the gain as a share of the score of `versus`
  test, t, p                 the t-test of the gain
  p_fdr                      p after Benjamini-Hochberg adjustment over the table's tests
  p_wilcoxon, p_ks           Wilcoxon signed-rank and Kolmogorov-Smirnov tests of the same comparison")]
pub struct Args {
    /// Tables, or - for standard input; those of one kind and different recordings are pooled
    #[arg(value_name = "TABLE", required = true)]
    tables: Vec<PathBuf>,
    /// csv for programs, markdown for people
    #[arg(long, value_enum, default_value = "csv")]
    format: Format,
    /// The score to summarize
    #[arg(long, default_value = "cc", value_parser = ["cc", "r2", "rmse", "nmse"])]
    measure: String,
    /// Summarize each target or each recording apart
    #[arg(long, value_name = "COLUMN,...", value_delimiter = ',', value_parser = ["target", "recording"])]
    by: Vec<String>,
    /// Give every point of each curve
    #[arg(long)]
    curves: bool,
    /// The decoder that a crossval or closed-loop table's others are compared with [default: ppf
    /// and kf, else the first]
    #[arg(long, value_name = "D")]
    versus: Option<String>,
    /// Write the summary here [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Args {
    pub fn run(&self, context: &Context) -> Result<()> {
        match self.format {
            Format::Csv => {
                let table = context.table(self.output.as_deref(), &self.tables)?;
                write_csv(table, &self.summaries(context))
            }
            Format::Markdown => {
                let mut output = context
                    .output(self.output.as_deref().unwrap_or(Path::new("-")), &self.tables)?;
                let sections: Vec<String> = self
                    .summaries(context)
                    .iter()
                    .map(Summary::markdown)
                    .collect();
                if !sections.is_empty() {
                    output.write(sections.join("\n").as_bytes())?;
                }
                output.finish()
            }
        }
    }

    /// A table that fails is reported, and the others go on.
    fn summaries(&self, context: &Context) -> Vec<Summary> {
        let settings = SummarySettings {
            measure: self.measure.clone(),
            by: parse::distinct(&self.by),
            curves: self.curves,
            versus: self.versus.clone(),
        };
        let tables = self.tables.iter().filter_map(|path| {
            read_table(path)
                .map_err(|error| context.report(&error))
                .ok()
        });
        let summarize = |(name, table): (String, report::Table)| {
            let summary = context.about(Path::new(&name), || {
                let summary = Summary::new(&name, &table, &settings)?;
                if matches!(self.format, Format::Csv) {
                    context.feedback.note(summary.explanation());
                }
                Ok(summary)
            });
            summary.map_err(|error| context.report(&error)).ok()
        };
        report::pool(tables.collect())
            .into_iter()
            .filter_map(summarize)
            .collect()
    }
}

fn write_csv(mut table: Table, summaries: &[Summary]) -> Result<()> {
    let (columns, values) = report::tidy(summaries);
    let mut rows = Rows::default();
    for row in &values {
        row.iter().try_for_each(|value| match value {
            Value::Text(text) => rows.text(text),
            Value::Number(number) => rows.number(*number),
        })?;
        rows.end_row()?;
    }
    if !values.is_empty() {
        table.write(&columns, rows)?;
    }
    table.finish()
}
