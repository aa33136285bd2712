//! What a reader of another program's format gives: a list of named items, each loaded on demand.
//!
//! A format is a module with two functions, and a row in `FORMATS`. It reports what the file says
//! and no more: choosing items, clocks, time units and orientation are left to `crate::import`.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ndarray::Array2;
use recording::{
    Channels, Clock, Column, ErrorKind, Feedback, Result, Spikes, Trials, Voltage, VoltageSource,
    fail,
};

/// Whether a path is of a format, given its first bytes. A folder has none.
type Recognises = fn(&Path, &[u8]) -> bool;
type List = fn(&Path, &Options, &Feedback) -> Result<Contents>;

/// The first that recognises a path reads it: rigs and sorters, then MATLAB and .npy, HDF5, text,
/// and flat binary.
const FORMATS: &[(Recognises, List)] = &[
    (crate::blackrock::recognises, crate::blackrock::list),
    (crate::phy::recognises, crate::phy::list),
    (crate::rig::openephys::recognises, crate::rig::openephys::list),
    (crate::rig::spikeglx::recognises, crate::rig::spikeglx::list),
    (crate::matlab::recognises, crate::matlab::list),
    (crate::npy::recognises, crate::npy::list),
    (crate::h5::listing::recognises, crate::h5::listing::list),
    (crate::delimited::recognises, crate::delimited::list),
    (crate::rig::flat::recognises, crate::rig::flat::list),
];

/// How many of a file's first bytes a format is recognised by.
const HEAD_BYTES: u64 = 1024;

/// What the user said about one source, for the formats that do not say it themselves.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The stream that the source is for, which names the flags in a message: `--{role}-rate`.
    /// `inspect` has none.
    pub role: Option<Role>,
    /// `--{role}-rate`, in Hz. For spikes it is the rate of their sample numbers.
    pub rate: Option<f64>,
    /// `--{role}-channels`: how many channels a flat binary file interleaves.
    pub channels: Option<usize>,
    /// `--{role}-dtype`: the type of a flat binary file's samples, such as `int16`.
    pub dtype: Option<String>,
    /// `--{role}-offset`: the bytes of a flat binary file's header.
    pub offset: u64,
    /// `--labels`: the sorter's labels to keep. By default all but `noise` are kept.
    pub labels: Option<Vec<String>>,
}

/// A stream of a recording.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Spikes,
    Counts,
    Wideband,
    Lfp,
    Fields,
    Behavior,
    Trials,
}

impl Role {
    pub const ALL: [Role; 7] = [
        Role::Spikes,
        Role::Counts,
        Role::Wideband,
        Role::Lfp,
        Role::Fields,
        Role::Behavior,
        Role::Trials,
    ];

    pub fn name(self) -> &'static str {
        ["spikes", "counts", "wideband", "lfp", "fields", "behavior", "trials"][self as usize]
    }

    /// Neural voltage is wideband if it is sampled fast enough to show spikes.
    pub fn of_voltage(rate: f64) -> Self {
        if rate >= 10_000.0 { Role::Wideband } else { Role::Lfp }
    }
}

impl std::fmt::Display for Role {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(self.name())
    }
}

/// What a file or folder holds.
pub struct Contents {
    /// For people, with the version: `NWB 2.5.0`.
    pub format: String,
    pub items: Vec<Item>,
    /// The files read besides the path itself, which an output must not overwrite.
    pub files: Vec<PathBuf>,
}

type Load = Box<dyn Fn(&Feedback) -> Result<Data>>;

pub struct Item {
    /// What follows the colon in `path:name/inside`, without a leading slash.
    pub name: String,
    /// One line for `inspect`: `384 channels, 9000 samples at 30000 Hz from 0 s`, or `2 × 5000
    /// numbers`.
    pub summary: String,
    /// The stream that the format itself says this is. Only such items are taken without being
    /// named. Plain matrices, and sync, analog and auxiliary channels, have none.
    pub role: Option<Role>,
    /// Rows and columns of a plain matrix or table, from which `inspect` suggests a command; for
    /// cells, (cells, 0).
    pub shape: Option<(usize, usize)>,
    /// Why it cannot be read, if that is known without trying.
    pub problem: Option<String>,
    load: Load,
}

impl Item {
    pub fn new(
        name: impl Into<String>,
        summary: impl Into<String>,
        load: impl Fn(&Feedback) -> Result<Data> + 'static,
    ) -> Self {
        Self {
            name: name.into(),
            summary: summary.into(),
            role: None,
            shape: None,
            problem: None,
            load: Box::new(load),
        }
    }

    /// An item that is listed with its cause, and gives this error when it is asked for.
    pub fn unreadable(name: impl Into<String>, error: recording::Error) -> Self {
        let problem = Some(error.cause.clone());
        Self {
            problem,
            ..Self::new(name, "", move |_| Err(error.kind.because(&error.cause, &error.help)))
        }
    }

    pub fn with_role(self, role: Role) -> Self {
        Self { role: Some(role), ..self }
    }

    pub fn with_shape(self, rows: usize, columns: usize) -> Self {
        Self { shape: Some((rows, columns)), ..self }
    }

    pub fn load(&self, feedback: &Feedback) -> Result<Data> {
        (self.load)(feedback)
    }
}

pub enum Data {
    /// Times in seconds. A reader of sample numbers divides by its own rate or by
    /// [`Options::rate`], or asks for it.
    Spikes(Spikes),
    /// Neural channels only, in µV, with a clock: everything is settled.
    Voltage(Voltage),
    /// Numbers in one or two dimensions.
    Matrix(Matrix),
    /// One list of times a unit, in any time unit: a cell array, or a group of vectors. Names may
    /// be empty.
    Cells {
        times: Vec<Vec<f64>>,
        names: Vec<String>,
    },
    /// Named columns of one length. Missing numbers are NaN. A time column is left among the
    /// others.
    Table(Vec<(String, Column)>),
    Trials(Trials),
}

/// Numbers as the file's own program shows them: a MATLAB m × n matrix has m rows. A vector is one
/// column.
pub struct Matrix {
    pub values: Values,
    /// In seconds, where the format gives one.
    pub clock: Option<Clock>,
    /// Where the format names or numbers the channels. Their count, like a clock of times, settles
    /// the orientation.
    pub channels: Option<Channels>,
    /// Whether the format guarantees that rows are time.
    pub time_first: bool,
}

impl Matrix {
    /// Numbers about which nothing else is known.
    pub fn plain(values: Values) -> Self {
        Self { values, clock: None, channels: None, time_first: false }
    }
}

pub enum Values {
    Held(Array2<f64>),
    /// Left in the file, since it may be voltage that is too large to hold.
    Stored(Box<dyn Stored>),
}

/// A matrix that is still in its file.
pub trait Stored {
    fn shape(&self) -> (usize, usize);
    /// All of it, [row, column].
    fn load(&self) -> Result<Array2<f64>>;
    /// A reader of blocks of time. Time runs along the rows, or along the columns if `transposed`.
    fn stream(&self, transposed: bool) -> Result<Arc<dyn VoltageSource>>;
}

/// Lists what a file or folder of another program holds. The items keep it open.
pub fn list(path: &Path, options: &Options, feedback: &Feedback) -> Result<Contents> {
    let head = head(path)?;
    match FORMATS
        .iter()
        .find(|(recognises, _)| recognises(path, &head))
    {
        Some((_, list)) => list(path, options, feedback),
        None if path.is_dir() => {
            fail!(
                File,
                "this is a folder, and no Kilosort, Phy, SpikeGLX or Open Ephys data are in it";
                "name a recording inside it"
            )
        }
        None if options.channels.is_some() => crate::rig::flat::list(path, options, feedback),
        None if head.is_empty() => fail!(Malformed, "the file is empty"; "copy or export it again"),
        None => {
            fail!(
                Malformed,
                "this is not an HDF5 file, nor of another format that msdecode reads";
                "docs/import.md lists the formats; flat binary needs --wideband-channels and \
                 --wideband-rate"
            )
        }
    }
}

/// Whether a path ends in one of some lower-case extensions, in any letter case.
pub(crate) fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| {
        extensions
            .iter()
            .any(|extension| own.eq_ignore_ascii_case(extension))
    })
}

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
