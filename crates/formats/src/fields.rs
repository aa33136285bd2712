//! Little-endian fields of a record whose size has been checked, at the offsets of its
//! specification.

use recording::{Error, ErrorKind};

pub(crate) const COPY_AGAIN: &str = "the file is damaged or was not copied whole; copy it again";

pub(crate) fn unreadable(error: std::io::Error) -> Error {
    let cause = format!("cannot read the file: {error}");
    ErrorKind::File.because(cause, "check that it is still there, and readable")
}

pub(crate) fn u16_at(record: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([record[at], record[at + 1]])
}

pub(crate) fn i32_at(record: &[u8], at: usize) -> i32 {
    i32::from_le_bytes(std::array::from_fn(|byte| record[at + byte]))
}

pub(crate) fn u64_at(record: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(std::array::from_fn(|byte| record[at + byte]))
}

/// Latin-1 text, up to its first zero.
pub(crate) fn text(field: &[u8]) -> String {
    let bytes = field.iter().take_while(|&&byte| byte != 0);
    let text: String = bytes.map(|&byte| char::from(byte)).collect();
    text.trim().to_owned()
}

/// Spreads 16-bit samples down the first column of a block that is `width` wide.
pub(crate) fn fill_column(bytes: &[u8], block: &mut [f32], width: usize) {
    for (out, sample) in block.iter_mut().step_by(width).zip(bytes.as_chunks().0) {
        *out = i16::from_le_bytes(*sample).into();
    }
}
