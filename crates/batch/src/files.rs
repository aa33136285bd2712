//! Small jobs on files: reading, checksums, and the names of companions.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use sha2::{Digest, Sha256};

use crate::failure::InFile;

/// The SHA-256 of files, each of which is read only once.
#[derive(Default)]
pub struct Checksums(RefCell<HashMap<PathBuf, Option<String>>>);

impl Checksums {
    /// In hexadecimal; `None` for what cannot be read a second time, such as a named pipe.
    pub fn of(&self, path: &Path) -> Option<String> {
        let mut known = self.0.borrow_mut();
        known
            .entry(path.to_owned())
            .or_insert_with(|| checksum(path))
            .clone()
    }

    /// Forgets them all, as the files may have changed.
    pub fn clear(&self) {
        self.0.borrow_mut().clear();
    }
}

fn checksum(path: &Path) -> Option<String> {
    if path == "-" {
        let piped = formats::standard_input()
            .ok()
            .filter(|bytes| !bytes.is_empty())?;
        return Some(format!("{:x}", Sha256::digest(piped)));
    }
    let file = path.is_file().then(|| File::open(path))?.ok()?;
    let mut hasher = Sha256::new();
    io::copy(&mut io::BufReader::with_capacity(1 << 18, file), &mut hasher).ok()?;
    Some(format!("{:x}", hasher.finalize()))
}

/// The text of a file. An error names the file.
pub fn read_text(path: &Path) -> Result<String> {
    let bytes =
        fs::read(path).map_err(|error| anyhow!("cannot read it: {error}\n  help: check the path"));
    formats::decode_text(&bytes.in_file(path)?).in_file(path)
}

/// So many bytes of a file, from an offset.
pub fn read_span(mut file: &File, offset: u64, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(length.min(1 << 20) as usize);
    file.seek(SeekFrom::Start(offset))?;
    file.take(length).read_to_end(&mut bytes)?;
    if bytes.len() as u64 == length {
        Ok(bytes)
    } else {
        Err(io::ErrorKind::UnexpectedEof.into())
    }
}

/// A path with a suffix after its whole name.
pub fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}
