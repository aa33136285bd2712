//! Fitting any decoder of the registry to the training steps of a grid.

use std::borrow::Cow;

use decode::{Bounds, Model};
use recording::{ChannelSet, Feedback, Grid, Result, Steps, fail};

use crate::calibration::calibrated;
use crate::{Checkpoint, Profile, Settings, SharedFit, Task, Trainer, registry};

/// The most field features of one filter. Z has the square of this many values.
const MAX_FEATURES: usize = 10_000;

/// Fits one decoder to any training steps of one grid, and keeps what such fits have in common.
pub struct Fitter<'a> {
    task: Task<'a>,
    trainer: Trainer,
}

impl<'a> Fitter<'a> {
    /// Refuses a grid that lacks what the decoder needs.
    pub fn new(grid: &'a Grid, settings: &'a Settings) -> Result<Self> {
        let method = registry::of(settings.decoder)?;
        let task = Task::new(grid, settings, channels_read(grid, method.profile())?);
        Ok(Self { trainer: method.trainer(&task)?, task })
    }

    /// One model, from the valid training steps alone.
    pub fn fit(&self, training: &Steps, feedback: &Feedback) -> Result<Model> {
        self.within_bounds(training, feedback, |fitter| fitter.fit_all_samples(training, feedback))
    }

    /// Lets `fit` work on the grid without the samples that `--reject` takes as missing, and gives
    /// its model their bounds.
    fn within_bounds(
        &self,
        training: &Steps,
        feedback: &Feedback,
        fit: impl FnOnce(&Fitter) -> Result<Model>,
    ) -> Result<Model> {
        let Task { grid, settings, channels, .. } = &self.task;
        let Some(sds) = settings.reject.filter(|_| !channels.features.is_empty()) else {
            return fit(self);
        };
        let bounds = Bounds::fit(grid, &channels.features, training, sds);
        let model = match bounds.apply(grid, feedback) {
            Cow::Borrowed(_) => fit(self)?,
            Cow::Owned(grid) => fit(&Fitter::new(&grid, settings)?)?,
        };
        Ok(Model { body: model.body.bounded(bounds), ..model })
    }

    fn fit_all_samples(&self, training: &Steps, feedback: &Feedback) -> Result<Model> {
        feedback.proceed()?;
        let training = &self.task.grid.valid(training);
        let model = Model {
            decoder: self.task.settings.decoder,
            step: self.task.grid.timeline.step,
            body: (self.trainer)(&self.task, training, feedback)?,
        };
        calibrated(model, &self.task, training, feedback)
    }

    /// The multiscale filter's fit to all channels, from which the model of any subset of them
    /// follows. Such a model is not calibrated, and rejects no samples.
    pub fn shared(&self, training: &Steps, feedback: &Feedback) -> Result<SharedFit<'a>> {
        feedback.proceed()?;
        SharedFit::new(&self.task, &self.task.grid.valid(training), feedback)
    }

    /// EM from its start, or from a checkpoint of the same data and settings. `save` sees every
    /// iteration's checkpoint.
    pub fn fit_em(
        &self,
        training: &Steps,
        resume: Option<Checkpoint>,
        save: &mut dyn FnMut(&Checkpoint) -> Result<()>,
        feedback: &Feedback,
    ) -> Result<Model> {
        let training = &self.task.grid.valid(training);
        self.within_bounds(training, feedback, |fitter| {
            let model = fitter.task.fit_em(training, resume, save, feedback)?;
            calibrated(model, &fitter.task, training, feedback)
        })
    }
}

fn channels_read(grid: &Grid, profile: Profile) -> Result<ChannelSet> {
    let mut channels = grid.all_channels();
    channels.units.retain(|_| profile.spikes);
    channels.features.retain(|_| profile.fields);
    if grid.targets.is_empty() && !profile.latent {
        fail!(
            Missing,
            "the recording has no behavior to fit to";
            "add a behavior stream; only `decode` and `--decoder em` work without one"
        );
    }
    if channels.units.is_empty() && channels.features.is_empty() {
        let needed = match (profile.spikes, profile.fields) {
            (true, false) => "spikes",
            (false, true) => "field features",
            _ => "spikes or field features",
        };
        fail!(
            Missing,
            "{} needs {needed}, and there are none, or none are selected", profile.decoder.name();
            "`msdecode inspect` shows what the recording holds; choose another --decoder or \
             other channels"
        );
    }
    if channels.features.len() > MAX_FEATURES {
        fail!(
            TooLarge,
            "{} field features are more than the limit of {MAX_FEATURES}",
            channels.features.len();
            "choose fewer with --field-channels or --bands; fields/values must be [time, \
             column]"
        );
    }
    Ok(channels)
}
