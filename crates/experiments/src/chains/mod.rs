//! Cross-validated scores of many channel sets, with the work that they have in common done once.
//!
//! The published scalar filter runs on a fast path, with nested sets in vector lanes. Whatever that
//! path does not cover, or cannot vouch for, is decoded by the plain filter from the same fit.
//! Other decoders are fitted set by set.

mod chain;
mod evidence;
mod held;
mod kept;
mod kernel;
mod lanes;
mod prepared;
mod rates;
mod target;
mod test_steps;
#[cfg(test)]
mod tests;

use std::sync::{Mutex, OnceLock, PoisonError};

use decode::{DecodeOptions, Observations, Update};
use fit::{DynamicsKind, FilterFit, Fitter, Settings, State};
use numerics::parallel;
use numerics::simd::Isa;

use recording::{ChannelSet, Feedback, Fold, Grid, Result};

pub(crate) use self::chain::Chain;
use self::chain::Partial;
pub(crate) use self::kept::Kept;
use self::prepared::{PreparedFold, Workspace};
use self::test_steps::TestSteps;

use crate::Protocol;
use crate::score::{
    MeanScore, Score, by_stretch, held_out, note_missing_cc, require_behavior, still_folds,
};

pub(crate) struct Evaluator<'a> {
    grid: Grid,
    settings: &'a Settings,
    folds: Vec<Fold>,
    /// The note on folds whose r2 means nothing.
    still: Option<String>,
    prepared: OnceLock<Vec<PreparedFold>>,
    workspaces: Mutex<Vec<Workspace>>,
}

impl<'a> Evaluator<'a> {
    /// `grid` should hold no channels but those that chains will use: all of them are fitted.
    pub fn new(grid: Grid, settings: &'a Settings, protocol: &Protocol) -> Result<Self> {
        Fitter::new(&grid, settings)?;
        require_behavior(&grid)?;
        let folds = protocol.folds_of(&grid)?;
        Ok(Self {
            still: still_folds(&grid, &folds).filter(|_| !settings.pooled),
            grid,
            settings,
            folds,
            prepared: OnceLock::new(),
            workspaces: Mutex::default(),
        })
    }

    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    pub fn folds(&self) -> usize {
        self.folds.len()
    }

    /// Mean scores over folds, as [chain][set][target]. Progress advances by one for each chain and
    /// fold.
    pub fn score(
        &self,
        chains: &[Chain],
        kept: &mut Kept,
        feedback: &Feedback,
    ) -> Result<Vec<Vec<Vec<Score>>>> {
        let fitter = Fitter::new(&self.grid, self.settings)?;
        let targets = self.grid.targets.len();
        self.still.iter().for_each(|note| feedback.note(note));
        let prepared = self.prepare(&fitter, feedback)?;
        let mut means: Vec<Vec<MeanScore>> = chains
            .iter()
            .map(|chain| vec![MeanScore::new(self.settings.pooled); chain.sizes.len() * targets])
            .collect();
        for (index, fold) in self.folds.iter().enumerate() {
            feedback.proceed()?;
            let prepared = prepared.get(index).zip(fold.test.contiguous());
            let prepared =
                prepared.map(|(prepared, test)| (prepared, TestSteps::new(&self.grid, test)));
            let fast = |chain: &Chain| match &prepared {
                Some((prepared, test)) => {
                    self.with_workspace(|workspace| prepared.score(test, chain, workspace))
                }
                None => vec![None; chain.sizes.len() * targets],
            };
            let mut scores: Vec<Partial> = parallel::map_in_runs(chains, 4, fast);
            let finished = scores
                .iter()
                .filter(|scores| scores.iter().all(Option::is_some))
                .count();
            feedback.advance(finished);
            if finished < chains.len() {
                self.complete(&fitter, fold, chains, &mut scores, feedback)?;
            }
            let scores = parallel::map(means.iter_mut().zip(scores), |(means, scores)| {
                let scores: Vec<Score> = scores.into_iter().flatten().collect();
                scores
                    .chunks(targets)
                    .for_each(|scores| note_missing_cc(&self.grid, scores, feedback));
                means
                    .iter_mut()
                    .zip(&scores)
                    .for_each(|(mean, &score)| mean.add(score));
                scores.iter().map(Score::measures).collect()
            });
            kept.keep(index, scores);
        }
        let by_set = |set: &[MeanScore]| set.iter().map(MeanScore::score).collect();
        Ok(means
            .iter()
            .map(|chain| chain.chunks(targets).map(by_set).collect())
            .collect())
    }

    fn shares_fits(&self) -> bool {
        let Settings { calibrate, reject, .. } = *self.settings;
        self.settings.profile().shares_fits && !calibrate && reject.is_none()
    }

    /// What the fast path needs of each fold; nothing if it does not cover the settings.
    fn prepare(&self, fitter: &Fitter, feedback: &Feedback) -> Result<&[PreparedFold]> {
        let Settings { state, dynamics, update, shrinkage, .. } = *self.settings;
        let walks = matches!(dynamics, DynamicsKind::RandomWalk | DynamicsKind::Diffusion);
        let published = (State::PerTarget, Update::Published, None);
        if !self.shares_fits() || !walks || (state, update, shrinkage) != published {
            return Ok(&[]);
        }
        if let Some(prepared) = self.prepared.get() {
            return Ok(prepared);
        }
        let tests: Option<Vec<_>> = self
            .folds
            .iter()
            .map(|fold| fold.test.contiguous())
            .collect();
        let Some(tests) = tests else { return Ok(&[]) };
        let prepare = |(fold, test): (&Fold, _)| {
            let fit = fitter.shared(&fold.training, feedback)?;
            Ok(PreparedFold::new(&self.grid, &fit, test))
        };
        let prepared = parallel::try_map(self.folds.iter().zip(tests), prepare)?;
        Ok(self.prepared.get_or_init(|| prepared))
    }

    fn with_workspace<T>(&self, work: impl FnOnce(&mut Workspace) -> T) -> T {
        let spare = || {
            self.workspaces
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        let mut workspace = spare()
            .pop()
            .unwrap_or_else(|| Workspace::new(Isa::current()));
        let result = work(&mut workspace);
        spare().push(workspace);
        result
    }

    /// Computes the scores that are missing on the plain path.
    fn complete(
        &self,
        fitter: &Fitter,
        fold: &Fold,
        chains: &[Chain],
        scores: &mut [Partial],
        feedback: &Feedback,
    ) -> Result<()> {
        let quiet = feedback.without_progress();
        let shared = self
            .shares_fits()
            .then(|| fitter.shared(&fold.training, &quiet))
            .transpose()?;
        let complete_set = |set: ChannelSet, scores: &mut [Option<Score>]| match &shared {
            Some(shared) => shared
                .filters
                .iter()
                .try_for_each(|fit| self.run_filter(fit, &set, fold, scores, &quiet)),
            None => {
                let grid = self.grid.subset(&set);
                let model = Fitter::new(&grid, self.settings)?.fit(&fold.training, &quiet)?;
                let estimates = held_out(&model, self.settings, &grid, &fold.test, &quiet)?;
                let found = Score::of_targets(&grid, &fold.test, &estimates);
                scores
                    .iter_mut()
                    .zip(found)
                    .for_each(|(score, found)| *score = Some(found));
                Ok(())
            }
        };
        let unfinished = chains
            .iter()
            .zip(scores)
            .filter(|(_, scores)| scores.iter().any(Option::is_none));
        parallel::try_map(unfinished, |(chain, scores)| {
            let sets = scores.chunks_mut(self.grid.targets.len()).enumerate();
            parallel::try_map(sets, |(index, scores)| complete_set(chain.set(index), scores))?;
            feedback.advance(1);
            Result::Ok(())
        })?;
        Ok(())
    }

    /// Scores the targets of one filter, unless they have their scores.
    fn run_filter(
        &self,
        fit: &FilterFit,
        set: &ChannelSet,
        fold: &Fold,
        scores: &mut [Option<Score>],
        feedback: &Feedback,
    ) -> Result<()> {
        if fit.targets.iter().any(|&target| scores[target].is_none()) {
            let filter = fit.filter(set, feedback)?;
            feedback.proceed()?;
            let test = self.grid.valid(&fold.test);
            let estimates = by_stretch(&test, fit.targets.len(), |steps| {
                let observations = Observations::new(&filter, &self.grid, steps, feedback)?;
                let options = DecodeOptions::default();
                Ok(observations
                    .decode(&filter, self.settings.update, options, feedback)
                    .mean)
            })?;
            for (&target, estimates) in fit.targets.iter().zip(estimates.columns()) {
                scores[target] = Some(Score::new(&self.grid, target, &test, estimates));
            }
        }
        Ok(())
    }
}
