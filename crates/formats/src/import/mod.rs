//! Joins the items of other programs' files into one recording. Clocks, time units and orientation
//! are settled here, once for all formats.

mod choose;
mod columns;
mod events;
mod kinematics;
mod own;
mod request;
mod series;
mod shell;
mod suggest;
mod timing;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use recording::{Error, Feedback, Recording, Result, fail, list};

use crate::contents::{Contents, Role};
use choose::Chosen;

pub use choose::Source;
pub use kinematics::Derived;
pub use own::is_recording;
pub use request::{Request, Wanted};
pub use shell::quote;
pub use suggest::suggest;

/// What an import gives.
pub struct Imported {
    /// The streams on one clock, validated.
    pub recording: Recording,
    /// Every file that was read.
    pub files: Vec<PathBuf>,
}

/// Reads the streams that a request names, and takes the others from the main file, where that says
/// what they are. Errors name any file but the main one.
pub fn import(main: Option<&Path>, request: &Request, feedback: &Feedback) -> Result<Imported> {
    let mut importer = Importer { main, feedback, listed: BTreeMap::new(), files: Vec::new() };
    let own = main.filter(|path| is_recording(path));
    let mut recording = match own {
        Some(path) => crate::read(path, feedback)?,
        None => Recording::default(),
    };
    if own.is_some() && request.streams.is_empty() && request.derive.is_empty() {
        return Ok(Imported { recording, files: Vec::new() });
    }
    let only_asked = own.is_some() || is_flat(main, request);
    for role in Role::ALL {
        let mut wanted = request.streams.get(&role).cloned().unwrap_or_default();
        wanted.options.role = Some(role);
        let is_asked = request.streams.contains_key(&role);
        if only_asked && !is_asked {
            continue;
        }
        own::clear(&mut recording, role);
        let is_needed = match role {
            Role::Wideband | Role::Lfp => request.needs_voltage,
            role => role != Role::Trials,
        };
        match importer.add(role, &wanted, is_asked, &mut recording) {
            Err(error) if !is_asked && !is_needed && importer.has_listed_main() => {
                feedback.note(format!("{role} is left out: {}; {}", error.cause, error.help));
            }
            outcome => outcome?,
        }
    }
    if recording.spans().is_empty() && recording.trials.is_none() {
        return importer.refuse_empty();
    }
    let mut recording = recording.validated(feedback)?;
    kinematics::derive(&mut recording, &request.derive)?;
    Ok(Imported {
        recording: recording.validated(feedback)?,
        files: importer.files,
    })
}

/// Whether the main file is flat binary: one stream, which only that stream's options can list.
fn is_flat(main: Option<&Path>, request: &Request) -> bool {
    let is_main = |text: &String| Some(Source::parse(text, main).path.as_path()) == main;
    let mut interleaved = request
        .streams
        .values()
        .filter(|wanted| wanted.options.channels.is_some());
    interleaved.any(|wanted| wanted.source.as_ref().is_none_or(is_main))
}

struct Importer<'a> {
    main: Option<&'a Path>,
    feedback: &'a Feedback,
    /// A file is listed once, and once more for each stream whose options may change what it holds.
    listed: BTreeMap<(PathBuf, Option<Role>), Contents>,
    files: Vec<PathBuf>,
}

impl Importer<'_> {
    fn has_listed_main(&self) -> bool {
        self.listed
            .keys()
            .any(|(path, _)| Some(path.as_path()) == self.main)
    }

    fn add(
        &mut self,
        role: Role,
        wanted: &Wanted,
        is_asked: bool,
        recording: &mut Recording,
    ) -> Result<()> {
        let source = match (wanted.source.as_deref(), self.main) {
            (Some("none"), _) => return Ok(()),
            (Some(text), main) => Source::parse(text, main),
            (None, Some(main)) => Source { path: main.to_owned(), names: None },
            (None, None) if is_asked => {
                fail!(
                    Setting,
                    "there are flags for {role}, but no source of it";
                    "add --{role} PATH"
                )
            }
            (None, None) => return Ok(()),
        };
        let is_main = Some(source.path.as_path()) == self.main;
        self.read(role, wanted, is_asked, &source, recording)
            .map_err(|error| match is_main {
                true => error,
                false => Error {
                    cause: format!("{}: {}", source.path.display(), error.cause),
                    ..error
                },
            })
    }

    fn read(
        &mut self,
        role: Role,
        wanted: &Wanted,
        is_asked: bool,
        source: &Source,
        into: &mut Recording,
    ) -> Result<()> {
        let feedback = self.feedback;
        let options = &wanted.options;
        let has_options = options.rate.is_some()
            || options.channels.is_some()
            || options.labels.is_some()
            || options.dtype.is_some();
        let key = (source.path.clone(), has_options.then_some(role));
        if !self.listed.contains_key(&key) {
            let contents = match own::is_recording(&source.path) && own::has_streams(source) {
                true => own::list(&source.path, feedback)?,
                false => crate::registry::list(&source.path, options, feedback)?,
            };
            self.files
                .extend(contents.files.iter().chain([&source.path]).cloned());
            self.listed.insert(key.clone(), contents);
        }
        let Some(chosen) =
            Chosen::new(&self.listed[&key], source, role, wanted, is_asked, feedback)?
        else {
            return Ok(());
        };
        match role {
            Role::Spikes => into.spikes = Some(events::spikes(&chosen)?),
            Role::Counts => into.counts = Some(series::stream(&chosen)?),
            Role::Wideband => into.wideband = Some(series::voltage(&chosen)?),
            Role::Lfp => into.lfp = Some(series::voltage(&chosen)?),
            Role::Fields => into.fields = Some(series::stream(&chosen)?),
            Role::Behavior => into.behavior = Some(series::stream(&chosen)?),
            Role::Trials => into.trials = Some(events::trials(&chosen)?),
        }
        Ok(())
    }

    fn refuse_empty<T>(&self) -> Result<T> {
        let first = self.listed.values().take(1);
        let described = first
            .flat_map(|contents| &contents.items)
            .map(choose::describe);
        fail!(
            Missing,
            "this is not a recording by itself: no spikes, voltage or behavior were found in it \
             (it holds: {})",
            list(described);
            "say what is what with --spikes, --counts, --fields, --behavior and the like; \
             `msdecode inspect` suggests a command"
        )
    }
}
