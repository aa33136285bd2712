//! What a closed loop and its decoder know of each other.

use decode::adaptive::{Adaptation, AdaptiveFilter};
use decode::{Decoder, Filter, Model};
use recording::{Feedback, Result};

/// One step's activity, in the order of the channels of [`Rig::truth`].
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Activity<'a> {
    /// One count per unit.
    pub counts: &'a [f64],
    /// The field sample, in the steps that have one.
    pub sample: Option<&'a [f64]>,
}

impl<'a> Activity<'a> {
    /// The activity of one step.
    pub fn new(counts: &'a [f64], sample: Option<&'a [f64]>) -> Self {
        Self { counts, sample }
    }
}

/// A decoder of a cursor's velocity, while it runs.
pub trait Stepper {
    /// The velocity after one more step's activity, with the cursor at this position.
    fn advance(&mut self, activity: Activity, position: [f64; 2]) -> [f64; 2];

    /// Adapts to the step that has just been decoded, if it learns.
    fn learn(&mut self, _activity: Activity, _intended: [f64; 2]) {}

    /// The present parameters, if they are being learned.
    fn learned(&self) -> Option<Filter> {
        None
    }
}

/// What a model of the training block decodes.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Targets {
    /// The velocity that the subject meant.
    Intention,
    /// The cursor's position and velocity.
    Cursor,
}

/// What a closed loop offers a decoder to start from.
pub trait Rig {
    /// The seconds of one step.
    fn step(&self) -> f64;

    /// The true tuning of every channel, with the prior of the velocity over one step.
    fn truth(&self) -> &Filter;

    /// The same prior from one field sample to the next, without channels.
    fn binned_prior(&self) -> Filter;

    /// A poor guess at the tuning, and the rates at which to learn from there.
    fn naive(&self) -> (Filter, Adaptation);

    /// A decoder's model of a block of training trials, with one step per field sample.
    fn fitted(&self, decoder: Decoder, targets: Targets, feedback: &Feedback) -> Result<Model>;
}

/// The names of a rig's units, and then those of its features.
pub(super) fn channel_names(rig: &dyn Rig) -> Vec<&String> {
    let truth = rig.truth();
    let units = truth.spikes.iter().flat_map(|units| &units.names);
    units
        .chain(truth.fields.iter().flat_map(|fields| &fields.names))
        .collect()
}

/// Adds a step's activity to a bin, of counts and then the sample. True if that completes it.
pub(super) fn fill_bin(bin: &mut [f64], activity: Activity) -> bool {
    let (counts, sample) = bin.split_at_mut(activity.counts.len());
    numerics::vector::add_scaled(counts, 1.0, activity.counts);
    if let Some(values) = activity.sample {
        sample.copy_from_slice(values);
    }
    activity.sample.is_some()
}

/// The velocity that a filter's mean stands for.
pub(super) fn velocity(mean: &[f64]) -> [f64; 2] {
    [mean[0], mean[1]]
}

impl Stepper for AdaptiveFilter {
    fn advance(&mut self, activity: Activity, _: [f64; 2]) -> [f64; 2] {
        if let Some(sample) = activity.sample {
            self.observe_fields(sample);
        }
        AdaptiveFilter::advance(self, Some(activity.counts));
        velocity(self.posterior().mean())
    }

    fn learn(&mut self, activity: Activity, intended: [f64; 2]) {
        self.learn_spikes(&intended, activity.counts);
        if let Some(sample) = activity.sample {
            self.learn_fields(&intended, sample);
        }
    }

    fn learned(&self) -> Option<Filter> {
        Some(self.filter())
    }
}
