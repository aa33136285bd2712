//! Voltage in unsigned numbers, whose zero lies in the middle of their range.

use std::ops::Range;
use std::sync::Arc;

use recording::{Feedback, Result, VoltageSource};

use crate::contents::Stored;

/// Numbers around a greater midpoint would lose digits in single precision.
const MOST_STREAMED_MIDPOINT: f64 = 32_768.0;

/// The middle of the range of unsigned numbers of so many bytes.
pub(crate) fn midpoint(bytes: usize) -> f64 {
    2_f64.powi(8 * bytes as i32 - 1)
}

/// A matrix as the voltage called `name`. Unsigned numbers are centred, with a note.
pub(crate) fn centred(
    stored: &dyn Stored,
    transposed: bool,
    name: &str,
    feedback: &Feedback,
) -> Result<Arc<dyn VoltageSource>> {
    let Some(midpoint) = stored.midpoint() else {
        return stored.stream(transposed);
    };
    feedback.note(format!("the samples of {name} are unsigned, so {midpoint} is taken as 0 µV"));
    if midpoint <= MOST_STREAMED_MIDPOINT {
        let source = stored.stream(transposed)?;
        return Ok(Arc::new(Centred { source, midpoint: midpoint as f32 }));
    }
    let values = stored.load()?.mapv(|value| (value - midpoint) as f32);
    Ok(Arc::new(if transposed { values.reversed_axes() } else { values }))
}

struct Centred {
    source: Arc<dyn VoltageSource>,
    midpoint: f32,
}

impl VoltageSource for Centred {
    fn read(&self, rows: Range<usize>, block: &mut [f32]) -> Result<()> {
        self.source.read(rows, block)?;
        block.iter_mut().for_each(|value| *value -= self.midpoint);
        Ok(())
    }
}
