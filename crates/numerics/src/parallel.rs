//! Independent jobs on rayon's threads, with their results in order.
//!
//! Each chain of rayon's iterators compiles its own copy of the scheduler. All callers of these
//! functions share one, at the cost of a lock and an indirect call per job.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

/// The result of a job for each item, in the order of the items.
pub fn map<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    job: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    map_in_runs(items, usize::MAX, job)
}

/// The same for jobs that differ much in length. A thread takes at most `run` of them at a time.
pub fn map_in_runs<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    run: usize,
    job: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    let mut slots = Vec::new();
    for item in items {
        slots.push(Mutex::new((Some(item), None)));
    }
    for_each_index(slots.len(), run, &|index| {
        let mut slot = slots[index].lock().unwrap_or_else(PoisonError::into_inner);
        slot.1 = slot.0.take().map(&job);
    });
    let mut results = Vec::with_capacity(slots.len());
    for slot in slots {
        if let (_, Some(result)) = slot.into_inner().unwrap_or_else(PoisonError::into_inner) {
            results.push(result);
        }
    }
    results
}

/// The same for jobs that can fail. The error is that of the first item that fails, on any number
/// of threads.
pub fn try_map<I: Send, T: Send, E: Send>(
    items: impl IntoIterator<Item = I>,
    job: impl Fn(I) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    let mut results = Vec::new();
    for result in map(items, job) {
        results.push(result?);
    }
    Ok(results)
}

#[inline(never)]
fn for_each_index(count: usize, run: usize, job: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_max_len(run).for_each(job);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_and_errors_come_in_the_order_of_the_items() {
        assert_eq!(map(0..1000, |item| item + 1), Vec::from_iter(1..=1000));
        let job = |item: usize| if item % 300 == 299 { Err(item) } else { Ok(item) };
        assert_eq!(try_map(0..1000, job), Err(299));
    }
}
