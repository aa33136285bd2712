//! Field samples on the step grid.

use std::ops::Range;

use ndarray::{Array2, Axis};

use crate::Channels;

/// Field samples, each in the step in which it became known.
#[derive(Clone, Debug, Default)]
pub struct Features {
    /// The features.
    pub channels: Channels,
    /// The step of each sample, in ascending order. A step may have none, or several.
    pub steps: Vec<usize>,
    /// [sample, feature], with NaN where missing.
    pub values: Array2<f64>,
    /// The usual seconds between samples.
    pub interval: Option<f64>,
}

impl Features {
    /// The samples that became known in some steps.
    pub fn samples_in(&self, steps: &Range<usize>) -> Range<usize> {
        self.steps.partition_point(|&step| step < steps.start)
            ..self.steps.partition_point(|&step| step < steps.end)
    }

    /// The samples some steps later, without those that then lie outside the first `steps`.
    pub(crate) fn moved(&self, delay: isize, steps: usize) -> Self {
        self.placed(|step| {
            step.checked_add_signed(delay)
                .filter(|&place| place < steps)
        })
    }

    /// The samples of each step in its new place, if it has one.
    pub(crate) fn placed(&self, place_of: impl Fn(usize) -> Option<usize>) -> Self {
        let mut samples = Vec::new();
        let mut places = Vec::new();
        for (sample, step) in self.steps.iter().enumerate() {
            if let Some(place) = place_of(*step) {
                samples.push(sample);
                places.push(place);
            }
        }
        Self {
            channels: self.channels.clone(),
            steps: places,
            values: self.values.select(Axis(0), &samples),
            interval: self.interval,
        }
    }

    pub(crate) fn subset(&self, features: &[usize]) -> Self {
        let present = |sample: &usize| {
            features
                .iter()
                .any(|&feature| !self.values[[*sample, feature]].is_nan())
        };
        let samples: Vec<usize> = (0..self.steps.len()).filter(present).collect();
        Self {
            channels: self.channels.subset(features),
            steps: samples.iter().map(|&sample| self.steps[sample]).collect(),
            values: Array2::from_shape_fn((samples.len(), features.len()), |(i, j)| {
                self.values[[samples[i], features[j]]]
            }),
            interval: self.interval,
        }
    }
}
