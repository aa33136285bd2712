//! The command to run, and where its files go.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result};
use serde_json::Value;

use crate::files::beside;

/// A command line of msdecode, split into shards.
pub struct Plan {
    pub(super) shards: usize,
    pub(super) program: PathBuf,
    /// The folder that the command's paths start from.
    pub(super) directory: PathBuf,
    pub(super) arguments: Vec<OsString>,
    pub(super) inputs: Vec<PathBuf>,
    pub(super) table: PathBuf,
    /// Holds the shards, scripts and logs. It is absolute.
    pub(super) folder: PathBuf,
}

impl Plan {
    /// For `program` with `arguments`, which read `inputs` and write `table` from the current
    /// folder.
    pub fn new(
        program: &Path,
        arguments: &[OsString],
        inputs: &[PathBuf],
        table: &Path,
        shards: usize,
    ) -> Result<Self> {
        let directory = std::env::current_dir().context("cannot find the current folder")?;
        let table = directory.join(table);
        Ok(Self {
            shards,
            program: program.to_owned(),
            directory,
            arguments: arguments.to_vec(),
            inputs: inputs.to_vec(),
            folder: beside(&table, ".shards"),
            table,
        })
    }

    /// Whether a shard's table stands, and no recording failed in it. Cheap enough to poll.
    pub fn is_written(&self, shard: usize) -> bool {
        let part = self.part(shard);
        let sidecar = std::fs::read(beside(&part, ".json")).unwrap_or_default();
        let sidecar: Value = serde_json::from_slice(&sidecar).unwrap_or_default();
        part.is_file() && sidecar["errors"].as_array().is_some_and(Vec::is_empty)
    }

    /// The table of a shard.
    pub fn part(&self, shard: usize) -> PathBuf {
        self.folder.join(format!("{shard}.csv"))
    }

    /// The file with a shard's notes and errors.
    pub fn log(&self, shard: usize) -> PathBuf {
        self.folder.join(format!("{shard}.log"))
    }

    /// Exists once the last merge has succeeded.
    pub(super) fn receipt(&self) -> PathBuf {
        self.folder.join("merged")
    }
}
