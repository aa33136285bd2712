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
        if self.split == Split::Trials {
            return self.folds_of_trials(grid);
        }
        let edge = |fold: usize| fold * steps / count;
        (0..count)
            .map(|fold| self.fold(grid, (edge(fold)..edge(fold + 1)).into()))
            .collect()
    }

    /// Trials that overlap stay in one fold, unless that leaves too few. Then the time that a
    /// fold's trials share with the next fold is left out of its training.
    fn folds_of_trials(&self, grid: &Grid) -> Result<Vec<Fold>> {
        let count = self.folds;
        let mut trials = trial_steps(grid)?;
        let separate = chained(&trials);
        if separate.len() >= count {
            trials = separate;
        }
        if trials.len() < count {
            fail!(
            Setting,
            "{} separate trials cannot be cut into {count} folds", trials.len();
            "use fewer --folds, or --split time"
            );
        }
        let mut folds = Vec::new();
        for fold in 0..count {
            let next = (fold + 1) * trials.len() / count;
            let own = &trials[fold * trials.len() / count..next];
            let start = if fold == 0 { 0 } else { own[0].start };
            let end = trials
                .get(next)
                .map_or(grid.timeline.steps, |trial| trial.start);
            let reach = own.iter().map(|trial| trial.end).fold(end, usize::max);
            let training = self.fold(grid, (start..reach).into())?.training;
            folds.push(Fold { test: (start..end).into(), training });
        }
        Ok(folds)
    }

    /// The fold that tests these steps.
    pub fn fold(&self, grid: &Grid, test: Steps) -> Result<Fold> {
        let guard = grid.timeline.steps_for(self.guard);
        let mut training = Steps::from(grid.all_steps());
        for stretch in test.ranges() {
            training = training.without(stretch, guard);
        }
        if grid.valid(&grid.all_steps().into()).count() < 2 {
            fail!(
            Missing,
            "all of the span is invalid or was not observed";
            "`msdecode inspect` shows which time is; choose another with --from and --to, or \
             use --invalid none"
            );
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

/// The steps of each trial, in order. Of those that begin together, the longest stands for all.
fn trial_steps(grid: &Grid) -> Result<Vec<Range<usize>>> {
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
    ranges.sort_by_key(|range| (range.start, usize::MAX - range.end));
    ranges.dedup_by_key(|range| range.start);
    Ok(ranges)
}

/// Each chain of overlapping trials as one.
fn chained(trials: &[Range<usize>]) -> Vec<Range<usize>> {
    let mut chains: Vec<Range<usize>> = Vec::new();
    for trial in trials {
        match chains.last_mut() {
            Some(last) if trial.start < last.end => last.end = last.end.max(trial.end),
            _ => chains.push(trial.clone()),
        }
    }
    chains
}
