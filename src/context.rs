//! What every command is given: the seed, its inputs, notes and progress, and the record of how a
//! table was made.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Error, Result, anyhow};
use clap::{Arg, ArgAction, ArgMatches};
use decode::Model;
use formats::import::Request;
use recording::{Feedback, Recording};
use serde_json::{Map, Value, json};
use sha2::{Digest, Sha256};

use crate::config::Invocation;
use crate::console::{self, Meter};
use crate::driver::{Identity, Input};
use crate::failure::{self, InFile};
use crate::flags::{self, GlobalFlags};
use crate::output::{self, Output};
use crate::table::Table;

pub struct Context {
    pub seed: u64,
    pub feedback: Feedback,
    /// Where the streams of a recording come from.
    pub sources: Request,
    /// The flags of those sources as they were typed, each behind a space.
    pub source_details: String,
    output: Option<PathBuf>,
    quiet: bool,
    meter: Arc<Meter>,
    command: String,
    settings: Map<String, Value>,
    /// The settings that are not at their built-in default.
    chosen: Vec<String>,
    checksums: RefCell<HashMap<PathBuf, Option<String>>>,
    /// The inputs that flags of many commands name: the config, the model that EM starts from, and
    /// sources.
    shared_inputs: Vec<PathBuf>,
    config: Option<PathBuf>,
    preset: Option<String>,
    notes: RefCell<Vec<String>>,
    errors: RefCell<Vec<String>>,
    resolved: RefCell<Vec<Value>>,
}

impl Context {
    pub fn new(global: GlobalFlags, invocation: &Invocation) -> Self {
        let meter = Arc::new(Meter::default());
        let needs_voltage = invocation
            .words
            .first()
            .is_some_and(|word| word == "import" || word == "preprocess");
        let sources = flags::sources::request(invocation.innermost(), needs_voltage);
        let shared_inputs = global
            .config
            .clone()
            .into_iter()
            .chain(flags::starting_model(invocation));
        Self {
            seed: global.seed,
            feedback: if global.quiet {
                Feedback::default()
            } else {
                Feedback::new(meter.clone())
            },
            quiet: global.quiet,
            meter,
            command: invocation.words.join(" "),
            settings: settings(invocation),
            chosen: chosen(invocation),
            checksums: RefCell::default(),
            shared_inputs: shared_inputs
                .chain(flags::sources::files(&sources))
                .collect(),
            sources,
            source_details: flags::sources::as_typed(invocation.innermost()),
            output: invocation
                .innermost()
                .try_get_one("output")
                .ok()
                .flatten()
                .cloned(),
            config: global.config,
            preset: global.preset,
            notes: RefCell::default(),
            errors: RefCell::default(),
            resolved: RefCell::default(),
        }
    }

    /// Does some work on one file, whose name is put in front of the work's progress, notes and
    /// error.
    pub fn about<T>(&self, path: &Path, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.print_notes(None);
        self.meter
            .set_subject(format!("{}: ", path.file_name().unwrap_or_default().display()));
        let outcome = work();
        self.meter.set_subject(String::new());
        self.print_notes(Some(path));
        outcome.in_file(path)
    }

    /// Reads a recording, and works on it as [`Context::about`] does.
    pub fn with_recording<T>(
        &self,
        path: &Path,
        work: impl FnOnce(Recording) -> Result<T>,
    ) -> Result<T> {
        self.about(path, || work(self.read(Some(path), &self.sources)?))
    }

    /// Reads a recording of any format. Only then is it known which files beside it the output must
    /// spare.
    pub fn read(&self, path: Option<&Path>, sources: &Request) -> Result<Recording> {
        Ok(self.read_with_files(path, sources)?.0)
    }

    /// The same, with the files that it came from.
    pub fn read_with_files(
        &self,
        path: Option<&Path>,
        sources: &Request,
    ) -> Result<(Recording, Vec<PathBuf>)> {
        let imported = formats::import::import(path, sources, &self.feedback)?;
        self.output
            .iter()
            .filter(|path| path.is_file())
            .try_for_each(|path| output::refuse_inputs(path, &imported.files))?;
        Ok((imported.recording, imported.files))
    }

    pub fn read_model(&self, path: &Path) -> Result<Model> {
        let text = read_text(path)?;
        self.about(path, || Ok(Model::from_json(&text, &self.feedback)?))
    }

    /// A file to write, which must be none of the inputs. Call it before the work, so that a bad
    /// path costs no time.
    pub fn output(&self, path: &Path, inputs: &[impl AsRef<Path>]) -> Result<Output> {
        Output::new(path, &self.all_inputs(inputs))
    }

    /// A table for `-o` or standard output. Call it before the work too.
    pub fn table(&self, path: Option<&Path>, inputs: &[impl AsRef<Path>]) -> Result<Table<'_>> {
        Table::new(self, path.unwrap_or(Path::new("-")), self.all_inputs(inputs))
    }

    fn all_inputs(&self, inputs: &[impl AsRef<Path>]) -> Vec<PathBuf> {
        inputs
            .iter()
            .map(|input| input.as_ref().to_owned())
            .chain(self.shared_inputs.clone())
            .collect()
    }

    /// Prints the notes so far, and takes the progress bar away.
    pub fn print_notes(&self, about: Option<&Path>) {
        self.meter.clear();
        for note in self.feedback.take_notes() {
            let note =
                about.map_or_else(|| note.clone(), |path| format!("{}: {note}", path.display()));
            if !self.quiet {
                console::say(&format!("note: {note}"));
            }
            self.notes.borrow_mut().push(note);
        }
    }

    /// Reports the failure of one input among several. The run goes on, and ends with status 1.
    pub fn report(&self, error: &Error) {
        failure::report(error);
        self.errors.borrow_mut().push(format!("{error:#}"));
    }

    pub fn has_failed(&self) -> bool {
        !self.errors.borrow().is_empty()
    }

    /// Keeps, for the sidecar, settings whose defaults depend on the recording or on the decoder.
    pub fn record(&self, resolved: Value) {
        self.resolved.borrow_mut().push(resolved);
    }

    /// Does one stretch of some longer work, all of which shows as one bar.
    pub fn as_stretch<T>(
        &self,
        stretch: Range<usize>,
        total: usize,
        work: impl FnOnce() -> T,
    ) -> T {
        self.meter.set_stretch(Some(
            stretch.start as f64 / total as f64..stretch.end as f64 / total as f64,
        ));
        let outcome = work();
        self.meter.set_stretch(None);
        outcome
    }

    /// A file's SHA-256, for which it is read only once.
    pub fn checksum(&self, path: &Path) -> Option<String> {
        self.checksums
            .borrow_mut()
            .entry(path.to_owned())
            .or_insert_with(|| checksum(path))
            .clone()
    }

    /// This run on recordings of these names, with further inputs. A config counts only by the
    /// flags that it sets.
    pub fn identity(&self, recordings: Vec<String>, inputs: &[PathBuf]) -> Identity {
        let shared = self
            .shared_inputs
            .iter()
            .filter(|&path| Some(path) != self.config.as_ref());
        Identity {
            program: format!(
                "{} ({})",
                env!("CARGO_PKG_VERSION"),
                numerics::simd::Isa::current().name()
            ),
            command: self.command.clone(),
            settings: self.settings.clone(),
            chosen: self.chosen.clone(),
            recordings,
            inputs: Input::all(&inputs.iter().chain(shared).cloned().collect::<Vec<_>>(), self),
        }
    }

    /// The contents of a table's sidecar.
    pub fn provenance(&self, inputs: &[PathBuf]) -> Value {
        self.print_notes(None);
        let describe =
            |path: &PathBuf| json!({"path": path.to_string_lossy(), "sha256": self.checksum(path)});
        json!({
            "version": env!("CARGO_PKG_VERSION"),
            "command": self.command,
            "preset": self.preset,
            "settings": self.settings,
            "resolved": *self.resolved.borrow(),
            "seed": self.seed,
            "simd": numerics::simd::Isa::current().name(),
            "inputs": inputs.iter().map(describe).collect::<Vec<_>>(),
            "notes": *self.notes.borrow(),
            "errors": *self.errors.borrow(),
        })
    }
}

/// The text of a file. An error names the file.
pub fn read_text(path: &Path) -> Result<String> {
    let bytes =
        fs::read(path).map_err(|error| anyhow!("cannot read it: {error}\n  help: check the path"));
    formats::decode_text(&bytes.in_file(path)?).in_file(path)
}

/// `None` for what cannot be read a second time, such as a pipe.
fn checksum(path: &Path) -> Option<String> {
    let file = path.is_file().then(|| File::open(path))?.ok()?;
    let mut hasher = Sha256::new();
    io::copy(&mut io::BufReader::with_capacity(1 << 18, file), &mut hasher).ok()?;
    Some(format!("{:x}", hasher.finalize()))
}

/// The value of every flag that can change the result, wherever it came from.
fn settings(invocation: &Invocation) -> Map<String, Value> {
    let matches = invocation.innermost();
    let named = invocation
        .flags
        .iter()
        .filter_map(|flag| Some((flag.get_long()?, flag)));
    named
        .filter(|(_, flag)| !flags::sources::is_unused(flag, matches))
        .filter(|(long, _)| !["threads", "quiet", "output", "shard"].contains(long))
        .map(|(long, flag)| (long.to_owned(), setting(matches, flag)))
        .collect()
}

/// The flags whose value is not the built-in one.
fn chosen(invocation: &Invocation) -> Vec<String> {
    let is_chosen = |flag: &&Arg| {
        let words = invocation
            .innermost()
            .try_get_raw(flag.get_id().as_str())
            .ok()
            .flatten();
        let join = |words: Vec<&std::ffi::OsStr>| words.join(",".as_ref());
        let default = join(
            flag.get_default_values()
                .iter()
                .map(AsRef::as_ref)
                .collect(),
        );
        words
            .map(|words| join(words.collect()))
            .is_some_and(|value| value != default && !(default.is_empty() && value == "false"))
    };
    invocation
        .flags
        .iter()
        .filter(is_chosen)
        .filter_map(Arg::get_long)
        .map(str::to_owned)
        .collect()
}

fn setting(matches: &ArgMatches, flag: &Arg) -> Value {
    fn typed<T: Clone + Into<Value> + Send + Sync + 'static>(
        matches: &ArgMatches,
        id: &str,
    ) -> Option<Vec<Value>> {
        Some(
            matches
                .try_get_many::<T>(id)
                .ok()??
                .cloned()
                .map(Into::into)
                .collect(),
        )
    }
    let id = flag.get_id().as_str();
    let as_typed = || {
        Some(
            matches
                .try_get_raw(id)
                .ok()??
                .map(|word| word.to_string_lossy().into())
                .collect(),
        )
    };
    let kinds = [typed::<f64>, typed::<usize>, typed::<u64>, typed::<bool>];
    match kinds
        .iter()
        .find_map(|kind| kind(matches, id))
        .or_else(as_typed)
    {
        Some(mut values)
            if values.len() == 1 && !matches!(flag.get_action(), ArgAction::Append) =>
        {
            values.remove(0)
        }
        values => values.into(),
    }
}
