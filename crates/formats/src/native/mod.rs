//! Our own recording format: HDF5, format 1, as docs/formats.md describes it.

mod channels;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub(crate) use read::{read, read_column};
pub(crate) use write::write;

const FORMAT: &str = "msdecode-recording";
const FORMAT_VERSION: u32 = 1;
