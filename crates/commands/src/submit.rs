//! `submit`: a sweep as one Slurm array of shards, and a merge that follows it.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use batch::slurm::{self, Jobs, Ledger, Plan, Resources, Status};
use batch::{Identity, InFile, Part, Shard, usage};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::context::Context;
use crate::driver::Batch;
use crate::table::Rows;
use crate::{crossval, settings, sweep};

/// A command line of `submit`, for the help of errors.
pub const EXAMPLE: &str = "msdecode submit --shards 8 -- sweep addition day1.h5 -o addition.csv";

/// A shared controller is asked less and less often, down to once in this time.
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// Failures of `squeue` in a row that `--wait` sits out: a busy controller times out now and then.
const PATIENCE: usize = 8;

/// The settings of `submit`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Settings {
    /// The number of shards to split the work into.
    pub shards: usize,
    /// Whether to wait for the table, and fail if a shard or the merge does.
    pub wait: bool,
    /// Whether to give only the `sbatch` commands and their scripts.
    pub dry_run: bool,
    /// Whether to give only a table of the state of each shard.
    pub status: bool,
    /// What the jobs ask of Slurm.
    #[serde(flatten)]
    pub slurm: Resources,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            shards: 1,
            wait: false,
            dry_run: false,
            status: false,
            slurm: Resources::default(),
        }
    }
}

/// A run of `crossval` or of a sweep, checked before it waits in a queue.
pub struct Work {
    batch: Batch,
    identity: Identity,
    inputs: Vec<PathBuf>,
}

impl Work {
    /// From a command's name, such as `sweep addition`, and its settings as a map. The context is
    /// the one that it would run in.
    pub fn new(
        command: &str,
        batch: Batch,
        given: &Map<String, Value>,
        context: &Context,
    ) -> Result<Self> {
        let mut inputs = batch.recordings.clone();
        if command == "crossval" {
            let settings: crossval::Settings = settings::from_map(given)?;
            context.begin(command, &settings)?;
            inputs.extend(settings.train);
        } else if !sweep::begin(command, given, context)? {
            return Err(usage(
                "only sweep and crossval can be submitted",
                format!("as in: {EXAMPLE}"),
            ));
        }
        inputs.extend(
            serde_json::from_value::<settings::DecoderOptions>(given.clone().into())?
                .starting_model(),
        );
        let mut inputs = context.all_inputs(&inputs);
        inputs.sort();
        inputs.dedup();
        Ok(Self {
            identity: context.settings_identity(batch.names()),
            batch,
            inputs,
        })
    }

    /// The settings that are not at their default.
    pub fn chosen(&self) -> &[String] {
        &self.identity.chosen
    }

    /// The table's file, once it is clear that the work can start and be kept.
    fn table(&self, context: &Context) -> Result<&Path> {
        let Some(table) = self.batch.output.as_deref().filter(|&table| table != "-") else {
            let cause = "the command has no -o, so its table would be lost";
            return Err(usage(cause, format!("as in: {EXAMPLE}")));
        };
        for path in &self.batch.recordings {
            path.metadata()
                .map_err(|error| anyhow!("cannot read it: {error}\n  help: check the path"))
                .in_file(path)?;
        }
        if !context.output(table, &self.inputs)?.is_file() {
            let cause = format!("{} is not a regular file", table.display());
            return Err(usage(cause, "give -o the name of a file"));
        }
        Ok(table)
    }

    /// Checks a shard and its recordings against their checksums.
    fn is_finished(&self, plan: &Plan, shard: Shard, context: &Context) -> bool {
        let checksums = &context.checksums;
        let is_current = |(part, _): (Part, Value)| {
            part.is_current(&self.identity, &self.batch.recordings, shard, checksums)
        };
        plan.is_written(shard.index)
            && Part::read(&plan.part(shard.index), checksums).is_ok_and(is_current)
    }
}

/// Submits the shards of `work` that are neither finished nor queued. The nodes run `program`,
/// which is the msdecode binary, with `arguments`, which must say the same as `work`.
pub fn run(
    program: &Path,
    arguments: &[OsString],
    work: &Work,
    settings: &Settings,
    context: &Context,
) -> Result<()> {
    context.begin("submit", settings)?;
    let count = settings.shards;
    let plan = Plan::new(program, arguments, &work.inputs, work.table(context)?, count)?;
    settings.slurm.check()?;
    let writes = !(settings.dry_run || settings.status);
    let lock = writes.then(|| Ledger::lock(&plan)).transpose()?;
    let mut ledger = Ledger::open(&plan)?;
    let is_finished = |index| work.is_finished(&plan, Shard { index, count }, context);
    let status = Status::now(&plan, &ledger, &is_finished)?;
    if settings.status {
        say(context, status.summary());
        return write_status(&status, &plan, context);
    }
    let missing = status.missing();
    if missing.len() < count {
        say(context, status.summary());
    }
    // A merge that has ended may have failed, and one that is queued does not wait for a new array.
    if !missing.is_empty() || !(status.merging || status.merged) {
        let limit = array_limit(settings, context, &missing)?;
        let jobs = Jobs::new(&plan, &settings.slurm, &missing, limit);
        if settings.dry_run {
            return context.show(&jobs.describe(&status.arrays));
        }
        jobs.submit(&mut ledger, &status, &|note| say(context, note))?;
    }
    drop(lock);
    if settings.wait { wait(context, &plan) } else { Ok(()) }
}

fn write_status(status: &Status, plan: &Plan, context: &Context) -> Result<()> {
    let mut rows = Rows::default();
    for share in status.shares() {
        let job = share.task.map(|(array, task)| format!("{array}_{task}"));
        let log = plan.log(share.number).display().to_string();
        rows.row(&[
            share.number.into(),
            share.state().into(),
            job.unwrap_or_default().as_str().into(),
            log.as_str().into(),
        ])?;
    }
    let mut table = context.table(None, &[] as &[&Path])?;
    table.write(&tables::SHARDS.header(), rows)?;
    table.finish()
}

fn array_limit(settings: &Settings, context: &Context, missing: &[usize]) -> Result<usize> {
    let limit = match settings.slurm.max_tasks.map_or_else(slurm::array_limit, Ok) {
        Err(_) if settings.dry_run => {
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

fn wait(context: &Context, plan: &Plan) -> Result<()> {
    let mut pause = Duration::from_millis(500);
    let mut failures = 0;
    let mut shown = String::new();
    loop {
        // Read anew, to follow what is resubmitted from another terminal.
        match Status::now(plan, &Ledger::read(plan)?, &|shard| plan.is_written(shard)) {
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
        context.feedback.proceed()?;
        pause = pause.mul_f64(1.25).min(LONGEST_PAUSE);
    }
}

fn say(context: &Context, note: impl Into<String>) {
    context.feedback.note(note.into());
    context.deliver_notes(None);
}
