//! Voltage that stays in its dataset, and is read a block of rows at a time.

use std::ops::Range;
use std::sync::Arc;

use hdf5::H5Type;
use ndarray::{ArrayD, s};
use recording::{Result, VoltageSource};

use super::Array;

struct StoredVoltage {
    array: Array,
    is_i16: bool,
}

impl Array {
    /// A [time, channel] dataset as voltage. Its first row is tried now, so that a missing filter shows at once.
    pub fn into_voltage(self) -> Result<Arc<dyn VoltageSource>> {
        self.expect_numbers()?;
        let (rows, columns) = self.dimensions()?;
        let is_i16 = self.container.dtype().is_ok_and(|datatype| datatype.is::<i16>());
        let source = StoredVoltage { array: self, is_i16 };
        source.read(0..rows.min(1), &mut vec![0.0; rows.min(1) * columns])?;
        Ok(Arc::new(source))
    }
}

impl StoredVoltage {
    fn copy<T: H5Type + Copy + Into<f32>>(&self, rows: Range<usize>, block: &mut [f32]) -> hdf5::Result<()> {
        let stored: ArrayD<T> = match self.array.shape.len() {
            1 => self.array.container.read_slice(s![rows])?,
            _ => self.array.container.read_slice(s![rows, ..])?,
        };
        let (values, _) = stored.into_raw_vec_and_offset();
        block.iter_mut().zip(values).for_each(|(out, value)| *out = value.into());
        Ok(())
    }
}

impl VoltageSource for StoredVoltage {
    fn read(&self, rows: Range<usize>, block: &mut [f32]) -> Result<()> {
        if rows.is_empty() || block.is_empty() {
            return Ok(());
        }
        // The usual type is converted here, outside the lock that lets only one thread into HDF5.
        let copied = if self.is_i16 { self.copy::<i16>(rows, block) } else { self.copy::<f32>(rows, block) };
        copied.map_err(|error| self.array.unreadable(&error))
    }
}
