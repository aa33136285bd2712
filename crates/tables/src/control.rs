//! The two tables of `control`.

use crate::layout::{Layout, column, key};

/// The table of `control`.
pub const PULSES: Layout = Layout {
    name: "control",
    row: "pulse",
    columns: &[
        key("time", "seconds on the target's clock"),
        key("site", "the site's number"),
        key("amplitude", "in µA"),
    ],
};

/// The table of `control --scores`.
pub const MATCHING: Layout = Layout {
    name: "control --scores",
    row: "signal and touch",
    columns: &[
        key("recording", "the target's name"),
        key("signal", "spikes or lfp"),
        key("site", "the place that was touched"),
        key("touch", "the touch's number, from 1"),
        column("time", "its onset"),
        column("own", "the correlation of the evoked response with the one that was its target"),
        key("matched", "its mean correlation with the other touches at that place"),
        key("unmatched", "its mean correlation with the touches at other places"),
    ],
};
