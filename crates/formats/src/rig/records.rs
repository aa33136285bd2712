//! Files of equal records, each with a run of samples of every channel, read a block at a time.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use recording::Result;

use super::interleaved::{INT16, Interleaved};
use super::unreadable;

const BYTES_AT_ONCE: usize = 1 << 18;

/// How a sample is stored. All are little-endian.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Coding {
    I16,
    U16,
    I32,
    /// 1 if any of these bits of a 16-bit word is set.
    Bits(u16),
    /// A magnitude in the low byte of a word, and a sign in the bit above it.
    SignAndByte,
}

impl Coding {
    pub fn bytes(self) -> usize {
        if self == Coding::I32 { 4 } else { 2 }
    }

    fn value(self, bytes: &[u8]) -> f64 {
        let word = u16::from_le_bytes([bytes[0], bytes[1]]);
        match self {
            Coding::I16 => f64::from(word as i16),
            Coding::U16 => f64::from(word),
            Coding::I32 => f64::from(i32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]])),
            Coding::Bits(mask) => f64::from(word & mask != 0),
            Coding::SignAndByte if word & 0x100 != 0 => -f64::from(word & 0xff),
            Coding::SignAndByte => f64::from(word & 0xff),
        }
    }
}

/// One channel, whose value is (the stored number + `shift`) × `gain`.
#[derive(Clone, PartialEq)]
pub(super) struct Lane {
    pub name: String,
    pub electrode: i64,
    /// The byte of a record at which its samples begin.
    pub at: usize,
    pub coding: Coding,
    pub shift: f64,
    pub gain: f64,
}

impl Lane {
    pub fn new(name: &str, at: usize, coding: Coding) -> Self {
        Self {
            name: name.to_owned(),
            electrode: 0,
            at,
            coding,
            shift: 0.0,
            gain: 1.0,
        }
    }
}

pub(super) fn file_size(path: &Path) -> Result<u64> {
    let metadata = std::fs::metadata(path).map_err(|error| unreadable(path, error))?;
    Ok(metadata.len())
}

/// Channels of one file that share a rate. Each lane's samples lie within a record.
#[derive(Clone)]
pub(super) struct Records {
    pub path: PathBuf,
    /// The bytes before the first record.
    pub offset: u64,
    pub record_bytes: usize,
    /// The samples of each lane in one record.
    pub per_record: usize,
    /// The whole records that are read.
    pub count: usize,
    pub lanes: Vec<Lane>,
}

impl Records {
    /// A file with no header, and one sample of each lane in a record.
    pub fn plain(path: &Path, record_bytes: usize, lanes: Vec<Lane>) -> Result<Self> {
        let count = (file_size(path)? / record_bytes.max(1) as u64) as usize;
        Ok(Self {
            path: path.to_owned(),
            offset: 0,
            record_bytes,
            per_record: 1,
            count,
            lanes,
        })
    }

    pub fn rows(&self) -> usize {
        self.count * self.per_record
    }

    /// The faster reader, if the lanes are all the plain 16-bit columns of the file.
    pub fn interleaved(&self) -> Option<Interleaved> {
        let is_plain = |(column, lane): (usize, &Lane)| {
            lane.coding == Coding::I16 && lane.at == 2 * column && lane.shift == 0.0
        };
        let fits = self.per_record == 1
            && self.record_bytes == 2 * self.lanes.len()
            && self.lanes.iter().all(|lane| lane.gain > 0.0)
            && self.lanes.iter().enumerate().all(is_plain);
        let file = Interleaved::open(&self.path, INT16, self.lanes.len(), self.offset);
        file.ok().filter(|_| fits)
    }

    /// Writes a function of each shifted number and its gain to `out`, whose rows are `width`
    /// apart.
    pub fn fill<T>(
        &self,
        rows: Range<usize>,
        out: &mut [T],
        width: usize,
        convert: impl Fn(f64, f64) -> T,
    ) -> Result<()> {
        let failed = |error| unreadable(&self.path, error);
        let file = File::open(&self.path).map_err(failed)?;
        let at_once = BYTES_AT_ONCE.div_ceil(self.record_bytes);
        let end = rows.end.div_ceil(self.per_record);
        let mut bytes = Vec::new();
        for first in (rows.start / self.per_record..end).step_by(at_once) {
            bytes.resize(at_once.min(end - first) * self.record_bytes, 0);
            let offset = self.offset + first as u64 * self.record_bytes as u64;
            file.read_exact_at(&mut bytes, offset).map_err(failed)?;
            for (index, record) in bytes.chunks_exact(self.record_bytes).enumerate() {
                let base = (first + index) * self.per_record;
                for row in base.max(rows.start)..rows.end.min(base + self.per_record) {
                    let values = &mut out[(row - rows.start) * width..];
                    for (value, lane) in values.iter_mut().zip(&self.lanes) {
                        let stored = &record[lane.at + (row - base) * lane.coding.bytes()..];
                        *value = convert(lane.coding.value(stored) + lane.shift, lane.gain);
                    }
                }
            }
        }
        Ok(())
    }
}
