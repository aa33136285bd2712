//! The settings of a closed-loop simulation, and the constants of its plant.

use decode::adaptive::Goal;

pub(super) type Point = [f64; 2];

/// Seconds.
pub(super) const STEP: f64 = 0.005;

pub(super) const STEPS_PER_FIELD: usize = 10;

pub(super) const FIELD_INTERVAL: f64 = STEP * STEPS_PER_FIELD as f64;

/// α, the share of the velocity that is left after a step.
pub(super) const DAMPING: f64 = 0.98;

/// The simulation that all decoders and repeats share.
#[derive(Clone, Debug)]
pub struct ClosedLoop {
    /// The trials of each run.
    pub trials: usize,
    /// The number of units.
    pub units: usize,
    /// Each has seven field features.
    pub electrodes: usize,
    /// w_v and w_u of the subject's cost (eq. 30).
    pub velocity_cost: f64,
    /// See `velocity_cost`.
    pub effort_cost: f64,
    /// W of the decoders' prior: the variance that a step adds to each velocity.
    pub state_noise: f64,
    /// So many units fall silent, at even intervals of trials. The decoder is not told.
    pub lost_units: usize,
    /// The gain, in 1/s, of a velocity toward the centre that is added to the decoded one (Stavisky
    /// et al. 2015).
    pub centring: f64,
    /// What the learning rates of `adaptive-msf` are calibrated to.
    pub goal: Goal,
    /// The parameters of the first so many units and features are kept after each trial of
    /// `adaptive-msf`.
    pub traced: usize,
    /// Whether a run is kept as a recording.
    pub record: bool,
    /// Seeds the populations, the targets and the noise.
    pub seed: u64,
}
