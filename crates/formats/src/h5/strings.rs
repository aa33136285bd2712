//! Strings of fixed or variable length, in ASCII or UTF-8.

use hdf5::types::{FixedAscii, TypeDescriptor, VarLenArray, VarLenAscii, VarLenUnicode};
use hdf5::{Datatype, H5Type};
use hdf5_sys::h5t::{H5T_str_t, H5Tget_strpad};
use hdf5_sys::{h5a::H5Aread, h5d::H5Dread, h5p::H5P_DEFAULT, h5s::H5S_ALL};
use recording::{MAX_VALUES, Result, fail};

use super::{Array, Content};

const MAX_STRINGS: usize = 10_000_000;

impl Array {
    /// A list of strings.
    pub fn strings(&self) -> Result<Vec<String>> {
        self.expect_list()?;
        self.check_limit(self.len(), MAX_STRINGS, "strings")?;
        // An empty Python list is stored as floats.
        if self.len() == 0 {
            return Ok(Vec::new());
        }
        if self.content != Content::Text {
            fail!(
                Malformed,
                "{} does not hold text", self.label;
                "store it as strings, of fixed or variable length"
            );
        }
        let datatype = self
            .container
            .dtype()
            .map_err(|error| self.unreadable(&error))?;
        // A string that was never written is a null pointer.
        match datatype
            .to_descriptor()
            .map_err(|error| self.unreadable(&error))?
        {
            TypeDescriptor::VarLenAscii => {
                self.variable(
                    |text: &VarLenAscii| {
                        if text.as_ptr().is_null() { &[] } else { text.as_bytes() }
                    },
                )
            }
            TypeDescriptor::VarLenUnicode => {
                self.variable(
                    |text: &VarLenUnicode| {
                        if text.as_ptr().is_null() { &[] } else { text.as_bytes() }
                    },
                )
            }
            _ => self.fixed(&datatype),
        }
    }

    /// Strings that are each a sequence of single letters, as MATLAB stores the names of fields.
    pub fn spelled(&self) -> Result<Vec<String>> {
        self.check_limit(self.len(), MAX_STRINGS, "strings")?;
        let words = self
            .container
            .read_raw::<VarLenArray<FixedAscii<1>>>()
            .map_err(|error| self.unreadable(&error))?;
        let mut strings = Vec::new();
        for word in words.iter().filter(|word| !word.is_empty()) {
            let bytes: Vec<u8> = word
                .iter()
                .flat_map(FixedAscii::as_bytes)
                .copied()
                .collect();
            strings.push(self.decode(&bytes)?);
        }
        Ok(strings)
    }

    fn variable<T: H5Type>(&self, bytes: fn(&T) -> &[u8]) -> Result<Vec<String>> {
        let stored = self
            .container
            .read_raw::<T>()
            .map_err(|error| self.unreadable(&error))?;
        stored.iter().map(|text| self.decode(bytes(text))).collect()
    }

    /// The `hdf5` crate needs a string's width at compile time, so these are read through the C
    /// library.
    fn fixed(&self, datatype: &Datatype) -> Result<Vec<String>> {
        let width = datatype.size().max(1);
        let mut bytes: Vec<u8> =
            self.allocate(self.len().saturating_mul(width), MAX_VALUES, "bytes of text")?;
        let id = self.container.id();
        let buffer = bytes.as_mut_ptr().cast();
        // SAFETY: the array is read in its own fixed-width type, and `bytes` has that width for
        // each element. The identifiers are alive, and `sync` holds the library's lock.
        let padding = hdf5::sync::sync(|| unsafe {
            let status = match self.dataset {
                Some(_) => H5Dread(id, datatype.id(), H5S_ALL, H5S_ALL, H5P_DEFAULT, buffer),
                None => H5Aread(id, datatype.id(), buffer),
            };
            hdf5::h5check(status).map(|_| H5Tget_strpad(datatype.id()))
        });
        let spaces =
            padding.map_err(|error| self.unreadable(&error))? == H5T_str_t::H5T_STR_SPACEPAD;
        let unpadded = bytes
            .chunks_exact(width)
            .map(|text| text.split(|&byte| byte == 0).next().unwrap_or(text));
        unpadded
            .map(|text| self.decode(if spaces { text.trim_ascii_end() } else { text }))
            .collect()
    }

    pub(super) fn decode(&self, bytes: &[u8]) -> Result<String> {
        match std::str::from_utf8(bytes) {
            Ok(text) => Ok(text.to_owned()),
            Err(_) => {
                fail!(
                    Malformed,
                    "{} holds \"{}\", which is not UTF-8", self.label, bytes.escape_ascii();
                    "store text as ASCII or UTF-8"
                )
            }
        }
    }
}
