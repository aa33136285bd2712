//! Contiguous folds: which steps each tests, and which it may learn from.

use std::ops::Range;

use fit::Steps;
use recording::{Grid, Result, Span, fail, seconds};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Split {
    /// Folds of equal length.
    #[default]
    Time,
    /// Folds with equal numbers of whole trials.
    Trials,
}

#[derive(Clone, Copy, Debug)]
pub struct Protocol {
    pub folds: usize,
    /// Seconds of training time that are left out on each side of the test fold.
    pub guard: f64,
    pub split: Split,
}

impl Default for Protocol {
    fn default() -> Self {
        Self { folds: 20, guard: 0.5, split: Split::Time }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Fold {
    pub test: Range<usize>,
    pub training: Steps,
}

impl Protocol {
    pub(crate) fn folds_of(&self, grid: &Grid) -> Result<Vec<Fold>> {
        let count = self.folds;
        let steps = grid.timeline.steps;
        if count < 2 || count > steps / 2 {
            fail!(
                Setting,
                "{steps} steps cannot be cut into {count} folds";
                "--folds must be at least 2, and leave at least two steps in each fold; a step is \
                 now {} s (--step 10ms sets milliseconds)",
                grid.timeline.step
            );
        }
        let mut edges: Vec<usize> = match self.split {
            Split::Time => (0..count).map(|fold| fold * steps / count).collect(),
            Split::Trials => {
                let starts = trial_starts(grid)?;
                if starts.len() < count {
                    fail!(
                        Setting,
                        "{} separate trials cannot be cut into {count} folds", starts.len();
                        "use fewer --folds, or --split time"
                    );
                }
                (0..count)
                    .map(|fold| if fold == 0 { 0 } else { starts[fold * starts.len() / count] })
                    .collect()
            }
        };
        edges.push(steps);
        let fold = |edges: &[usize]| {
            let test = edges[0]..edges[1];
            let training =
                Steps::from(0..steps).without(&test, grid.timeline.steps_for(self.guard));
            if training.count() < 2 {
                fail!(
                    Setting,
                    "a guard of {} s leaves a fold nothing to train on", seconds(self.guard);
                    "use a shorter --guard, or more --folds"
                );
            }
            Ok(Fold { test, training })
        };
        edges.windows(2).map(fold).collect()
    }
}

/// The first step of each trial. Trials that overlap count as one.
fn trial_starts(grid: &Grid) -> Result<Vec<usize>> {
    let Some(trials) = &grid.trials else {
        fail!(
            Missing,
            "--split trials needs trials, and the recording has none";
            "use --split time"
        );
    };
    let spans = trials
        .start
        .iter()
        .zip(&trials.stop)
        .map(|(&start, &stop)| Span { start, stop });
    let mut ranges: Vec<Range<usize>> = spans
        .map(|span| grid.timeline.steps_in(span))
        .filter(|range| !range.is_empty())
        .collect();
    ranges.sort_by_key(|range| range.start);
    let mut starts = Vec::new();
    let mut end = 0;
    for range in ranges {
        if range.start >= end {
            starts.push(range.start);
        }
        end = end.max(range.end);
    }
    Ok(starts)
}
