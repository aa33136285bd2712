//! `TABLE.csv.journal`: finished jobs, kept until the table stands, so that a run that was stopped
//! can go on.
//!
//! Format 1 is the line `msdecode-journal 1` and then frames, which are only ever appended. A frame
//! is the line `LENGTH SHA256` and that many bytes: an [`Entry`] as one line of JSON, then the CSV
//! text of its jobs. The first frame that is not whole, and all after it, are dropped and their
//! work is done again.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Error, Result, anyhow};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::files::read_span;
use crate::identity::{Identity, Input, Place};
use crate::interruption::traces;
use crate::shard::Shard;

const MAGIC: &str = "msdecode-journal ";
const FIRST_LINE: &str = "msdecode-journal 1\n";
const LONGEST_LINE: u64 = 100;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Entry {
    Run { identity: Identity, shard: Shard },
    Work(Work),
}

/// Some finished jobs of one recording.
#[derive(Serialize, Deserialize)]
pub struct Work {
    /// Its number among the run's recordings.
    pub recording: usize,
    /// The files that the recording was read from.
    pub inputs: Vec<Input>,
    /// The header of its rows.
    pub columns: Vec<String>,
    /// What the jobs noted.
    pub notes: Vec<String>,
    /// The place of each, and the length of its text.
    pub jobs: Vec<(Place, u64)>,
    /// The sums of their scores by fold, which the first release did not keep.
    #[serde(default)]
    pub folds: Option<String>,
}

/// What an earlier run knew of a recording.
pub struct Earlier {
    /// The files that the recording was read from.
    pub inputs: Vec<Input>,
    /// The header of its rows.
    pub columns: Vec<String>,
    /// What the jobs noted.
    pub notes: Vec<String>,
    /// [`Work::folds`] of each batch.
    pub folds: Vec<Option<String>>,
}

/// An open journal, locked against other runs.
pub struct Journal {
    path: PathBuf,
    file: File,
    /// Where the last whole frame ends.
    end: u64,
    /// The offset and length of each job's text.
    jobs: BTreeMap<Place, (u64, u64)>,
    earlier: BTreeMap<usize, Earlier>,
}

impl Journal {
    /// Opens or starts the journal of a run, and gives the notes to print about it.
    pub fn open(path: &Path, identity: &Identity, shard: Shard) -> Result<(Self, Vec<String>)> {
        let file = File::options()
            .read(true)
            .append(true)
            .create(true)
            .open(path);
        let file = file.map_err(|error| failed(path, error))?;
        // Some cluster file systems have no locks, and the run must work there too.
        if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
            return Err(anyhow!(
                "{}: another run is writing it\n  help: wait, or give -o another name",
                path.display()
            ));
        }
        let mut journal = Self {
            path: path.into(),
            file,
            end: 0,
            jobs: BTreeMap::new(),
            earlier: BTreeMap::new(),
        };
        let mut notes = Vec::new();
        match journal.load()?.filter(|_| !journal.is_empty()) {
            Some((stored, stored_shard)) => {
                let other_shard = || {
                    (stored_shard != shard)
                        .then(|| format!("its shard is {stored_shard}, not {shard}"))
                };
                if let Some(difference) = stored.difference(identity).or_else(other_shard) {
                    return Err(journal.refusal(&difference));
                }
                journal
                    .file
                    .set_len(journal.end)
                    .map_err(|error| failed(path, error))?;
                notes.push(format!(
                    "going on from {}, which has {} finished jobs",
                    path.display(),
                    journal.jobs.len()
                ));
                notes.extend(stored.caveat(identity));
                traces().keep(path);
            }
            None => {
                (journal.jobs, journal.earlier, journal.end) =
                    (BTreeMap::new(), BTreeMap::new(), 0);
                journal
                    .file
                    .set_len(0)
                    .map_err(|error| failed(path, error))?;
                journal.write(FIRST_LINE.as_bytes())?;
                journal.append(&Entry::Run { identity: identity.clone(), shard }, &[])?;
            }
        }
        Ok((journal, notes))
    }

    /// Reads the whole frames, and gives the run that they are from.
    fn load(&mut self) -> Result<Option<(Identity, Shard)>> {
        let path = self.path.clone();
        let unreadable = |error| failed(&path, error);
        let mut reader = BufReader::new(self.file.try_clone().map_err(unreadable)?);
        let first = line(&mut reader).map_err(unreadable)?;
        if !FIRST_LINE.as_bytes().starts_with(&first) {
            let cause = if first.starts_with(MAGIC.as_bytes()) {
                "a journal of a later format"
            } else {
                "not a journal"
            };
            return Err(anyhow!(
                "{}: this is {cause}\n  help: move it away, or give -o another name",
                path.display()
            ));
        }
        let mut run = None;
        while let Some((entry, text)) = frame(&mut reader).map_err(unreadable)? {
            self.end = reader.stream_position().map_err(unreadable)?;
            match entry {
                Entry::Run { identity, shard } => run = Some((identity, shard)),
                Entry::Work(Work { recording, inputs, columns, notes, jobs, folds }) => {
                    self.index(&jobs, self.end - text);
                    let earlier = Earlier { inputs, columns, notes: Vec::new(), folds: Vec::new() };
                    let earlier = self.earlier.entry(recording).or_insert(earlier);
                    earlier.notes.extend(notes);
                    earlier.folds.push(folds);
                }
            }
        }
        Ok(run)
    }

    fn index(&mut self, jobs: &[(Place, u64)], mut offset: u64) {
        for &(place, length) in jobs {
            self.jobs.insert(place, (offset, length));
            offset = offset.saturating_add(length);
        }
    }

    /// The error for a run that differs from the journal's in this way.
    pub fn refusal(&self, difference: &str) -> Error {
        let help =
            "repeat that run's command to go on with it, or delete the journal to start afresh";
        anyhow!(
            "{}: this journal is from another run: {difference}\n  help: {help}",
            self.path.display()
        )
    }

    /// Whether no job is finished.
    pub fn is_empty(&self) -> bool {
        self.jobs.is_empty()
    }

    /// Whether this job is finished.
    pub fn has(&self, place: Place) -> bool {
        self.jobs.contains_key(&place)
    }

    /// What the journal held about a recording when it was opened.
    pub fn earlier(&self, recording: usize) -> Option<&Earlier> {
        self.earlier.get(&recording)
    }

    /// Appends finished jobs, with the CSV text of each.
    pub fn add(&mut self, work: Work, texts: &[Vec<u8>]) -> Result<()> {
        let jobs = work.jobs.clone();
        let offset = self.append(&Entry::Work(work), texts)?;
        self.index(&jobs, offset);
        traces().keep(&self.path);
        Ok(())
    }

    /// Gives the offset of the first text.
    fn append(&mut self, entry: &Entry, texts: &[Vec<u8>]) -> Result<u64> {
        let head = serde_json::to_string(entry)? + "\n";
        let text = texts.concat();
        let hash = Sha256::new()
            .chain_update(&head)
            .chain_update(&text)
            .finalize();
        self.write(format!("{} {hash:x}\n{head}", head.len() + text.len()).as_bytes())?;
        let offset = self.end;
        self.write(&text)?;
        Ok(offset)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file
            .write_all(bytes)
            .map_err(|error| failed(&self.path, error))?;
        self.end += bytes.len() as u64;
        Ok(())
    }

    /// The CSV text of a finished job.
    pub fn text(&self, place: Place) -> Result<Vec<u8>> {
        let &(offset, length) = self
            .jobs
            .get(&place)
            .ok_or_else(|| self.refusal("it lacks a job"))?;
        read_span(&self.file, offset, length).map_err(|error| failed(&self.path, error))
    }

    /// Deletes the file, once the table stands.
    pub fn remove(self) {
        // One that stays does no harm: the same command would make the same table from it.
        let _ = fs::remove_file(&self.path);
    }
}

fn line(reader: &mut impl BufRead) -> io::Result<Vec<u8>> {
    let mut line = Vec::new();
    reader.take(LONGEST_LINE).read_until(b'\n', &mut line)?;
    Ok(line)
}

/// The next entry and the length of its text, if its frame is whole.
fn frame(reader: &mut impl BufRead) -> io::Result<Option<(Entry, u64)>> {
    let line = line(reader)?;
    let words = std::str::from_utf8(&line)
        .ok()
        .and_then(|line| line.strip_suffix('\n')?.split_once(' '));
    let Some((Ok(length), hash)) = words.map(|(length, hash)| (length.parse(), hash)) else {
        return Ok(None);
    };
    let mut body = Vec::new();
    reader.take(length).read_to_end(&mut body)?;
    let head = body
        .iter()
        .position(|&byte| byte == b'\n')
        .filter(|_| format!("{:x}", Sha256::digest(&body)) == hash);
    Ok(head.and_then(|head| {
        Some((serde_json::from_slice(&body[..head]).ok()?, (body.len() - head - 1) as u64))
    }))
}

fn failed(path: &Path, error: io::Error) -> Error {
    let help = "check that its folder may be written to and that the disk has room; the same \
                command then goes on";
    anyhow!("{}: cannot keep the journal: {error}\n  help: {help}", path.display())
}
