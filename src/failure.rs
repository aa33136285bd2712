//! How an error reaches the user, and which exit status it gives.

use std::path::Path;
use std::process::ExitCode;
use std::{fmt, io};

use anyhow::{Error, Result};

use crate::console;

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

/// Puts the name of the file that an error is about in front of it.
pub trait InFile<T> {
    fn in_file(self, path: &Path) -> Result<T>;
}

impl<T, E: Into<Error>> InFile<T> for Result<T, E> {
    fn in_file(self, path: &Path) -> Result<T> {
        self.map_err(|error| error.into().context(path.display().to_string()))
    }
}

/// Prints an error. A reader that has closed the pipe has all that it wants, so that is no error.
pub fn report(error: &Error) -> ExitCode {
    if let Some(error) = error.downcast_ref::<clap::Error>() {
        let _ = error.print();
        return ExitCode::from(if error.use_stderr() { 2 } else { 0 });
    }
    if error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    console::say(&format!("error: {error:#}"));
    ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
}
