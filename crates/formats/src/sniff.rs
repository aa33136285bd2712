//! What a format is recognised by: a file's extension and its first bytes.

use std::io::Read;
use std::path::Path;

use recording::{ErrorKind, Result, fail};

/// How many of a file's first bytes a format is recognised by.
const HEAD_BYTES: u64 = 1024;

/// Whether a path ends in one of some lower-case extensions, in any letter case.
pub(crate) fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| {
        extensions
            .iter()
            .any(|extension| own.eq_ignore_ascii_case(extension))
    })
}

/// The first bytes of a file. A folder has none.
pub(crate) fn head(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |error: std::io::Error| {
        ErrorKind::File
            .because(format!("cannot open the file: {error}"), "check the path and its permissions")
    };
    let metadata = std::fs::metadata(path).map_err(unreadable)?;
    let mut head = Vec::new();
    if metadata.is_file() {
        std::fs::File::open(path)
            .and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head))
            .map_err(unreadable)?;
    } else if !metadata.is_dir() {
        fail!(
            File,
            "a recording cannot be read from a pipe or a device";
            "save it to a file first"
        );
    }
    Ok(head)
}
