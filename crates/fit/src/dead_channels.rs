//! Leaving out the channels that say nothing in the training steps: units that never fire, and
//! features that are constant or absent.
//!
//! A fit whose own sums already tell which those are passes that to [`leave_out`].

use recording::{Feedback, Grid, Steps};

pub(crate) const SILENT_UNITS: &str = "units without training spikes were left out";
pub(crate) const CONSTANT_FEATURES: &str =
    "features that are constant or absent in the training steps were left out";

/// Whether each unit of a grid has a spike in some steps.
pub(crate) fn units_that_fire(grid: &Grid, training: &Steps) -> Vec<bool> {
    let mut fires = vec![false; grid.spikes.channels.len()];
    for step in training.iter() {
        for &(unit, count) in grid.spikes.at(step) {
            fires[unit as usize] |= count > 0.0;
        }
    }
    fires
}

/// Whether each feature of a grid has two different values in some steps.
pub(crate) fn features_that_vary(grid: &Grid, training: &Steps) -> Vec<bool> {
    let samples = field_samples(grid, training);
    let varies = |feature: usize| {
        let values = samples
            .iter()
            .map(|&sample| grid.fields.values[[sample, feature]]);
        let mut present = values.filter(|value| !value.is_nan());
        present
            .next()
            .is_some_and(|first| present.any(|value| value != first))
    };
    (0..grid.fields.channels.len()).map(varies).collect()
}

/// The field samples in some steps.
pub(crate) fn field_samples(grid: &Grid, steps: &Steps) -> Vec<usize> {
    steps
        .ranges()
        .iter()
        .flat_map(|range| grid.fields.samples_in(range))
        .collect()
}

/// Those of some channels that are live. The others are named in a note.
pub(crate) fn leave_out(
    channels: impl IntoIterator<Item = usize>,
    live: &[bool],
    names: &[String],
    note: &str,
    feedback: &Feedback,
) -> Vec<usize> {
    let (kept, dead): (Vec<usize>, Vec<usize>) =
        channels.into_iter().partition(|&channel| live[channel]);
    feedback.note_names(note, dead.iter().map(|&channel| &names[channel]));
    kept
}
