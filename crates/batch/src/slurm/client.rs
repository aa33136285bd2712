//! Talks to Slurm through its commands: `scontrol`, `sbatch`, `squeue` and `scancel`.

use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Result, anyhow, bail};

/// Slurm's own default for MaxArraySize.
pub const USUAL_ARRAY_LIMIT: usize = 1001;

/// A job, or a task of an array, that has not ended.
pub struct Queued {
    pub job: u64,
    pub task: Option<usize>,
    /// Such as `running` or `pending`.
    pub state: String,
}

/// The most tasks of one array whose indices start at 0.
pub fn array_limit() -> Result<usize> {
    let config = call(Command::new("scontrol").args(["show", "config"]))?;
    let entries = config.lines().flat_map(|line| line.split(','));
    let limits = entries.filter_map(|entry| {
        let (key, value) = entry.rsplit_once('=')?;
        let is_limit = ["MaxArraySize", "max_array_tasks"]
            .iter()
            .any(|name| key.trim_end().ends_with(name));
        value.trim().parse().ok().filter(|_| is_limit)
    });
    Ok(limits.min().unwrap_or(USUAL_ARRAY_LIMIT))
}

/// Submits a script, to the `cluster` if there is one. It returns the job's number, and its cluster
/// if Slurm names one.
pub fn submit(
    options: &[OsString],
    script: &Path,
    cluster: Option<&str>,
) -> Result<(u64, Option<String>)> {
    let answer = call(
        Command::new("sbatch")
            .arg("--parsable")
            .args(options)
            .args(on(cluster))
            .arg(script),
    )?;
    // Sites' wrappers print lines of their own, and `;cluster` follows a job on another cluster.
    let parse = |line: &str| {
        let mut words = line.split(';').map(str::trim);
        let job = words.next()?.parse().ok()?;
        Some((
            job,
            words
                .next()
                .filter(|name| !name.is_empty())
                .map(str::to_owned),
        ))
    };
    let job = answer.lines().rev().find_map(parse);
    job.ok_or_else(|| {
        anyhow!(
            "sbatch gave no job number, but `{}`\n  help: look at `squeue --me`",
            answer.trim()
        )
    })
}

/// All of the user's jobs. Asking by number would fail once Slurm has forgotten a job.
pub fn queue(cluster: Option<&str>) -> Result<Vec<Queued>> {
    let mut squeue = Command::new("squeue");
    // These variables are filters, which would make a running job look ended.
    for (name, _) in
        std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"SQUEUE_"))
    {
        squeue.env_remove(name);
    }
    squeue.args(on(cluster));
    let answer =
        call(squeue.args(["--me", "--all", "--array", "--noheader", "--format=%F %K %T"]))?;
    let parse = |line: &str| {
        let mut words = line.split_whitespace();
        let job = words.next()?.parse().ok()?;
        let task = words.next()?.parse().ok();
        Some(Queued { job, task, state: words.next()?.to_lowercase() })
    };
    Ok(answer.lines().filter_map(parse).collect())
}

pub fn cancel(job: u64, cluster: Option<&str>) -> Result<()> {
    call(
        Command::new("scancel")
            .args(on(cluster))
            .arg(job.to_string()),
    )
    .map(drop)
}

/// `SBATCH_CLUSTERS` and `--clusters` steer only `sbatch`, so the other commands must be told.
fn on(cluster: Option<&str>) -> Option<OsString> {
    cluster.map(|name| option("clusters", name))
}

/// `--name=value`.
pub fn option(name: &str, value: impl AsRef<OsStr>) -> OsString {
    let mut option = OsString::from(format!("--{name}="));
    option.push(value);
    option
}

fn call(command: &mut Command) -> Result<String> {
    let name = command.get_program().display().to_string();
    let output = command
        .stdin(Stdio::null())
        .output()
        .map_err(|error| match error.kind() {
            ErrorKind::NotFound => anyhow!(
                "there is no {name} here\n  help: run this on a login node of a Slurm cluster; \
             elsewhere, use --shard I/N"
            ),
            _ => anyhow!("cannot run {name}: {error}\n  help: check that `{name} --version` works"),
        })?;
    if !output.status.success() {
        let said = String::from_utf8_lossy(&output.stderr);
        bail!(
            "{name} failed: {}\n  help: check the Slurm options and `sinfo`, then run this again",
            said.trim()
        );
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
