//! What a closed-loop run gives.

use decode::Acquisition;
use recording::Recording;

use super::setup::Point;

/// One reach out and, if that succeeded, one back. Times are seconds.
pub struct Trial {
    /// When it began.
    pub start: f64,
    /// Up to the end of its last reach.
    pub duration: f64,
    /// Whether both reaches ended in a hold.
    pub success: bool,
    /// The centre of the outer target.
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
    /// The number of trials so far.
    pub trial: usize,
    /// Seconds since the run began.
    pub time: f64,
    /// The unit or feature.
    pub channel: String,
    /// The parameter's name, such as `alpha_x`.
    pub parameter: &'static str,
    /// Its learned value.
    pub estimate: f64,
    /// The value that the activity is made with.
    pub truth: f64,
}

/// One decoder's trials in one repeat.
pub struct Run {
    /// In the order in which they ran.
    pub trials: Vec<Trial>,
    /// Empty unless the decoder learns.
    pub traces: Vec<Trace>,
    /// The mean over features of sd(ψ'x)/√Z.
    pub field_snr: f64,
    /// The run itself, if it was to be kept.
    pub recording: Option<Recording>,
}
