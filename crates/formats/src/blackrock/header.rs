//! Reading a file from its start, in little-endian records of fixed size.

use std::fs::File;
use std::io::{BufReader, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;

use recording::{Error, ErrorKind, Result, fail};

pub(super) const COPY_AGAIN: &str =
    "the file is damaged or was not copied whole; copy it again from the rig";

pub(super) fn unreadable(error: std::io::Error) -> Error {
    ErrorKind::File.because(
        format!("cannot read the file: {error}"),
        "check that it is still there, and readable",
    )
}

/// A position in a file, which never passes its end.
pub(super) struct Cursor {
    reader: BufReader<File>,
    pub position: u64,
    length: u64,
}

impl Cursor {
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(unreadable)?;
        let length = file.metadata().map_err(unreadable)?.len();
        Ok(Self {
            reader: BufReader::with_capacity(1 << 16, file),
            position: 0,
            length,
        })
    }

    pub fn left(&self) -> u64 {
        self.length - self.position
    }

    pub fn record<const N: usize>(&mut self) -> Result<Record<N>> {
        let mut record = Record([0; N]);
        self.advance(N as u64)?;
        self.reader.read_exact(&mut record.0).map_err(unreadable)?;
        Ok(record)
    }

    /// The record that begins so many bytes ahead, if the file is long enough.
    pub fn peek<const N: usize>(&self, ahead: u64) -> Result<Option<Record<N>>> {
        if ahead + N as u64 > self.left() {
            return Ok(None);
        }
        let mut record = Record([0; N]);
        let file = self.reader.get_ref();
        file.read_exact_at(&mut record.0, self.position + ahead)
            .map_err(unreadable)?;
        Ok(Some(record))
    }

    pub fn skip(&mut self, bytes: u64) -> Result<()> {
        self.advance(bytes)?;
        self.reader.seek_relative(bytes as i64).map_err(unreadable)
    }

    /// A packet's timestamp, which has 64 bits from specification 3.0 on.
    pub fn timestamp(&mut self, wide: bool) -> Result<u64> {
        Ok(if wide {
            u64::from_le_bytes(self.record()?.0)
        } else {
            self.record::<4>()?.u32(0).into()
        })
    }

    /// Refuses headers whose stated size is not that of what is read so far and `count` records of
    /// `size` bytes.
    pub fn check_headers(&self, stated: u32, count: u32, size: u64) -> Result<()> {
        let needed = self.position + u64::from(count) * size;
        if needed != u64::from(stated) {
            fail!(
                Malformed,
                "the headers are said to take {stated} bytes, but their {count} entries need \
                 {needed}";
                "{COPY_AGAIN}"
            );
        }
        Ok(())
    }

    pub fn into_file(self) -> File {
        self.reader.into_inner()
    }

    fn advance(&mut self, bytes: u64) -> Result<()> {
        if bytes > self.left() {
            fail!(
                Malformed,
                "the file ends within its headers, after {} bytes", self.length;
                "{COPY_AGAIN}"
            );
        }
        self.position += bytes;
        Ok(())
    }
}

/// Fields are found at the offsets that the specification gives, never at ones that come from the
/// file.
pub(super) struct Record<const N: usize>(pub [u8; N]);

impl<const N: usize> Record<N> {
    pub fn u16(&self, at: usize) -> u16 {
        u16::from_le_bytes([self.0[at], self.0[at + 1]])
    }

    pub fn i16(&self, at: usize) -> i16 {
        self.u16(at) as i16
    }

    pub fn u32(&self, at: usize) -> u32 {
        u32::from(self.u16(at)) | u32::from(self.u16(at + 2)) << 16
    }

    /// Latin-1 text, up to its first zero.
    pub fn text(&self, at: usize, length: usize) -> String {
        let bytes = self.0[at..at + length]
            .iter()
            .take_while(|&&byte| byte != 0);
        bytes
            .map(|&byte| char::from(byte))
            .collect::<String>()
            .trim()
            .to_owned()
    }

    /// The specification's number, which follows the file's eight-letter mark.
    pub fn version(&self) -> Result<String> {
        let version = format!("{}.{}", self.0[8], self.0[9]);
        if !(2..=3).contains(&self.0[8]) {
            fail!(
                Malformed,
                "this is of Blackrock's specification {version}, and only 2.1 to 3.0 are read";
                "convert it with Blackrock's tools"
            );
        }
        Ok(version)
    }

    /// The ticks a second of the timestamps.
    pub fn resolution(&self, at: usize) -> Result<f64> {
        match self.u32(at) {
            0 => fail!(Malformed, "the header gives the clock a rate of 0 Hz"; "{COPY_AGAIN}"),
            ticks => Ok(ticks.into()),
        }
    }
}
