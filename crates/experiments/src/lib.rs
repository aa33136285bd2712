//! Folds, scores and sweeps. Each experiment is a list of jobs that give the rows of a table.

mod addition;
mod chains;
mod crossval;
mod protocol;
mod score;
mod table;

pub use addition::{Addition, AdditionSettings, Scale};
pub use crossval::{Crossval, CrossvalSettings};
pub use protocol::{Protocol, Split};
pub use table::{Cell, Experiment, Row};

use rayon::iter::ParallelIterator;
use recording::Result;

/// The results of parallel work, or its first error in the order of the work, whichever thread came first.
pub(crate) fn in_order<T: Send>(results: impl ParallelIterator<Item = Result<T>>) -> Result<Vec<T>> {
    results.collect::<Vec<_>>().into_iter().collect()
}
