//! Streams, clocks, the step grid and channel selection. No file is read or written here.

mod checks;
mod clock;
mod counts;
mod events;
mod feedback;
mod grid;
mod origin;
mod resample;
mod selection;
mod streams;
mod voltage;

pub use clock::{Clock, EDGE, Span, seconds};
pub use counts::Counts;
pub use events::Pulse;
pub use feedback::{Feedback, Progress, list};
pub use grid::{Features, Grid, GridSettings, MAX_STEPS, Timeline};
pub use origin::Origin;
pub use selection::{ChannelSet, Electrodes, Selection};
pub use streams::{Channels, Column, MAX_VALUES, Recording, Spikes, Stream, Trials};
pub use voltage::{Voltage, VoltageSource};

/// What is wrong with an input, and what to try.
#[derive(Debug, thiserror::Error)]
#[error("{cause}\n  help: {help}")]
pub struct Error {
    pub kind: ErrorKind,
    pub cause: String,
    pub help: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The file cannot be opened, read or written.
    File,
    /// The contents break their format's rules, or contradict each other.
    Malformed,
    /// Something that the job needs is not there.
    Missing,
    /// A setting does not fit these data.
    Setting,
    /// A size is past a stated limit.
    TooLarge,
    /// A computation has no finite answer.
    Numerical,
}

impl ErrorKind {
    pub fn because(self, cause: impl Into<String>, help: impl Into<String>) -> Error {
        Error { kind: self, cause: cause.into(), help: help.into() }
    }
}

pub type Result<T> = std::result::Result<T, Error>;

/// Returns an [`Error`] of a kind, from two format strings: the cause, and what to try.
#[macro_export]
macro_rules! fail {
    ($kind:ident, $cause:literal $(, $cause_argument:expr)* ; $($help:tt)+) => {
        return Err($crate::ErrorKind::$kind.because(format!($cause $(, $cause_argument)*), format!($($help)+)).into())
    };
}
