//! Opens an HDF5 file without locking it, and says why if that fails.

use std::io::Read;
use std::path::Path;

use hdf5::{File, OpenMode};
use recording::{Error, ErrorKind, Result, fail};

use super::{Node, damaged, reason};

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";

/// No whole HDF5 file is shorter than this.
const HEAD_BYTES: usize = 128;

/// Room for a row of compressed chunks, so that reading block by block inflates each chunk once.
const CHUNK_CACHE_BYTES: usize = 32 << 20;

/// The root group of a file. The file stays open as long as anything from it is held.
pub(crate) fn open(path: &Path) -> Result<Node> {
    let head = head(path)?;
    let mut options = File::with_options();
    // Locks would refuse a file that another process has open, and many cluster file systems have none.
    options.with_fapl(|access| access.file_locking(false).chunk_cache(10_007, CHUNK_CACHE_BYTES, 0.75));
    let file = options
        .open(path)
        .or_else(|error| options.open_as(path, OpenMode::ReadSWMR).map_err(|_| explain(&error, &head)))?;
    Ok(Node::root(file.group("/").map_err(|error| damaged("the root group", &error))?))
}

/// The first bytes. The operating system's reasons for not getting them are clearer than HDF5's.
fn head(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |error: std::io::Error| {
        ErrorKind::File.because(format!("cannot open the file: {error}"), "check the path and its permissions")
    };
    let metadata = std::fs::metadata(path).map_err(unreadable)?;
    if metadata.is_dir() {
        fail!(File, "this is a folder, not a file"; "name a recording inside it");
    }
    if !metadata.is_file() {
        fail!(File, "HDF5 cannot be read from a pipe or a device"; "save the recording to a file first");
    }
    if path.to_str().is_none() {
        fail!(File, "the path is not valid UTF-8"; "rename the file, or link to it under another name");
    }
    let mut head = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(HEAD_BYTES as u64).read_to_end(&mut head))
        .map_err(unreadable)?;
    if head.is_empty() {
        fail!(Malformed, "the file is empty"; "copy or export it again");
    }
    Ok(head)
}

fn explain(error: &hdf5::Error, head: &[u8]) -> Error {
    let reason = reason(error);
    let unsigned = reason.contains("signature not found");
    let ends_early = reason.contains("truncated") || reason.contains("addr overflow");
    let is_stub = head.len() < HEAD_BYTES && head.iter().zip(SIGNATURE).all(|(byte, expected)| byte == expected);
    if ends_early || is_stub {
        ErrorKind::Malformed.because("the file is cut short", "copy it again, or wait until it has been written")
    } else if unsigned {
        ErrorKind::Malformed
            .because("this is not an HDF5 file", "a recording is an HDF5 file with the layout of docs/formats.md")
    } else if reason.contains("already open for write") {
        ErrorKind::File.because(
            "the file is marked as being written",
            "close it in the program that writes it; if that program has crashed, run `h5clear -s` on the file",
        )
    } else {
        damaged("the file", error)
    }
}
