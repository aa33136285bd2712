//! Datasets of records as tables, with fields of numbers, booleans, text and lists of numbers.

use std::ffi::{CStr, c_char};

use hdf5::types::{CompoundField, CompoundType, TypeDescriptor};
use hdf5::{Datatype, H5Type};
use hdf5_sys::{h5::H5free_memory, h5d::H5Dread, h5p::H5P_DEFAULT, h5s::H5S_ALL};
use recording::{Column, Feedback, MAX_VALUES, Result};

use super::Array;

/// A longer list in a record is a signal or an image, not some columns.
const MAX_COLUMNS: usize = 100_000;

/// A field of a record.
pub(super) struct Field {
    pub name: String,
    kind: TypeDescriptor,
    /// The columns that it gives: none if its type is not read, and several for a list.
    pub columns: Vec<String>,
}

impl Field {
    fn new(field: CompoundField) -> Self {
        use TypeDescriptor::{FixedArray, FixedAscii, FixedUnicode, VarLenAscii, VarLenUnicode};
        let name = field.name;
        let columns = match &field.ty {
            FixedArray(inner, length) if is_numeric(inner) && *length <= MAX_COLUMNS => {
                (1..=*length).map(|at| format!("{name}_{at}")).collect()
            }
            FixedAscii(_) | FixedUnicode(_) | VarLenAscii | VarLenUnicode => vec![name.clone()],
            kind if is_numeric(kind) => vec![name.clone()],
            _ => Vec::new(),
        };
        Self { name, kind: field.ty, columns }
    }
}

fn is_numeric(kind: &TypeDescriptor) -> bool {
    use TypeDescriptor::{Boolean, Enum, Float, Integer, Unsigned};
    matches!(kind, Integer(_) | Unsigned(_) | Float(_) | Boolean | Enum(_))
}

impl Array {
    /// None unless the elements are records.
    pub(super) fn fields(&self) -> Vec<Field> {
        match self.descriptor() {
            Some(TypeDescriptor::Compound(record)) => {
                record.fields.into_iter().map(Field::new).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Whether the elements are records with a field of this name.
    pub fn has_field(&self, name: &str) -> bool {
        self.fields().iter().any(|field| field.name == name)
    }

    /// A field that is one number, of every record.
    pub fn field(&self, name: &str) -> Result<Vec<f64>> {
        self.read_field(name, f64::type_descriptor())
    }

    /// The columns of these fields.
    pub(super) fn table(
        &self,
        fields: &[Field],
        feedback: &Feedback,
    ) -> Result<Vec<(String, Column)>> {
        let mut table = Vec::new();
        for field in fields {
            if field.columns.is_empty() {
                let name = format!("{}/{}", self.label, field.name);
                feedback
                    .note_names("fields that are neither numbers nor text are left out", [name]);
                continue;
            }
            table.extend(field.columns.iter().cloned().zip(self.columns(field)?));
        }
        Ok(table)
    }

    fn columns(&self, field: &Field) -> Result<Vec<Column>> {
        Ok(match field.kind {
            TypeDescriptor::FixedArray(_, length) => {
                let kind = TypeDescriptor::FixedArray(Box::new(f64::type_descriptor()), length);
                let all: Vec<f64> = self.read_field(&field.name, kind)?;
                let column = |at| all.iter().skip(at).step_by(length).copied().collect();
                (0..length).map(column).map(Column::Numbers).collect()
            }
            TypeDescriptor::FixedAscii(width) | TypeDescriptor::FixedUnicode(width) => {
                let bytes: Vec<u8> = self.read_field(&field.name, field.kind.clone())?;
                let mut cells = Vec::new();
                for padded in bytes.chunks_exact(width.max(1)) {
                    cells.push(
                        self.decode(padded.split(|&byte| byte == 0).next().unwrap_or(padded))?,
                    );
                }
                vec![Column::Text(cells)]
            }
            TypeDescriptor::VarLenAscii | TypeDescriptor::VarLenUnicode => {
                vec![Column::Text(self.variable_text(field)?)]
            }
            _ => vec![Column::Numbers(self.field(&field.name)?)],
        })
    }

    fn variable_text(&self, field: &Field) -> Result<Vec<String>> {
        let addresses: Vec<usize> = self.read_field(&field.name, field.kind.clone())?;
        let mut cells = Vec::new();
        for address in addresses {
            let text: *mut c_char = std::ptr::with_exposed_provenance_mut(address);
            if text.is_null() {
                cells.push(Ok(String::new()));
                continue;
            }
            // SAFETY: HDF5 allocated this string for us and ended it with a NUL. It is freed once,
            // after it has been copied.
            hdf5::sync::sync(|| unsafe {
                cells.push(self.decode(CStr::from_ptr(text).to_bytes()));
                H5free_memory(text.cast());
            });
        }
        cells.into_iter().collect()
    }

    /// One field of every record, converted to `kind`, which consists of plain values of `T`.
    fn read_field<T: Copy + Default>(&self, name: &str, kind: TypeDescriptor) -> Result<Vec<T>> {
        self.expect_list()?;
        self.expect_written()?;
        let size = kind.size();
        let count = self.len().saturating_mul(size.div_ceil(size_of::<T>()));
        let mut values: Vec<T> = self.allocate(count, MAX_VALUES, "values")?;
        let fields = vec![CompoundField::new(name, kind, 0, 0)];
        let record = TypeDescriptor::Compound(CompoundType { fields, size });
        let datatype =
            Datatype::from_descriptor(&record).map_err(|error| self.unreadable(&error))?;
        let id = self.container.id();
        let buffer = values.as_mut_ptr().cast();
        // SAFETY: a record of `datatype` has `size` bytes, and `values` has as many for each
        // element. The identifiers are alive, and `sync` holds the library's lock.
        hdf5::sync::sync(|| unsafe {
            hdf5::h5check(H5Dread(id, datatype.id(), H5S_ALL, H5S_ALL, H5P_DEFAULT, buffer))
        })
        .map_err(|error| self.unreadable(&error))?;
        Ok(values)
    }
}
