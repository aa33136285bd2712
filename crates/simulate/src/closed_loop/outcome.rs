//! What a closed-loop run gives.

use decode::Acquisition;
use recording::Recording;

use super::setup::Point;

/// One reach out and, if that succeeded, one back. Times are seconds.
pub struct Trial {
    pub start: f64,
    pub duration: f64,
    pub success: bool,
    pub target: Point,
    /// The measures of the reach out, if it succeeded.
    pub outward: Option<Acquisition>,
    /// The success to expect of the same path if the targets were shuffled.
    pub chance: f64,
    /// The units that still fire.
    pub units: usize,
}

/// A parameter's estimate after so many trials.
pub struct Trace {
    pub trial: usize,
    pub time: f64,
    pub channel: String,
    pub parameter: &'static str,
    pub estimate: f64,
    pub truth: f64,
}

/// One decoder's trials in one repeat.
pub struct Run {
    pub trials: Vec<Trial>,
    pub traces: Vec<Trace>,
    /// The mean over features of sd(ψ'x)/√Z.
    pub field_snr: f64,
    pub recording: Option<Recording>,
}
