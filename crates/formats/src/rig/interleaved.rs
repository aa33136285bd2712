//! A file of samples, one of each channel in turn, read a block at a time.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use ndarray::Array2;
use recording::{Result, VoltageSource, fail};

use super::{file_name, unreadable};
use crate::number::{Encoding, Number};
use crate::packed::refuse_too_many;

pub(super) const INT16: Encoding = Encoding { number: Number::I16, big_endian: false };

/// Bytes are converted while they are still in the cache.
const BLOCK_BYTES: usize = 1 << 18;

#[derive(Clone)]
pub(super) struct Interleaved {
    path: PathBuf,
    pub encoding: Encoding,
    offset: u64,
    row_bytes: usize,
    /// The channels that are read, as runs of neighbours.
    runs: Vec<Range<usize>>,
    pub rows: usize,
    /// The bytes after the last whole row.
    pub spare_bytes: u64,
}

impl Interleaved {
    pub fn open(path: &Path, encoding: Encoding, channels: usize, offset: u64) -> Result<Self> {
        let size = std::fs::metadata(path)
            .map_err(|error| unreadable(path, error))?
            .len();
        let bytes = size.saturating_sub(offset);
        let row_bytes = channels.saturating_mul(encoding.bytes());
        let Some(rows @ 1..) = bytes.checked_div(row_bytes as u64) else {
            fail!(
                Malformed,
                "{} has {size} bytes: not one sample of {channels} channels", file_name(path);
                "check the number of channels, or copy the file again"
            );
        };
        let runs = std::iter::once(0..channels).collect();
        let spare_bytes = bytes % row_bytes as u64;
        Ok(Self {
            path: path.to_owned(),
            encoding,
            offset,
            row_bytes,
            runs,
            rows: rows as usize,
            spare_bytes,
        })
    }

    /// The same file, of which only these channels are read.
    pub fn select(&self, channels: impl IntoIterator<Item = usize>) -> Self {
        let mut runs: Vec<Range<usize>> = Vec::new();
        for channel in channels {
            match runs.last_mut() {
                Some(run) if run.end == channel => run.end += 1,
                _ => runs.push(channel..channel + 1),
            }
        }
        Self { runs, ..self.clone() }
    }

    /// The same file, of which only these rows are read, as far as it has them.
    pub fn part(&self, rows: &Range<usize>) -> Self {
        let start = rows.start.min(self.rows);
        Self {
            offset: self.offset + start as u64 * self.row_bytes as u64,
            rows: rows.end.min(self.rows) - start,
            ..self.clone()
        }
    }

    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.runs.iter().map(Range::len).sum())
    }

    /// All stored values, [row, channel].
    pub fn load(&self) -> Result<Array2<f64>> {
        let (rows, channels) = self.shape();
        refuse_too_many(rows, channels)?;
        let mut values = Array2::zeros((rows, channels));
        let decode = |bytes: &[u8], out: &mut [f64]| self.decode(bytes, out, |value| value);
        self.fill(0..rows, values.as_slice_mut().unwrap_or_default(), decode)?;
        Ok(values)
    }

    fn fill<T>(
        &self,
        rows: Range<usize>,
        mut out: &mut [T],
        decode: impl Fn(&[u8], &mut [T]),
    ) -> Result<()> {
        let failed = |error| unreadable(&self.path, error);
        // A handle for each call lets threads read at once.
        let mut file = File::open(&self.path).map_err(failed)?;
        file.seek(SeekFrom::Start(self.offset + rows.start as u64 * self.row_bytes as u64))
            .map_err(failed)?;
        let block_rows = BLOCK_BYTES.div_ceil(self.row_bytes);
        let mut block = Vec::new();
        let width = self.encoding.bytes();
        for first in rows.clone().step_by(block_rows) {
            block.resize(block_rows.min(rows.end - first) * self.row_bytes, 0);
            file.read_exact(&mut block).map_err(failed)?;
            for row in block.chunks_exact(self.row_bytes) {
                for run in &self.runs {
                    let values = out.split_off_mut(..run.len()).unwrap_or_default();
                    decode(&row[run.start * width..run.end * width], values);
                }
            }
        }
        Ok(())
    }

    fn decode<T>(&self, bytes: &[u8], values: &mut [T], convert: impl Fn(f64) -> T) {
        let mut values = values.iter_mut();
        self.encoding.decode(bytes, |number| {
            if let Some(value) = values.next() {
                *value = convert(number);
            }
        });
    }
}

impl VoltageSource for Interleaved {
    fn read(&self, rows: Range<usize>, block: &mut [f32]) -> Result<()> {
        // Nearly every rig writes this type.
        if self.encoding.number == Number::I16 && !self.encoding.big_endian {
            return self.fill(rows, block, numerics::samples::from_i16);
        }
        self.fill(rows, block, |bytes, out| self.decode(bytes, out, |value| value as f32))
    }
}
