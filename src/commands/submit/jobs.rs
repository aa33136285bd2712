//! The two jobs: their scripts, their `sbatch` options, and handing them in.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;
use batch::Output;
use batch::usage;
use commands::Context;

use super::ledger::Ledger;
use super::plan::Plan;
use super::say;
use super::status::Status;
use crate::flags::parse;
use crate::slurm::shell::{line, quote};
use crate::slurm::{self, option};

/// Options that would take the jobs out of our sight, or break the tie between the array and its
/// merge.
const RESERVED: [&str; 7] =
    ["array", "chdir", "clusters", "dependency", "test-only", "wait", "wrap"];

#[derive(clap::Args)]
#[command(next_help_heading = "Slurm (the defaults are the cluster's)")]
pub struct SlurmFlags {
    /// CPUs of a task, which it uses as its threads
    #[arg(long, short, value_name = "N", value_parser = parse::count(1..=4096))]
    cpus_per_task: Option<usize>,
    /// Time limit of a task: minutes, or [DAYS-]HH:MM:SS
    #[arg(long, short, value_name = "TIME")]
    time: Option<String>,
    /// Memory of a task, such as 8G
    #[arg(long, value_name = "SIZE")]
    mem: Option<String>,
    /// The partition to run in
    #[arg(long, short, value_name = "NAME")]
    partition: Option<String>,
    /// The account to charge
    #[arg(long, short = 'A', value_name = "NAME")]
    account: Option<String>,
    /// The quality of service
    #[arg(long, value_name = "NAME")]
    qos: Option<String>,
    /// Features that the nodes must have
    #[arg(long, short = 'C', value_name = "FEATURES")]
    constraint: Option<String>,
    /// The name in the queue
    #[arg(long, short = 'J', value_name = "NAME", default_value = "msdecode")]
    job_name: String,
    /// The most tasks that run at once
    #[arg(long, value_name = "N", value_parser = parse::count(1..=1_000_000))]
    max_running: Option<usize>,
    /// The most tasks in the array; a task then runs several shards in turn
    #[arg(long, value_name = "N", value_parser = parse::count(1..=1_000_000))]
    pub max_tasks: Option<usize>,
    /// Any other long option of sbatch, for both jobs, as --sbatch=--mail-type=FAIL; may be
    /// repeated
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true)]
    sbatch: Vec<String>,
}

impl SlurmFlags {
    pub fn check(&self) -> Result<()> {
        for word in &self.sbatch {
            let Some(name) = word
                .strip_prefix("--")
                .and_then(|rest| rest.split('=').next())
                .filter(|n| !n.is_empty())
            else {
                return Err(usage(
                    format!("`{word}` is not a long option"),
                    "write it as --sbatch=--name=value",
                ));
            };
            // sbatch takes abbreviations.
            if RESERVED.iter().any(|reserved| reserved.starts_with(name)) {
                return Err(usage(
                    format!("submit cannot follow jobs that have --{name}"),
                    "leave it out",
                ));
            }
        }
        Ok(())
    }

    /// Ours, then those that both jobs share.
    fn after(&self, ours: impl IntoIterator<Item = OsString>) -> Vec<OsString> {
        let named = [
            ("time", &self.time),
            ("mem", &self.mem),
            ("partition", &self.partition),
            ("account", &self.account),
            ("qos", &self.qos),
            ("constraint", &self.constraint),
        ];
        let named = named
            .into_iter()
            .filter_map(|(name, value)| Some(option(name, value.as_ref()?)));
        ours.into_iter()
            .chain(named)
            .chain(self.sbatch.iter().map(OsString::from))
            .collect()
    }
}

struct Job {
    options: Vec<OsString>,
    path: PathBuf,
    script: String,
}

impl Job {
    /// Slurm keeps its own copy of a script, so a resubmission may replace the file.
    fn submit(&self) -> Result<u64> {
        let mut file = Output::new(&self.path, &[])?;
        file.write(self.script.as_bytes())?;
        file.finish()?;
        slurm::submit(&self.options, &self.path)
    }

    fn describe(&self) -> String {
        format!("# sbatch {} {}\n{}", line(&self.options), quote(&self.path), self.script)
    }
}

pub struct Jobs<'a> {
    plan: &'a Plan,
    flags: &'a SlurmFlags,
    /// The shards of each task.
    tasks: Vec<Vec<usize>>,
}

impl<'a> Jobs<'a> {
    pub fn new(plan: &'a Plan, flags: &'a SlurmFlags, shards: &[usize], limit: usize) -> Self {
        let tasks = (0..shards.len().min(limit))
            .map(|task| shards[task..].iter().copied().step_by(limit).collect());
        Self { plan, flags, tasks: tasks.collect() }
    }

    /// What [`Jobs::submit`] would hand in.
    pub fn describe(&self, arrays: &BTreeSet<u64>) -> String {
        let after = arrays
            .iter()
            .map(u64::to_string)
            .chain(self.array().map(|_| "ARRAY".to_owned()));
        let jobs = self
            .array()
            .into_iter()
            .chain([self.merge(after.collect())]);
        jobs.map(|job| job.describe())
            .collect::<Vec<_>>()
            .join("\n")
    }

    pub fn submit(&self, context: &Context, ledger: &mut Ledger, status: &Status) -> Result<()> {
        if let Some(merge) = ledger.merge.filter(|_| status.merging) {
            slurm::cancel(merge)?;
        }
        // There is none before the first merge.
        let _ = std::fs::remove_file(self.plan.receipt());
        let mut arrays = status.arrays.clone();
        if let Some(job) = self.array() {
            let array = job.submit()?;
            for (task, shards) in self.tasks.iter().enumerate() {
                ledger
                    .tasks
                    .extend(shards.iter().map(|&shard| (shard, (array, task))));
            }
            ledger.merge = None;
            ledger.save()?;
            arrays.insert(array);
            let count: usize = self.tasks.iter().map(Vec::len).sum();
            say(
                context,
                format!("submitted {count} of {} shards as array {array}", self.plan.shards),
            );
        }
        let merge = self
            .merge(arrays.iter().map(u64::to_string).collect())
            .submit()?;
        ledger.merge = Some(merge);
        say(
            context,
            format!(
                "job {merge} will merge the shards; logs are in {}",
                self.plan.folder.display()
            ),
        );
        ledger.save()
    }

    fn array(&self) -> Option<Job> {
        let plan = self.plan;
        let flags = self.flags;
        let throttle = flags
            .max_running
            .map(|most| format!("%{most}"))
            .unwrap_or_default();
        let mut options = vec![
            option("array", format!("0-{}{throttle}", self.tasks.len().checked_sub(1)?)),
            option("job-name", &flags.job_name),
            self.log("%A_%a"),
        ];
        options.extend(
            flags
                .cpus_per_task
                .map(|cpus| option("cpus-per-task", cpus.to_string())),
        );
        let case = |(task, shards): (usize, &Vec<usize>)| {
            format!("  {task}) shards='{}' ;;\n", line(shards.iter().map(usize::to_string)))
        };
        // Our flags come after the user's, which they override, but before a `--`.
        let end = plan
            .arguments
            .iter()
            .position(|word| word == "--")
            .unwrap_or(plan.arguments.len());
        let (before, after) = plan.arguments.split_at(end);
        let body = format!(
            r#"case $SLURM_ARRAY_TASK_ID in
{cases}esac
cd {directory} || exit 1
status=0
for shard in $shards; do
  "$msdecode" {before} \
    --shard "$shard/{count}" --threads "${{SLURM_CPUS_PER_TASK:-${{SLURM_CPUS_ON_NODE:-1}}}}" \
    -o "$folder/$shard.csv" {after} >>"$folder/$shard.log" 2>&1 || status=1
done
exit $status
"#,
            cases = self.tasks.iter().enumerate().map(case).collect::<String>(),
            directory = quote(&plan.directory),
            before = line(before),
            after = line(after),
            count = plan.shards,
        );
        Some(self.job("array.sh", options, &body))
    }

    /// It runs however the arrays end: after `afterok` it would stay in the queue for ever once a
    /// task had failed.
    fn merge(&self, arrays: Vec<String>) -> Job {
        let name = format!("{}-merge", self.flags.job_name);
        let mut options = vec![option("job-name", name), self.log("%j")];
        options.extend(
            (!arrays.is_empty())
                .then(|| option("dependency", format!("afterany:{}", arrays.join(":")))),
        );
        let body = format!(
            "cd \"$folder\" || exit 1\n\
             \"$msdecode\" merge --threads 1 $(seq -f %g.csv {}) -o {} >merge.log 2>&1 && : >{}\n",
            self.plan.shards,
            quote(&self.plan.table),
            quote(self.plan.receipt()),
        );
        self.job("merge.sh", options, &body)
    }

    /// Where Slurm writes. It expands `%` in the whole path, unless the path has a backslash: then
    /// it expands nothing, and its own messages are given up. The logs of the shards and the merge
    /// are written by the scripts.
    fn log(&self, pattern: &str) -> OsString {
        match self
            .plan
            .folder
            .to_str()
            .filter(|folder| !folder.contains('\\'))
        {
            Some(folder) => {
                option("output", format!("{}/slurm-{pattern}.log", folder.replace('%', "%%")))
            }
            None => option("output", "/dev/null"),
        }
    }

    fn job(&self, name: &str, options: Vec<OsString>, body: &str) -> Job {
        let Plan { program, folder, .. } = self.plan;
        let place = [option("chdir", folder), option("nodes", "1"), option("ntasks", "1")];
        Job {
            options: self.flags.after(options.into_iter().chain(place)),
            path: folder.join(name),
            script: format!(
                "#!/bin/sh\nmsdecode={}\nfolder={}\n{body}",
                quote(program),
                quote(folder)
            ),
        }
    }
}
