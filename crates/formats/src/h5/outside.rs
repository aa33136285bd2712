//! The names of other files in links and datasets, and where HDF5 looks for those files.

use std::collections::BTreeSet;
use std::ffi::CString;
use std::path::{Path, PathBuf};

use hdf5::{Dataset, Group};
use hdf5_sys::{h5l::H5Lget_val, h5p};
use recording::{Error, ErrorKind, Result};

use super::damaged;

/// The format gives the length of a link's value in 16 bits.
const MAX_NAME_BYTES: usize = 1 << 16;

/// The variables that name further folders in which HDF5 looks for a file.
const PREFIXES: [&str; 3] = ["HDF5_EXT_PREFIX", "HDF5_VDS_PREFIX", "HDF5_EXTFILE_PREFIX"];

/// The files that a name in `holder` may stand for. In a virtual dataset, `%b` counts from 0.
pub(super) fn places(holder: &Path, name: &str) -> Vec<PathBuf> {
    let mut found = existing(holder, name);
    if !name.contains('%') {
        return found;
    }
    for block in 0_usize.. {
        let parts = name
            .split("%%")
            .map(|part| part.replace("%b", &block.to_string()));
        let numbered = parts.collect::<Vec<_>>().join("%");
        let files = existing(holder, &numbered);
        if files.is_empty() || files.iter().all(|file| found.contains(file)) {
            break;
        }
        found.extend(files);
    }
    found
}

fn existing(holder: &Path, name: &str) -> Vec<PathBuf> {
    let beside = holder.parent().unwrap_or(Path::new(""));
    let mut folders = vec![beside.to_owned(), PathBuf::new()];
    if let Ok(real) = holder.canonicalize() {
        folders.extend(real.parent().map(Path::to_owned));
    }
    for prefixes in PREFIXES
        .iter()
        .filter_map(|variable| std::env::var(variable).ok())
    {
        let origin = Path::new(".").join(beside);
        let prefixes = prefixes.replace("${ORIGIN}", &origin.to_string_lossy());
        folders.extend(std::env::split_paths(&prefixes));
    }
    let name = Path::new(name);
    let mut files: Vec<PathBuf> = folders.iter().map(|folder| folder.join(name)).collect();
    // An absolute path that leads nowhere is tried again by its last part.
    if let Some(last) = name
        .file_name()
        .filter(|_| name.is_absolute() && !name.exists())
    {
        files.extend(folders.iter().map(|folder| folder.join(last)));
    }
    files.retain(|file| file.is_file());
    files
}

/// The names of the other files that hold a dataset's values.
pub(super) fn sources(dataset: &Dataset) -> BTreeSet<String> {
    let Ok(list) = dataset.dcpl() else { return BTreeSet::new() };
    let mut names: BTreeSet<String> = list.external().into_iter().map(|file| file.name).collect();
    if list.layout() != hdf5::dataset::Layout::Virtual {
        return names;
    }
    let mut count = 0;
    // SAFETY: `list` and `count` are alive, and `sync` holds the library's lock.
    hdf5::sync::sync(|| unsafe { h5p::H5Pget_virtual_count(list.id(), &raw mut count) });
    for index in 0..count {
        let mut name = vec![0_u8; MAX_NAME_BYTES];
        // SAFETY: as above, and HDF5 is told the length of `name`.
        hdf5::sync::sync(|| unsafe {
            h5p::H5Pget_virtual_filename(list.id(), index, name.as_mut_ptr().cast(), name.len())
        });
        names.insert(up_to_nul(&name));
    }
    // A dot is the dataset's own file.
    names.remove(".");
    names
}

fn up_to_nul(bytes: &[u8]) -> String {
    let text = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    String::from_utf8_lossy(text).into_owned()
}

/// Refuses a dataset whose values are in a missing file: HDF5 would give zeros for a virtual one.
pub(super) fn expect_sources(dataset: &Dataset, label: &str) -> Result<()> {
    for name in sources(dataset) {
        if !name.contains("%b") && places(Path::new(&dataset.filename()), &name).is_empty() {
            return Err(missing(label, &name));
        }
    }
    Ok(())
}

fn missing(label: &str, file: &str) -> Error {
    ErrorKind::File.because(
        format!("{label} cannot be read: it links to the file {file}, which is missing"),
        format!("put {file} in the folder of the file that links to it"),
    )
}

/// The file that a member names, if it is an external link.
pub(super) fn linked_name(group: &Group, member: &str) -> Option<String> {
    let name = CString::new(member).ok()?;
    let mut value = vec![0_u8; MAX_NAME_BYTES];
    let buffer = value.as_mut_ptr().cast();
    // SAFETY: the group and `name` are alive, `sync` holds the library's lock, and HDF5 is told
    // the length of `value`.
    let status = hdf5::sync::sync(|| unsafe {
        H5Lget_val(group.id(), name.as_ptr(), buffer, value.len(), h5p::H5P_DEFAULT)
    });
    // A soft link's value is a path. An external link's begins with a version and flags of 0.
    (status >= 0 && value[0] == 0).then(|| up_to_nul(&value[1..]))
}

/// Why a member could not be opened.
pub(super) fn unopened(group: &Group, member: &str, label: &str, error: &hdf5::Error) -> Error {
    match linked_name(group, member) {
        Some(file) if existing(Path::new(&group.filename()), &file).is_empty() => {
            missing(label, &file)
        }
        Some(file) => damaged(&format!("{label}, a link into {file},"), error),
        None => damaged(label, error),
    }
}
