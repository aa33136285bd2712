//! Cross-validation of one decoder, and its chance level.

use decode::Model;
use fit::{Fitter, Settings};
use numerics::parallel;
use numerics::{random, stats};
use rand::Rng;

use recording::{Feedback, Fold, Grid, Result, fail};
use tables::Switch;

use crate::score::{MeanScore, Score, held_out, note_missing_cc, require_behavior};
use crate::{Experiment, FoldSums, Protocol, Row};

const MAX_SHIFTS: usize = 100_000;

/// What a cross-validation reports.
#[derive(Clone, Copy, Debug, Default)]
pub struct CrossvalSettings {
    /// A row a fold, instead of their mean.
    pub per_fold: bool,
    /// How many circular shifts of the behavior make the chance level.
    pub chance: usize,
    /// Adds the normalised mean squared error as the last column.
    pub nmse: bool,
    /// Seeds the shifts of the chance level.
    pub seed: u64,
}

/// A model that was fitted once, to a recording of this name.
pub struct Trained {
    /// The name of the training recording.
    pub recording: String,
    /// The model that was fitted to it.
    pub model: Model,
}

/// The scores of one decoder on one grid, as a single job.
pub struct Crossval<'a> {
    grid: &'a Grid,
    decoder: &'a Settings,
    /// Decodes every fold, in place of a model fitted to the other folds.
    trained: Option<&'a Trained>,
    folds: Vec<Fold>,
    settings: CrossvalSettings,
}

/// Scores as [fold][target].
pub(crate) fn fold_scores(
    grid: &Grid,
    settings: &Settings,
    folds: &[Fold],
    feedback: &Feedback,
) -> Result<Vec<Vec<Score>>> {
    let fitter = Fitter::new(grid, settings)?;
    let quiet = feedback.without_progress();
    let score = |fold: &Fold| {
        score_fold(&fitter.fit(&fold.training, &quiet)?, settings, grid, fold, feedback)
    };
    parallel::try_map(folds, score)
}

fn score_fold(
    model: &Model,
    settings: &Settings,
    grid: &Grid,
    fold: &Fold,
    feedback: &Feedback,
) -> Result<Vec<Score>> {
    let estimates = held_out(model, settings, grid, &fold.test, &feedback.without_progress())?;
    let scores = Score::of_targets(grid, &fold.test, &estimates);
    note_missing_cc(grid, &scores, feedback);
    feedback.advance(1);
    Ok(scores)
}

impl<'a> Crossval<'a> {
    /// Refuses a grid that lacks what the decoder needs, or cannot be cut into the folds.
    pub fn new(
        grid: &'a Grid,
        decoder: &'a Settings,
        protocol: &Protocol,
        settings: CrossvalSettings,
        _: &Feedback,
    ) -> Result<Self> {
        Fitter::new(grid, decoder)?;
        require_behavior(grid)?;
        Self::with(grid, decoder, None, protocol, settings)
    }

    /// Scores a fixed model, whose states begin with the grid's targets, on the same folds.
    pub fn of_trained(
        grid: &'a Grid,
        decoder: &'a Settings,
        trained: &'a Trained,
        protocol: &Protocol,
        settings: CrossvalSettings,
    ) -> Result<Self> {
        Self::with(grid, decoder, Some(trained), &Protocol { guard: 0.0, ..*protocol }, settings)
    }

    fn with(
        grid: &'a Grid,
        decoder: &'a Settings,
        trained: Option<&'a Trained>,
        protocol: &Protocol,
        settings: CrossvalSettings,
    ) -> Result<Self> {
        if settings.chance > MAX_SHIFTS {
            fail!(
                TooLarge,
                "--chance {} is more than the limit of {MAX_SHIFTS}", settings.chance;
                "1000 shifts resolve p = 0.001"
            );
        }
        Ok(Self {
            grid,
            decoder,
            trained,
            folds: protocol.folds_of(grid)?,
            settings,
        })
    }

    /// Scores as [fold][target].
    fn scores(&self, grid: &Grid, feedback: &Feedback) -> Result<Vec<Vec<Score>>> {
        let Some(trained) = self.trained else {
            return fold_scores(grid, self.decoder, &self.folds, feedback);
        };
        parallel::try_map(&self.folds, |fold| {
            score_fold(&trained.model, self.decoder, grid, fold, feedback)
        })
    }

    /// The scores with the behavior moved by 10 to 90% of the recording's length.
    fn shifted_scores(&self, shift: usize, feedback: &Feedback) -> Result<Vec<Vec<Score>>> {
        let mut grid = self.grid.clone();
        let steps = self.grid.timeline.steps;
        let margin = steps.div_ceil(10);
        grid.rotate_behavior(
            random::stream(self.settings.seed, &[shift as u64])
                .random_range(margin..=steps - margin),
        );
        // What had to be done to shifted data says nothing about the recording.
        let scores = self.scores(&grid, &feedback.muted());
        feedback.advance(self.folds.len());
        scores
    }

    fn rows(&self, sums: &mut FoldSums, feedback: &Feedback) -> Result<Vec<Row>> {
        let label = if self.decoder.adaptive.on_test { "+test-behavior" } else { "" };
        let name = format!("{}{label}", self.decoder.decoder.name());
        let count = self.folds.len();
        feedback.begin(&format!("cross-validating {name}"), count * (1 + self.settings.chance));
        let scores = self.scores(self.grid, feedback)?;
        let shifted: Vec<_> = (0..self.settings.chance)
            .map(|shift| self.shifted_scores(shift, feedback))
            .collect::<Result<_>>()?;
        let groups: Vec<_> = match self.settings.per_fold {
            true => (0..count).map(|fold| fold..fold + 1).collect(),
            false => std::iter::once(0..count).collect(),
        };
        let mut rows = Vec::new();
        for (target, target_name) in self.grid.targets.iter().enumerate() {
            for folds in &groups {
                let mean = |scores: &[Vec<Score>]| {
                    MeanScore::of(scores[folds.clone()].iter().map(|fold| fold[target]))
                };
                let Score { cc, r2, rmse } = mean(&scores);
                let mut row: Row = self
                    .trained
                    .iter()
                    .map(|trained| trained.recording.as_str().into())
                    .collect();
                row.extend([name.as_str().into(), target_name.as_str().into()]);
                if self.settings.per_fold {
                    row.extend([folds.start.into(), cc.into()]);
                } else {
                    let each: Vec<f64> = scores
                        .iter()
                        .map(|fold| fold[target].cc)
                        .filter(|cc| !cc.is_nan())
                        .collect();
                    row.extend([cc.into(), stats::standard_error(&each).into()]);
                }
                row.extend([r2.into(), rmse.into()]);
                if !shifted.is_empty() {
                    row.extend(
                        against_chance(cc, shifted.iter().map(|scores| mean(scores).cc))
                            .map(Into::into),
                    );
                }
                // The squared error over the target's variance, which is what r2 leaves of 1.
                row.extend(self.settings.nmse.then(|| (1.0 - r2).into()));
                if !self.settings.per_fold {
                    sums.add(&row, scores.iter().map(|fold| fold[target]));
                }
                rows.push(row);
            }
        }
        Ok(rows)
    }
}

/// The mean of the chance scores, and the share of all scores, the real one included, that reach
/// the real one.
fn against_chance(real: f64, chance: impl Iterator<Item = f64>) -> [f64; 2] {
    let chance: Vec<f64> = chance.filter(|cc| !cc.is_nan()).collect();
    let p =
        (1 + chance.iter().filter(|&&cc| cc >= real).count()) as f64 / (1 + chance.len()) as f64;
    [stats::mean(&chance), if real.is_nan() { f64::NAN } else { p }]
}

impl Experiment for Crossval<'_> {
    fn columns(&self) -> Vec<String> {
        let mut switches = Vec::new();
        switches.extend(self.trained.is_some().then_some(Switch::Train));
        switches.extend(self.settings.per_fold.then_some(Switch::PerFold));
        switches.extend((self.settings.chance > 0).then_some(Switch::Chance));
        switches.extend(self.settings.nmse.then_some(Switch::Nmse));
        tables::CROSSVAL.after_recording(&switches)
    }

    fn jobs(&self) -> usize {
        1
    }

    fn run(&self, jobs: &[usize], feedback: &Feedback) -> Result<Vec<Vec<Row>>> {
        self.run_with_folds(jobs, &mut FoldSums::default(), feedback)
    }

    fn run_with_folds(
        &self,
        jobs: &[usize],
        sums: &mut FoldSums,
        feedback: &Feedback,
    ) -> Result<Vec<Vec<Row>>> {
        jobs.iter().map(|_| self.rows(sums, feedback)).collect()
    }
}
