//! Notices a large spike's second trough being counted as a spike of its own.

use recording::{Channels, Feedback};

/// Seconds after a crossing in which the same spike can cross again.
const SPIKE_LENGTH: f64 = 0.002;

/// Fewer early crossings than this could be chance.
const FEWEST: usize = 10;

/// `trains` has the rows of each channel's crossings.
pub(super) fn note(
    trains: &[Vec<usize>],
    dead_rows: usize,
    rate: f64,
    channels: &Channels,
    feedback: &Feedback,
) {
    let spike_rows = (SPIKE_LENGTH * rate).round() as usize;
    let doubled: Vec<usize> = (0..trains.len())
        .filter(|&channel| is_doubled(&trains[channel], dead_rows, spike_rows))
        .collect();
    feedback.note_names(
        "many crossings are probably the second trough of the spike before, which --dead-time 2ms \
         leaves out, on",
        channels.names_of(&doubled),
    );
}

/// Unrelated crossings are about as common just after a spike's length as within it.
fn is_doubled(train: &[usize], dead_rows: usize, spike_rows: usize) -> bool {
    let later_rows = spike_rows + spike_rows.saturating_sub(dead_rows);
    let within = |rows: usize| {
        train
            .windows(2)
            .filter(|pair| pair[1] - pair[0] < rows)
            .count()
    };
    let early = within(spike_rows);
    let later = within(later_rows) - early;
    early >= FEWEST && early * 5 > train.len() && early > 4 * later
}
