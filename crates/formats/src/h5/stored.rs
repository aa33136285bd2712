//! Datasets of other programs: matrices either way round, and ragged lists.

use std::ops::Range;
use std::sync::Arc;

use hdf5::types::{TypeDescriptor, VarLenArray};
use ndarray::{Array2, s};
use recording::{Result, VoltageSource, fail};

use super::Array;
use crate::contents::Stored;

/// More channels than any probe has. It bounds the size of a block.
const MAX_STREAMED_CHANNELS: usize = 100_000;

/// No filter packs measurements tighter than this many values a byte.
const MAX_VALUES_A_BYTE: usize = 4096;

impl Stored for Array {
    fn shape(&self) -> (usize, usize) {
        self.dimensions().unwrap_or((0, 0))
    }

    fn load(&self) -> Result<Array2<f64>> {
        self.expect_written()?;
        self.matrix()
    }

    fn midpoint(&self) -> Option<f64> {
        match self.descriptor()? {
            TypeDescriptor::Unsigned(size) => Some(crate::unsigned::midpoint(size as usize)),
            _ => None,
        }
    }

    fn stream(&self, transposed: bool) -> Result<Arc<dyn VoltageSource>> {
        self.expect_numbers()?;
        let (rows, columns) = self.dimensions()?;
        self.check_limit(
            if transposed { rows } else { columns },
            MAX_STREAMED_CHANNELS,
            "channels",
        )?;
        if !transposed {
            return self.clone().into_voltage();
        }
        let source = ChannelsFirst(self.clone());
        source.read(0..columns.min(1), &mut vec![0.0; rows])?;
        Ok(Arc::new(source))
    }
}

/// A [channel, time] dataset.
struct ChannelsFirst(Array);

impl VoltageSource for ChannelsFirst {
    fn read(&self, rows: Range<usize>, block: &mut [f32]) -> Result<()> {
        if rows.is_empty() || block.is_empty() {
            return Ok(());
        }
        let stored: Array2<f32> = self
            .0
            .container
            .read_slice(s![.., rows])
            .map_err(|error| self.0.unreadable(&error))?;
        block
            .iter_mut()
            .zip(stored.t())
            .for_each(|(out, value)| *out = *value);
        Ok(())
    }
}

impl Array {
    /// Refuses a shape far larger than what the file stores: HDF5 would fill it in without
    /// complaint.
    pub fn expect_written(&self) -> Result<()> {
        let stored = self.container.storage_size() as usize;
        let is_virtual = self
            .dataset
            .as_ref()
            .is_some_and(|dataset| dataset.layout() == hdf5::dataset::Layout::Virtual);
        if !is_virtual && self.len() > stored.saturating_mul(MAX_VALUES_A_BYTE).max(1 << 20) {
            fail!(
                Malformed,
                "{} has the shape {:?}, but only {stored} bytes of it were written",
                self.label,
                self.shape;
                "the file may be damaged or unfinished; copy or export it again"
            );
        }
        Ok(())
    }

    /// A list of numbers, whose length the file must justify.
    pub fn all_numbers(&self) -> Result<Vec<f64>> {
        self.expect_written()?;
        self.numbers()
    }

    /// The first numbers of a list, which may be too long to read for a summary.
    pub fn first_numbers(&self, count: usize) -> Result<Vec<f64>> {
        if self.shape.len() != 1 || self.len() <= count {
            return self.all_numbers();
        }
        let first = self
            .container
            .read_slice_1d::<f64, _>(s![..count])
            .map_err(|error| self.unreadable(&error))?;
        Ok(first.to_vec())
    }

    pub(super) fn descriptor(&self) -> Option<TypeDescriptor> {
        self.container
            .dtype()
            .and_then(|datatype| datatype.to_descriptor())
            .ok()
    }

    /// Whether each element is a list of numbers of its own length.
    pub fn is_ragged(&self) -> bool {
        matches!(self.descriptor(), Some(TypeDescriptor::VarLenArray(inner)) if is_number(&inner))
    }

    pub fn ragged(&self) -> Result<Vec<Vec<f64>>> {
        self.expect_list()?;
        self.expect_written()?;
        let lists = self
            .container
            .read_raw::<VarLenArray<f64>>()
            .map_err(|error| self.unreadable(&error))?;
        Ok(lists.iter().map(|list| list.to_vec()).collect())
    }
}

fn is_number(descriptor: &TypeDescriptor) -> bool {
    matches!(
        descriptor,
        TypeDescriptor::Integer(_) | TypeDescriptor::Unsigned(_) | TypeDescriptor::Float(_)
    )
}
