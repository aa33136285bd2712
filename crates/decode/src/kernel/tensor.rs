//! The tensor-product kernel in its plain form (Li et al. 2014, section 2): means over channels,
//! multiplied across scales.

use ndarray::Array1;
use recording::{MAX_STEPS, Result, fail};
use serde::{Deserialize, Serialize};

use crate::json::{check_distinct, check_shape, vector};

/// The most samples of one channel in a window.
pub const MAX_SAMPLES: usize = 4096;

/// Kernel sizes whose squares and their reciprocals are far from overflow.
pub const SIZES: std::ops::RangeInclusive<f64> = 1e-9..=1e9;

/// What one step is decoded from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Window {
    /// For each unit, the time from each spike to the window's end, as a share of the window.
    #[serde(default)]
    pub spikes: Vec<Vec<f64>>,
    /// Standardised samples, channel after channel, oldest first.
    #[serde(default)]
    pub fields: Vec<f64>,
}

/// How spike trains are compared.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SpikeScale {
    /// The units.
    pub names: Vec<String>,
    /// The window's length.
    pub steps: usize,
    /// σ, in spikes.
    pub size: f64,
}

/// How stretches of field samples are compared.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FieldScale {
    /// The LFP channels or field features.
    pub names: Vec<String>,
    /// The window's length. It holds the latest `samples` of these steps.
    pub steps: usize,
    /// How many samples of each channel a window holds.
    pub samples: usize,
    /// Seconds between samples.
    pub interval: f64,
    /// σ, in standard deviations.
    pub size: f64,
    /// Each channel's training mean.
    #[serde(with = "vector")]
    pub mean: Array1<f64>,
    /// Each channel's training standard deviation.
    #[serde(with = "vector")]
    pub sd: Array1<f64>,
}

impl FieldScale {
    pub(super) fn has_interval(&self, interval: f64) -> bool {
        (interval / self.interval - 1.0).abs() < 0.01
    }
}

/// κ = mean over units of exp(−d²/σ²) × mean over field channels of exp(−d²/σ²). An absent scale
/// counts as 1.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TensorKernel {
    /// `None` for a kernel of fields alone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spikes: Option<SpikeScale>,
    /// `None` for a kernel of spikes alone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fields: Option<FieldScale>,
}

impl TensorKernel {
    /// Steps of the spike window and of the field window; 0 for an absent scale.
    pub(super) fn lengths(&self) -> [usize; 2] {
        [
            self.spikes.as_ref().map_or(0, |scale| scale.steps),
            self.fields.as_ref().map_or(0, |scale| scale.steps),
        ]
    }

    /// Steps of the longer window.
    pub fn longest(&self) -> usize {
        self.lengths().into_iter().fold(0, usize::max)
    }

    /// d² of each unit, and of each field channel.
    ///
    /// Smoothing with a rectangle as long as the window (eq. 4) makes the intensity proportional to
    /// N(t), the count so far, so the integral of eq. 3 is the mean over the window of (N(t) −
    /// N'(t))². For fields it is the mean over samples.
    pub fn squared_distances(&self, a: &Window, b: &Window) -> [Vec<f64>; 2] {
        let samples = self.fields.as_ref().map_or(1, |scale| scale.samples);
        let spikes = a
            .spikes
            .iter()
            .zip(&b.spikes)
            .map(|(a, b)| overlap(a, a) + overlap(b, b) - 2.0 * overlap(a, b));
        let fields = a.fields.chunks(samples).zip(b.fields.chunks(samples));
        let fields = fields.map(|(a, b)| {
            a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / samples as f64
        });
        [spikes.collect(), fields.collect()]
    }

    /// One value. [`Codebook`](super::Codebook) gives many at once, much faster.
    pub fn between(&self, a: &Window, b: &Window) -> f64 {
        let sizes = [
            self.spikes.as_ref().map(|scale| scale.size),
            self.fields.as_ref().map(|scale| scale.size),
        ];
        let mean = |(squares, size): (Vec<f64>, Option<f64>)| {
            Some(size?.powi(2)).map(|size| {
                squares.iter().map(|d| (-d / size).exp()).sum::<f64>() / squares.len() as f64
            })
        };
        self.squared_distances(a, b)
            .into_iter()
            .zip(sizes)
            .filter_map(mean)
            .product()
    }

    pub(super) fn check(&self, centres: &[Window]) -> Result<()> {
        let spikes = self
            .spikes
            .iter()
            .map(|scale| ("kernel.spikes", &scale.names, scale.steps, scale.size));
        let fields = self
            .fields
            .iter()
            .map(|scale| ("kernel.fields", &scale.names, scale.steps, scale.size));
        for (key, names, steps, size) in spikes.chain(fields) {
            check_distinct(&format!("{key}.names"), names)?;
            if names.is_empty() || !(1..=MAX_STEPS).contains(&steps) || !SIZES.contains(&size) {
                fail!(
                    Malformed,
                    "{key} has {} names, {steps} steps and size {size}", names.len();
                    "it needs a name, 1 to {MAX_STEPS} steps, and a size from 1e-9 to 1e9"
                );
            }
        }
        if let Some(scale) = &self.fields {
            check_shape("kernel.fields.mean", &scale.mean, &[scale.names.len()])?;
            check_shape("kernel.fields.sd", &scale.sd, &[scale.names.len()])?;
            if !(1..=MAX_SAMPLES).contains(&scale.samples)
                || scale.sd.iter().chain([&scale.interval]).any(|&v| v <= 0.0)
            {
                fail!(
                    Malformed,
                    "kernel.fields has an impossible samples, interval or sd";
                    "all are above 0, and samples is at most {MAX_SAMPLES}"
                );
            }
        }
        let units = self.spikes.as_ref().map_or(0, |scale| scale.names.len());
        let values = self
            .fields
            .as_ref()
            .map_or(0, |scale| scale.names.len() * scale.samples);
        if units + values == 0 {
            fail!(
                Malformed,
                "kernel has neither spikes nor fields";
                "a model needs at least one of them"
            );
        }
        let fits = |centre: &Window| {
            (centre.spikes.len(), centre.fields.len()) == (units, values)
                && centre
                    .spikes
                    .iter()
                    .flatten()
                    .all(|age| (0.0..=1.0).contains(age))
        };
        if let Some(centre) = centres.iter().position(|centre| !fits(centre)) {
            fail!(
                Malformed,
                "centres[{centre}] does not fit the kernel";
                "a centre has {units} lists of spikes, each from 0 to 1, and {values} field values"
            );
        }
        Ok(())
    }
}

/// The mean over the window of N(t)·N'(t): two spikes are both counted for as long as the younger
/// one has been.
pub(super) fn overlap(a: &[f64], b: &[f64]) -> f64 {
    a.iter()
        .flat_map(|a| b.iter().map(move |b| a.min(*b)))
        .sum()
}
