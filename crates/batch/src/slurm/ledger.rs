//! `submitted.json`: which command a folder of shards belongs to, and which jobs were given its
//! work.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::path::PathBuf;
use std::time::UNIX_EPOCH;

use anyhow::{Result, anyhow, bail};
use formats::shell;
use serde_json::{Value, json};

use super::plan::Plan;
use crate::failure::InFile;
use crate::files::read_text;
use crate::output::Output;

const FORMAT_VERSION: u64 = 1;
const START_OVER: &str =
    "give another -o; or cancel that run's jobs and remove this folder, to start over";

/// The jobs that a folder's shards and merge were given to.
pub struct Ledger {
    path: PathBuf,
    run: Value,
    /// The array and the task that each shard was last given to.
    pub(super) tasks: BTreeMap<usize, (u64, usize)>,
    pub(super) merge: Option<u64>,
    /// Where the jobs went, if Slurm named a cluster. Later jobs follow, as they wait for these.
    pub(super) cluster: Option<String>,
}

impl Ledger {
    /// Makes the folder, and keeps a second `submit` from queueing the same shards meanwhile.
    pub fn lock(plan: &Plan) -> Result<File> {
        let file =
            fs::create_dir_all(&plan.folder).and_then(|()| File::create(plan.folder.join("lock")));
        let file =
            file.map_err(|error| anyhow!("cannot write it: {error}\n  help: give another -o"));
        let file = file.in_file(&plan.folder)?;
        // Some cluster file systems have no locks, and must work all the same.
        if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
            bail!(
                "{}: another submit is at work here\n  help: try again in a moment",
                plan.folder.display()
            );
        }
        Ok(file)
    }

    /// The folder's ledger, which must be of this command and these inputs.
    pub fn open(plan: &Plan) -> Result<Self> {
        let ledger = Self::read(plan)?;
        let run = describe(plan);
        let Some(key) = ["command", "shards", "inputs"]
            .into_iter()
            .find(|key| ledger.run[key] != run[key])
        else {
            return Ok(ledger);
        };
        let cause = match key {
            "command" => format!(
                "it is of another command: {}",
                ledger.run[key].as_str().unwrap_or_default()
            ),
            "shards" => format!("it was submitted with --shards {}", ledger.run[key]),
            _ => {
                let changed = plan
                    .inputs
                    .iter()
                    .map(shell::quote)
                    .filter(|name| ledger.run[key][name] != run[key][name]);
                format!(
                    "inputs have changed since it was submitted: {}",
                    changed.collect::<Vec<_>>().join(" ")
                )
            }
        };
        Err(anyhow!("{cause}\n  help: {START_OVER}")).in_file(&plan.folder)
    }

    /// The folder's ledger, or an empty one.
    pub fn read(plan: &Plan) -> Result<Self> {
        let path = plan.folder.join("submitted.json");
        if !path.exists() {
            return Ok(Self {
                path,
                run: describe(plan),
                tasks: BTreeMap::new(),
                merge: None,
                cluster: None,
            });
        }
        let stored: Value = serde_json::from_str(&read_text(&path)?).unwrap_or_default();
        match serde_json::from_value(stored["tasks"].clone()) {
            Ok(tasks) if stored["format_version"] == FORMAT_VERSION => Ok(Self {
                path,
                run: stored["run"].clone(),
                tasks,
                merge: stored["merge"].as_u64(),
                cluster: stored["cluster"].as_str().map(str::to_owned),
            }),
            _ => Err(anyhow!("it is damaged, or from a later release\n  help: {START_OVER}"))
                .in_file(&path),
        }
    }

    pub(super) fn save(&self) -> Result<()> {
        let stored = json!({
            "format": "msdecode-submission",
            "format_version": FORMAT_VERSION,
            "run": self.run,
            "tasks": self.tasks,
            "merge": self.merge,
            "cluster": self.cluster,
        });
        let mut file = Output::new(&self.path, &[])?;
        file.write(format!("{stored}\n").as_bytes())?;
        file.finish()
    }
}

/// Inputs go by size and time, so that a first submission reads none of them; `merge` compares
/// their checksums.
fn describe(plan: &Plan) -> Value {
    let stamp = |path: &PathBuf| {
        let file = path.metadata().ok()?;
        Some((
            file.len(),
            file.modified()
                .ok()?
                .duration_since(UNIX_EPOCH)
                .ok()?
                .as_secs(),
        ))
    };
    let inputs: BTreeMap<_, _> = plan
        .inputs
        .iter()
        .map(|path| (shell::quote(path), stamp(path)))
        .collect();
    json!({"command": shell::line(&plan.arguments), "shards": plan.shards, "inputs": inputs})
}
