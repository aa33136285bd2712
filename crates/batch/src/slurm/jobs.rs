//! The two jobs: their scripts, their `sbatch` options, and handing them in.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;
use formats::shell::{line, quote};

use super::client::{self, option};
use super::ledger::Ledger;
use super::plan::Plan;
use super::resources::Resources;
use super::status::Status;
use crate::files::beside;
use crate::output::Output;

struct Job {
    options: Vec<OsString>,
    path: PathBuf,
    script: String,
}

impl Job {
    /// Slurm keeps its own copy of a script, so a resubmission may replace the file.
    fn submit(&self, ledger: &mut Ledger) -> Result<u64> {
        let mut file = Output::new(&self.path, &[])?;
        file.write(self.script.as_bytes())?;
        file.finish()?;
        let (job, cluster) = client::submit(&self.options, &self.path, ledger.cluster.as_deref())?;
        ledger.cluster = cluster.or(ledger.cluster.take());
        Ok(job)
    }

    fn describe(&self) -> String {
        format!("# sbatch {} {}\n{}", line(&self.options), quote(&self.path), self.script)
    }
}

/// The array of some shards, and the merge.
pub struct Jobs<'a> {
    plan: &'a Plan,
    resources: &'a Resources,
    /// The shards of each task.
    tasks: Vec<Vec<usize>>,
}

impl<'a> Jobs<'a> {
    /// Deals shards to at most `limit` tasks.
    pub fn new(plan: &'a Plan, resources: &'a Resources, shards: &[usize], limit: usize) -> Self {
        let limit = limit.max(1);
        let tasks = (0..shards.len().min(limit))
            .map(|task| shards[task..].iter().copied().step_by(limit).collect());
        Self { plan, resources, tasks: tasks.collect() }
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

    /// Hands the jobs in, keeps their numbers in the ledger, and says what was done.
    pub fn submit(&self, ledger: &mut Ledger, status: &Status, say: &dyn Fn(String)) -> Result<()> {
        if let Some(merge) = ledger.merge.filter(|_| status.merging) {
            client::cancel(merge, ledger.cluster.as_deref())?;
        }
        // There is none before the first merge.
        let _ = std::fs::remove_file(self.plan.receipt());
        let mut arrays = status.arrays.clone();
        if let Some(job) = self.array() {
            // A task skips the shards that have a record, so that of a failed or stale one must go.
            for &shard in self.tasks.iter().flatten() {
                let _ = std::fs::remove_file(beside(&self.plan.part(shard), ".json"));
            }
            let array = job.submit(ledger)?;
            for (task, shards) in self.tasks.iter().enumerate() {
                ledger
                    .tasks
                    .extend(shards.iter().map(|&shard| (shard, (array, task))));
            }
            ledger.merge = None;
            ledger.save()?;
            arrays.insert(array);
            let count: usize = self.tasks.iter().map(Vec::len).sum();
            say(format!("submitted {count} of {} shards as array {array}", self.plan.shards));
        }
        let merge = self
            .merge(arrays.iter().map(u64::to_string).collect())
            .submit(ledger)?;
        ledger.merge = Some(merge);
        say(format!(
            "job {merge} will merge the shards; logs are in {}",
            self.plan.folder.display()
        ));
        ledger.save()
    }

    fn array(&self) -> Option<Job> {
        let plan = self.plan;
        let resources = self.resources;
        let throttle = resources
            .max_running
            .map(|most| format!("%{most}"))
            .unwrap_or_default();
        let mut options = vec![
            option("array", format!("0-{}{throttle}", self.tasks.len().checked_sub(1)?)),
            option("job-name", &resources.job_name),
            self.log("%A_%a"),
        ];
        options.extend(
            resources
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
  # A task that Slurm has requeued starts from its first shard again.
  if [ -f "$folder/$shard.csv" ] && grep -qsF '"errors": []' "$folder/$shard.csv.json"; then
    continue
  fi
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
        let name = format!("{}-merge", self.resources.job_name);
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
            options: self.resources.after(options.into_iter().chain(place)),
            path: folder.join(name),
            script: format!(
                "#!/bin/sh\nmsdecode={}\nfolder={}\n{body}",
                quote(program),
                quote(folder)
            ),
        }
    }
}
