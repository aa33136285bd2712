//! What the jobs ask of Slurm.

use std::ffi::OsString;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::client::option;
use crate::failure::usage;

/// Options that would take the jobs out of our sight, or break the tie between the array and its
/// merge.
const RESERVED: [&str; 7] =
    ["array", "chdir", "clusters", "dependency", "test-only", "wait", "wrap"];

/// The options of the jobs. What is `None` is left to the cluster.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Resources {
    /// CPUs of a task, which it uses as its threads.
    pub cpus_per_task: Option<usize>,
    /// Time limit of a task: minutes, or `[DAYS-]HH:MM:SS`.
    pub time: Option<String>,
    /// Memory of a task, such as 8G.
    pub mem: Option<String>,
    /// The partition to run in.
    pub partition: Option<String>,
    /// The account to charge.
    pub account: Option<String>,
    /// The quality of service.
    pub qos: Option<String>,
    /// Features that the nodes must have.
    pub constraint: Option<String>,
    /// The name in the queue.
    pub job_name: String,
    /// The most tasks that run at once.
    pub max_running: Option<usize>,
    /// The most tasks in the array; a task then runs several shards in turn.
    pub max_tasks: Option<usize>,
    /// Other long options of sbatch, for both jobs, as `--mail-type=FAIL`.
    pub sbatch: Vec<String>,
}

impl Default for Resources {
    fn default() -> Self {
        Self {
            cpus_per_task: None,
            time: None,
            mem: None,
            partition: None,
            account: None,
            qos: None,
            constraint: None,
            job_name: "msdecode".to_owned(),
            max_running: None,
            max_tasks: None,
            sbatch: Vec::new(),
        }
    }
}

impl Resources {
    /// Refuses options that jobs could not be followed with.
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
    pub(super) fn after(&self, ours: impl IntoIterator<Item = OsString>) -> Vec<OsString> {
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
