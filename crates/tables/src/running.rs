//! The tables about the running of work. They hold no results, so nothing summarizes them.

use crate::layout::{Layout, column};

/// The table of `submit --status`.
pub const SHARDS: Layout = Layout {
    name: "submit --status",
    row: "shard",
    columns: &[
        column("shard", "its number, from 1"),
        column(
            "state",
            "finished, failed, unsubmitted, or Slurm's state, such as pending or running",
        ),
        column("job", "the task that was last given it, as scancel and sacct take it"),
        column("log", "the file with its notes and errors"),
    ],
};

/// The table of `step-times`.
pub const STEP_TIMES: Layout = Layout {
    name: "step-times",
    row: "quantile",
    columns: &[
        column("quantile", "from 0 to 1"),
        column("microseconds", "the time that so large a share of the steps took at most"),
        column("steps", "the steps that were timed"),
    ],
};
