//! Maximum-likelihood fitting of the multiscale filter (Hsieh et al. 2019, section 2.3).
//!
//! Given the state, units are independent of each other and of the fields, and the regression of a
//! feature does not depend on the others. So one fit to all channels holds the fit to every subset
//! of them.

use std::sync::Arc;

use decode::{Dynamics, Filter, Initial, Multiscale, SpikeTuning};
use ndarray::Array2;
use numerics::linalg::Semidefinite;
use numerics::parallel;

use recording::{ChannelSet, ErrorKind, Feedback, Grid, Result};

use crate::dead_channels::field_samples;
use crate::dynamics::{fit_dynamics, fit_initial, gather};
use crate::moments::Moments;
use crate::{FieldRegression, Settings, State, Steps, Task, UnitTuning, poisson};

pub(crate) const DEPENDENT_TARGETS: &str = "these targets are constant, or follow from other \
    targets, in training steps; no channel is tuned to them there";

/// The fit of every filter to all channels, from which the model of any subset follows.
pub struct SharedFit<'a> {
    /// One per target, or one for a joint state.
    pub filters: Vec<FilterFit<'a>>,
    settings: &'a Settings,
}

/// The fit of one filter to all channels of a grid.
pub struct FilterFit<'a> {
    grid: &'a Grid,
    shrinkage: Option<f64>,
    /// The grid's targets that make up the state.
    pub targets: Vec<usize>,
    /// From the behavior alone.
    pub dynamics: Dynamics,
    /// The training mean and covariance of the state.
    pub initial: Initial,
    /// By unit of the grid; `None` for one that is left out.
    pub units: Vec<Option<UnitTuning>>,
    /// `None` if no feature is used.
    pub fields: Option<FieldRegression<'a>>,
}

/// The training steps that have a filter's behavior, and the field samples in them.
#[derive(Clone)]
struct TrainingData {
    steps: Steps,
    fields: Option<(Arc<Vec<usize>>, Arc<Moments>)>,
}

impl<'a> SharedFit<'a> {
    pub(crate) fn new(task: &Task<'a>, training: &Steps, feedback: &Feedback) -> Result<Self> {
        let grid = task.grid;
        let all = 0..task.grid.targets.len();
        let states: Vec<Vec<usize>> = match task.settings.state {
            State::PerTarget => all.map(|target| vec![target]).collect(),
            State::Joint => vec![all.collect()],
        };
        let mut data: Vec<TrainingData> = Vec::new();
        for targets in &states {
            let steps = training.filter(|step| {
                targets
                    .iter()
                    .all(|&target| !grid.behavior[[step, target]].is_nan())
            });
            let same = data.iter().find(|other| other.steps == steps).cloned();
            data.push(same.unwrap_or_else(|| TrainingData::new(task, steps)));
        }
        let fit = |(targets, data)| FilterFit::new(task, targets, data, feedback);
        let filters = parallel::try_map(states.into_iter().zip(data), fit)?;
        Ok(Self { filters, settings: task.settings })
    }

    /// The model that fitting to these channels alone gives.
    pub fn model(&self, channels: &ChannelSet, feedback: &Feedback) -> Result<Multiscale> {
        let filters = parallel::try_map(&self.filters, |fit| fit.filter(channels, feedback))?;
        Ok(Multiscale { update: self.settings.update, filters })
    }
}

impl TrainingData {
    fn new(task: &Task, steps: Steps) -> Self {
        let fields = (!task.channels.features.is_empty()).then(|| {
            let samples = field_samples(task.grid, &steps);
            let moments = task.moments.moments(&samples);
            (Arc::new(samples), Arc::new(moments))
        });
        Self { steps, fields }
    }
}

impl<'a> FilterFit<'a> {
    fn new(
        task: &Task<'a>,
        targets: Vec<usize>,
        data: TrainingData,
        feedback: &Feedback,
    ) -> Result<Self> {
        let grid = task.grid;
        let steps = &data.steps;
        let name = |state: usize| &grid.targets[targets[state]];
        let kind = task.settings.dynamics;
        let dynamics = fit_dynamics(&grid.behavior, &targets, steps, kind, grid.timeline.step)
            .ok_or_else(|| {
                ErrorKind::Missing.because(
                    format!(
                        "no two consecutive training steps have behavior for {}",
                        recording::list((0..targets.len()).map(name))
                    ),
                    "leave out targets that are mostly missing with --targets, or use a shorter \
                 --guard or more --folds",
                )
            })?;
        let initial = fit_initial(&mut gather(&grid.behavior, steps.iter(), &targets));
        let root = Semidefinite::new(initial.covariance.view());
        feedback.note_names(
            DEPENDENT_TARGETS,
            (0..targets.len())
                .filter(|&state| root.is_dependent(state))
                .map(name),
        );
        let units = match task.channels.units.is_empty() {
            true => vec![None; grid.spikes.channels.len()],
            false => poisson::fit_units(grid, &grid.behavior, &targets, &initial, steps, feedback),
        };
        let fields = data.fields.map(|(samples, moments)| {
            let states = gather(
                &grid.behavior,
                samples.iter().map(|&sample| grid.fields.steps[sample]),
                &targets,
            );
            FieldRegression::new(&grid.fields, samples, states, moments, feedback)
        });
        Ok(Self {
            grid,
            shrinkage: task.settings.shrinkage,
            targets,
            dynamics,
            initial,
            units,
            fields,
        })
    }

    /// The filter of those of the channels that could be fitted.
    pub fn filter(&self, channels: &ChannelSet, feedback: &Feedback) -> Result<Filter> {
        let units: Vec<(usize, &UnitTuning)> = channels
            .units
            .iter()
            .filter_map(|&u| Some((u, self.units[u].as_ref()?)))
            .collect();
        let spikes = (!units.is_empty()).then(|| SpikeTuning {
            names: units
                .iter()
                .map(|(unit, _)| self.grid.spikes.channels.names[*unit].clone())
                .collect(),
            beta: units.iter().map(|(_, tuning)| tuning.beta).collect(),
            alpha: Array2::from_shape_fn((units.len(), self.targets.len()), |(unit, state)| {
                units[unit].1.alpha[state]
            }),
        });
        Ok(Filter {
            states: self
                .targets
                .iter()
                .map(|&target| self.grid.targets[target].clone())
                .collect(),
            dynamics: self.dynamics.clone(),
            initial: self.initial.clone(),
            spikes,
            fields: self.fields.as_ref().map_or(Ok(None), |fields| {
                fields.tuning(&channels.features, self.shrinkage, feedback)
            })?,
        })
    }
}
