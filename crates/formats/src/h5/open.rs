//! Opens an HDF5 file without locking it, and says why if that fails.

use std::ffi::CString;
use std::io::Read;
use std::path::Path;

use hdf5::{File, FileBuilder, OpenMode};
use hdf5_sys::{h5f, h5p};
use recording::{Error, ErrorKind, Feedback, Result, fail};

use super::{Node, damaged, reason};

pub(super) const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";

/// No whole HDF5 file is shorter than this.
const HEAD_BYTES: usize = 128;

/// Room for a row of compressed chunks, so that reading block by block inflates each chunk once.
const CHUNK_CACHE_BYTES: usize = 32 << 20;

/// The root group of a file. The file stays open as long as anything from it is held.
pub(crate) fn open(path: &Path, feedback: &Feedback) -> Result<Node> {
    open_with_cache(path, CHUNK_CACHE_BYTES, feedback)
}

/// The same for another program's file. NWB writers cut a probe's channels into several chunks of
/// 10 MB each.
pub(super) fn open_foreign(path: &Path, feedback: &Feedback) -> Result<Node> {
    open_with_cache(path, 8 * CHUNK_CACHE_BYTES, feedback)
}

fn open_with_cache(path: &Path, cache_bytes: usize, feedback: &Feedback) -> Result<Node> {
    let head = head(path)?;
    let mut options = File::with_options();

    options.with_fapl(|access| {
        super::locks::without_locks(access).chunk_cache(10_007, cache_bytes, 0.75)
    });
    let file = options.open(path).or_else(|error| {
        let shared = options.open_as(path, OpenMode::ReadSWMR);
        shared
            .or_else(|_| open_unfinished(&mut options, path, feedback))
            .map_err(|_| explain(&error, &head))
    })?;
    Ok(Node::root(
        file.group("/")
            .map_err(|error| damaged("the root group", &error))?,
    ))
}

/// Newer HDF5 layouts carry a mark while a writer has them open. This ignores the mark, and leaves
/// it in the file.
fn open_unfinished(
    options: &mut FileBuilder,
    path: &Path,
    feedback: &Feedback,
) -> hdf5::Result<File> {
    let access = options.fapl().finish()?;
    let name =
        CString::new(path.as_os_str().as_encoded_bytes()).map_err(|error| error.to_string())?;
    // The property is a C boolean, whose width differs between builds; every byte of this one is
    // true.
    let mut yes = [1_u8; 8];
    // SAFETY: the strings, `yes` and `access` outlive the calls, `sync` holds the library's lock,
    // and the new identifier has no other owner.
    let file = hdf5::sync::sync(|| unsafe {
        hdf5::h5check(h5p::H5Pset(
            access.id(),
            c"clear_status_flags".as_ptr(),
            yes.as_mut_ptr().cast(),
        ))?;
        hdf5::from_id(hdf5::h5check(h5f::H5Fopen(name.as_ptr(), h5f::H5F_ACC_RDONLY, access.id()))?)
    })?;
    feedback.note(
        "the recording is open for writing, or its writer never closed it; it may be incomplete",
    );
    Ok(file)
}

/// The first bytes. The operating system's reasons for not getting them are clearer than HDF5's.
fn head(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |error: std::io::Error| {
        ErrorKind::File
            .because(format!("cannot open the file: {error}"), "check the path and its permissions")
    };
    let metadata = std::fs::metadata(path).map_err(unreadable)?;
    if metadata.is_dir() {
        fail!(File, "this is a folder, not a file"; "name a recording inside it");
    }
    if !metadata.is_file() {
        fail!(
            File,
            "HDF5 cannot be read from a pipe or a device";
            "save the recording to a file first"
        );
    }
    if path.to_str().is_none() {
        fail!(
            File,
            "the path is not valid UTF-8";
            "rename the file, or link to it under another name"
        );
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
    let is_stub = head.len() < HEAD_BYTES
        && head
            .iter()
            .zip(SIGNATURE)
            .all(|(byte, expected)| byte == expected);
    if ends_early || is_stub {
        ErrorKind::Malformed
            .because("the file is cut short", "copy it again, or wait until it has been written")
    } else if unsigned {
        ErrorKind::Malformed.because(
            "this is not an HDF5 file",
            "a recording is an HDF5 file with the layout of docs/formats.md",
        )
    } else if reason.contains("already open for write") {
        ErrorKind::File.because(
            "the file is marked as being written",
            "close it in the program that writes it; if that program has crashed, run `h5clear \
             -s` on the file",
        )
    } else {
        damaged("the file", error)
    }
}
