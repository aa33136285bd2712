//! Where each shard stands, from Slurm's queue and the files. Accounting (`sacct`) is not needed.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Result, bail};
use commands::Context;
use commands::Rows;

use super::ledger::Ledger;
use super::plan::Plan;
use crate::slurm;

#[derive(PartialEq)]
enum State {
    Finished,
    Queued(String),
    Failed,
    Unsubmitted,
}

impl State {
    fn name(&self) -> &str {
        match self {
            Self::Finished => "finished",
            Self::Queued(state) => state,
            Self::Failed => "failed",
            Self::Unsubmitted => "unsubmitted",
        }
    }
}

struct Shard {
    number: usize,
    state: State,
    task: Option<(u64, usize)>,
}

pub struct Status {
    shards: Vec<Shard>,
    /// The arrays that are still in the queue.
    pub arrays: BTreeSet<u64>,
    pub merging: bool,
    pub merged: bool,
}

impl Status {
    pub fn now(
        plan: &Plan,
        ledger: &Ledger,
        is_finished: fn(&Plan, usize) -> bool,
    ) -> Result<Self> {
        // The queue comes first: a task that ends between the two looks has then written its file.
        let queue = if ledger.tasks.is_empty() && ledger.merge.is_none() {
            Vec::new()
        } else {
            slurm::queue()?
        };
        let queued: BTreeMap<_, _> = queue
            .iter()
            .filter_map(|job| Some(((job.job, job.task?), &job.state)))
            .collect();
        let shard = |number| {
            let task = ledger.tasks.get(&number).copied();
            let state = match task.map(|task| queued.get(&task)) {
                _ if is_finished(plan, number) => State::Finished,
                Some(Some(&state)) => State::Queued(state.clone()),
                Some(None) => State::Failed,
                None => State::Unsubmitted,
            };
            Shard { number, state, task }
        };
        Ok(Self {
            shards: (1..=plan.shards).map(shard).collect(),
            arrays: ledger
                .tasks
                .values()
                .filter(|task| queued.contains_key(task))
                .map(|task| task.0)
                .collect(),
            merging: queue.iter().any(|job| Some(job.job) == ledger.merge),
            merged: plan.receipt().exists() && plan.table.exists(),
        })
    }

    /// The shards that are neither finished nor in the queue.
    pub fn missing(&self) -> Vec<usize> {
        let missing = self
            .shards
            .iter()
            .filter(|shard| matches!(shard.state, State::Failed | State::Unsubmitted));
        missing.map(|shard| shard.number).collect()
    }

    /// Such as `shards: 1 failed, 3 finished; the merge is queued`.
    pub fn summary(&self) -> String {
        let mut counts = BTreeMap::<_, usize>::new();
        for shard in &self.shards {
            *counts.entry(shard.state.name()).or_default() += 1;
        }
        let counts: Vec<_> = counts
            .iter()
            .map(|(state, count)| format!("{count} {state}"))
            .collect();
        let merge = match (self.merging, self.merged) {
            (true, _) => "the merge is queued",
            (_, true) => "the table is merged",
            _ => "not merged",
        };
        format!("shards: {}; {merge}", counts.join(", "))
    }

    pub fn print(&self, context: &Context, plan: &Plan) -> Result<()> {
        let mut rows = Rows::default();
        for shard in &self.shards {
            let job = shard
                .task
                .map(|(array, task)| format!("{array}_{task}"))
                .unwrap_or_default();
            let log = plan.log(shard.number).display().to_string();
            rows.row(&[
                shard.number.into(),
                shard.state.name().into(),
                job.as_str().into(),
                log.as_str().into(),
            ])?;
        }
        let mut table = context.table(None, &[] as &[&Path])?;
        table.write(&["shard", "state", "job", "log"].map(String::from), rows)?;
        table.finish()
    }

    /// How a run ended, once nothing of it is in the queue.
    pub fn outcome(&self, plan: &Plan) -> Result<()> {
        let missing = self.missing();
        let folder = plan.folder.display();
        if !missing.is_empty() {
            bail!(
                "{folder}: shards that failed: {}\n  help: SHARD.log and slurm-*.log there say \
                 why; the same command resubmits only these",
                recording::list(missing)
            );
        }
        if !self.merged {
            bail!(
                "{folder}: the merge failed\n  help: merge.log there says why; the same command \
                 tries it again"
            );
        }
        Ok(())
    }
}

/// Checks a shard and its recordings against their checksums.
pub fn is_verified(plan: &Plan, shard: usize) -> bool {
    is_written(plan, shard) && super::plan::is_finished(plan, shard).unwrap_or(false)
}

/// Cheap enough to poll. A shard is written even if one of its recordings failed, which its sidecar
/// then says.
pub fn is_written(plan: &Plan, shard: usize) -> bool {
    let part = plan.part(shard);
    let sidecar = std::fs::read(part.with_extension("csv.json")).unwrap_or_default();
    let sidecar: serde_json::Value = serde_json::from_slice(&sidecar).unwrap_or_default();
    part.is_file() && sidecar["errors"].as_array().is_some_and(Vec::is_empty)
}
