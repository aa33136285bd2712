//! Folds: which steps each tests, and which it may learn from.

use std::ops::Range;

use crate::{Grid, Result, Span, Steps, fail, seconds};

/// Where folds are cut.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Split {
    /// Folds of equal length.
    #[default]
    Time,
    /// Folds with equal numbers of whole trials.
    Trials,
}

/// How a grid is cut into folds.
#[derive(Clone, Copy, Debug)]
pub struct Protocol {
    /// The number of folds.
    pub folds: usize,
    /// Seconds of training time that are left out on each side of the test fold.
    pub guard: f64,
    /// Where they are cut.
    pub split: Split,
}

impl Default for Protocol {
    fn default() -> Self {
        Self { folds: 20, guard: 0.5, split: Split::Time }
    }
}

/// Steps that are scored, and the steps that the scored model may learn from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fold {
    /// Any set of steps. A decoder starts afresh in each stretch of it.
    pub test: Steps,
    /// The other steps, less the guard around each stretch of the test.
    pub training: Steps,
}

impl Protocol {
    /// The folds of a grid. Each step is tested in exactly one.
    pub fn folds_of(&self, grid: &Grid) -> Result<Vec<Fold>> {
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
        let tests = edges.windows(2).map(|pair| Steps::from(pair[0]..pair[1]));
        tests.map(|test| self.fold(grid, test)).collect()
    }

    /// The fold that tests these steps.
    pub fn fold(&self, grid: &Grid, test: Steps) -> Result<Fold> {
        let guard = grid.timeline.steps_for(self.guard);
        let mut training = Steps::from(grid.all_steps());
        for stretch in test.ranges() {
            training = training.without(stretch, guard);
        }
        if training.count() < 2 {
            fail!(
                Setting,
                "a guard of {} s leaves a fold nothing to train on", seconds(self.guard);
                "use a shorter --guard, or more --folds"
            );
        }
        Ok(Fold { test, training })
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
