//! The one error type of all the libraries.

/// What is wrong with an input, and what to try.
#[derive(Debug, thiserror::Error)]
#[error("{cause}\n  help: {help}")]
pub struct Error {
    /// The sort of fault, for a caller that handles some.
    pub kind: ErrorKind,
    /// What is wrong.
    pub cause: String,
    /// What to try.
    pub help: String,
}

/// The sorts of fault.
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
    /// The caller asked for the work to stop.
    Cancelled,
}

impl ErrorKind {
    /// An error of this kind.
    pub fn because(self, cause: impl Into<String>, help: impl Into<String>) -> Error {
        Error { kind: self, cause: cause.into(), help: help.into() }
    }
}

/// A value, or what went wrong.
pub type Result<T> = std::result::Result<T, Error>;

/// Returns an [`Error`] of a kind, from two format strings: the cause, and what to try.
#[macro_export]
macro_rules! fail {
    ($kind:ident, $cause:literal $(, $cause_argument:expr)* ; $($help:tt)+) => {
        return Err($crate::ErrorKind::$kind
            .because(format!($cause $(, $cause_argument)*), format!($($help)+))
            .into())
    };
}
