//! The modelling flags, and each decoder's defaults for them.

use decode::{Decoder, Update};
use recording::Recording;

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
    /// How far Z is shrunk toward its diagonal, from 0 to 1. `None`: only when it is nearly singular.
    pub shrinkage: Option<f64>,
}

impl Settings {
    /// A decoder as it was published.
    pub fn new(decoder: Decoder) -> Self {
        Self {
            decoder,
            state: State::PerTarget,
            dynamics: DynamicsKind::RandomWalk,
            update: Update::Published,
            shrinkage: None,
        }
    }

    /// The bin of `counts`, or else 10 ms.
    pub fn default_step(&self, recording: &Recording) -> f64 {
        recording.counts.as_ref().and_then(|counts| counts.clock.interval()).map_or(0.01, tidy)
    }
}

/// An interval that was measured from timestamps, without their rounding errors.
fn tidy(interval: f64) -> f64 {
    let rounded = (interval * 1e6).round() / 1e6;
    if (interval / rounded - 1.0).abs() < 1e-6 { rounded } else { interval }
}
