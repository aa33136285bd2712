//! The segments into which resets of the clock cut a file: how many may be, and their names.

use recording::{Feedback, Result, fail};

/// More resets than this are not an operator's doing.
const MOST_SEGMENTS: usize = 1000;

/// What the names of each segment's items begin with: nothing, unless the clock was reset.
pub(super) fn segment_prefixes(segments: usize, feedback: &Feedback) -> Vec<String> {
    if segments <= 1 {
        return vec![String::new()];
    }
    feedback.note(format!(
        "the clock was reset during the recording, which leaves {segments} segments, each with \
         times of its own"
    ));
    (1..=segments)
        .map(|segment| format!("segment{segment}/"))
        .collect()
}

pub(super) fn check_segments(segments: usize) -> Result<()> {
    if segments > MOST_SEGMENTS {
        fail!(
            Malformed,
            "the timestamps go back more than {MOST_SEGMENTS} times, which clock resets do not \
             explain";
            "export the file again, with its packets in order of time"
        );
    }
    Ok(())
}
