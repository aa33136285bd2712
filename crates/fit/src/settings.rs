//! The modelling flags, and each decoder's defaults for them.

use decode::{Decoder, Update};
use recording::{GridSettings, Recording};

use crate::LinearSettings;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// One scalar filter a target.
    PerTarget,
    /// One filter for all targets.
    Joint,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DynamicsKind {
    /// A = I, with no offset.
    RandomWalk,
    /// A and an offset by regression.
    Fitted,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    pub decoder: Decoder,
    pub state: State,
    pub dynamics: DynamicsKind,
    pub update: Update,
    /// How far Z is shrunk toward its diagonal, from 0 to 1. `None`: only when it is nearly
    /// singular.
    pub shrinkage: Option<f64>,
    pub linear: LinearSettings,
    pub adaptive: crate::AdaptiveSettings,
    pub em: crate::EmSettings,
    pub kernel: crate::KernelSettings,
}

impl Settings {
    /// A decoder as it was published.
    pub fn new(decoder: Decoder) -> Self {
        Self {
            decoder,
            state: if decoder.is_linear() { State::Joint } else { State::PerTarget },
            dynamics: if decoder.is_linear() {
                DynamicsKind::Fitted
            } else {
                DynamicsKind::RandomWalk
            },
            update: if decoder == Decoder::Em {
                Update::Expected
            } else {
                Update::Published
            },
            shrinkage: (decoder == Decoder::AdaptiveMsf).then_some(1.0),
            linear: LinearSettings::default(),
            adaptive: crate::AdaptiveSettings::default(),
            em: crate::EmSettings::default(),
            kernel: crate::KernelSettings::default(),
        }
    }

    /// Grid settings that also load what only `kernel` reads: spike times, and `lfp` unless bands
    /// are selected.
    pub fn reading(&self, grid: GridSettings) -> GridSettings {
        let kernel = self.decoder == Decoder::Kernel;
        GridSettings {
            spike_times: kernel,
            lfp: kernel && grid.selection.bands.is_empty(),
            ..grid
        }
    }

    /// The bin of `counts`, or else 10 ms. For a linear decoder, the longest of 50 ms, that bin and
    /// the fields' interval, in whole bins.
    pub fn default_step(&self, recording: &Recording) -> f64 {
        let interval =
            |stream: &Option<recording::Stream>| stream.as_ref()?.clock.interval().map(tidy);
        let bin = interval(&recording.counts);
        if !self.decoder.is_linear() {
            return bin.unwrap_or(0.01);
        }
        let least = interval(&recording.fields).map_or(0.05, |interval| interval.max(0.05));
        bin.map_or(least, |bin| tidy(bin * (least / bin - 1e-4).ceil().max(1.0)))
    }
}

/// An interval that was measured from timestamps, without their rounding errors.
fn tidy(interval: f64) -> f64 {
    let rounded = (interval * 1e6).round() / 1e6;
    if (interval / rounded - 1.0).abs() < 1e-6 {
        rounded
    } else {
        interval
    }
}
