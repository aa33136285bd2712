//! What every experiment is: a seeded list of jobs, and a function from jobs to rows.

use recording::{Feedback, Result};

use crate::{FoldSums, Row};

/// Work that can be cut into jobs, so that threads, shards and resuming exist once.
pub trait Experiment: Sync {
    /// The names of the columns of its rows.
    fn columns(&self) -> Vec<String>;

    /// The number of jobs, which are numbered from 0.
    fn jobs(&self) -> usize;

    /// Whether two neighbouring jobs have so much work in common that they are best run together.
    fn share_work(&self, _job: usize, _next: usize) -> bool {
        false
    }

    /// The rows of each of some jobs. They do not depend on which other jobs run with it.
    fn run(&self, jobs: &[usize], feedback: &Feedback) -> Result<Vec<Vec<Row>>>;

    /// The same. If its rows are means over folds, it also adds each fold's scores to `sums`.
    fn run_with_folds(
        &self,
        jobs: &[usize],
        _sums: &mut FoldSums,
        feedback: &Feedback,
    ) -> Result<Vec<Vec<Row>>> {
        self.run(jobs, feedback)
    }
}
