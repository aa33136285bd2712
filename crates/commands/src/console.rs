//! Where a command's words go, and the output that is not sent to a file.

use std::io::{self, Write};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Error;
use recording::Progress;

/// The caller's end of a command: a terminal, a notebook, or just [`Memory`].
pub trait Console: Progress {
    /// Takes a table that has no file, and any output whose path is `-`.
    fn output(&self) -> Box<dyn Write>;

    /// The input whose path is `-`; `None` if there is none to read.
    fn input(&self) -> io::Result<Option<Vec<u8>>> {
        Ok(None)
    }

    /// Shows a note as soon as it is known. The context keeps it too.
    fn note(&self, _text: &str) {}

    /// Shows the failure of one input among several. The context keeps it too.
    fn error(&self, _error: &Error) {}

    /// Sets the words in front of each task's name, such as the recording's.
    fn set_subject(&self, _subject: String) {}

    /// Sets the fractions of some longer work between which the next tasks lie.
    fn set_stretch(&self, _stretch: Option<Range<f64>>) {}

    /// Ends the task whose progress is shown.
    fn clear(&self) {}
}

/// A console that shows nothing, and keeps the output for the caller.
#[derive(Default)]
pub struct Memory {
    input: Option<Vec<u8>>,
    output: Buffer,
}

impl Memory {
    /// One that gives these bytes as the input `-`.
    pub fn with_input(input: Vec<u8>) -> Self {
        Self { input: Some(input), ..Self::default() }
    }

    /// Removes and returns what was written so far. A table is CSV, whose numbers lose no digit.
    pub fn take_output(&self) -> Vec<u8> {
        std::mem::take(&mut self.output.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Progress for Memory {
    fn begin(&self, _task: &str, _total: u64) {}
    fn advance(&self, _done: u64) {}
    fn remark(&self, _text: &str) {}
}

impl Console for Memory {
    fn output(&self) -> Box<dyn Write> {
        Box::new(self.output.clone())
    }

    fn input(&self) -> io::Result<Option<Vec<u8>>> {
        Ok(self.input.clone())
    }
}

#[derive(Clone, Default)]
struct Buffer(Arc<Mutex<Vec<u8>>>);

impl Write for Buffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
