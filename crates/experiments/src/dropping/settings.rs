//! What is dropped, and which steps rank the electrodes.

use recording::{Grid, Protocol, Result, fail};

use crate::Signals;

/// `None` is whatever the recording allows.
#[derive(Clone, Debug)]
pub struct DroppingSettings {
    /// What each failing electrode loses.
    pub dropping: Option<Vec<Signals>>,
    /// The numbers of electrodes that have failed at the points of a curve.
    pub dropped: Option<Vec<usize>>,
    /// The share of the steps, from the first, that ranks the electrodes.
    pub ranking: f64,
}

/// The number of steps that rank the electrodes, and the first step that is scored.
pub(super) fn ranking_steps(
    grid: &Grid,
    protocol: &Protocol,
    share: f64,
) -> Result<(usize, usize)> {
    let all = grid.timeline.steps;
    let first = ((all as f64 * share).round() as usize).min(all);
    let steps = if first == all {
        all
    } else {
        first.saturating_sub(grid.timeline.steps_for(protocol.guard))
    };
    if steps < 2 {
        fail!(
            Setting,
            "--ranking {share} of {all} steps, less the guard, leaves nothing to rank the \
             electrodes on";
            "use a larger --ranking or a shorter --guard"
        );
    }
    Ok((steps, first))
}
