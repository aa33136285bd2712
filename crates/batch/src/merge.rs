//! The tables of all shards of a run, joined into the table that one process would have
//! written.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Error, Result, anyhow};
use recording::Feedback;
use serde_json::{Value, json};

use crate::failure::InFile;
use crate::files::{Checksums, read_span};
use crate::identity::{Input, Place};
use crate::part::Part;

/// Each shard of one run, once and whole.
pub struct Merger<'a> {
    /// In the order of their shards.
    parts: Vec<Loaded<'a>>,
}

/// Takes the columns of some rows, and their CSV text.
type Sink<'a> = &'a mut dyn FnMut(&[String], &[u8]) -> Result<()>;

/// The part that holds each job's text, with its offset and length there.
type Spans<'a> = BTreeMap<Place, (&'a Loaded<'a>, u64, u64)>;

struct Loaded<'a> {
    path: &'a Path,
    part: Part,
    sidecar: Value,
}

impl<'a> Merger<'a> {
    /// Reads the parts' sidecars, and checks the parts. The errors name each thing that is wrong.
    pub fn new(paths: &'a [PathBuf], feedback: &Feedback) -> Result<Self, Vec<Error>> {
        let checksums = Checksums::default();
        let mut parts = Vec::new();
        let mut errors = Vec::new();
        for path in paths {
            match Part::read(path, &checksums) {
                Ok((part, sidecar)) => parts.push(Loaded { path, part, sidecar }),
                Err(error) => errors.push(error),
            }
        }
        parts.sort_by_key(|loaded| loaded.part.shard.index);
        check(&parts, &mut errors, feedback);
        if errors.is_empty() { Ok(Self { parts }) } else { Err(errors) }
    }

    /// The error of each recording that failed in some shard, by its number.
    pub fn failures(&self) -> BTreeMap<&usize, &String> {
        self.parts
            .iter()
            .flat_map(|loaded| &loaded.part.failed)
            .collect()
    }

    /// Hands over the rows in the order of one process. As there, a recording gives all of its rows
    /// or none.
    pub fn write(&self, sink: Sink) -> Result<()> {
        let failed = self.failures();
        let mut spans = Spans::new();
        for loaded @ Loaded { path, part, .. } in &self.parts {
            locate(loaded, &mut spans).in_file(path)?;
            if part
                .read
                .keys()
                .any(|recording| !failed.contains_key(recording))
            {
                sink(&part.columns, &[]).in_file(path)?;
            }
        }
        spans.retain(|(recording, ..), _| !failed.contains_key(recording));
        for (Loaded { path, part, .. }, offset, length) in spans.into_values() {
            let text = File::open(path).and_then(|file| read_span(&file, offset, length));
            sink(&part.columns, &text.in_file(path)?)?;
        }
        Ok(())
    }

    /// The columns of the table.
    pub fn columns(&self) -> &[String] {
        let mut headers = self
            .parts
            .iter()
            .map(|loaded| loaded.part.columns.as_slice());
        headers
            .find(|columns| !columns.is_empty())
            .unwrap_or_default()
    }

    /// The name of each recording that has rows, and [`Part::folds`] of each shard that read it.
    pub fn folds(&self) -> Vec<(&str, Vec<Option<&str>>)> {
        let Some(first) = self.parts.first() else { return Vec::new() };
        let failed = self.failures();
        let mut recordings = Vec::new();
        for (number, name) in first.part.identity.recordings.iter().enumerate() {
            let parts = self.parts.iter().map(|loaded| &loaded.part);
            let readers = parts.filter(|part| part.read.contains_key(&number));
            let folds = readers.map(|part| part.folds.get(&number).map(String::as_str));
            if !failed.contains_key(&number) {
                recordings.push((name.as_str(), folds.collect()));
            }
        }
        recordings
    }

    /// The sidecar of the whole run, so that what reads it sees the sweep and not the merge.
    pub fn provenance(&self) -> Value {
        provenance(&self.parts)
    }
}

/// Finds a part's jobs, which its file ends with.
fn locate<'a>(loaded: &'a Loaded, spans: &mut Spans<'a>) -> Result<()> {
    let mut end = loaded.path.metadata()?.len();
    for &(place, length) in loaded.part.jobs.iter().rev() {
        let start = end
            .checked_sub(length)
            .filter(|_| !spans.contains_key(&place));
        end =
            start.ok_or_else(|| anyhow!("its sidecar is damaged\n  help: run its shard again"))?;
        spans.insert(place, (loaded, end, length));
    }
    Ok(())
}

/// Finds the parts that do not belong, and the shards that are not there.
fn check(parts: &[Loaded], errors: &mut Vec<Error>, feedback: &Feedback) {
    let Some(first) = parts.first() else { return };
    let count = first.part.shard.count;
    let mut shards: BTreeMap<usize, &Path> = BTreeMap::new();
    let mut read: BTreeMap<usize, (&Path, &[Input])> = BTreeMap::new();
    for Loaded { path, part, .. } in parts {
        let other_count = || {
            (part.shard.count != count)
                .then(|| format!("it is one of {}, not {count}", part.shard.count))
        };
        let setting = part
            .identity
            .difference(&first.part.identity)
            .or_else(other_count);
        let difference = setting
            .map(|difference| (first.path, difference))
            .or_else(|| {
                part.read.iter().find_map(|(&recording, inputs)| {
                    let (other, known) = *read.entry(recording).or_insert((path, inputs));
                    let paths = recording::list(inputs.iter().map(|input| &input.path));
                    (!Input::same(inputs, known))
                        .then(|| (other, format!("its input differs: {paths}")))
                })
            });
        let name = path.display();
        if let Some((other, difference)) = difference {
            errors.push(anyhow!(
                "{name}: it is from another run than {}: {difference}",
                other.display()
            ));
        } else if let Some(twin) = shards.insert(part.shard.index, path) {
            errors.push(anyhow!(
                "{name}: shard {} is doubled: it is also {}",
                part.shard,
                twin.display()
            ));
        } else if let Some(caveat) = part.identity.caveat(&first.part.identity) {
            feedback.note(caveat);
        }
    }
    if shards.len() < count {
        let missing = (1..=count)
            .filter(|index| !shards.contains_key(index))
            .map(|index| format!("{index}/{count}"));
        errors.push(anyhow!("shards are missing: {}", recording::list(missing)));
    }
}

fn provenance(parts: &[Loaded]) -> Value {
    let mut whole = parts
        .first()
        .and_then(|first| first.sidecar.as_object().cloned())
        .unwrap_or_default();
    for key in ["resolved", "inputs", "notes", "errors"] {
        let mut seen = std::collections::HashSet::new();
        let items = parts
            .iter()
            .filter_map(|loaded| loaded.sidecar[key].as_array())
            .flatten();
        whole.insert(
            key.into(),
            items
                .filter(|item| seen.insert(item.to_string()))
                .cloned()
                .collect(),
        );
    }
    let describe = |Loaded { path, part, .. }: &Loaded| {
        json!({
            "path": path.to_string_lossy(),
            "sha256": part.sha256,
            "program": part.identity.program,
        })
    };
    whole.insert("merged".into(), parts.iter().map(describe).collect());
    whole.into()
}
