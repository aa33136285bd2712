//! Writes HDF5 whose bytes depend on its contents alone: no object carries a time.

use std::path::Path;

use hdf5::types::{TypeDescriptor, VarLenUnicode};
use hdf5::{File, Group, H5Type};
use ndarray::{ArrayView, ArrayView1, Dimension};
use recording::{Error, ErrorKind, Result, fail};

/// Arrays with fewer values than this are not compressed.
const COMPRESS_FROM: usize = 4096;
const CHUNK_VALUES: usize = 1 << 16;

pub(crate) fn failed(error: hdf5::Error) -> Error {
    ErrorKind::File.because(
        format!("cannot write the file: {}", super::reason(&error)),
        "check that its folder exists, may be written to, and has room",
    )
}

/// Creates or replaces a file, and lets `fill` write its contents.
pub(crate) fn file(path: &Path, fill: impl FnOnce(&Group) -> Result<()>) -> Result<()> {
    let mut options = File::with_options();
    options
        .with_fapl(super::locks::without_locks)
        .with_fcpl(|create| create.obj_track_times(false));
    let file = options.create(path).map_err(failed)?;
    fill(&file)?;
    file.flush().map_err(failed)?;
    file.close().map_err(failed)
}

pub(crate) fn group(parent: &Group, name: &str) -> Result<Group> {
    parent
        .create_group_builder()
        .obj_track_times(false)
        .create(name)
        .map_err(failed)
}

pub(crate) fn attribute<T: H5Type>(group: &Group, name: &str, value: T) -> Result<()> {
    group
        .new_attr::<T>()
        .create(name)
        .and_then(|attribute| attribute.write_scalar(&value))
        .map_err(failed)
}

pub(crate) fn text(text: &str) -> Result<VarLenUnicode> {
    match text.parse() {
        Ok(stored) => Ok(stored),
        Err(_) => {
            fail!(
                Malformed,
                "{text:?} holds a zero byte, which HDF5 cannot store";
                "remove that character"
            )
        }
    }
}

pub(crate) fn strings(group: &Group, name: &str, values: &[String]) -> Result<()> {
    let stored = values
        .iter()
        .map(|value| text(value))
        .collect::<Result<Vec<_>>>()?;
    group
        .new_dataset_builder()
        .with_data(&stored)
        .create(name)
        .map(drop)
        .map_err(failed)
}

pub(crate) fn list<T: H5Type + Copy>(group: &Group, name: &str, values: &[T]) -> Result<()> {
    array(
        group,
        name,
        ArrayView1::from(values),
        !matches!(T::type_descriptor(), TypeDescriptor::Float(_)),
    )
}

/// Writes floats in 32 bits if that loses nothing. Only whole numbers, such as counts, are
/// compressed: on measured values that takes long and gains little.
pub(crate) fn floats<D: Dimension>(
    group: &Group,
    name: &str,
    values: ArrayView<f64, D>,
) -> Result<()> {
    let whole = values
        .iter()
        .all(|value| value.is_nan() || value.fract() == 0.0);
    if values
        .iter()
        .all(|&value| value.is_nan() || f64::from(value as f32) == value)
    {
        array(group, name, values.mapv(|value| value as f32).view(), whole)
    } else {
        array(group, name, values, whole)
    }
}

fn array<T: H5Type + Copy, D: Dimension>(
    group: &Group,
    name: &str,
    values: ArrayView<T, D>,
    compress: bool,
) -> Result<()> {
    let mut builder = group.new_dataset_builder();
    if compress && values.len() >= COMPRESS_FROM {
        let mut chunk = values.shape().to_vec();
        chunk[0] = (CHUNK_VALUES / (values.len() / chunk[0])).clamp(1, chunk[0]);
        builder = builder.chunk(chunk).shuffle().deflate(1);
    }
    let values = values.as_standard_layout();
    let dataset = builder
        .with_data(values.view())
        .create(name)
        .map_err(failed)?;
    // Closing would also write the cached chunks, but could not report a full disk.
    dataset.file().and_then(|file| file.flush()).map_err(failed)
}
