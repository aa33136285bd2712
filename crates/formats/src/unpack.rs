//! The bytes of a file or of standard input, and what gzip and zip hold, within limits.

use std::io::{self, IsTerminal, Read, Seek};
use std::path::Path;
use std::sync::OnceLock;

use flate2::read::MultiGzDecoder;
use recording::{Error, ErrorKind, Result, fail};
use zip::ZipArchive;

use crate::packed::unreadable;

pub(crate) const GZIP: &[u8] = b"\x1f\x8b";
pub(crate) const ZIP: &[u8] = b"PK\x03\x04";

/// The most bytes that anything is unpacked to.
pub(crate) const MAX_UNPACKED: u64 = 1 << 30;

/// All of standard input. It is read at the first call, and kept for the later ones.
pub fn standard_input() -> Result<&'static [u8]> {
    static PIPED: OnceLock<io::Result<Vec<u8>>> = OnceLock::new();
    if io::stdin().is_terminal() {
        fail!(
            File,
            "`-` is standard input, but nothing is piped in";
            "pipe a table in, or give its path"
        );
    }
    let read = || {
        let mut bytes = Vec::new();
        io::stdin().read_to_end(&mut bytes).map(|_| bytes)
    };
    match PIPED.get_or_init(read) {
        Ok(bytes) => Ok(bytes),
        Err(error) => fail!(File, "cannot read standard input: {error}"; "give a file's path"),
    }
}

/// The bytes of a file, or of standard input for `-`.
pub(crate) fn read(path: &Path) -> Result<Vec<u8>> {
    if path == "-" {
        return Ok(standard_input()?.to_vec());
    }
    std::fs::read(path).map_err(unreadable)
}

pub(crate) fn damaged(error: impl std::fmt::Display) -> Error {
    ErrorKind::Malformed.because(
        format!("the compressed file is damaged or cut short: {error}"),
        "copy or export it again",
    )
}

pub(crate) fn refuse_past(size: u64, limit: u64) -> Result<()> {
    if size > limit {
        fail!(
            TooLarge,
            "it unpacks to more than the limit of {} MiB", limit >> 20;
            "gunzip or unzip it first, or save a workbook's sheet as CSV"
        );
    }
    Ok(())
}

/// Tables shrink some tenfold, so a small file that grows far more is refused early.
fn table_limit(packed: usize) -> u64 {
    (packed as u64)
        .saturating_mul(200)
        .clamp(64 << 20, MAX_UNPACKED)
}

/// How many bytes come out, up to one past the limit. None is kept.
fn measure(reader: impl Read, limit: u64) -> Result<u64> {
    io::copy(&mut reader.take(limit + 1), &mut io::sink()).map_err(damaged)
}

/// All that a reader gives, which must be `size` bytes.
pub(crate) fn exactly(reader: impl Read, size: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader
        .take(size + 1)
        .read_to_end(&mut bytes)
        .map_err(damaged)?;
    if bytes.len() as u64 != size {
        return Err(damaged("its length is not the one that it states"));
    }
    Ok(bytes)
}

/// What gzip packed. Other bytes stay as they are.
pub(crate) fn gunzip(bytes: Vec<u8>) -> Result<Vec<u8>> {
    if !bytes.starts_with(GZIP) {
        return Ok(bytes);
    }
    let limit = table_limit(bytes.len());
    let size = measure(MultiGzDecoder::new(&bytes[..]), limit)?;
    refuse_past(size, limit)?;
    exactly(MultiGzDecoder::new(&bytes[..]), size)
}

pub(crate) fn archive<R: Read + Seek>(reader: R) -> Result<ZipArchive<R>> {
    ZipArchive::new(reader).map_err(damaged)
}

/// Checks that all parts of a workbook are whole and together within the limit, whatever sizes
/// they claim.
pub(crate) fn check_archive(bytes: &[u8]) -> Result<()> {
    let limit = table_limit(bytes.len());
    let mut archive = archive(io::Cursor::new(bytes))?;
    let mut size = 0;
    for index in 0..archive.len() {
        size += measure(archive.by_index(index).map_err(damaged)?, limit - size)?;
        refuse_past(size, limit)?;
    }
    Ok(())
}
