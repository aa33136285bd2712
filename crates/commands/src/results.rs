//! Reads the tables that `summarize`, `plot` and `report` are given, and the settings of their
//! figures.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use batch::{InFile, beside, usage};
use report::{FigureSettings, Table};
use serde::{Deserialize, Serialize};

use crate::context::Context;

/// What `plot` and `report` show of a table.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct View {
    /// The column of the score.
    pub measure: String,
    /// The start of traces, in seconds; `None` is the first step.
    pub from: Option<f64>,
    /// The end of traces; `None` is 30 s after their start.
    pub to: Option<f64>,
}

impl Default for View {
    fn default() -> Self {
        Self { measure: "cc".to_owned(), from: None, to: None }
    }
}

impl View {
    pub(crate) fn settings(&self, only: Vec<(String, String)>) -> FigureSettings {
        FigureSettings {
            measure: self.measure.clone(),
            only,
            from: self.from,
            to: self.to,
        }
    }
}

/// A table with its record, and the name to call it by. `-` is the console's input.
pub fn read_table(path: &Path, context: &Context) -> Result<(String, Table)> {
    let (name, bytes) = if path == "-" {
        let Some(bytes) = context.piped_input().transpose() else {
            return Err(usage(
                "`-` is standard input, but nothing is piped in",
                "pipe a table in, or give its path",
            ));
        };
        (Path::new("standard input"), bytes)
    } else {
        (path, std::fs::read(path))
    };
    let bytes = bytes
        .map_err(|error| anyhow!("cannot read it: {error}\n  help: check the path"))
        .in_file(name)?;
    let mut table = Table::parse(&bytes).in_file(name)?;
    if let Some(record) = record_beside(path) {
        match std::fs::read(&record) {
            Ok(json) => table.add_record(&json),
            Err(error) => context
                .feedback
                .note(format!("{} cannot be read, and is ignored: {error}", record.display())),
        }
    }
    Ok((name.display().to_string(), table))
}

/// A table that was packed by gzip keeps the record of its former name.
fn record_beside(table: &Path) -> Option<PathBuf> {
    let is_packed = table.extension().is_some_and(|extension| extension == "gz");
    let former = is_packed.then(|| table.with_extension("json"));
    let mut records = [beside(table, ".json")].into_iter().chain(former);
    records.find(|record| table != "-" && record.is_file())
}

/// Tables and their records: all that is read, and so must not be overwritten.
pub(crate) fn with_records(tables: &[PathBuf]) -> Vec<PathBuf> {
    let records = tables.iter().filter_map(|table| record_beside(table));
    tables.iter().cloned().chain(records).collect()
}

/// Passes on the notes of a table or of its summary.
pub(crate) fn note_all(notes: &[String], context: &Context) {
    for note in notes {
        context.feedback.note(note);
    }
}

/// The tables that can be read, those of one kind and different recordings pooled. One that fails
/// is reported, and the others go on.
pub fn read_pooled(paths: &[PathBuf], context: &Context) -> Vec<(String, Table)> {
    let mut tables = Vec::new();
    for path in paths {
        match read_table(path, context) {
            Ok(table) => tables.push(table),
            Err(error) => context.report(&error),
        }
    }
    note_ignored(&tables, context);
    report::pool(tables)
}

/// Notes the chosen settings that mean nothing to any of the tables.
pub(crate) fn note_ignored(tables: &[(String, Table)], context: &Context) {
    let mut ignored = vec!["measure", "curves", "versus", "from", "to"];
    ignored.retain(|setting| {
        tables
            .iter()
            .all(|(_, table)| report::ignores(table, setting))
    });
    match tables.len() {
        0 => {}
        1 => context.no_effect_if_chosen(&ignored, "on this kind of table"),
        _ => context.no_effect_if_chosen(&ignored, "on these kinds of table"),
    }
}
