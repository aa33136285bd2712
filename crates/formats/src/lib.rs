//! Every reader and writer of recordings, one module a format. Errors leave naming the file to the
//! caller.

mod blackrock;
mod delimited;
mod h5;
pub mod import;
mod matlab;
mod native;
mod npy;
mod number;
mod nwb;
mod packed;
mod phy;
mod rig;
pub mod source;
mod text;

use std::path::Path;

use recording::{Feedback, Recording, Result};

pub use delimited::unguarded;
pub use text::decode_text;

/// Reads and validates a recording. Its voltage is read on demand, and keeps the file open.
pub fn read(path: &Path, feedback: &Feedback) -> Result<Recording> {
    native::read(&h5::open(path, feedback)?, feedback)?.validated(feedback)
}

/// Writes a recording as HDF5, format 1. The same recording gives the same bytes.
///
/// A failure leaves a partial file, so write beside the destination and then rename.
pub fn write(path: &Path, recording: &Recording) -> Result<()> {
    native::write(path, recording)
}
