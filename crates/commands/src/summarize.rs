//! `summarize`: means, bounds, gains and tests from the tables of other commands.

use std::path::{Path, PathBuf};

use anyhow::Result;
use report::{Summary, SummarySettings, Value};
use serde::{Deserialize, Serialize};

use crate::context::Context;
use crate::results::{note_all, read_pooled, with_records};
use crate::settings::{Choice, distinct, plain};
use crate::table::{Rows, Table};

/// How a summary is written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    /// For programs.
    Csv,
    /// For people.
    Markdown,
}

impl Choice for Format {
    fn choices() -> Vec<(&'static str, Self)> {
        vec![("csv", Self::Csv), ("markdown", Self::Markdown)]
    }
}

/// The settings of `summarize`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Settings {
    /// How the summary is written.
    #[serde(with = "plain")]
    pub format: Format,
    /// The column of the score to summarize.
    pub measure: String,
    /// Columns whose values are summarized apart: `target` or `recording`.
    pub by: Vec<String>,
    /// Whether to give every point of each curve.
    pub curves: bool,
    /// The decoder that the others are compared with.
    pub versus: Option<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            format: Format::Csv,
            measure: "cc".to_owned(),
            by: Vec::new(),
            curves: false,
            versus: None,
        }
    }
}

/// Summarizes tables. One that fails is reported, and the others go on.
pub fn run(
    tables: &[PathBuf],
    output: Option<&Path>,
    settings: &Settings,
    context: &Context,
) -> Result<()> {
    context.begin("summarize", settings)?;
    let inputs = with_records(tables);
    match settings.format {
        Format::Csv => {
            let table = context.table(output, &inputs)?;
            write_csv(table, &summaries(tables, settings, context)?)
        }
        Format::Markdown => {
            let mut output = context.output(output.unwrap_or(Path::new("-")), &inputs)?;
            let summaries = summaries(tables, settings, context)?;
            let sections: Vec<String> = summaries.iter().map(Summary::markdown).collect();
            if !sections.is_empty() {
                output.write(sections.join("\n").as_bytes())?;
            }
            output.finish()
        }
    }
}

fn summaries(tables: &[PathBuf], settings: &Settings, context: &Context) -> Result<Vec<Summary>> {
    let wanted = SummarySettings {
        measure: settings.measure.clone(),
        by: distinct(&settings.by),
        curves: settings.curves,
        versus: settings.versus.clone(),
    };
    let mut summaries = Vec::new();
    for (name, table) in read_pooled(tables, context) {
        let summary = context.about(Path::new(&name), || {
            let summary = Summary::new(&name, &table, &wanted)?;
            if settings.format == Format::Csv {
                context.feedback.note(summary.explanation());
                note_all(summary.notes(), context);
            }
            Ok(summary)
        });
        context.feedback.proceed()?;
        match summary {
            Ok(summary) => summaries.push(summary),
            Err(error) => context.report(&error),
        }
    }
    Ok(summaries)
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
