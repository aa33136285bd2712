//! The file of `crossval --predictions`: held-out estimates beside the truth.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use anyhow::Result;
use batch::{beside, usage};
use experiments::Row;
use tables::{PREDICTIONS, Switch};

use crate::context::Context;
use crate::driver::Batch;
use crate::table::{Rows, Table};

/// Gathers the rows of all recordings, each of which gives all of its rows or none.
pub(crate) struct Predictions<'a> {
    table: RefCell<Table<'a>>,
    columns: Vec<String>,
    pending: RefCell<Rows>,
}

impl<'a> Predictions<'a> {
    /// Refuses a path that is an input, or one of the files of the table of scores.
    pub fn new(
        path: &Path,
        batch: &Batch,
        train: Option<&PathBuf>,
        context: &'a Context,
    ) -> Result<Self> {
        if batch.shard.is_some() {
            return Err(usage(
                "--predictions cannot be split into shards",
                "run it without --shard, on fewer recordings if need be",
            ));
        }
        let scores = files_of(batch.output.as_deref().unwrap_or(Path::new("-")));
        if files_of(path).iter().any(|file| scores.contains(file)) {
            return Err(usage(
                "--predictions would be written where the table of scores or its record goes",
                "give --predictions and -o different files",
            ));
        }
        let inputs: Vec<_> = batch.recordings.iter().chain(train).collect();
        let switches = Vec::from_iter(train.map(|_| Switch::Train));
        Ok(Self {
            table: RefCell::new(context.table(Some(path), &inputs)?),
            columns: PREDICTIONS.header_with(&switches),
            pending: RefCell::default(),
        })
    }

    /// Adds a row of the recording that is being worked on.
    pub fn add(&self, recording: &str, row: &Row) -> Result<()> {
        let mut pending = self.pending.borrow_mut();
        pending.text(recording)?;
        pending.row(row)
    }

    /// Writes the rows of a recording if the work on it went well, and drops them if not.
    pub fn settle(&self, outcome: Result<()>) -> Result<()> {
        let rows = self.pending.take();
        outcome?;
        self.table.borrow_mut().write(&self.columns, rows)
    }

    /// Makes the file and its record appear.
    pub fn finish(self) -> Result<()> {
        self.table.into_inner().finish()
    }
}

/// A table, its record and its journal, each by one name however it was written.
fn files_of(table: &Path) -> Vec<PathBuf> {
    if table == "-" || table == "/dev/stdout" {
        return vec!["-".into()];
    }
    let files = [table.to_owned(), beside(table, ".json"), beside(table, ".journal")];
    files
        .into_iter()
        .map(|file| real_path(&file).unwrap_or(file))
        .collect()
}

fn real_path(file: &Path) -> Option<PathBuf> {
    if let Ok(path) = file.canonicalize() {
        return Some(path);
    }
    let file = std::path::absolute(file).ok()?;
    Some(file.parent()?.canonicalize().ok()?.join(file.file_name()?))
}
