//! Output files, which appear whole or not at all and never replace an input.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Error, Result, anyhow};
use formats::linked_files;
use recording::Recording;
use tempfile::NamedTempFile;

use crate::failure::{InFile, usage};
use crate::interruption::traces;

/// What is written goes to a draft beside the file. [`Output::finish`] renames the draft; dropping
/// it removes it.
pub struct Output {
    path: PathBuf,
    sink: Sink,
}

enum Sink {
    /// Standard output, a pipe or a device, none of which can be replaced by renaming.
    Stream(Box<dyn Write>),
    /// The draft is made at the first write, so that a run that is killed before then leaves
    /// nothing.
    File { target: PathBuf, draft: Option<NamedTempFile> },
}

impl Output {
    /// Writes to a stream of the caller's, which errors call by this name.
    pub fn stream(name: &str, stream: Box<dyn Write>) -> Self {
        Self { path: name.into(), sink: Sink::Stream(stream) }
    }

    /// Checks at once that the file can be written, and that it is none of the inputs.
    pub fn new(path: &Path, inputs: &[PathBuf]) -> Result<Self> {
        if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(anyhow!("this is a folder\n  help: give the name of a file in it"))
                .in_file(path);
        }
        let sink = if path.exists() && !path.is_file() {
            Sink::Stream(Box::new(
                File::options()
                    .write(true)
                    .open(path)
                    .map_err(|error| cannot_write(path, error))?,
            ))
        } else {
            refuse_inputs(path, inputs)?;
            // A link stays a link: the file that it points to is replaced.
            let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
            new_draft(&target).map_err(|error| cannot_write(path, error))?;
            Sink::File { target, draft: None }
        };
        Ok(Self { path: path.to_owned(), sink })
    }

    /// Whether this is a regular file, beside which others can be kept.
    pub fn is_file(&self) -> bool {
        matches!(self.sink, Sink::File { .. })
    }

    /// Whether two outputs would end up as one file.
    pub fn collides_with(&self, other: &Output) -> bool {
        let (Sink::File { target: a, .. }, Sink::File { target: b, .. }) =
            (&self.sink, &other.sink)
        else {
            return false;
        };
        a.file_name() == b.file_name()
            && same_file::is_same_file(folder(a), folder(b)).unwrap_or(false)
    }

    /// Appends bytes.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let written = match &mut self.sink {
            Sink::Stream(stream) => stream.write_all(bytes).and_then(|()| stream.flush()),
            Sink::File { target, draft } => {
                open(target, draft).and_then(|draft| draft.as_file().write_all(bytes))
            }
        };
        written.map_err(|error| cannot_write(&self.path, error))
    }

    /// For a writer that opens a path by itself.
    pub fn write_with(&mut self, write: impl FnOnce(&Path) -> recording::Result<()>) -> Result<()> {
        let Sink::File { target, draft } = &mut self.sink else {
            let cause =
                format!("{}: this kind of output must go to a regular file", self.path.display());
            return Err(usage(cause, "give -o the name of a file"));
        };
        let draft = open(target, draft).map_err(|error| cannot_write(&self.path, error))?;
        write(draft.path()).in_file(&self.path)
    }

    /// Writes a recording in the project's own format.
    pub fn write_recording(&mut self, recording: &Recording) -> Result<()> {
        self.write_with(|path| formats::write(path, recording))
    }

    /// Makes the file appear.
    pub fn finish(self) -> Result<()> {
        let Sink::File { target, draft: Some(draft) } = self.sink else {
            return Ok(());
        };
        if let Ok(old) = fs::metadata(&target) {
            // Some file systems have no permissions to keep.
            let _ = fs::set_permissions(draft.path(), old.permissions());
        }
        draft
            .persist(&target)
            .map(drop)
            .map_err(|error| cannot_write(&self.path, error.error))
    }
}

/// Fails if `path` is one of the inputs, or a file that one links to, by whatever name.
pub fn refuse_inputs(path: &Path, inputs: &[PathBuf]) -> Result<()> {
    // Comparing opens both files, which would wait for ever on a pipe.
    if !path.is_file() {
        return Ok(());
    }
    let is_output = |file: &PathBuf| same_file::is_same_file(file, path).unwrap_or(false);
    let files = || inputs.iter().filter(|input| input.is_file());
    let victim = if let Some(input) = files().find(|input| is_output(input)) {
        format!("the input {}", input.display())
    } else if let Some(input) = files().find(|input| linked_files(input).iter().any(is_output)) {
        format!("a file that the input {} links to", input.display())
    } else if inputs.iter().any(|input| input == Path::new("-")) && is_standard_input(path) {
        "the file on standard input".to_owned()
    } else {
        return Ok(());
    };
    Err(usage(
        format!("the output {} would overwrite {victim}", path.display()),
        "give the output another name",
    ))
}

fn is_standard_input(path: &Path) -> bool {
    let piped = same_file::Handle::stdin().ok();
    piped.is_some() && piped == same_file::Handle::from_path(path).ok()
}

fn folder(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

fn open<'a>(target: &Path, draft: &'a mut Option<NamedTempFile>) -> io::Result<&'a NamedTempFile> {
    let file = draft.take().map_or_else(|| new_draft(target), Ok)?;
    Ok(draft.insert(file))
}

/// Unlike a temporary file, a draft has the permissions of any new file.
fn new_draft(target: &Path) -> io::Result<NamedTempFile> {
    let mut traces = traces();
    let draft = tempfile::Builder::new()
        .prefix(".msdecode-")
        .suffix(".part")
        .make_in(folder(target), |path| File::create_new(path))?;
    traces.add_draft(draft.path());
    Ok(draft)
}

fn cannot_write(path: &Path, error: io::Error) -> Error {
    let help = match error.kind() {
        io::ErrorKind::BrokenPipe => return error.into(),
        io::ErrorKind::NotFound => "create its folder first",
        _ => "check that its folder may be written to and that the disk has room",
    };
    anyhow!("{}: cannot write it: {error}\n  help: {help}", path.display())
}
