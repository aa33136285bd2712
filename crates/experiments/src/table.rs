//! What every experiment is: a seeded list of jobs, and a function from jobs to rows.

use recording::{Feedback, Result};

/// One value of a table.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    /// A name, or a list of electrodes.
    Text(String),
    /// A count or an index.
    Integer(i64),
    /// NaN is a missing number.
    Number(f64),
}

/// One cell per column.
pub type Row = Vec<Cell>;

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
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Cell::Text(text.to_owned())
    }
}

impl From<usize> for Cell {
    fn from(count: usize) -> Self {
        Cell::Integer(count as i64)
    }
}

impl From<f64> for Cell {
    fn from(number: f64) -> Self {
        Cell::Number(number)
    }
}

impl Cell {
    /// Electrode numbers as `--spike-channels` and `--field-channels` take them.
    pub(crate) fn electrodes(electrodes: &[i64]) -> Self {
        let mut sorted = electrodes.to_vec();
        sorted.sort_unstable();
        let words: Vec<String> = sorted.iter().map(i64::to_string).collect();
        Cell::Text(if words.is_empty() { "none".to_owned() } else { words.join(" ") })
    }
}
