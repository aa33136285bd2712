//! Errors that name their file, and the difference between wrong usage and a failed run.

use std::fmt;
use std::path::Path;

use anyhow::{Error, Result};

#[derive(Debug)]
struct Usage(String);

impl fmt::Display for Usage {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

/// A mistake in the flags or the config file, whatever the data are: exit status 2.
pub fn usage(cause: impl fmt::Display, help: impl fmt::Display) -> Error {
    Usage(format!("{cause}\n  help: {help}")).into()
}

/// Whether an error was made by [`usage`].
pub fn is_usage(error: &Error) -> bool {
    error.is::<Usage>()
}

/// Puts the name of the file that an error is about in front of it.
pub trait InFile<T> {
    /// The same result, with `path` in front of an error.
    fn in_file(self, path: &Path) -> Result<T>;
}

impl<T, E: Into<Error>> InFile<T> for Result<T, E> {
    fn in_file(self, path: &Path) -> Result<T> {
        self.map_err(|error| error.into().context(path.display().to_string()))
    }
}
