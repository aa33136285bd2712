//! MATLAB's `.mat` files. Both layouts are read into one tree of values, from which the items are
//! listed.

mod items;
mod sparse;
mod v5;
mod v73;

use std::path::Path;
use std::rc::Rc;

use recording::{Error, ErrorKind, Feedback, Result, fail};

use crate::source::{self, Contents, Options, Stored, has_extension};

const HEADER_BYTES: usize = 128;

/// How deeply cells and structs may be nested. It also ends a cycle of references.
const MAX_DEPTH: usize = 32;

type Fields = Vec<(String, Value)>;

enum Value {
    Numbers(Rc<dyn Stored>),
    Text(String),
    /// A cell array, or an array of several structs, in MATLAB's order of elements.
    List(Vec<Value>),
    Struct(Fields),
    Unreadable(Box<Error>),
}

impl Value {
    fn or_reason(value: Result<Value>) -> Value {
        value.unwrap_or_else(|error| Value::Unreadable(Box::new(error)))
    }

    fn unsupported(what: &str) -> Value {
        Value::or_reason(Err(ErrorKind::Malformed.because(
            format!("it is a MATLAB {what}, which cannot be read"),
            "save it as real numbers, cells or structs; table2struct(t, 'ToScalar', true) \
             converts a table",
        )))
    }

    fn structs(mut elements: Vec<Fields>) -> Value {
        match elements.len() {
            1 => Value::Struct(elements.remove(0)),
            _ => Value::List(elements.into_iter().map(Value::Struct).collect()),
        }
    }

    /// A character array, which is stored by columns. Its rows become lines.
    fn text(codes: &[f64], rows: usize) -> Value {
        let rows = rows.clamp(1, codes.len().max(1));
        let line = |row| {
            let units: Vec<u16> = codes
                .iter()
                .skip(row)
                .step_by(rows)
                .map(|&code| code as u16)
                .collect();
            String::from_utf16_lossy(&units)
        };
        Value::Text((0..rows).map(line).collect::<Vec<_>>().join("\n"))
    }
}

/// How many more values a file may hold. Compression and shared references let a small file claim
/// any number.
struct Budget(usize);

impl Budget {
    fn of(path: &Path) -> Self {
        Self(
            100_000
                + path
                    .metadata()
                    .map_or(0, |metadata| metadata.len() as usize),
        )
    }

    fn spend(&mut self, values: usize, depth: usize) -> Result<()> {
        if depth > MAX_DEPTH || values > self.0 {
            fail!(
                TooLarge,
                "cells or structs are nested too deeply, or have more elements than the file can \
                 hold";
                "the file may be damaged; save the arrays that you need as variables of their own"
            );
        }
        self.0 -= values;
        Ok(())
    }
}

fn count(shape: &[usize]) -> usize {
    shape
        .iter()
        .fold(1, |product, &length| product.saturating_mul(length))
}

fn damaged(why: &str) -> Error {
    ErrorKind::Malformed
        .because(format!("the MAT-file is damaged: {why}"), "copy it again, or save it again")
}

/// Octave saves plain HDF5 under this extension too, which is left to that reader.
pub(crate) fn recognises(path: &Path, head: &[u8]) -> bool {
    let named = has_extension(path, &["mat"]) && !head.is_empty() && !head.starts_with(b"\x89HDF");
    named || head.starts_with(b"MATLAB 5.0 MAT-file") || head.starts_with(b"MATLAB 7.3 MAT-file")
}

pub(crate) fn list(path: &Path, _: &Options, feedback: &Feedback) -> Result<Contents> {
    let head = source::head(path)?;
    let (version, variables) = match head.get(HEADER_BYTES - 4..HEADER_BYTES) {
        Some(b"\x00\x01IM") => ("v5 to v7", v5::read(path, false)?),
        Some(b"\x01\x00MI") => ("v5 to v7", v5::read(path, true)?),
        Some(b"\x00\x02IM" | b"\x02\x00MI") => ("v7.3", v73::read(path, feedback)?),
        None if head.starts_with(b"MATLAB") => {
            fail!(Malformed, "the file is cut short"; "copy it again")
        }
        _ => {
            fail!(
                Malformed,
                "this is no MAT-file of version 5 to 7.3; it may be version 4, or text";
                "load it in MATLAB or Octave, and save it with -v7"
            )
        }
    };
    Ok(Contents {
        format: format!("MATLAB {version}"),
        items: items::list(&variables, feedback),
        files: Vec::new(),
    })
}
