//! Flat binary: interleaved samples that only the user can describe.

use std::path::Path;
use std::sync::Arc;

use ndarray::Array2;
use recording::{ErrorKind, Feedback, Result, VoltageSource, fail};

use super::file_name;
use super::interleaved::{INT16, Interleaved};
use crate::contents::{Contents, Data, Item, Matrix, Options, Role, Stored, Values};
use crate::number::{Encoding, Number};
use crate::sniff::has_extension;

const TYPES: [(&str, Number); 9] = [
    ("int8", Number::I8),
    ("uint8", Number::U8),
    ("int16", Number::I16),
    ("uint16", Number::U16),
    ("int32", Number::I32),
    ("uint32", Number::U32),
    ("int64", Number::I64),
    ("float32", Number::F32),
    ("float64", Number::F64),
];

pub(crate) fn recognises(path: &Path, head: &[u8]) -> bool {
    !head.is_empty() && has_extension(path, &["bin", "dat", "raw", "lfp", "eeg"])
}

pub(crate) fn list(path: &Path, options: &Options, feedback: &Feedback) -> Result<Contents> {
    let role = options.role.unwrap_or(Role::Wideband);
    let contents = |item| {
        Ok(Contents {
            format: "flat binary".to_owned(),
            items: vec![item],
            files: Vec::new(),
        })
    };
    let Some(channels) = options.channels else {
        if !matches!(role, Role::Wideband | Role::Lfp) {
            fail!(
                Setting,
                "flat binary is read as voltage only, not as {role}";
                "save it as .npy or CSV; or, if SpikeGLX or Open Ephys wrote it, keep its .meta or \
                 structure.oebin with it"
            );
        }
        let help = format!(
            "give --{role}-channels and --{role}-rate; or, if SpikeGLX or Open Ephys wrote it, \
             keep its .meta or structure.oebin with it"
        );
        let error =
            ErrorKind::Missing.because("flat binary does not say how many channels it has", help);
        return if options.role.is_some() {
            Err(error)
        } else {
            contents(Item::unreadable("samples", error))
        };
    };
    let file = Interleaved::open(
        path,
        encoding(options.dtype.as_deref(), role)?,
        channels,
        options.offset,
    )?;
    if file.spare_bytes > 0 {
        fail!(
            Setting,
            "{} bytes are left over after {} samples of {channels} channels",
            file.spare_bytes,
            file.rows;
            "check --{role}-channels (sync and analog ones count), --{role}-dtype and \
             --{role}-offset; if the file was cut inside a sample, remove those bytes from a copy"
        );
    }
    if options.dtype.is_none() {
        feedback.note(format!(
            "{} is read as int16; --{role}-dtype gives another type",
            file_name(path)
        ));
    }
    let rows = file.rows;
    let item = Item::new("samples", format!("{channels} channels, {rows} samples"), move |_| {
        Ok(Data::Matrix(Matrix {
            time_first: true,
            ..Matrix::plain(Values::Stored(Box::new(file.clone())))
        }))
    });
    contents(item.with_shape(rows, channels).with_role(role))
}

fn encoding(dtype: Option<&str>, role: Role) -> Result<Encoding> {
    let Some(dtype) = dtype else { return Ok(INT16) };
    match TYPES
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(dtype))
    {
        Some(&(_, number)) => Ok(Encoding { number, big_endian: false }),
        None => fail!(
            Setting,
            "--{role}-dtype {dtype} is not a type of sample";
            "choose from {}", recording::list(TYPES.map(|(name, _)| name))
        ),
    }
}

impl Stored for Interleaved {
    fn shape(&self) -> (usize, usize) {
        Interleaved::shape(self)
    }

    fn load(&self) -> Result<Array2<f64>> {
        Interleaved::load(self)
    }

    fn midpoint(&self) -> Option<f64> {
        self.encoding.midpoint()
    }

    fn stream(&self, transposed: bool) -> Result<Arc<dyn VoltageSource>> {
        if transposed {
            fail!(
                Setting,
                "flat binary is read as interleaved channels, and cannot be transposed";
                "save channels × time as a .npy file"
            );
        }
        Ok(Arc::new(self.clone()))
    }
}
