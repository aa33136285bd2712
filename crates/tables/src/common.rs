//! Columns that mean the same in many tables.

use crate::layout::{Column, column};

pub(crate) const RECORDING: Column = column("recording", "the file's name without its extension");
pub(crate) const TARGET: Column = column("target", "the column of the behavior");
pub(crate) const CC: Column =
    column("cc", "correlation of decoded with true behavior: the mean over folds");
pub(crate) const R2: Column = column("r2", "coefficient of determination: the mean over folds");
pub(crate) const SPIKE_CHANNELS: Column = column(
    "spike_channels",
    "the electrodes used, as `crossval --spike-channels` takes them",
);
pub(crate) const FIELD_CHANNELS: Column = column("field_channels", "the same for --field-channels");
