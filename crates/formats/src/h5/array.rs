//! Groups, datasets and attributes, whose type, shape and size are checked before anything is
//! allocated.

use hdf5::{Container, Dataset, Group};
use hdf5_sys::h5t::{H5T_class_t, H5Tget_class};
use ndarray::Array2;
use recording::{Error, ErrorKind, MAX_VALUES, Result, fail};

use super::damaged;
use super::outside::{expect_sources, unopened};

/// A group, with its path for messages.
#[derive(Clone)]
pub(crate) struct Node {
    pub(super) group: Group,
    /// Empty for the root, and otherwise ending in a slash.
    pub(super) prefix: String,
}

impl Node {
    pub(super) fn root(group: Group) -> Self {
        Self { group, prefix: String::new() }
    }

    pub fn name(&self) -> &str {
        self.prefix.strip_suffix('/').unwrap_or("the file")
    }

    pub fn members(&self) -> Result<Vec<String>> {
        self.group
            .member_names()
            .map_err(|error| damaged(self.name(), &error))
    }

    fn has(&self, name: &str) -> Result<bool> {
        // Unlike `link_exists`, a listing tells a damaged group from one that lacks the member.
        Ok(self.members()?.iter().any(|member| member == name))
    }

    pub fn is_group(&self, name: &str) -> bool {
        self.group.group(name).is_ok()
    }

    pub fn group(&self, name: &str) -> Result<Option<Node>> {
        let path = format!("{}{name}", self.prefix);
        match self.group.group(name) {
            Ok(group) => Ok(Some(Node { group, prefix: path + "/" })),
            Err(_) if !self.has(name)? => Ok(None),
            Err(_) if self.group.dataset(name).is_ok() => {
                fail!(
                    Malformed,
                    "{path} is a dataset, but must be a group";
                    "docs/formats.md lists the datasets inside it"
                )
            }
            Err(error) => Err(unopened(&self.group, name, &path, &error)),
        }
    }

    pub fn dataset(&self, name: &str) -> Result<Option<Array>> {
        let path = format!("{}{name}", self.prefix);
        match self.group.dataset(name) {
            Ok(dataset) => {
                expect_sources(&dataset, &path)?;
                Array::new((*dataset).clone(), Some(dataset), path).map(Some)
            }
            Err(_) if !self.has(name)? => Ok(None),
            Err(_) if self.is_group(name) => {
                fail!(
                    Malformed,
                    "{path} is a group, but must be a dataset";
                    "store it as one array"
                )
            }
            Err(error) => Err(unopened(&self.group, name, &path, &error)),
        }
    }

    pub fn required(&self, name: &str) -> Result<Array> {
        match self.dataset(name)? {
            Some(array) => Ok(array),
            None => fail!(
                Missing,
                "{} has no dataset `{name}`", self.name();
                "add it; the group now holds: {}", recording::list(self.members()?)
            ),
        }
    }

    pub fn attribute(&self, name: &str) -> Result<Option<Array>> {
        let label = format!("the attribute {}{name}", self.prefix);
        let names = self
            .group
            .attr_names()
            .map_err(|error| damaged(&label, &error))?;
        if !names.iter().any(|other| other == name) {
            return Ok(None);
        }
        let attribute = self
            .group
            .attr(name)
            .map_err(|error| damaged(&label, &error))?;
        Array::new((*attribute).clone(), None, label).map(Some)
    }

    /// An attribute that is one number.
    pub fn number(&self, name: &str) -> Result<Option<f64>> {
        self.attribute(name)?
            .map(|array| array.only(array.numbers()?))
            .transpose()
    }

    /// An attribute that is one string.
    pub fn text(&self, name: &str) -> Result<Option<String>> {
        self.attribute(name)?
            .map(|array| array.only(array.strings()?))
            .transpose()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Content {
    Numbers,
    Text,
    Other,
}

/// A dataset or an attribute that has not been read yet.
#[derive(Clone)]
pub(crate) struct Array {
    pub(super) container: Container,
    pub(super) dataset: Option<Dataset>,
    /// What messages call it.
    pub label: String,
    pub shape: Vec<usize>,
    pub content: Content,
}

impl Array {
    pub(super) fn new(
        container: Container,
        dataset: Option<Dataset>,
        label: String,
    ) -> Result<Self> {
        let space = container.space().map_err(|error| damaged(&label, &error))?;
        let datatype = container.dtype().map_err(|error| damaged(&label, &error))?;
        // SAFETY: `datatype` keeps its identifier alive, and `sync` holds the library's lock.
        let content = match hdf5::sync::sync(|| unsafe { H5Tget_class(datatype.id()) }) {
            H5T_class_t::H5T_INTEGER | H5T_class_t::H5T_FLOAT | H5T_class_t::H5T_ENUM => {
                Content::Numbers
            }
            H5T_class_t::H5T_STRING => Content::Text,
            _ => Content::Other,
        };
        let shape = if space.is_null() { vec![0] } else { space.shape() };
        Ok(Self { container, dataset, label, shape, content })
    }

    pub fn len(&self) -> usize {
        self.shape
            .iter()
            .fold(1, |product, &length| product.saturating_mul(length))
    }

    /// Rows and columns. A list is one column.
    pub fn dimensions(&self) -> Result<(usize, usize)> {
        match self.shape[..] {
            [rows] => Ok((rows, 1)),
            [rows, columns] => Ok((rows, columns)),
            _ => {
                fail!(
                    Malformed,
                    "{} has the shape {:?}", self.label, self.shape;
                    "it must be [time, column]"
                )
            }
        }
    }

    /// A list of numbers of any stored type. A single row or column, as MATLAB writes them, is a
    /// list too.
    pub fn numbers(&self) -> Result<Vec<f64>> {
        self.expect_list()?;
        self.values()
    }

    /// A list of whole numbers, which may be stored as floats.
    pub fn integers<T: TryFrom<i64>>(&self) -> Result<Vec<T>> {
        const EXACT_BELOW: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
        let convert = |value: f64| match T::try_from(value as i64) {
            Ok(integer) if value.fract() == 0.0 && value.abs() < EXACT_BELOW => Ok(integer),
            _ => {
                fail!(
                    Malformed,
                    "{} holds {value}", self.label;
                    "it must hold whole numbers, counted from 0"
                )
            }
        };
        self.numbers()?.into_iter().map(convert).collect()
    }

    pub fn matrix(&self) -> Result<Array2<f64>> {
        Array2::from_shape_vec(self.dimensions()?, self.values()?)
            .map_err(|error| self.unreadable(&error.into()))
    }

    pub(super) fn values(&self) -> Result<Vec<f64>> {
        self.expect_numbers()?;
        let mut values = self.allocate(self.len(), MAX_VALUES, "values")?;
        if !values.is_empty() {
            self.container
                .read_into_raw(&mut values)
                .map_err(|error| self.unreadable(&error))?;
        }
        Ok(values)
    }

    pub(super) fn only<T>(&self, values: Vec<T>) -> Result<T> {
        match <[T; 1]>::try_from(values) {
            Ok([value]) => Ok(value),
            Err(values) => {
                fail!(
                    Malformed,
                    "{} has {} values", self.label, values.len();
                    "it must be one value"
                )
            }
        }
    }

    pub(super) fn expect_numbers(&self) -> Result<()> {
        if self.content != Content::Numbers {
            fail!(
                Malformed,
                "{} does not hold numbers", self.label;
                "store it as integers or floats"
            );
        }
        Ok(())
    }

    pub(super) fn expect_list(&self) -> Result<()> {
        if self.shape.iter().filter(|&&length| length > 1).count() > 1 {
            fail!(
                Malformed,
                "{} has the shape {:?}", self.label, self.shape;
                "it must have one dimension"
            );
        }
        Ok(())
    }

    pub fn check_limit(&self, count: usize, limit: usize, things: &str) -> Result<()> {
        if count > limit {
            fail!(
                TooLarge,
                "{} has {count} {things}, and the limit is {limit}", self.label;
                "check that its shape, {:?}, is as meant, or split the recording", self.shape
            );
        }
        Ok(())
    }

    pub(super) fn allocate<T: Clone + Default>(
        &self,
        count: usize,
        limit: usize,
        things: &str,
    ) -> Result<Vec<T>> {
        self.check_limit(count, limit, things)?;
        let mut values = Vec::new();
        if values.try_reserve_exact(count).is_err() {
            fail!(
                TooLarge,
                "{} has {count} {things}, which do not fit in memory", self.label;
                "split the recording, or use a machine with more memory"
            );
        }
        values.resize(count, T::default());
        Ok(values)
    }

    /// Why a read failed: for want of a compression filter, or else as HDF5 says.
    pub(super) fn unreadable(&self, error: &hdf5::Error) -> Error {
        let Some(filter) = self.dataset.as_ref().and_then(missing_filter) else {
            return damaged(&self.label, error);
        };
        let name = match filter {
            1 => "gzip",
            4 => "szip",
            307 => "bzip2",
            32001 => "Blosc",
            32004 => "LZ4",
            32008 => "bitshuffle",
            32013 => "ZFP",
            32015 => "Zstandard",
            32026 => "Blosc2",
            _ => "an unknown method",
        };
        ErrorKind::File.because(
            format!(
                "{} is compressed with {name} (HDF5 filter {filter}), which is not installed",
                self.label
            ),
            "set HDF5_PLUGIN_PATH to a folder with that filter, or save the file with gzip or LZF \
             compression",
        )
    }
}

/// The number of the first filter of a dataset that this HDF5 library lacks.
fn missing_filter(dataset: &Dataset) -> Option<i32> {
    use hdf5_sys::{h5d::H5Dget_create_plist, h5p, h5z::H5Zfilter_avail};
    use std::ptr::null_mut;
    // SAFETY: `dataset` keeps its identifier alive, `sync` holds the library's lock, and HDF5 skips
    // null outputs.
    hdf5::sync::sync(|| unsafe {
        let list = H5Dget_create_plist(dataset.id());
        let filter = |index: i32| {
            h5p::H5Pget_filter2(
                list,
                index as u32,
                null_mut(),
                null_mut(),
                null_mut(),
                0,
                null_mut(),
                null_mut(),
            )
        };
        let missing = (0..h5p::H5Pget_nfilters(list))
            .map(filter)
            .find(|&id| id > 0 && H5Zfilter_avail(id) <= 0);
        h5p::H5Pclose(list);
        missing
    })
}
