//! Voltage in a dataset that is a matrix but for further axes of length 1.

use std::ops::Range;
use std::sync::Arc;

use hdf5::{Hyperslab, SliceOrIndex};
use ndarray::ArrayD;
use recording::{Result, VoltageSource};

use super::Array;

struct Squeezed {
    array: Array,
    time_axis: usize,
}

impl Array {
    /// A reader of blocks along one axis. Of the others, at most one may be longer than 1.
    pub fn stream_along(&self, time_axis: usize) -> Result<Arc<dyn VoltageSource>> {
        self.expect_numbers()?;
        Ok(Arc::new(Squeezed { array: self.clone(), time_axis }))
    }
}

impl VoltageSource for Squeezed {
    fn read(&self, rows: Range<usize>, block: &mut [f32]) -> Result<()> {
        if rows.is_empty() || block.is_empty() {
            return Ok(());
        }
        let mut ranges: Vec<_> = self.array.shape.iter().map(|&length| 0..length).collect();
        ranges[self.time_axis] = rows;
        let slices: Vec<SliceOrIndex> = ranges.into_iter().map(SliceOrIndex::from).collect();
        let mut stored: ArrayD<f32> = self
            .array
            .container
            .read_slice(Hyperslab::from(slices))
            .map_err(|error| self.array.unreadable(&error))?;
        stored.swap_axes(0, self.time_axis);
        for (out, value) in block.iter_mut().zip(&stored) {
            *out = *value;
        }
        Ok(())
    }
}
