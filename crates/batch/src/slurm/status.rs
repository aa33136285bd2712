//! Where each shard stands, from Slurm's queue and the files. Accounting (`sacct`) is not needed.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, bail};

use super::client;
use super::ledger::Ledger;
use super::plan::Plan;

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

/// Where one shard stands.
pub struct Share {
    /// From 1.
    pub number: usize,
    /// The array and the task that it was last given to.
    pub task: Option<(u64, usize)>,
    state: State,
}

impl Share {
    /// `finished`, `failed`, `unsubmitted`, or Slurm's state, such as `pending`.
    pub fn state(&self) -> &str {
        self.state.name()
    }
}

/// Where a run stands.
pub struct Status {
    shards: Vec<Share>,
    /// The arrays that are still in the queue.
    pub arrays: BTreeSet<u64>,
    /// Whether the merge is in the queue.
    pub merging: bool,
    /// Whether the last merge has made the table.
    pub merged: bool,
}

impl Status {
    /// Asks Slurm, and `is_finished` about each shard's number.
    pub fn now(plan: &Plan, ledger: &Ledger, is_finished: &dyn Fn(usize) -> bool) -> Result<Self> {
        // The queue comes first: a task that ends between the two looks has then written its file.
        let queue = if ledger.tasks.is_empty() && ledger.merge.is_none() {
            Vec::new()
        } else {
            client::queue(ledger.cluster.as_deref())?
        };
        let queued: BTreeMap<_, _> = queue
            .iter()
            .filter_map(|job| Some(((job.job, job.task?), &job.state)))
            .collect();
        let shard = |number| {
            let task = ledger.tasks.get(&number).copied();
            let state = match task.map(|task| queued.get(&task)) {
                _ if is_finished(number) => State::Finished,
                Some(Some(&state)) => State::Queued(state.clone()),
                Some(None) => State::Failed,
                None => State::Unsubmitted,
            };
            Share { number, state, task }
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

    /// Every shard, in order.
    pub fn shares(&self) -> &[Share] {
        &self.shards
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
