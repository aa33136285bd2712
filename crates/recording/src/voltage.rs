//! Raw voltage, which is too large to hold and is read a block at a time.

use std::ops::Range;
use std::sync::Arc;

use ndarray::Array2;

use crate::{Channels, Clock, Result, Span};

/// Where the samples of a [`Voltage`] come from.
pub trait VoltageSource: Send + Sync {
    /// Fills `block`, `[row][channel]`, with the stored values of `rows`.
    fn read(&self, rows: Range<usize>, block: &mut [f32]) -> Result<()>;
}

impl VoltageSource for Array2<f32> {
    fn read(&self, rows: Range<usize>, block: &mut [f32]) -> Result<()> {
        block
            .iter_mut()
            .zip(self.slice(ndarray::s![rows, ..]))
            .for_each(|(out, value)| *out = *value);
        Ok(())
    }
}

/// A stream of voltage samples.
#[derive(Clone)]
pub struct Voltage {
    /// The number of samples per channel.
    pub rows: usize,
    /// The time of each row.
    pub clock: Clock,
    /// The electrodes.
    pub channels: Channels,
    /// Microvolts for each stored unit, by channel.
    pub scale: Vec<f64>,
    /// Where the stored values are read from.
    pub source: Arc<dyn VoltageSource>,
}

impl Voltage {
    /// From the first sample to one interval after the last.
    pub fn span(&self) -> Option<Span> {
        self.clock.span(self.rows).map(|span| Span {
            stop: span.stop + self.clock.interval().unwrap_or(0.0),
            ..span
        })
    }
}
