//! The field samples as the E-step takes them: projected to the state space.

use ndarray::Array2;

/// What the samples say about the state.
pub(super) struct Projected {
    /// Row r has the samples `first_sample[r]..first_sample[r + 1]`.
    pub first_sample: Vec<usize>,
    /// C'Z⁻¹(y − bias), as [sample, state].
    pub evidence: Array2<f64>,
    /// C'Z⁻¹C of each pattern, and the pattern of each sample.
    pub information: Vec<Array2<f64>>,
    pub patterns: Vec<usize>,
    /// The log-likelihood of all samples at x = 0.
    pub log_likelihood: f64,
}
