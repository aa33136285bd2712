//! How a recording's streams were made from raw voltage.

use std::collections::BTreeSet;

/// `preprocess::run` fills `thresholds` and `not_causal`; the command adds `settings`. The file
/// keeps all three.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Origin {
    /// The settings and notes of each run of `preprocess`, as JSON.
    pub settings: Option<String>,
    /// The band-passed µV at which each unit of `spikes` was detected; empty if that is not known.
    pub thresholds: Vec<f64>,
    /// The streams that depend on later samples, such as `spikes`, `lfp` and `fields` after
    /// zero-phase filtering.
    pub not_causal: BTreeSet<&'static str>,
}
