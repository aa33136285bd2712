//! HDF5 for any format that is built on it: opening files, and checked reading and writing of
//! arrays.

mod array;
mod links;
pub(crate) mod listing;
mod locks;
mod open;
mod outside;
mod pandas;
mod records;
mod references;
mod squeezed;
mod stored;
mod strings;
mod tree;
mod voltage;
pub(crate) mod write;

pub(crate) use array::{Array, Content, Node};
pub use links::linked_files;
pub(crate) use open::open;
pub(crate) use references::Object;

use recording::{Error, ErrorKind};

/// The innermost reason that HDF5 gives, which is the most specific one.
fn reason(error: &hdf5::Error) -> String {
    let innermost = error
        .stack()
        .and_then(|stack| stack.last().map(|frame| frame.desc().to_owned()));
    let text = innermost.unwrap_or_else(|| error.to_string());
    // A failed system call comes with a dump of addresses and offsets around its message.
    text.split("error message = '")
        .nth(1)
        .and_then(|rest| rest.split('\'').next())
        .unwrap_or(&text)
        .to_owned()
}

fn damaged(what: &str, error: &hdf5::Error) -> Error {
    let reason = reason(error);
    if reason.contains("bad version number") || reason.contains("bad superblock version") {
        let (major, minor, patch) = hdf5::library_version();
        return ErrorKind::Malformed.because(
            format!("{what} needs a newer HDF5 than this {major}.{minor}.{patch} ({reason})"),
            "save it again in an older layout (in h5py, without libver='latest'), or build \
             msdecode with a newer HDF5",
        );
    }
    ErrorKind::Malformed.because(
        format!("{what} cannot be read: {reason}"),
        "the file may be damaged or still being written; copy or export it again",
    )
}
