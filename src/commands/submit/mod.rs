//! `submit`: a sweep as one Slurm array of shards, and a merge that follows it.

mod jobs;
mod ledger;
mod plan;
mod status;

use std::ffi::OsString;
use std::time::Duration;

use anyhow::{Result, bail};
use commands::Context;

use self::jobs::{Jobs, SlurmFlags};
use self::ledger::Ledger;
use self::plan::Plan;
use self::status::Status;
use crate::flags::parse;
use crate::slurm;

/// A shared controller is asked less and less often, down to once in this time.
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// Failures of `squeue` in a row that `--wait` sits out: a busy controller times out now and then.
const PATIENCE: usize = 8;

/// Run a sweep on Slurm, as one array of shards and a merge that follows it
#[derive(clap::Args)]
#[command(after_help = "Example:
  msdecode submit --shards 100 --time 30 --cpus-per-task 4 -- sweep addition day*.h5 -o addition.csv

Shards, scripts and logs go to the folder TABLE.csv.shards. Run the same command again to resubmit what failed: shards
that are finished or still in the queue are left alone, and the others go on where they stopped.

Columns of --status, one row a shard:
  shard  its number, from 1
  state  finished, failed, unsubmitted, or Slurm's state, such as pending or running
  job    the task that was last given it, as scancel and sacct take it
  log    the file with its notes and errors")]
pub struct Args {
    /// The number of shards to split the work into
    #[arg(long, value_name = "N", value_parser = parse::count(1..=10_000))]
    shards: usize,
    /// Wait for the table, and end with status 1 if a shard or the merge fails
    #[arg(long)]
    wait: bool,
    /// Print the sbatch commands and their scripts; submit and write nothing
    #[arg(long, conflicts_with_all = ["wait", "status"])]
    dry_run: bool,
    /// Print the state of each shard; submit nothing
    #[arg(long, conflicts_with = "wait")]
    status: bool,
    /// `sweep ...` or `crossval ...`, with -o
    #[arg(last = true, required = true, value_name = "COMMAND")]
    command: Vec<OsString>,
    #[command(flatten)]
    slurm: SlurmFlags,
}

impl Args {
    pub fn run(&self, _: &crate::given::Given, context: &Context) -> Result<()> {
        let plan = Plan::new(context, &self.command, self.shards)?;
        self.slurm.check()?;
        let lock = if self.dry_run || self.status {
            None
        } else {
            Some(Ledger::lock(&plan)?)
        };
        let mut ledger = Ledger::open(&plan)?;
        let status = Status::now(&plan, &ledger, status::is_verified)?;
        if self.status {
            say(context, status.summary());
            return status.print(context, &plan);
        }
        let missing = status.missing();
        if missing.len() < plan.shards {
            say(context, status.summary());
        }
        // A merge that has ended may have failed, and one that is queued does not wait for a new
        // array.
        if !missing.is_empty() || !(status.merging || status.merged) {
            let jobs =
                Jobs::new(&plan, &self.slurm, &missing, self.array_limit(context, &missing)?);
            if self.dry_run {
                return context.show(&jobs.describe(&status.arrays));
            }
            jobs.submit(context, &mut ledger, &status)?;
        }
        drop(lock);
        if self.wait { wait(context, &plan) } else { Ok(()) }
    }

    fn array_limit(&self, context: &Context, missing: &[usize]) -> Result<usize> {
        let limit = match self.slurm.max_tasks.map_or_else(slurm::array_limit, Ok) {
            Err(_) if self.dry_run => {
                say(
                    context,
                    format!(
                        "Slurm does not answer; taking arrays of up to {}",
                        slurm::USUAL_ARRAY_LIMIT
                    ),
                );
                slurm::USUAL_ARRAY_LIMIT
            }
            limit => limit?,
        };
        if limit == 0 {
            bail!(
                "this cluster allows no job arrays\n  help: submit one job for each --shard I/N, \
                 then run merge"
            );
        }
        if missing.len() > limit {
            let each = missing.len().div_ceil(limit);
            say(
                context,
                format!("an array holds {limit} tasks, so a task runs up to {each} shards in turn"),
            );
        }
        Ok(limit)
    }
}

fn wait(context: &Context, plan: &Plan) -> Result<()> {
    let mut pause = Duration::from_millis(500);
    let mut failures = 0;
    let mut shown = String::new();
    loop {
        // Read anew, to follow what is resubmitted from another terminal.
        match Status::now(plan, &Ledger::read(plan)?, status::is_written) {
            Err(error) if failures == PATIENCE => return Err(error),
            Err(_) => failures += 1,
            Ok(status) => {
                failures = 0;
                if status.summary() != shown {
                    shown = status.summary();
                    say(context, &shown);
                }
                if status.arrays.is_empty() && !status.merging {
                    return status.outcome(plan);
                }
            }
        }
        std::thread::sleep(pause);
        pause = pause.mul_f64(1.25).min(LONGEST_PAUSE);
    }
}

fn say(context: &Context, note: impl Into<String>) {
    context.feedback.note(note.into());
    context.deliver_notes(None);
}
