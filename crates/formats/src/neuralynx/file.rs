//! What all of Neuralynx's files share: 16 kB of text, and then records of one size.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use recording::{Feedback, Result, fail};

use crate::fields::{COPY_AGAIN, text, u64_at, unreadable};
use crate::rig::file_name;
use crate::sniff::has_extension;

pub(super) const HEADER_BYTES: usize = 16_384;
pub(super) const CONTINUOUS_BYTES: usize = 1044;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Continuous,
    Spikes,
    Video,
    Events,
}

/// Each extension, with what its records hold and their size.
const LAYOUTS: [(&str, Kind, usize); 6] = [
    ("ncs", Kind::Continuous, CONTINUOUS_BYTES),
    ("nse", Kind::Spikes, 112),
    ("nst", Kind::Spikes, 176),
    ("ntt", Kind::Spikes, 304),
    ("nvt", Kind::Video, 1828),
    ("nev", Kind::Events, 184),
];

pub(super) fn layout(path: &Path) -> Option<(Kind, usize)> {
    let found = LAYOUTS
        .iter()
        .find(|layout| has_extension(path, &[layout.0]));
    found.map(|&(_, kind, bytes)| (kind, bytes))
}

/// The timestamp at a place in a record, in seconds.
pub(super) fn time_at(record: &[u8], at: usize) -> f64 {
    u64_at(record, at) as f64 / 1e6
}

/// A file with at least one record.
pub(super) struct Records {
    pub path: PathBuf,
    pub kind: Kind,
    pub count: usize,
    pub first: Vec<u8>,
    /// The header's `-Name value` lines, by their names in lower case.
    settings: BTreeMap<String, String>,
}

impl Records {
    pub fn open(path: &Path, feedback: &Feedback) -> Result<Self> {
        let Some((kind, size)) = layout(path) else {
            fail!(
                Malformed,
                "of Neuralynx's files, only .ncs, .nse, .nst, .ntt, .nvt and .nev are read";
                "name one of those, or their folder"
            );
        };
        let mut file = File::open(path).map_err(unreadable)?;
        let length = file.metadata().map_err(unreadable)?.len() as usize;
        let Some(bytes) = length.checked_sub(HEADER_BYTES) else {
            fail!(
                Malformed,
                "the file ends within its header, after {length} bytes";
                "{COPY_AGAIN}"
            );
        };
        if bytes < size {
            fail!(Missing, "the file has a header, but no records"; "check that it was recorded");
        }
        if !bytes.is_multiple_of(size) {
            feedback
                .note_names("cut short, and read up to the last whole record", [file_name(path)]);
        }
        let mut header = vec![0; HEADER_BYTES + size];
        file.read_exact(&mut header).map_err(unreadable)?;
        let first = header.split_off(HEADER_BYTES);
        let settings = text(&header).lines().filter_map(setting).collect();
        let records = Self {
            path: path.to_owned(),
            kind,
            count: bytes / size,
            first,
            settings,
        };
        if let Some(stated) = records
            .number("recordsize")
            .filter(|&stated| stated != size as f64)
        {
            fail!(
                Malformed,
                "the header gives records {stated} bytes, but those of this extension have {size}";
                "give the file the extension that it was recorded with"
            );
        }
        Ok(records)
    }

    /// The first word of a setting, as a number.
    pub fn number(&self, name: &str) -> Option<f64> {
        let word = self.settings.get(name)?.split_whitespace().next()?;
        word.parse().ok().filter(|number: &f64| number.is_finite())
    }

    pub fn says(&self, name: &str, value: &str) -> bool {
        self.settings
            .get(name)
            .is_some_and(|own| own.eq_ignore_ascii_case(value))
    }

    pub fn stem(&self) -> String {
        self.path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    }

    /// What the rig called the channel or tetrode.
    pub fn entity(&self) -> String {
        let name = self.settings.get("acqentname");
        name.cloned().unwrap_or_else(|| self.stem())
    }

    /// The number of its first input.
    pub fn electrode(&self) -> Option<i64> {
        self.number("adchannel").map(|number| number as i64)
    }

    /// The rig's filters delay the signal, and it may have been told not to correct for that.
    pub fn delay_note(&self) -> Option<String> {
        let name = self
            .settings
            .keys()
            .find(|name| name.starts_with("dspfilterdelay"))?;
        let delay = self.number(name).filter(|&delay| delay > 0.0)?;
        self.says("dspdelaycompensation", "disabled").then(|| {
            format!(
                "the rig did not correct for its filters' delay of {delay} µs: times are as stored"
            )
        })
    }

    pub fn each(&self, mut take: impl FnMut(&[u8])) -> Result<()> {
        let file = File::open(&self.path).map_err(unreadable)?;
        let mut reader = BufReader::with_capacity(1 << 16, file);
        reader
            .seek(SeekFrom::Start(HEADER_BYTES as u64))
            .map_err(unreadable)?;
        let mut record = self.first.clone();
        for _ in 0..self.count {
            reader.read_exact(&mut record).map_err(unreadable)?;
            take(&record);
        }
        Ok(())
    }
}

fn setting(line: &str) -> Option<(String, String)> {
    let (name, value) = line
        .trim()
        .strip_prefix('-')?
        .split_once(char::is_whitespace)?;
    Some((
        name.trim_end_matches(':').to_lowercase(),
        value.trim().trim_matches('"').to_owned(),
    ))
}
