//! Sparse matrices, in which binned spikes are often saved. They are stored as compressed columns.

use std::rc::Rc;
use std::sync::Arc;

use ndarray::Array2;
use recording::{Result, VoltageSource, fail};

use super::value::{Value, damaged};
use crate::contents::Stored;
use crate::packed::{arrange, matrix_shape, reserve};

/// Only a number in the header gives the rows, so the full size is bounded by what is stored: one
/// spike in 20 s of 1 ms bins passes, and so does any matrix of a modest size.
const MAX_ZEROS_A_VALUE: usize = 20_000;
const MODEST_SIZE: usize = 1 << 22;

struct Sparse {
    shape: (usize, usize),
    /// Each value with its position, counted down the columns.
    entries: Vec<(usize, f64)>,
}

/// Column j has the `values` from `starts[j]` to `starts[j + 1]`, in the rows `indices`.
pub(super) fn value(rows: usize, indices: &[f64], starts: &[f64], values: &[f64]) -> Result<Value> {
    let columns = starts.len().saturating_sub(1);
    if !starts.is_sorted() || rows.checked_mul(columns).is_none() {
        return Err(damaged("a sparse matrix has impossible columns"));
    }
    let mut entries = Vec::new();
    for (column, ends) in starts.windows(2).enumerate() {
        for entry in ends[0] as usize..ends[1] as usize {
            match (indices.get(entry), values.get(entry)) {
                (Some(&row), Some(&value)) if row >= 0.0 && (row as usize) < rows => {
                    entries.push((column * rows + row as usize, value));
                }
                _ => return Err(damaged("a sparse matrix has an entry outside it")),
            }
        }
    }
    Ok(Value::Numbers(Rc::new(Sparse {
        shape: matrix_shape(&[rows, columns])?,
        entries,
    })))
}

impl Stored for Sparse {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn load(&self) -> Result<Array2<f64>> {
        let (rows, columns) = self.shape;
        let stored = self.entries.len();
        if rows * columns > stored.saturating_mul(MAX_ZEROS_A_VALUE).max(MODEST_SIZE) {
            fail!(
                TooLarge,
                "a sparse matrix of {rows} × {columns} has only {stored} values";
                "save the spike times themselves, which find() gives"
            );
        }
        let mut values = reserve(rows * columns)?;
        values.resize(rows * columns, 0.0);
        self.entries
            .iter()
            .for_each(|&(position, value)| values[position] = value);
        arrange(values, self.shape, true)
    }

    fn stream(&self, transposed: bool) -> Result<Arc<dyn VoltageSource>> {
        let values = self.load()?.mapv(|value| value as f32);
        Ok(Arc::new(if transposed { values.reversed_axes() } else { values }))
    }
}
