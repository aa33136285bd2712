//! What each mode predicts in a recording (Abbaspourazad et al. 2021): behavior from the filtered
//! state x(k|k), and spikes and fields one step ahead, from x(k|k−1). A mode's part of a prediction
//! w·x is w·Π·x, with Π its projector.

use decode::{Body, DecodeOptions, Latent, Model};
use fit::Steps;
use ndarray::{Array1, Array2, ArrayView1, Axis, s};
use numerics::linalg::centre;
use numerics::parallel;
use numerics::regression::LeastSquares;
use numerics::stats::{Paired, mean_present};

use recording::{Feedback, Grid, Result};

use super::scoring::{Measure, ROTATIONS, Rotated, Scorer};
use crate::Protocol;

/// The folds over which a projection is fitted for a model that has none.
const FOLDS: usize = 5;

/// The means over the channels of one signal. Each list has a value for each part of the state, the
/// whole state last.
pub(crate) struct Scores {
    pub score: Vec<f64>,
    /// The best score against a rotated copy of the signal.
    pub chance: Vec<f64>,
    /// Σ cov(part, y) / var(y) over the channels y, as a fraction of the same sum for the whole
    /// state.
    pub share: Vec<f64>,
}

/// One channel's score and cov(prediction, y) / var(y), for each part of the state.
type ChannelScores = Vec<(Rotated, f64)>;

/// Weights on the state, and the steps at which they hold.
type Readout = Vec<(Steps, Array1<f64>)>;

pub(crate) struct Predictor<'a> {
    grid: &'a Grid,
    latent: &'a Latent,
    feedback: &'a Feedback,
    projectors: Vec<Array2<f64>>,
    /// [step, state], less their mean.
    filtered: Array2<f64>,
    predicted: Array2<f64>,
}

impl<'a> Predictor<'a> {
    pub fn new(
        grid: &'a Grid,
        model: &Model,
        latent: &'a Latent,
        mut projectors: Vec<Array2<f64>>,
        feedback: &'a Feedback,
    ) -> Result<Self> {
        let filter = latent.filter();
        let body = Body::Latent(Latent::new(filter.clone(), latent.update));
        let decoded = Model { body, ..*model }.decode(
            grid,
            grid.all_steps(),
            DecodeOptions::default(),
            feedback,
        );
        let mut filtered = decoded?.mean;
        let before = Array2::from_shape_fn(filtered.dim(), |(step, state)| {
            step.checked_sub(1)
                .map_or(filter.initial.mean[state], |step| filtered[[step, state]])
        });
        // The offset is left out, since no score depends on a constant.
        let predicted = before.dot(&filter.dynamics.transition.t());
        centre(&mut filtered);
        projectors.push(Array2::eye(filter.states.len()));
        Ok(Self { grid, latent, feedback, projectors, filtered, predicted })
    }

    /// The filtered states, as [step, state].
    pub fn states(&self) -> &Array2<f64> {
        &self.filtered
    }

    pub fn behavior(&self) -> Result<Scores> {
        let grid = self.grid;
        let mut readouts = self.stored_readouts();
        if readouts.is_empty() && !grid.targets.is_empty() {
            self.feedback.note(format!(
                "the model has no projection to this behavior, so one was fitted for each of \
                 {FOLDS} folds from the others"
            ));
            let folds = Protocol { folds: FOLDS, ..Protocol::default() }.folds_of(grid)?;
            let readout = |target| {
                folds
                    .iter()
                    .map(|f| (f.test.clone(), self.regress(target, &f.training)))
                    .collect()
            };
            readouts = parallel::map(0..grid.targets.len(), |target| (target, readout(target)));
        }
        let names: Vec<String> = readouts
            .iter()
            .map(|(target, _)| grid.targets[*target].clone())
            .collect();
        Ok(self.over_channels(&names, |channel| {
            let (target, readout) = &readouts[channel];
            let samples = grid
                .behavior
                .column(*target)
                .into_iter()
                .copied()
                .enumerate();
            self.score(Measure::Correlation, &self.filtered, readout, samples)
        }))
    }

    /// The log rate stands for the probability of a spike, which rises with it.
    pub fn spikes(&self) -> Result<Scores> {
        let Some(tuning) = self.latent.filter().units() else {
            return Ok(self.over_channels(&[], |_| None));
        };
        let counts = &self.grid.spikes;
        let units = counts.channels.find("units", &tuning.names)?;
        Ok(self.over_channels(&tuning.names, |channel| {
            let count = |step| {
                counts
                    .at(step)
                    .iter()
                    .find(|(unit, _)| *unit as usize == units[channel])
            };
            let steps = self
                .grid
                .all_steps()
                .filter(|&step| counts.has(units[channel], step));
            let samples =
                steps.map(|step| (step, count(step).map_or(0.0, |&(_, count)| f64::from(count))));
            self.score(
                Measure::PredictionPower,
                &self.predicted,
                &self.throughout(tuning.alpha.row(channel)),
                samples,
            )
        }))
    }

    pub fn fields(&self) -> Result<Scores> {
        let Some(tuning) = self.latent.filter().features() else {
            return Ok(self.over_channels(&[], |_| None));
        };
        let fields = &self.grid.fields;
        let columns = fields.channels.find("field features", &tuning.names)?;
        // Only the steps that have a sample are predicted.
        let states = self.predicted.select(Axis(0), &fields.steps);
        Ok(self.over_channels(&tuning.names, |channel| {
            let readout =
                vec![(Steps::from(0..states.nrows()), tuning.loading.row(channel).to_owned())];
            let samples = fields
                .values
                .column(columns[channel])
                .into_iter()
                .copied()
                .enumerate();
            self.score(Measure::Correlation, &states, &readout, samples)
        }))
    }

    fn throughout(&self, weights: ArrayView1<f64>) -> Readout {
        vec![(self.grid.all_steps().into(), weights.to_owned())]
    }

    /// The model's own projection, for those of the recording's targets that it has.
    fn stored_readouts(&self) -> Vec<(usize, Readout)> {
        let Some(projection) = &self.latent.projection else {
            return Vec::new();
        };
        let readout = |(name, weights): (&String, ArrayView1<f64>)| {
            Some((
                self.grid.targets.iter().position(|target| target == name)?,
                self.throughout(weights),
            ))
        };
        projection
            .targets
            .iter()
            .zip(projection.weights.rows())
            .filter_map(readout)
            .collect()
    }

    /// The least-squares weights of one target on the filtered states.
    fn regress(&self, target: usize, training: &Steps) -> Array1<f64> {
        let behavior = self.grid.behavior.column(target);
        let steps: Vec<usize> = training
            .iter()
            .filter(|&step| behavior[step].is_finite())
            .collect();
        let states = self.filtered.select(Axis(0), &steps);
        let values = behavior.select(Axis(0), &steps).insert_axis(Axis(1));
        LeastSquares::fit(states, values)
            .slopes
            .remove_axis(Axis(0))
    }

    /// Scores one channel, whose samples are a row of `states` and a value. `None` if it is
    /// constant or missing.
    fn score(
        &self,
        measure: Measure,
        states: &Array2<f64>,
        readout: &Readout,
        samples: impl Iterator<Item = (usize, f64)>,
    ) -> Option<ChannelScores> {
        let (rows, observed): (Vec<usize>, Vec<f64>) =
            samples.filter(|(_, value)| value.is_finite()).unzip();
        let scorer = Scorer::new(measure, &observed)?;
        let part = |projector: &Array2<f64>| {
            let mut everywhere = Array1::zeros(states.nrows());
            for (steps, weights) in readout {
                let weights = weights.dot(projector);
                for stretch in steps.ranges() {
                    let values = states.slice(s![stretch.clone(), ..]).dot(&weights);
                    everywhere.slice_mut(s![stretch.clone()]).assign(&values);
                }
            }
            let predicted: Vec<f64> = rows.iter().map(|&row| everywhere[row]).collect();
            let sums = Paired::new(observed.iter().copied(), predicted.iter().copied());
            (scorer.score(&predicted), sums.ab / sums.aa)
        };
        Some(self.projectors.iter().map(part).collect())
    }

    fn over_channels(
        &self,
        names: &[String],
        score: impl Fn(usize) -> Option<ChannelScores> + Sync,
    ) -> Scores {
        let channels = parallel::map(0..names.len(), score);
        self.feedback.note_names(
            "these have no score, being missing or constant, or spiking in every step; means are \
             over the others",
            names
                .iter()
                .zip(&channels)
                .filter(|(_, scores)| scores.is_none())
                .map(|(name, _)| name),
        );
        let scored = || channels.iter().flatten();
        let parts = 0..self.projectors.len();
        let mean = |part: usize, rotation: usize| {
            mean_present(scored().map(|channel| channel[part].0[rotation]))
        };
        let chance = |part| {
            (1..ROTATIONS)
                .map(|rotation| mean(part, rotation))
                .fold(f64::NAN, f64::max)
        };
        let explained = |part: usize| scored().map(|channel| channel[part].1).sum::<f64>();
        let whole = explained(parts.end - 1);
        Scores {
            score: parts.clone().map(|part| mean(part, 0)).collect(),
            chance: parts.clone().map(chance).collect(),
            share: parts
                .map(|part| if whole > 0.0 { explained(part) / whole } else { f64::NAN })
                .collect(),
        }
    }
}
