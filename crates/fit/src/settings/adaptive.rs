//! What can be chosen about `adaptive-msf`.

use decode::adaptive::Goal;

/// How fast `adaptive-msf` learns, and from what.
#[derive(Clone, Copy, Debug)]
pub struct AdaptiveSettings {
    /// What the learning rates are calibrated to.
    pub goal: Goal,
    /// The seconds of field samples that Z is matched to; 0 keeps Z as it was fitted.
    pub noise_window: f64,
    /// Whether a cross-validated model goes on learning from the behavior of its test fold.
    pub on_test: bool,
}

impl Default for AdaptiveSettings {
    fn default() -> Self {
        Self { goal: Goal::Time(300.0), noise_window: 60.0, on_test: false }
    }
}
